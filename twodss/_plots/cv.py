"""The cross-validation curve that chose λ."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .style import BLUE, INK, RED, add_legend, finish, log_scale


def draw_cv(ax: Axes, cv: Any, lam: float | None, loss: str) -> Axes:
    """The held-out `loss` with one standard error on each side, large λ first."""
    (line,) = ax.plot(cv.lams, cv.mean, color=BLUE, linewidth=1.7, gid="error")
    band = ax.fill_between(cv.lams, cv.mean - cv.se, cv.mean + cv.se, color=BLUE, alpha=0.2, lw=0)
    entries: list[tuple[Artist, str]] = [(line, "mean over folds"), (band, "± 1 standard error")]
    for name, value, colour, style in [
        ("1se", cv.lam_1se, RED, "--"),
        ("min", cv.lam_min, INK, ":"),
    ]:
        line = ax.axvline(value, color=colour, linestyle=style, linewidth=1.3)
        entries.append((line, f"λ{name} = {value:.3g}{' (used)' if value == lam else ''}"))
    log_scale(ax, "x", np.max(cv.lams) * 1.1, np.min(cv.lams) / 1.1)
    # Near separation a deviance grows without bound, and would flatten the part that matters.
    low = np.min(cv.mean - cv.se)
    high = cv.mean[0] + cv.se[0]
    if np.max(cv.mean + cv.se) - low > 4 * (high - low) > 0:
        ax.set_ylim(low - 0.1 * (high - low), low + 2.5 * (high - low))
    add_legend(ax, entries, loc="best")
    return finish(ax, "Cross-validation", "penalty λ", f"held-out {loss}")

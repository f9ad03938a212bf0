"""The cross-validation curve that chose λ."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._core.typing import Floats
from .._method.tuning import CVCurve
from .style import BLUE, INK, RED, add_legend, finish, log_scale

_STACK_STEP = 0.022  # the distance between stacked marks, as a share of the Axes' height
_STACK_HEIGHT = 0.2


def stack_heights(lams: Floats) -> Floats:
    """0 for the first occurrence of each λ, 1 for its second, and so on."""
    return np.array([np.count_nonzero(lams[:i] == lam) for i, lam in enumerate(lams)], dtype=float)


def _mark_splits(ax: Axes, lams: Floats, colour: str, marker: str, gid: str) -> Artist:
    """A dot plot along the foot of the Axes, with one mark for each split."""
    heights = stack_heights(lams)
    step = min(_STACK_STEP, _STACK_HEIGHT / (heights.max() + 1))
    (marks,) = ax.plot(
        lams,
        _STACK_STEP + step * heights,
        marker,
        color=colour,
        markersize=4,
        alpha=0.8,
        transform=ax.get_xaxis_transform(),
        gid=gid,
    )
    return marks


def _frame(ax: Axes, cv: CVCurve, smallest_marked: float) -> None:
    """Near separation a deviance grows without bound, and would flatten the part that matters."""
    low = np.min(cv.mean - cv.se)
    span = cv.mean[0] + cv.se[0] - low
    smallest = float(cv.lams.min())
    if np.max(cv.mean + cv.se) - low > 4 * span > 0:
        top = low + 2.5 * span
        ax.set_ylim(low - 0.1 * span, top)
        smallest = min(float(cv.lams[cv.mean <= top].min()) / 1.3, smallest_marked)
    log_scale(ax, "x", float(cv.lams.max()) * 1.1, max(smallest, float(cv.lams.min())) / 1.1)


def draw_cv(ax: Axes, cv: CVCurve, lam: float | None, loss: str) -> Axes:
    """The held-out `loss` with one standard error on each side, large λ first."""
    (line,) = ax.plot(cv.lams, cv.mean, color=BLUE, linewidth=1.7, gid="error")
    band = ax.fill_between(cv.lams, cv.mean - cv.se, cv.mean + cv.se, color=BLUE, alpha=0.2, lw=0)
    entries: list[tuple[Artist, str]] = [(line, "mean over folds"), (band, "± 1 standard error")]
    smallest_marked = cv.lam_min
    for name, value, of_splits, colour, style, marker in [
        ("λ1se", cv.lam_1se, cv.split_lams_1se, RED, "--", "^"),
        ("λmin", cv.lam_min, cv.split_lams_min, INK, ":", "o"),
    ]:
        line = ax.axvline(value, color=colour, linestyle=style, linewidth=1.3)
        entries.append((line, f"{name} = {value:.3g}{' (used)' if value == lam else ''}"))
        if of_splits is not None:
            marks = _mark_splits(ax, of_splits, colour, marker, f"{name} of each split")
            spread = f"{of_splits.min():.2g} to {of_splits.max():.2g}"
            entries.append((marks, f"{name} of {len(of_splits)} splits: {spread}"))
            smallest_marked = min(smallest_marked, of_splits.min())
    _frame(ax, cv, smallest_marked)
    if cv.split_lams_min is not None:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom - _STACK_HEIGHT * (top - bottom), top)
    add_legend(ax, entries, loc="best")
    return finish(ax, "Cross-validation", "penalty λ", f"held-out {loss}")

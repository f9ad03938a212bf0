"""A panel's held-out score against its size."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._core.text import count
from .style import BLUE, INK, RED, add_legend, axes, finish, log_scale


def draw_panel(
    ax: Axes | None,
    curve: pd.Series,
    size: int,
    score: float,
    interval: tuple[float, float],
    baseline: float,
    baseline_name: str,
) -> Axes:
    ax = axes(ax)
    (line,) = ax.plot(curve.index, curve, "o-", color=BLUE, markersize=4)
    ax.plot([size, size], interval, "_-", color=RED, markersize=8, gid="interval")
    (chosen,) = ax.plot(size, score, "D", color=RED, markersize=6, gid="panel")
    level = ax.axhline(baseline, color=INK, linestyle="--", linewidth=1)
    log_scale(ax, "x", 0.9, 1.15 * curve.index.max())
    ticks = [each for each in (1, 2, 3, 5, 10, 20, 30, 50, 100, 300) if each <= curve.index.max()]
    ax.set_xticks(ticks)
    ax.set_ylim(top=min(np.nanmax([*interval, score, baseline, curve.max()]) + 0.03, 1.02))
    entries = [
        (line, "at a fixed size"),
        (chosen, "this panel, with its 95% interval"),
        (level, baseline_name),
    ]
    add_legend(ax, entries, loc="best")
    title = f"A panel of {count(size, 'feature')}"
    return finish(ax, title, "features in the panel", f"held-out {curve.name}")

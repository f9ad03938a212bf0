"""A panel's held-out performance, by its size and by cohort."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._core.text import count
from .labels import short_names
from .style import BLUE, INK, LITERAL, RED, SMALL, add_legend, axes, finish, log_scale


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


def draw_forest(
    ax: Axes | None,
    by_cohort: pd.DataFrame,
    pooled: tuple[float, float, float],
    measure: str,
    baseline_name: str,
) -> Axes:
    """A line for each cohort, and below them one for all held-out samples together."""
    n = len(by_cohort)
    ax = axes(ax, n + 1)
    y = np.arange(n)
    ax.hlines(y, by_cohort["low"], by_cohort["high"], color=BLUE, gid="intervals")
    (scores,) = ax.plot(by_cohort["score"], y, "s", color=BLUE, markersize=6, gid="cohorts")
    (baselines,) = ax.plot(by_cohort["baseline"], y, "|", color=INK, markersize=10)
    ax.hlines(n + 0.3, *pooled[1:], color=RED)
    ax.plot(pooled[0], n + 0.3, "D", color=RED, markersize=7, gid="pooled")
    names = [*short_names([str(name) for name in by_cohort.index]), "all cohorts"]
    sizes = [*by_cohort["samples"], by_cohort["samples"].sum()]
    labels = [f"{name} (n = {size:,})" for name, size in zip(names, sizes, strict=True)]
    ax.set_yticks([*y, n + 0.3], labels, **LITERAL)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(n + 1, -1.9)
    entries = [(scores, "panel"), (baselines, baseline_name)]
    add_legend(ax, entries, loc="upper center", ncols=2, fontsize=SMALL - 1, handlelength=1)
    return finish(ax, "Each cohort left out in turn", f"{measure}, with 95% interval")

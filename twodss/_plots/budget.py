"""Monte Carlo error against the number of replicates."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..theory import HoeffdingBudget
from .style import BLUE, GREY, INK, RED, SMALL, add_legend, finish, log_scale


def draw_budget(ax: Axes, budget: HoeffdingBudget) -> Axes:
    """ε against B. The gap is resolved where a curve lies below half of it."""
    used = budget.n_replicates
    forms = [("paper's ε", False, RED, "--", budget.replicates_needed)]
    if budget.pooled:
        forms.append(("sharper ε", True, BLUE, "-", budget.replicates_needed_sharp))
    marks = [used, *(form[-1] for form in forms if form[-1])]
    low, high = max(min(marks) // 4, 2 if budget.paired else 1), max(marks) * 8
    step = 2 if budget.paired else 1
    grid = np.unique(np.geomspace(low, high, 40) // step * step).astype(int)

    entries: list[tuple[Artist, str]] = []
    heights = []
    for label, sharp, colour, style, needed in forms:
        curve = [budget.epsilon_at(b, sharp=sharp) for b in grid]
        heights += [curve[0], curve[-1]]
        (line,) = ax.plot(grid, curve, style, color=colour, linewidth=1.7, gid=label)
        ax.plot(used, budget.epsilon_at(used, sharp=sharp), "o", color=colour, zorder=3)
        entries.append((line, f"{label}: needs B = {needed:,}" if needed else label))
    if budget.gap > 0:
        heights.append(budget.gap / 2)
        line = ax.axhline(budget.gap / 2, color=INK, linewidth=1.2, gid="half gap")
        entries.append((line, f"half the gap: {budget.gap / 2:.3f}"))
    entries.append((ax.axvline(used, color=GREY, linestyle=":"), f"B = {used:,}"))

    log_scale(ax, "x", low / 1.1, high)
    log_scale(ax, "y", min(heights) / 1.6, max(heights) * 1.3)
    add_legend(ax, entries, loc="upper right", fontsize=SMALL - 1)
    title = f"Monte Carlo error at α = {budget.alpha:g}"
    return finish(ax, title, "replicates per level, B", "bound on the error of a score, ε")

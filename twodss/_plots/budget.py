"""Monte Carlo error against the number of replicates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._core.typing import Ints
from ..theory import HoeffdingBudget
from .style import BLUE, GREY, INK, RED, SMALL, add_legend, finish, log_scale


class Curve(NamedTuple):
    name: str
    sharp: bool
    colour: str
    needed: int | None
    values: list[float]

    @property
    def label(self) -> str:
        return f"{self.name}: needs B = {self.needed:,}" if self.needed else self.name


def budget_curves(budget: HoeffdingBudget) -> tuple[Ints, list[Curve], tuple[float, float]]:
    """A grid of B around those used and needed, each bound along it, and the range of ε to show."""
    forms = [("paper's ε", False, RED, budget.replicates_needed)]
    if budget.pooled:
        forms.append(("sharper ε", True, BLUE, budget.replicates_needed_sharp))
    marks = [budget.n_replicates, *(form[-1] for form in forms if form[-1])]
    step = 2 if budget.paired else 1
    low = max(min(marks) // 4, step)
    high = max(marks) * 8
    grid = np.unique(np.geomspace(low, high, 40) // step * step).astype(int)
    curves = [Curve(*form, [budget.epsilon_at(b, sharp=form[1]) for b in grid]) for form in forms]
    heights = [curves[0].values[0], curves[-1].values[-1], *filter(None, [budget.gap / 2])]
    return grid, curves, (min(heights) / 1.6, max(heights) * 1.3)


def draw_budget(ax: Axes, budget: HoeffdingBudget) -> Axes:
    """ε against B. The gap is resolved where a curve lies below half of it."""
    used = budget.n_replicates
    (grid, curves, heights) = budget_curves(budget)
    entries: list[tuple[Artist, str]] = []
    for curve in curves:
        style = "-" if curve.sharp else "--"
        (line,) = ax.plot(grid, curve.values, style, color=curve.colour, lw=1.7, gid=curve.name)
        ax.plot(used, budget.epsilon_at(used, sharp=curve.sharp), "o", color=curve.colour, zorder=3)
        entries.append((line, curve.label))
    if budget.gap > 0:
        line = ax.axhline(budget.gap / 2, color=INK, linewidth=1.2, gid="half gap")
        entries.append((line, f"half the gap: {budget.gap / 2:.3f}"))
    entries.append((ax.axvline(used, color=GREY, linestyle=":"), f"B = {used:,}"))

    log_scale(ax, "x", grid[0] / 1.1, grid[-1])
    log_scale(ax, "y", *heights)
    add_legend(ax, entries, loc="upper right", fontsize=SMALL - 1)
    title = f"Monte Carlo error at α = {budget.alpha:g}"
    return finish(ax, title, "replicates per level, B", "bound on the error of a score, ε")

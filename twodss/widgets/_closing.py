"""The certain and the possible features of a simulated run, as B grows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._core.typing import Floats
from .._method.path import NoisePath
from .._plots.style import BLUE, GREY, INK, ORANGE, SKY, SMALL, add_legend, finish, log_scale
from ..theory import HoeffdingBudget, hoeffding_budget
from ._chart import INK as LIVE_INK
from ._chart import Axis, Chart

N_ABOVE = 5
N_FEATURES = 20
_MOST_FITS = 50_000
_GRID = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
_TITLE = f"A simulated run with {N_FEATURES} features"
_X_LABEL = "replicates per level, B"
_Y_LABEL = "number of features"
_LIMIT = f"an endless run selects {N_ABOVE}"


def limiting_scores(gap: float) -> Floats:
    """Five scores above the gap and fifteen below it, with steps of at most a third of the gap."""
    gap = min(gap, 1.0)
    room = (1 - gap) / 2
    n_below = N_FEATURES - N_ABOVE
    above = np.linspace(min(room, (N_ABOVE - 1) * gap / 3), 0, N_ABOVE)
    below = np.linspace(0, min(room, (n_below - 1) * gap / 3), n_below)
    return np.concatenate([1 - room + above, room - below])


@lru_cache(maxsize=4)
def _simulated_path(n_levels: int, gap: float) -> NoisePath:
    """Each fit selects each feature independently, with its limiting score as the probability."""
    n_levels = min(n_levels, _MOST_FITS // _GRID[1])
    n_replicates = min(_MOST_FITS // n_levels, _GRID[-1])
    uniform = np.random.default_rng(0).random((n_levels * n_replicates, N_FEATURES))
    is_selected = uniform < limiting_scores(gap)
    offsets = np.concatenate([[0], np.cumsum(is_selected.sum(axis=1))])
    names = tuple(f"x{j}" for j in range(N_FEATURES))
    return NoisePath(np.arange(1.0, n_levels + 1), names, np.nonzero(is_selected)[1], offsets)


@lru_cache(maxsize=256)
def _budget_at(n_replicates: int, n_levels: int, gap: float, alpha: float) -> HoeffdingBudget:
    path = _simulated_path(n_levels, gap)
    return hoeffding_budget(path.restrict(n_replicates=n_replicates), alpha)


@dataclass(frozen=True)
class Closing:
    """The run's budget at each B of a grid, and `now`: at the slider's B, or at the run's end."""

    budgets: dict[int, HoeffdingBudget]
    now: HoeffdingBudget

    @classmethod
    def of(cls, n_replicates: int, n_levels: int, gap: float, alpha: float) -> Closing:
        most = _simulated_path(n_levels, gap).n_replicates
        used = min(n_replicates, most)
        grid = sorted({used, *(each for each in _GRID if each <= most)})
        budgets = {each: _budget_at(each, n_levels, gap, alpha) for each in grid}
        return cls(budgets, budgets[used])

    def _curves(self) -> list[tuple[str, str, list[int]]]:
        budgets = self.budgets.values()
        return [
            ("possible", ORANGE, [len(budget.possible) for budget in budgets]),
            ("certain", BLUE, [len(budget.certain) for budget in budgets]),
        ]

    def chart(self) -> Chart:
        grid = list(self.budgets)
        x = Axis(_X_LABEL, grid[0] / 1.2, grid[-1] * 1.2, log=True)
        chart = Chart(_TITLE, x, Axis(_Y_LABEL, -0.6, N_FEATURES + 0.6))
        curves = self._curves()
        possible, certain = (sizes for _, _, sizes in curves)
        chart.band(grid, certain, possible, SKY)
        for name, colour, sizes in curves:
            tips = [f"{size} {name}\nat B = {b:,}" for b, size in zip(grid, sizes, strict=True)]
            chart.line(grid, sizes, colour, label=name)
            chart.dots(grid, sizes, colour, tips, "sample")
        chart.across(N_ABOVE, LIVE_INK, "dashed", _LIMIT)
        chart.upright(self.now.n_replicates, GREY, "dotted")
        return chart

    def draw(self, ax: Axes) -> None:
        grid = list(self.budgets)
        curves = self._curves()
        possible, certain = (sizes for _, _, sizes in curves)
        ax.fill_between(grid, certain, possible, color=SKY, alpha=0.2, linewidth=0)
        entries: list[tuple[Artist, str]] = [
            (ax.plot(grid, sizes, "o-", color=colour, markersize=4)[0], name)
            for name, colour, sizes in curves
        ]
        entries.append((ax.axhline(N_ABOVE, color=INK, linestyle="--", linewidth=1), _LIMIT))
        used = self.now.n_replicates
        entries.append((ax.axvline(used, color=GREY, linestyle=":"), f"B = {used:,}"))
        log_scale(ax, "x", grid[0] / 1.2, grid[-1] * 1.2)
        ax.set(ylim=(-0.6, N_FEATURES + 0.6), yticks=range(0, N_FEATURES + 1, 5))
        add_legend(ax, entries, loc="best", fontsize=SMALL - 1)
        finish(ax, _TITLE, _X_LABEL, _Y_LABEL)

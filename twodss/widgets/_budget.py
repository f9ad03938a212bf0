"""A teaching widget for Theorem 2."""

from __future__ import annotations

from matplotlib.figure import Figure

from .._core.arguments import check_count, check_number, check_share
from .._plots.budget import budget_curves, draw_budget
from .._plots.style import GREY
from ..theory import HoeffdingBudget, hoeffding_epsilon
from ._board import Board
from ._chart import INK, Axis, Chart
from ._controls import ALPHAS, Steps, look


def _one_two_five(decades: int) -> list[int]:
    return [first * 10**power for power in range(decades) for first in (1, 2, 5)]


def _chart(budget: HoeffdingBudget) -> Chart:
    grid, curves, (low, high) = budget_curves(budget)
    chart = Chart(
        f"Monte Carlo error at α = {budget.alpha:g}",
        Axis("replicates per level, B", grid[0] / 1.1, grid[-1], log=True),
        Axis("bound on the error of a score, ε", low, high, log=True),
    )
    used = budget.n_replicates
    for curve in curves:
        chart.line(
            grid, curve.values, curve.colour, "" if curve.sharp else "dashed", label=curve.label
        )
        tips = [
            f"{curve.name} = {e:.3g}\nat B = {b:,}" for b, e in zip(grid, curve.values, strict=True)
        ]
        chart.dots(grid, curve.values, curve.colour, tips, "latent")
        now = budget.epsilon_at(used, sharp=curve.sharp)
        chart.dots([used], [now], curve.colour, [f"{curve.name} = {now:.3g}\nat B = {used:,}"])
    chart.across(budget.gap / 2, INK, label=f"half the gap: {budget.gap / 2:.3f}")
    chart.upright(used, GREY, "dotted", f"B = {used:,}")
    return chart


class BudgetExplorer(Board):
    """Sliders for B, m, p and α against the Monte Carlo error ε. It needs no data.

    Parameters
    ----------
    n_replicates, n_levels, n_features, alpha
        Where the sliders for B, m, p and α start.
    gap : float, default=0.2
        A gap between scores, which is resolved once it exceeds 2ε.

    Attributes
    ----------
    budget : HoeffdingBudget
        The numbers on show.

    Examples
    --------
    >>> explorer = BudgetExplorer()
    >>> explorer.update(n_features=1_000_000)
    >>> round(explorer.budget.epsilon, 3), explorer.budget.replicates_needed
    (0.315, 991)
    """

    budget: HoeffdingBudget

    def __init__(
        self,
        *,
        n_replicates: int = 100,
        n_levels: int = 10,
        n_features: int = 1000,
        alpha: float = 0.05,
        gap: float = 0.2,
    ) -> None:
        super().__init__()
        gaps = [0.01, 0.02, *(step / 20 for step in range(1, 21))]
        self._sliders = (
            Steps(_one_two_five(5)[3:], 100, ",", **look("replicates B", "Fits at each level")),
            Steps(_one_two_five(2), 10, ",", **look("levels m", "Noise levels in the grid")),
            Steps(_one_two_five(7)[3:], 1000, ",", **look("features p", "Candidate features")),
            Steps(ALPHAS, 0.05, "g", **look("risk α", "The chance that the bound fails")),
            Steps(gaps, 0.2, "g", **look("gap", "The distance between scores to resolve")),
        )
        self._assemble(self._sliders)
        self.add_class("twodss-pair")
        for slider in self._sliders:
            self._watch(slider)
        self.update(
            n_replicates=n_replicates,
            n_levels=n_levels,
            n_features=n_features,
            alpha=alpha,
            gap=gap,
        )

    def update(
        self,
        *,
        n_replicates: int | None = None,
        n_levels: int | None = None,
        n_features: int | None = None,
        alpha: float | None = None,
        gap: float | None = None,
    ) -> None:
        """Move sliders from Python. Those not named stay where they are."""
        values = [
            None if n_replicates is None else check_count("n_replicates", n_replicates),
            None if n_levels is None else check_count("n_levels", n_levels),
            None if n_features is None else check_count("n_features", n_features),
            None if alpha is None else check_share("alpha", alpha),
            None if gap is None else check_number("gap", gap, above=0),
        ]
        with self._one_redraw():
            for slider, value in zip(self._sliders, values, strict=True):
                if value is not None:
                    slider.move_to(value)

    def _redraw(self) -> None:
        b, m, p, alpha, gap = (slider.value for slider in self._sliders)
        paper, sharp = (
            hoeffding_epsilon(b, n_levels=m, n_features=p, alpha=alpha, sharp=form)
            for form in (False, True)
        )
        self.budget = HoeffdingBudget(gap, 0.5, [], b, m, p, alpha, paper, sharp)
        card = f'<div class="card">{self.budget._repr_html_()}</div>'
        self._view.paint(left=_chart(self.budget).html(), middle=card)

    def _draw(self, figure: Figure) -> None:
        figure.set_figwidth(6.5)
        draw_budget(figure.subplots(), self.budget)

    def _summary(self) -> str:
        paper = self.budget.epsilon
        sharp = self.budget.epsilon_sharp
        return f"BudgetExplorer: ε = {paper:.3f}, sharper ε = {sharp:.3f}"

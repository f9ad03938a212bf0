"""A teaching widget for Theorem 2, and for the bounds on the selection."""

from __future__ import annotations

from dataclasses import replace

from matplotlib.figure import Figure

from .._core.arguments import check_count, check_number, check_share
from .._plots.budget import budget_curves, draw_budget
from .._plots.style import GREY
from ..theory import HoeffdingBudget, hoeffding_epsilon
from ._board import Board
from ._chart import INK, Axis, Chart
from ._closing import Closing
from ._controls import ALPHAS, Steps, look

_ARGUMENTS = ("n_replicates", "n_levels", "n_features", "alpha", "gap")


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
    """Sliders that show how Monte Carlo error falls as the number of replicates B grows.

    The first plot shows the bound ε of Theorem 2 and its sharper form. The second shows the
    certain and the possible features of a simulated run closing in on the selection. That run has
    20 features whatever p is, of which 5 lie above the gap, and it ends at B = 5,000 or at 50,000
    fits. The widget needs no data.

    Parameters
    ----------
    n_replicates, n_levels, n_features, alpha
        The initial values of B, m, p and α.
    gap : float, default=0.2
        The largest gap between the limiting scores.

    Attributes
    ----------
    budget : HoeffdingBudget
        The bounds at the current settings.
    certain, possible : list of str
        The features of the simulated run that an endless run would certainly and possibly select.

    Examples
    --------
    >>> explorer = BudgetExplorer()
    >>> explorer.update(n_features=1_000_000)
    >>> round(explorer.budget.epsilon, 3), explorer.budget.replicates_needed
    (0.315, 991)
    """

    budget: HoeffdingBudget
    certain: list[str]
    possible: list[str]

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
            Steps(ALPHAS, 0.05, "g", **look("risk α", "The probability that the bounds may fail")),
            Steps(gaps, 0.2, "g", **look("gap", "The largest gap between the limiting scores")),
        )
        self._assemble(self._sliders)
        self._accept_typing(**dict(zip(_ARGUMENTS, self._sliders, strict=True)))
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
        """Set sliders from Python. Those that are not named keep their values."""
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
        self._closing = Closing.of(b, m, gap, alpha)
        run = self._closing.now
        self.certain = run.certain
        self.possible = run.possible
        budget = HoeffdingBudget(gap, 0.5, [], b, m, p, alpha, paper, sharp)
        self.budget = replace(budget, certain=run.certain, possible=run.possible, covered=True)
        ended = f", which ends at B = {run.n_replicates:,}" if run.n_replicates < b else ""
        status = (
            f"<b>At B = {b:,}, m = {m:,} and p = {p:,}, Theorem 2 gives ε = {paper:.3f}</b> and "
            f"the sharper bound {sharp:.3f}. In the simulated run{ended}, the selection is "
            f"{'settled' if run.settled else 'not settled'}: {len(run.certain)} certain and "
            f"{len(run.possible)} possible."
        )
        self._view.paint(
            status=self._status_line(status),
            left=_chart(self.budget).html(),
            middle=self._closing.chart().html(),
        )

    def _draw(self, figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        draw_budget(left, self.budget)
        self._closing.draw(right)

    def _code(self) -> str:
        values = zip(_ARGUMENTS, self._sliders, strict=True)
        arguments = ", ".join(f"{name}={slider.value!r}" for name, slider in values)
        return f"BudgetExplorer({arguments})"

    def _summary(self) -> str:
        paper = self.budget.epsilon
        sharp = self.budget.epsilon_sharp
        return f"BudgetExplorer: ε = {paper:.3f}, sharper ε = {sharp:.3f}"

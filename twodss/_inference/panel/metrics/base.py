"""What the assessments of all outcomes share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ...._core.cards import Card
from ...._core.data import constant_columns, weighted_sd
from ...._core.linear import with_intercept
from ...._core.text import count
from ...._core.typing import Floats, Ints
from ...._families import FAMILIES, Family
from ...heldout.jackknife import Jackknife, Range, effective_size
from ..model import PanelModel
from ..observed import Observed
from .table import HEADER, Row, as_text, exact, metrics_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Subplot = Callable[["Axes"], object]

_SAMPLES_PER_BIN = 15  # fewer make a calibration curve mostly noise
_MOST_BINS = 10
_STEEP = 5.0  # a slope for one standard deviation, above which perfect separation is looked for


class Statistic(NamedTuple):
    """`least_se` replaces the jackknife's standard error where that is smaller."""

    estimate: float
    within: Range = "any"
    least_se: float = 0.0


@dataclass(frozen=True, eq=False)
class Assessment(ABC):
    """The metrics and the figure of one kind of outcome, for any predictions of the model."""

    model: PanelModel
    counted: ClassVar[str | None] = None  # the heading of the first of `counts`, in `by_cohort`

    def counts(self, observed: Observed) -> dict[str, int]:
        """The numbers of cases, events or samples of each class."""
        return {}

    @abstractmethod
    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        """The metrics that get an interval from the jackknife."""

    def further_rows(self, observed: Observed, inflation: float) -> list[Row]:
        """The rows that need no jackknife, such as those of the predicted classes."""
        return []

    @abstractmethod
    def subplots(self, observed: Observed) -> list[Subplot]:
        """The parts of the figure. The first is drawn alone where there is one Axes."""

    def missed_class(self, metrics: pd.DataFrame) -> str:
        """A sentence if the default cut-off misses most samples of a rare class, or else ''."""
        return ""

    def remarks(self, metrics: pd.DataFrame) -> list[str]:
        """Sentences on what the intervals show to be wrong."""
        remarks = []
        slope = side_of(metrics, "calibration slope", 1)
        if slope:
            fault = "vary too little" if slope > 0 else "are too extreme"
            side = "above" if slope > 0 else "below"
            remarks.append(f"The predictions {fault}: the calibration slope is {side} 1.")
        level = side_of(metrics, "calibration intercept", 0)
        if level:
            fault, side = ("low", "above") if level > 0 else ("high", "below")
            remarks.append(
                f"The predictions are too {fault} on average: the calibration intercept is "
                f"{side} 0."
            )
        return [*remarks, *filter(None, [self.missed_class(metrics)])]

    def rows(self, observed: Observed, jackknife: Jackknife, main: list[Row]) -> tuple[Row, ...]:
        """The whole table, with the `main` measure after the counts."""
        counts = {"samples": len(observed.y)}
        if observed.groups is not None:
            counts["groups"] = len(np.unique(observed.groups))
        counts |= self.counts(observed)
        statistics = self.statistics(observed)

        def estimates(rows: Ints) -> list[float]:
            part = self.statistics(observed.take(rows))
            return [part[name].estimate if name in part else math.nan for name in statistics]

        errors = jackknife.standard_errors(estimates)
        rows = [exact(name, number) for name, number in counts.items()] + main
        for (name, (estimate, within, least_se)), se in zip(
            statistics.items(), errors, strict=True
        ):
            se = np.maximum(se, least_se * math.sqrt(jackknife.inflation))
            rows.append((name, float(estimate), *jackknife.interval(estimate, se, within)))
        return (*rows, *self.further_rows(observed, jackknife.inflation))

    def card(self, rows: Sequence[Row], title: str, notes: Sequence[str] = ()) -> Card:
        remarks = self.remarks(metrics_frame(rows))
        return Card(title, as_text(rows), [*notes, *remarks], HEADER)

    def describe(self, rows: Sequence[Row]) -> str:
        """Such as '90 samples, with 40 events'."""
        return count(int(rows[0][1]), "sample")

    def plot(self, observed: Observed, title: str, ax: Axes | None) -> Axes:
        from ...._plots import predictions

        if ax is None:
            return self.draw(observed, title, None).axes[0]
        return predictions.draw_alone(ax, self.subplots(observed)[0], title)

    def draw(self, observed: Observed, title: str, figure: Figure | None) -> Figure:
        from ...._plots import predictions

        return predictions.draw_together(figure, self.subplots(observed), title)

    def _family(self, observed: Observed, offset: Floats | None = None) -> Family:
        return FAMILIES[self.model.outcome](y=observed.y, weights=observed.weights, offset=offset)

    def _slope(self, observed: Observed) -> float:
        """The coefficient of the linear predictor in a regression of the outcome on it."""
        eta = observed.eta.T
        if constant_columns(eta)[0]:
            return math.nan
        spread = weighted_sd(eta, observed.weights)[0]
        Z = with_intercept((eta - eta.mean()) / spread)
        family = self._family(observed)
        coef = family.fit(Z)
        is_steep = not family.linear and abs(coef[0, 1]) > _STEEP
        if is_steep and family.loss(2 * coef @ Z.T) <= family.loss(coef @ Z.T) + 1e-9:
            return math.nan  # under perfect separation the slope is infinite
        return float(coef[0, 1] / spread)

    def calibration(self, observed: Observed) -> dict[str, Statistic]:
        """The slope, and the intercept with the slope fixed at 1 (calibration-in-the-large)."""
        if np.ptp(observed.y) == 0:
            slope = intercept = math.nan
        else:
            slope = self._slope(observed)
            family = self._family(observed, offset=observed.eta[0])
            intercept = float(family.fit(np.ones((len(observed.y), 1)))[0, 0])
        return {
            "calibration slope": Statistic(slope),
            "calibration intercept": Statistic(intercept),
        }


def with_final_slope(rows: Sequence[Row], held_out: Observed, final: Observed) -> tuple[Row, ...]:
    """Widen the interval of a held-out calibration slope, so that it holds for the final panel.

    The final panel is scaled to fit the held-out samples. The lower the folds' slope, the more it
    is shrunk, and the higher its own slope is. What the two share is the slope per standard
    deviation of the predictor, so the interval also covers its own image on the final scale.
    """
    if constant_columns(final.eta.T)[0]:
        return tuple(rows)
    held_out_spread = weighted_sd(held_out.eta.T, held_out.weights)[0]
    ratio = float(held_out_spread / weighted_sd(final.eta.T, final.weights)[0])
    widened = []
    for name, estimate, low, high in rows:
        if name == "calibration slope":
            low, high = min(low, ratio * low), max(high, ratio * high)
        widened.append((name, estimate, low, high))
    return tuple(widened)


def side_of(metrics: pd.DataFrame, name: str, ideal: float) -> int:
    """1 if a metric's interval lies above its ideal value, −1 if below, and otherwise 0."""
    if name not in metrics.index:
        return 0
    return int(metrics.at[name, "low"] > ideal) - int(metrics.at[name, "high"] < ideal)


def proportion(
    name: str, is_hit: np.ndarray, among: np.ndarray, observed: Observed, inflation: float
) -> Row:
    """A weighted proportion with Wilson's interval, in which a group counts as one sample."""
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    if not among.any():
        return name, math.nan, math.nan, math.nan
    weights = observed.weights * among
    share = float(np.average(is_hit, weights=weights))
    n = effective_size(weights, observed.groups) / inflation
    low, high = proportion_confint(share * n, n, method="wilson")
    return name, share, min(float(low), share), max(float(high), share)


def bins_of(predicted: Floats, n_informative: int) -> list[Ints]:
    """Rows in bins of equal size, from the lowest predictions to the highest."""
    n_bins = int(np.clip(n_informative // _SAMPLES_PER_BIN, 2, _MOST_BINS))
    return np.array_split(np.argsort(predicted, kind="stable"), n_bins)

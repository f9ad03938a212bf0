"""The metrics of predicted numbers and counts."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...._core.typing import Floats
from ..observed import Observed
from ..outputs import output_of
from .base import Assessment, Statistic, Subplot


class Numbers(Assessment):
    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        errors = self._errors(observed)
        rmse = np.sqrt(observed.mean(errors**2))
        normal_se = rmse / np.sqrt(2 * _independent_squares(errors, observed))
        return {
            "root mean squared error": Statistic(rmse, "positive", normal_se),
            "mean absolute error": self._absolute_error(observed),
            **self.calibration(observed),
        }

    def _errors(self, observed: Observed) -> Floats:
        return observed.y - output_of(self.model).predict(observed.eta)

    def _absolute_error(self, observed: Observed) -> Statistic:
        return Statistic(observed.mean(np.abs(self._errors(observed))), "positive")

    def subplots(self, observed: Observed) -> list[Subplot]:
        from ...._plots.predictions import draw_observed

        predicted = output_of(self.model).predict(observed.eta)
        return [partial(draw_observed, y=observed.y, predicted=predicted, target=self.model.target)]


class Counts(Numbers):
    """Squared errors are left out, since the largest counts would decide them."""

    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        return {"mean absolute error": self._absolute_error(observed), **self.calibration(observed)}


def _independent_squares(errors: Floats, observed: Observed) -> float:
    """The degrees of freedom of the mean square of normal errors that correlate within groups.

    A small cohort that happens to lack large errors understates both its mean squared error and
    the jackknife's variance. The variance under normal errors does not depend on seeing them.
    """
    shares = observed.weights / observed.weights.sum()
    groups = observed.groups
    mean_square = shares @ errors**2
    if groups is None or np.bincount(groups, shares > 0).max() < 2 or not mean_square:
        return float(1 / (shares @ shares))

    def over_pairs(values: Floats) -> float:
        return float(np.sum(np.bincount(groups, values) ** 2) - values @ values)

    pairs = over_pairs(shares)
    correlation = np.clip(over_pairs(shares * errors) / pairs / mean_square, -1, 1)
    return float(1 / (shares @ shares + correlation**2 * pairs))

"""The metrics of predicted numbers and counts."""

from __future__ import annotations

from functools import partial

from sklearn.metrics import mean_absolute_error, root_mean_squared_error

from ..observed import Observed
from .base import Assessment, Statistic, Subplot


class Numbers(Assessment):
    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        predicted = self.model.expectation(observed.eta)
        error = root_mean_squared_error(observed.y, predicted, sample_weight=observed.weights)
        return {
            "root mean squared error": Statistic(error, "positive"),
            "mean absolute error": self._absolute_error(observed),
            **self.calibration(observed),
        }

    def _absolute_error(self, observed: Observed) -> Statistic:
        predicted = self.model.expectation(observed.eta)
        error = mean_absolute_error(observed.y, predicted, sample_weight=observed.weights)
        return Statistic(error, "positive")

    def subplots(self, observed: Observed) -> list[Subplot]:
        from ...._plots.predictions import draw_observed

        predicted = self.model.expectation(observed.eta)
        return [partial(draw_observed, y=observed.y, predicted=predicted, target=self.model.target)]


class Counts(Numbers):
    """Squared errors are left out, since the largest counts would decide them."""

    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        return {"mean absolute error": self._absolute_error(observed), **self.calibration(observed)}

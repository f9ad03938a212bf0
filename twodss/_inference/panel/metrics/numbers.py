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
        squared_error = observed.mean(self._errors(observed) ** 2)
        return {
            "root mean squared error": Statistic(np.sqrt(squared_error), "positive"),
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

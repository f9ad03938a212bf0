"""Cox regression of the outcome on one risk score, from its Schoenfeld residuals."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.stats import rankdata

from ...._core.typing import Floats
from ..observed import Observed

_WIDEST = 300.0  # the largest log hazard ratio between two samples that is searched


class RiskSets:
    """The samples that are still at risk at each event, within its stratum."""

    def __init__(self, observed: Observed) -> None:
        assert observed.event is not None
        self._eta = observed.eta[0] - observed.eta[0].mean()
        self._weights = observed.weights
        self._is_event = observed.event > 0
        self._event_times = observed.y[self._is_event]
        strata = np.zeros(len(observed.y)) if observed.strata is None else observed.strata
        members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        # Each stratum's rows, and the ranks of their times from the latest to the earliest.
        self._strata = [
            (rows, np.unique(-observed.y[rows], return_inverse=True)[1]) for rows in members
        ]

    def _sums(self, values: Floats) -> Floats:
        """Over the risk set of each event."""
        sums = np.empty(len(values))
        for rows, rank in self._strata:
            sums[rows] = np.bincount(rank, values[rows]).cumsum()[rank]
        return sums[self._is_event]

    def _means(self, values: Floats, slope: float) -> Floats:
        hazard = self._weights * np.exp(slope * self._eta)
        return self._sums(hazard * values) / self._sums(hazard)

    def _residuals(self, slope: float) -> Floats:
        return self._eta[self._is_event] - self._means(self._eta, slope)

    def slope(self) -> float:
        """The root of the score equation, with Breslow's ties. NaN if it is infinite."""

        def score(slope: float) -> float:
            return float(self._weights[self._is_event] @ self._residuals(slope))

        span = np.ptp(self._eta)
        if not span > 0:
            return math.nan
        limit = _WIDEST / span
        rounding = 1e-10 * span
        if score(-limit) <= rounding or score(limit) >= -rounding:
            return math.nan
        return float(brentq(score, -limit, limit, xtol=rounding / span**2))

    def trend(self, slope: float) -> float:
        """How much the slope changes from the first event to the last.

        It is the regression of the scaled Schoenfeld residuals on the rank of the event time
        (Grambsch and Therneau, 1994), and is 0 under proportional hazards.
        """
        if math.isnan(slope) or len(np.unique(self._event_times)) < 3:
            return math.nan
        weights = self._weights[self._is_event]
        variances = self._means(self._eta**2, slope) - self._means(self._eta, slope) ** 2
        scaled = self._residuals(slope) / np.average(variances, weights=weights)
        course = rankdata(self._event_times) / len(weights)
        return float(np.polyfit(course, scaled, 1, w=np.sqrt(weights))[0])

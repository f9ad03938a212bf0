"""Counts, with one linear predictor: the log of their mean, or with an offset, of their rate."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp

from .._compiled.newton.likelihood import Likelihood, rows
from .._core.text import count, listing
from .._core.typing import Floats, Ints
from .base import Column, Family, Refitting
from .cox import Cox
from .gaussian import Gaussian

_LOG_LARGEST = 300.0  # of a predicted mean, so that a wild prediction's error can be squared


def _derivatives(table: Floats, eta: Floats, out: Floats, n: int) -> float:
    loss = 0.0
    for i in range(n):
        y = table[0, i]
        weight = table[2, i]
        mean = math.exp(eta[0, i]) if weight else 0.0
        loss += weight * (mean - y - y * (eta[0, i] - table[1, i]))
        out[0, i] = weight * (mean - y)
        out[1, i] = weight * mean
    return loss


class Poisson(Family):
    name = "counts"
    score_name = "share of deviance"
    effect_name = "rate ratio"
    has_dispersion = True

    @classmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        return False  # nothing tells counts from other whole numbers

    @classmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        outcome = Gaussian.encode(y, column)
        if (negative := outcome["y"] < 0).any():
            raise ValueError(
                f"Counts cannot be negative, but y has {count(negative.sum(), 'negative value')}, "
                f"in rows {listing(column('y', y).index[negative])}. Pass the counts themselves, "
                "not their logarithms, or use selector='lasso' for a numeric y."
            )
        return outcome

    def balance(self) -> Ints | None:
        # Where most counts are zero, a subsample could otherwise have no other.
        return (self.y > 0).astype(int) if np.median(self.y) == 0 else None

    def within(self, batches: Ints) -> Self:
        """With each batch's own rate in the offset. Half a count keeps its logarithm finite."""
        totals = np.bincount(batches, self.row_weights * self.y)
        expected = np.bincount(batches, self.row_weights * self._mean(self.intercept))
        rates = np.where(totals > 0, totals, 0.5) / np.where(totals > 0, expected, expected + 0.5)
        return replace(self, offset=self.row_offset + np.log(rates)[batches])

    def conditional(self, sets: Ints) -> Cox:
        """Given each set's total, counts have Breslow's likelihood with a single time."""
        time = np.ones(len(self.y))
        return Cox(time, event=self.y, weights=self.weights, offset=self.offset, strata=sets)

    def for_selector(self) -> np.ndarray:
        return self.y.copy()

    @cached_property
    def _log_y(self) -> Floats:
        return np.log(np.where(self.y > 0, self.y, 1.0))

    @cached_property
    def intercept(self) -> Floats:
        total = self.y @ self.row_weights
        weights = self.row_weights
        if not total:
            return np.array([-30.0 - self.row_offset.max()])
        return np.array([math.log(total) - logsumexp(self.row_offset, b=weights)])

    def likelihood(self) -> Likelihood:
        table = rows(self.y, self._log_y, self.row_weights)
        return Likelihood.of(_derivatives, table, self.row_offset, self.intercept)

    def _mean(self, eta: Floats) -> Floats:
        return np.exp(np.minimum(eta + self.row_offset, _LOG_LARGEST))

    def loss(self, eta: Floats) -> Floats:
        """Half the deviance."""
        excess = self._mean(eta) - self.y - self.y * (eta + self.row_offset - self._log_y)
        return excess[..., 0, :] @ self.row_weights

    def gradient(self, eta: Floats) -> Floats:
        return self.row_weights * (self._mean(eta) - self.y)

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        return self.row_weights * self._mean(eta) * directions

    def dispersion(self, eta: Floats, n_coefficients: int) -> float:
        mean = np.maximum(self._mean(eta)[0], 1e-300)
        n = int(np.count_nonzero(self.row_weights))
        pearson = np.average((self.y - mean) ** 2 / mean, weights=self.weights)
        return max(float(pearson) * n / max(n - n_coefficients, 1), 1.0)

    def score(self, eta: Floats) -> float:
        null = self.loss(np.full_like(eta, self.intercept[0]))
        return float(1 - self.loss(eta) / null) if null > 0 else math.nan

    def residuals(self, eta: Floats) -> Floats | None:
        # This scale evens out the spread of overdispersed counts too. Among mostly zeros, any
        # count would look far.
        if not np.median(self.y):
            return None
        return np.arcsinh(np.sqrt(self.y)) - np.arcsinh(np.sqrt(self._mean(eta)[0]))

    def score_residuals(self, eta: Floats) -> Floats:
        # Among mostly zeros, a few large counts would otherwise be all that there is to explain.
        excess = -self.gradient(eta)
        return np.arcsinh(excess / (np.abs(excess).mean() or 1.0))

    def refit(self, task: Refitting) -> Any:
        from . import refits

        units = "Coefficients are logarithms of rate ratios."
        return refits.poisson(self, task.noting(units))

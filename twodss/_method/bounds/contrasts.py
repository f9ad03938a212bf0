"""Lower confidence limits for sums and differences of limiting scores.

The first replicates are a pilot: they rank the features, and so decide which contrasts are tested.
The others test them, by the empirical Bernstein inequality of Howard, Ramdas, McAuliffe and Sekhon
(2021), which holds at all numbers of replicates at once. docs/method.md has the proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.linear import ranking
from ..._core.typing import Floats, Ints
from .draws import Draws

# The pilot has 8, 16, 32, … replicates: the most that are at most a quarter of B. Each size makes
# new tests, and gets an eighth of α. After the first seven, each gets half of the last one's share.
_SMALLEST_PILOT = 8
_EQUAL_SHARES = 7
_TEST_PER_PILOT = 5  # the typical ratio of their sizes, for which the inequality is tuned
_LARGEST_RATE = 0.8

# Neither of these affects validity. Larger values give slightly sharper limits, and take longer.
_WINDOW = 24  # covariances are computed for so many features on each side of the cut
_CONTENDERS = 6  # so many are compared one by one for the lowest or the highest of a set


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Estimates of some contrasts, with the size of their residuals.

    The root of a contrast's sum of squared residuals is at most ‖loading‖ + slack. The loadings
    carry the covariances that were computed, and the slack allows for any others.
    """

    estimate: Floats
    loading: Floats
    slack: Floats

    def __getitem__(self, which: Ints | slice) -> Contrasts:
        return Contrasts(self.estimate[which], self.loading[which], self.slack[which])

    def __neg__(self) -> Contrasts:
        return Contrasts(-self.estimate, -self.loading, self.slack)

    def __sub__(self, other: Contrasts) -> Contrasts:
        estimate = self.estimate - other.estimate
        return Contrasts(estimate, self.loading - other.loading, self.slack + other.slack)

    def minus_each(self, other: Contrasts) -> Contrasts:
        """Every one of these less every one of the others."""
        mine, theirs = np.indices((len(self.estimate), len(other.estimate))).reshape(2, -1)
        return self[mine] - other[theirs]

    @property
    def spread(self) -> Floats:
        return np.linalg.norm(self.loading, axis=1) + self.slack

    def lowest(self) -> Contrasts:
        """The few lowest, and for all the others one stand-in that is worse than each of them."""
        order = np.argsort(self.estimate, kind="stable")
        few = self[order[:_CONTENDERS]]
        others = self[order[_CONTENDERS:]]
        if not len(others.estimate):
            return few
        return Contrasts(
            np.append(few.estimate, others.estimate.min()),
            np.vstack([few.loading, np.zeros(few.loading.shape[1])]),
            np.append(few.slack, others.spread.max()),
        )

    def highest(self) -> Contrasts:
        return -(-self).lowest()


@dataclass(frozen=True, eq=False)
class Pilot:
    """The first draws, and the later ones that test what they suggest at the level `alpha`."""

    first: Draws
    later: Draws
    alpha: float

    @classmethod
    def of(cls, draws: Draws, alpha: float) -> Pilot | None:
        """None if there are too few replicates, or if a score is not a mean of frequencies."""
        path = draws.path
        n_replicates = draws.per_level * draws.size
        stage = (n_replicates // (4 * _SMALLEST_PILOT)).bit_length() - 1
        if stage < 0 or not (path._axis.is_noise or path.n_levels == 1):
            return None
        share = 0.5 ** max(stage + 1 - _EQUAL_SHARES, 0) / (_EQUAL_SHARES + 1)
        end = _SMALLEST_PILOT * 2**stage // draws.size
        return cls(draws.between(0, end), draws.between(end, draws.stop), alpha * share)

    @cached_property
    def frequencies(self) -> Floats:
        return self.first.sums / self.first.per_level

    @cached_property
    def order(self) -> Ints:
        """The features that can be selected, from the pilot's best to its worst."""
        order = ranking(self.first.sums.sum(axis=0))
        return order[~np.isin(order, self.first.path.barred)]

    @cached_property
    def scores(self) -> Floats:
        """In that order."""
        return self.first.sums.sum(axis=0)[self.order] / self.first.total

    def later_scores(self, cut: int) -> Contrasts:
        """The later draws' scores, in the pilot's order, with covariances around the `cut`."""
        later = self.later
        centres = self.frequencies
        # A value between 0 and 1 is at least its square.
        squares = later.sums * (1 - 2 * centres) + later.per_level * centres**2
        slack = np.sqrt(np.maximum(squares.sum(axis=0), 0))[self.order]

        window = slice(max(cut - _WINDOW, 0), cut + _WINDOW)
        eigenvalues, eigenvectors = np.linalg.eigh(self._products(later, self.order[window]))
        loading = np.zeros((len(self.order), len(eigenvalues)))
        loading[window] = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
        slack[window] = 0
        return Contrasts(later.sums.sum(axis=0)[self.order] / later.total, loading, slack)

    def _products(self, draws: Draws, features: Ints) -> Floats:
        """Sums of products of the residuals from the pilot's frequencies."""
        products = np.zeros((len(features), len(features)))
        for level, centres in enumerate(self.frequencies):
            residuals = draws.values(level, features) - centres[features]
            products += residuals.T @ residuals
        return products

    def test(self, cut: int, n_terms: int) -> Test:
        """For contrasts of `n_terms` scores, tuned to the variance of the features at the `cut`."""
        at_cut = self.order[max(cut - 1, 0) : cut + 1]
        variance = np.diag(self._products(self.first, at_cut)).mean() / self.first.total
        expected_squares = _TEST_PER_PILOT * self.first.total * variance / n_terms
        best_rate = 1 / (1 + math.sqrt(expected_squares / (2 * math.log(1 / self.alpha))))
        return Test(self.later.total, n_terms, min(best_rate, _LARGEST_RATE), self.alpha)


@dataclass(frozen=True)
class Test:
    """The inequality, for a contrast of at most `n_terms` scores over `n_draws` draws."""

    n_draws: int
    n_terms: int
    rate: float
    alpha: float

    def _margin(self, spread: Floats) -> Floats:
        psi = -math.log1p(-self.rate) - self.rate
        penalty = math.log(1 / self.alpha) + psi * (spread / self.n_terms) ** 2
        return self.n_terms * penalty / (self.rate * self.n_draws)

    def lower_limits(self, contrasts: Contrasts) -> Floats:
        return contrasts.estimate - self._margin(contrasts.spread)

    def all_exceed(self, larger: Contrasts, smaller: Contrasts) -> np.ndarray:
        """For each of the `smaller`, whether every one of the `larger` is shown to exceed it."""
        squared_distance = (
            (larger.loading**2).sum(axis=1)[:, None]
            + (smaller.loading**2).sum(axis=1)
            - 2 * larger.loading @ smaller.loading.T
        )
        spread = np.sqrt(np.maximum(squared_distance, 0)) + larger.slack[:, None] + smaller.slack
        difference = larger.estimate[:, None] - smaller.estimate
        return (difference > self._margin(spread)).all(axis=0)

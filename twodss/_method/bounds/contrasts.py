"""Lower confidence limits for sums and differences of limiting scores.

The first replicates are a pilot: they rank the features, and so decide which contrasts are tested.
The others test them, by the empirical Bernstein inequality of Howard, Ramdas, McAuliffe and Sekhon
(2021), which holds at all numbers of replicates at once. docs/method.md has the proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.linear import ranking
from ..._core.typing import Floats, Ints, Mask
from .draws import Draws

# The pilot has 8, 16, 32, … replicates: the most that are at most a quarter of B. Each size makes
# new tests, and gets an eighth of α. After the first seven, each gets half of the last one's share.
_SMALLEST_PILOT = 8
_EQUAL_SHARES = 7
_TEST_PER_PILOT = 5  # the typical ratio of their sizes, for which the inequality is tuned
_LARGEST_RATE = 0.8

# Neither of these affects validity. Larger values give slightly sharper limits, and take longer.
_WINDOW = 128  # covariances are computed for so many features on each side of the cut
_CONTENDERS = 6  # so many are compared one by one for the lowest or the highest of a set


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Estimates of some sums and differences of scores, with the size of their residuals.

    Attributes
    ----------
    terms, signs : the features of each contrast, as rows of `products`, and each term's sign.
    products : the sums of products of the residuals of the features in a window. Its last row
        holds zeros, and stands for any other feature.
    slack : what those other features can add to the root of the sum of squared residuals.
    """

    estimate: Floats
    terms: Ints
    signs: tuple[int, ...]
    slack: Floats
    products: Floats

    def __len__(self) -> int:
        return len(self.estimate)

    def __getitem__(self, which: Ints | slice) -> Contrasts:
        estimate = self.estimate[which]
        return replace(self, estimate=estimate, terms=self.terms[which], slack=self.slack[which])

    def __neg__(self) -> Contrasts:
        return replace(self, estimate=-self.estimate, signs=tuple(-sign for sign in self.signs))

    def __sub__(self, other: Contrasts) -> Contrasts:
        return Contrasts(
            estimate=self.estimate - other.estimate,
            terms=np.hstack([self.terms, other.terms]),
            signs=self.signs + (-other).signs,
            slack=self.slack + other.slack,
            products=self.products,
        )

    def minus_each(self, other: Contrasts) -> Contrasts:
        """Every one of these less every one of the others."""
        mine, theirs = np.indices((len(self), len(other))).reshape(2, -1)
        return self[mine] - other[theirs]

    @property
    def spread(self) -> Floats:
        """At least the root of each contrast's sum of squared residuals."""
        squares = np.zeros(len(self))
        for sign, term in zip(self.signs, self.terms.T, strict=True):
            squares += sign * self.products[term[:, None], self.terms] @ self.signs
        return np.sqrt(np.maximum(squares, 0)) + self.slack

    def lowest(self, n_exact: int = _CONTENDERS) -> Contrasts:
        """The few lowest, and for all the others one stand-in that is worse than each of them."""
        order = np.argsort(self.estimate, kind="stable")
        few = self[order[: n_exact + 1]]
        if len(self) > n_exact + 1:
            few.terms[-1] = -1
            few.slack[-1] = self[order[n_exact:]].spread.max()
        return few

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
        products = self._products(later, self.order[window])
        terms = np.full((len(self.order), 1), -1)
        terms[window, 0] = np.arange(len(products))
        slack[window] = 0
        estimate = later.sums.sum(axis=0)[self.order] / later.total
        return Contrasts(estimate, terms, (1,), slack, np.pad(products, (0, 1)))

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

    def lower_limits(self, contrasts: Contrasts) -> Floats:
        psi = -math.log1p(-self.rate) - self.rate
        penalty = math.log(1 / self.alpha) + psi * (contrasts.spread / self.n_terms) ** 2
        return contrasts.estimate - self.n_terms * penalty / (self.rate * self.n_draws)

    def all_exceed(self, larger: Contrasts, smaller: Contrasts) -> Mask:
        """For each of the `smaller`, whether every one of the `larger` is shown to exceed it."""
        # Most are decided without the covariances between the two, which take longer.
        worst = larger.lowest(0)
        is_exceeded = self.lower_limits(worst.minus_each(smaller)) > 0
        is_close = ~is_exceeded & (smaller.estimate < self.lower_limits(larger).min())
        close = smaller[np.flatnonzero(is_close)]
        limits = self.lower_limits(larger.minus_each(close)).reshape(len(larger), len(close))
        is_exceeded[is_close] = (limits > 0).all(axis=0)
        return is_exceeded

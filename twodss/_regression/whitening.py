"""Linear maps of the rows that make their errors independent and of one size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from .._core.study import group_means
from .._core.typing import Floats, Ints

Comparison = Literal["rows", "between", "within", "mixed"]


@dataclass(frozen=True, eq=False)
class Whitening:
    """Which comparison of the rows counts.

    "rows" compares independent rows. "between" compares the groups' means, and "within" the rows
    of one group. "mixed" weighs those two as a random intercept does, for which `variance_ratio`
    is the variance between groups over that within (Fuller and Battese, 1973).
    """

    comparison: Comparison
    weights: Floats
    groups: Ints
    variance_ratio: float = 0.0

    @cached_property
    def _means(self) -> sparse.csr_array:
        return group_means(self.groups, self.weights)

    @cached_property
    def _share_removed(self) -> Floats:
        """How much of each group's mean is taken from its rows."""
        totals = np.bincount(self.groups, self.weights)
        if self.comparison == "within":
            return np.ones(len(totals))
        return 1 - 1 / np.sqrt(1 + self.variance_ratio * totals)

    @cached_property
    def root_weights(self) -> Floats:
        """Of the whitened rows, as a column."""
        if self.comparison == "between":
            mean_weights = np.bincount(self.groups, self.weights) / np.bincount(self.groups)
            return np.sqrt(mean_weights)[:, None]
        return np.sqrt(self.weights)[:, None]

    @property
    def units(self) -> Ints:
        """The independent unit that each whitened row belongs to."""
        return np.arange(self.groups.max() + 1) if self.comparison == "between" else self.groups

    @property
    def n_effective(self) -> float:
        """The rows that are left to compare. Unequal weights count as in Kish (1965)."""
        weights = self.root_weights[:, 0] ** 2
        n_rows = weights.sum() ** 2 / (weights @ weights)
        if self.comparison == "within":
            return float(n_rows * (1 - (self.groups.max() + 1) / len(weights)))
        return float(n_rows)

    @property
    def noise_gain(self) -> float:
        """The expected sum of squares of a whitened column of standard normal errors."""
        totals = np.bincount(self.groups, self.weights)
        variance_of_mean = np.bincount(self.groups, self.weights**2) / totals**2
        if self.comparison == "between":
            return float(self.root_weights[:, 0] ** 2 @ variance_of_mean)
        removed = self._share_removed
        return float(totals @ (1 - removed * (2 - removed) * variance_of_mean))

    def __call__(self, values: Floats) -> Floats:
        if self.comparison == "between":
            values = self._means @ values
        elif self.comparison != "rows":
            removed = self._share_removed[:, None] * (self._means @ values)
            values = values - removed[self.groups]
        return values * self.root_weights


def variance_ratio(errors: Floats, groups: Ints, weights: Floats) -> float:
    """The variance between groups over that within, by one-way analysis of variance."""
    n_groups = groups.max() + 1
    totals = np.bincount(groups, weights)
    means = group_means(groups, weights) @ errors
    within = weights @ ((errors - means[groups]) ** 2).sum(axis=1) / (len(groups) - n_groups)
    between = totals @ (means**2).sum(axis=1) / max(n_groups - 1, 1)
    if between <= within:
        return 0.0
    return float((between / max(within, 1e-12 * between) - 1) / totals.mean())

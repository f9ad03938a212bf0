"""The conditional likelihood of classes in matched sets.

Given how many rows of each class a set holds, its baseline cancels out. For two classes this is
conditional logistic regression. A recursion over the rows sums over every way to assign the
classes (Gail, Lubin and Rubinstein, 1981), for all sets with the same class sizes at once.
statsmodels has this model, but is too slow for the hundreds of fits of `corrected_effects`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.typing import Floats, Ints
from .objective import Objective

# The recursion's table for one set: enough for 98 rows of two classes, or 15 of five.
_MOST_CELLS = 5000
_COMPLEX_STEP = 1e-20


class _Alike(NamedTuple):
    """Sets with the same class sizes. `classes` are those present, the largest first."""

    rows: Ints  # places in a set × sets
    classes: Ints
    sizes: Ints


@dataclass(frozen=True, eq=False)
class ConditionalClasses(Objective):
    """`n_predictors` is 1 for two classes, whose eta is the log odds of the second."""

    labels: Ints
    sets: Ints
    n_predictors: int
    weights: Floats
    offset: Floats

    @property
    def width(self) -> int:
        return self.n_predictors

    @cached_property
    def row_weights(self) -> Floats:
        """A set is one term of the likelihood, and has the mean weight of its rows."""
        totals = np.bincount(self.sets, self.weights)
        return totals[self.sets] / np.bincount(self.sets)[self.sets]

    @cached_property
    def _informative(self) -> list[_Alike]:
        """The sets that hold more than one class."""
        class_sizes = np.zeros((self.sets.max() + 1, self.labels.max() + 1), dtype=np.intp)
        np.add.at(class_sizes, (self.sets, self.labels), 1)
        patterns, pattern_of_set = np.unique(class_sizes, axis=0, return_inverse=True)
        by_set = np.argsort(self.sets, kind="stable")
        pattern_of_row = pattern_of_set.ravel()[self.sets[by_set]]
        found = []
        for number, sizes in enumerate(patterns):
            classes = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
            if len(classes) > 1:
                rows = by_set[pattern_of_row == number].reshape(-1, sizes.sum()).T
                found.append(_Alike(rows, classes, sizes[classes]))
        return found

    @property
    def is_feasible(self) -> bool:
        return all(
            len(alike.rows) * np.prod(alike.sizes[1:] + 1.0) <= _MOST_CELLS
            for alike in self._informative
        )

    @property
    def has_repeated_classes(self) -> bool:
        """Whether a set has several rows of more than one class, as repeated visits would give."""
        return any(alike.sizes[1] > 1 for alike in self._informative)

    def _by_class(self, eta: Floats) -> Floats:
        """Rows × classes × ..."""
        if self.width == 1:
            eta = np.concatenate([np.zeros_like(eta), eta + self.offset], axis=-2)
        return np.moveaxis(eta, (-1, -2), (0, 1))

    def loss(self, eta: Floats) -> Floats:
        by_class = self._by_class(eta)
        loss = np.zeros(eta.shape[:-2])
        for alike in self._informative:
            log_chances = _log_chances(by_class, alike)
            total = _tables(np.exp(log_chances), alike.sizes)[-1][tuple(alike.sizes[1:])]
            is_observed = self.labels[alike.rows][:, None] == alike.classes[:, None]
            observed = np.einsum("ic...s,ics->...s", log_chances, is_observed)
            # An underflow counts as a step too far, which Newton's method then shortens.
            log_total = np.log(np.where(total > 1e-290, total, np.inf))
            loss = loss + (log_total - observed) @ self.row_weights[alike.rows[0]]
        return loss

    def gradient(self, eta: Floats) -> Floats:
        by_class = self._by_class(eta)
        observed = self.labels[:, None] == np.arange(by_class.shape[1])
        expected = np.empty_like(by_class)
        expected.T[:] = observed.T  # in a set of one class, nothing else can happen
        for alike in self._informative:
            chances = _given_sizes(np.exp(_log_chances(by_class, alike)), alike.sizes)
            cells = alike.rows[:, None], alike.classes[:, None]
            expected[cells] = np.moveaxis(chances, -1, 2)
        excess = np.moveaxis(expected, (0, 1), (-1, -2)) - observed.T
        return self.row_weights * excess[..., -self.width :, :]

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        # The complex-step derivative (Squire and Trapp, 1998), which is exact to rounding.
        return np.imag(self.gradient(eta + 1j * _COMPLEX_STEP * directions)) / _COMPLEX_STEP


def _log_chances(by_class: Floats, alike: _Alike) -> Floats:
    """Of each class for each row by itself: places × classes × ... × sets.

    Any baseline gives the same likelihood. The one used keeps the set's class sizes probable, so
    that the recursion does not underflow.
    """
    eta = np.moveaxis(by_class[alike.rows[:, None], alike.classes[:, None]], 2, -1)
    eta = eta - eta[:1]
    eta = eta - np.real(eta).mean(axis=0)
    eta = eta + np.log(alike.sizes).reshape(-1, *[1] * (eta.ndim - 2))
    eta = eta - np.real(eta).max(axis=1, keepdims=True)
    return eta - np.log(np.exp(eta).sum(axis=1, keepdims=True))


def _tables(chances: Floats, sizes: Ints) -> list[Floats]:
    """For the first 0, 1, 2, … rows, the chance of each count of every class but the first."""
    table = np.zeros((*(sizes[1:] + 1), *chances.shape[2:]), dtype=chances.dtype)
    table[(0,) * (len(sizes) - 1)] = 1.0
    tables = [table]
    for row in chances:
        table = np.sum([chance * _with_one_more(table, c) for c, chance in enumerate(row)], axis=0)
        tables.append(table)
    return tables


def _with_one_more(table: Floats, c: int) -> Floats:
    """The table after a row of class c. The first class is not counted."""
    if c == 0:
        return table
    shifted = np.zeros_like(table)
    shifted.swapaxes(0, c - 1)[1:] = table.swapaxes(0, c - 1)[:-1]
    return shifted


def _given_sizes(chances: Floats, sizes: Ints) -> Floats:
    """The chance of each class for each row, given the set's class sizes."""
    counts = tuple(range(len(sizes) - 1))  # the axes of a table
    earlier = _tables(chances, sizes)
    later = _tables(chances[::-1], sizes)[::-1]
    others = np.empty_like(chances)
    for place, c in np.ndindex(chances.shape[:2]):
        remainder = np.flip(later[place + 1], counts)
        others[place, c] = (_with_one_more(earlier[place], c) * remainder).sum(axis=counts)
    return chances * others / earlier[-1][tuple(sizes[1:])]

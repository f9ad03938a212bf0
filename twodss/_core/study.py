"""Which rows depend on each other. Whatever tests, splits, refits or gives a direction asks here.

The user says two things, `groups` and `strata`. What they mean for a study follows from how the
outcome lies across them, and is decided once, in `StudyDesign.of`. docs/designs.md has the table.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse, special

from .typing import Floats, Ints, Mask

if TYPE_CHECKING:
    from .data import Dataset

# Strata this small and this many are matched sets, such as a case with up to four controls.
# Larger ones are blocks, which cost a coefficient each and are not kept whole in a fold.
LARGEST_SET = 5
FEWEST_SETS = 6
# Groups are matched sets if the outcome differs less between them than chance allows at this
# level, and most of its variance lies within them. Raising the level discards the comparison
# between groups in more studies that were not matched.
_MATCHING_LEVEL = 0.01
_LEAST_SHARE_WITHIN = 2 / 3
# Given y, features have a mean F ratio of 1 among bins of y. Twice that tells of real batches.
_BATCH_F_RATIO = 2.0
_FEATURES_READ = 2000  # enough for that mean


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """How a study's rows hang together. Each attribute has a code for each row, or is None.

    Attributes
    ----------
    groups : the independent units. Rows of one may depend on each other in any way, so they are
        held out, left out and resampled together.
    blocks : strata with a baseline of their own, such as batches. They are adjusted for.
    sets : matched sets, such as pairs. Rows are compared only within one. Sets are groups too.
    confounded : whether the strata hold one outcome each, and so had to be taken for groups.
    """

    groups: Ints | None = None
    blocks: Ints | None = None
    sets: Ints | None = None
    confounded: bool = False

    @classmethod
    def of(cls, data: Dataset) -> StudyDesign:
        """The design of these data. Rows of zero weight have no say in it."""
        counted = data.row_weights > 0
        groups = data.groups
        if groups is not None and len(np.unique(groups[counted])) == counted.sum():
            groups = None
        strata = data.strata
        blocks = None
        if strata is not None:
            role = _role_of_strata(data, strata, counted)
            if role == "sets":
                return cls(groups=strata, sets=strata)
            if role == "groups":
                return cls(groups=strata, confounded=True)
            if role == "blocks":
                blocks = strata
        if groups is not None and _is_matched(
            _outcome(data)[counted], _renumbered(groups[counted])
        ):
            return cls(groups=groups, sets=groups)  # a set lies in one block, and absorbs it
        return cls(groups=groups, blocks=blocks)

    def take(self, rows: Ints) -> StudyDesign:
        parts = (self.groups, self.blocks, self.sets)
        groups, blocks, sets = (None if part is None else _renumbered(part[rows]) for part in parts)
        return StudyDesign(groups, blocks, sets, self.confounded)

    def centred(self, X: Floats, weights: Floats | None = None) -> Floats:
        """X less the mean of each matched set. Without sets, X itself."""
        if self.sets is None:
            return X
        return X - (group_means(self.sets, weights) @ X)[self.sets]


def group_means(groups: Ints, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix, groups × rows, that takes each group's weighted mean."""
    if weights is None:
        weights = np.ones(len(groups))
    totals = np.bincount(groups, weights)[groups]
    shares = weights / np.where(totals > 0, totals, 1.0)
    return sparse.csr_array((shares, (groups, np.arange(len(groups)))))


def _renumbered(codes: Ints | Floats) -> Ints:
    return np.unique(codes, return_inverse=True)[1]


def _outcome(data: Dataset) -> Floats:
    """The outcome as columns of numbers."""
    if data.classes is not None:
        return np.eye(len(data.classes))[data.y.astype(int)]
    if data.event is not None:
        time_rank = _renumbered(data.y) / len(data.y)
        return np.column_stack([time_rank, data.event])
    return data.y[:, None]


def _sums_of_squares(values: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Between the codes and within them, for each column."""
    means = (group_means(codes) @ values)[codes]
    between = ((means - values.mean(axis=0)) ** 2).sum(axis=0)
    within = ((values - means) ** 2).sum(axis=0)
    return between, within


def _is_matched(outcome: Floats, groups: Ints) -> bool:
    """Whether the groups were made to hold the same mix of outcomes, as pairs are."""
    between, within = (part.sum() for part in _sums_of_squares(outcome, groups))
    n_groups = groups.max() + 1
    if n_groups < 2 or within <= _LEAST_SHARE_WITHIN * (between + within):
        return False
    df_between = n_groups - 1
    df_within = len(groups) - n_groups
    f_ratio = (between / df_between) / (within / df_within)
    return bool(special.fdtr(df_between, df_within, f_ratio) < _MATCHING_LEVEL)


def _role_of_strata(data: Dataset, strata: Ints, counted: Mask) -> str:
    """One of "balance" (of the folds, and no more), "groups", "sets" and "blocks"."""
    strata = _renumbered(strata[counted])
    n_strata = strata.max() + 1
    if n_strata in (1, len(strata)):
        return "balance"
    y = data.y[counted]
    if data.event is None and _are_intervals_of(y, strata):
        if data.classes is not None:  # plates of one class each, or else the classes themselves
            return "groups" if n_strata > len(np.unique(y)) else "balance"
        if not _features_differ(data, strata, counted):  # bins of y
            return "balance"
        if len(np.unique(y)) <= n_strata:  # batches of one value each
            return "groups"
    are_small = n_strata >= FEWEST_SETS and len(strata) <= LARGEST_SET * n_strata
    are_groups = data.groups is not None and len(np.unique(data.groups[counted])) == n_strata
    return "sets" if are_small or are_groups else "blocks"


def _are_intervals_of(y: Floats, strata: Ints) -> bool:
    """Whether the strata's ranges of y do not overlap, or each holds a single value."""
    lowest = np.full(strata.max() + 1, np.inf)
    highest = -lowest
    np.minimum.at(lowest, strata, y)
    np.maximum.at(highest, strata, y)
    if np.array_equal(lowest, highest):
        return True
    order = np.lexsort((highest, lowest))
    return bool(np.all(highest[order][:-1] < lowest[order][1:]))


def _features_differ(data: Dataset, strata: Ints, counted: Mask) -> bool:
    """Whether the features differ among the strata by more than a line in y accounts for."""
    step = max(len(data.names) // _FEATURES_READ, 1)
    X = data.X[:, ::step][counted]
    X = X[:, np.ptp(X, axis=0) > 0]
    y = data.y[counted]
    line = np.column_stack([np.ones(len(y)), y])
    steps = np.column_stack([np.eye(strata.max() + 1)[strata], y])
    rss_line, rank_line = _residual_squares(X, line)
    rss_steps, rank_steps = _residual_squares(X, steps)
    if rank_steps in (rank_line, len(y)) or not X.size:
        return False
    gain = (rss_line - rss_steps) / (rank_steps - rank_line)
    residual_variance = rss_steps / (len(y) - rank_steps)
    f_ratios = gain / np.maximum(residual_variance, 1e-12 * X.var(axis=0))
    return bool(f_ratios.mean() > _BATCH_F_RATIO)


def _residual_squares(X: Floats, regressors: Floats) -> tuple[Floats, int]:
    coef, _, rank, _ = np.linalg.lstsq(regressors, X, rcond=1e-10)
    return ((X - regressors @ coef) ** 2).sum(axis=0), int(rank)

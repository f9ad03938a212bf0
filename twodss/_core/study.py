"""The study's design: which samples are dependent, and which baselines a model must allow for.

The user gives `groups` and `strata`. What they mean depends on how the outcome is distributed
across them, and is decided once, in `StudyDesign.of`. Every fit, fold, test and refit takes its
units and its adjustment from the result. docs/designs.md has the rules as a table.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import sparse, special

from .sampling import Units
from .typing import Floats, Ints, Mask

# Strata this small and this many are matched sets, such as a case with up to four controls.
# Larger ones are blocks, which cost a coefficient each and are not kept whole in a fold.
LARGEST_SET = 5
FEWEST_SETS = 6
# Groups are matched sets if the outcome differs less between them than chance allows at this
# level, and most of its variance lies within them. Raising the level discards the comparison
# between groups in more studies that were not matched.
_MATCHING_LEVEL = 0.01
_LEAST_SHARE_WITHIN = 2 / 3
# Given y, features have a mean F ratio of 1 among bins of y. Twice that indicates real batches.
_BATCH_F_RATIO = 2.0
_BATCH_JUMP = 1.5  # in y between strata, as a multiple of its widest spacing within one
_FEATURES_READ = 2000  # enough for that mean


@dataclass(frozen=True, eq=False)
class Observations:
    """What a study design is inferred from: the rows of positive weight.

    Attributes
    ----------
    X : the features of all rows, of which `counted` marks those of positive weight.
    y, event : the outcome of the counted rows.
    """

    X: Floats
    counted: Mask
    y: Floats
    event: Floats | None
    has_classes: bool

    def codes(self, codes: Ints) -> Ints:
        """The codes of the counted rows, numbered from 0."""
        return renumbered(codes[self.counted])

    def are_replicates(self, groups: Ints) -> bool:
        """Whether the rows of each group have the same outcome."""
        return _are_nested(self.codes(groups), renumbered(self.y))

    @property
    def outcome(self) -> Floats:
        """The outcome as columns of numbers."""
        if self.has_classes:
            return indicators(self.y.astype(int))
        if self.event is not None:
            time_rank = renumbered(self.y) / len(self.y)
            return np.column_stack([time_rank, self.event])
        return self.y[:, None]


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """Which samples are dependent. Each array has a code for each row, or is None.

    Attributes
    ----------
    groups : the independent units. The rows of a group may be dependent in any way, so standard
        errors count a group once.
    blocks : strata with a baseline each, such as batches. Every model adjusts for them.
    sets : matched sets, such as pairs. Rows are compared only within a set. Sets are also groups.
    replicates : the samples, where technical replicates lie within matched sets.
    confounded : whether each stratum holds one outcome, so that the strata had to become groups.
    sets_differ : whether the outcome differs between the sets, as it does between small batches.
    kept_whole : what folds and subsamples never divide.
    balanced : the strata of which each fold and each subsample gets its share.
    units_are_inferred : whether it is the strata that are kept whole. The user may not expect so
        few units, so a number of folds that exceeds them is lowered and not refused.
    """

    groups: Ints | None = None
    blocks: Ints | None = None
    sets: Ints | None = None
    confounded: bool = False
    sets_differ: bool = False
    kept_whole: Ints | None = None
    balanced: Ints | None = None
    units_are_inferred: bool = False
    replicates: Ints | None = None

    @classmethod
    def of(cls, seen: Observations, groups: Ints | None, strata: Ints | None) -> StudyDesign:
        """The design that the user's `groups` and `strata` describe."""
        design = cls(kept_whole=groups, balanced=strata)
        if groups is not None and seen.codes(groups).max() + 1 < len(seen.y):
            design = replace(design, groups=groups)
        role = "balance" if strata is None else _role_of_strata(seen, strata, groups)
        if strata is not None and role in ("sets", "groups"):
            return design._with_strata_as_groups(seen, strata, are_sets=role == "sets")
        if design.groups is not None and _is_matched(seen.outcome, seen.codes(design.groups)):
            return replace(design, sets=groups)  # a set lies in one block, and absorbs it
        return replace(design, blocks=strata) if role == "blocks" else design

    def _with_strata_as_groups(
        self, seen: Observations, strata: Ints, are_sets: bool
    ) -> StudyDesign:
        design = replace(self, groups=strata, confounded=not are_sets)
        if are_sets:
            is_matched = _is_matched(seen.outcome, seen.codes(strata))
            design = replace(design, sets=strata, sets_differ=not is_matched)
        given = self.kept_whole
        if given is not None and (given.max() == strata.max() or not _are_nested(given, strata)):
            return design  # the strata are the given groups, or `units` refuses them
        if are_sets and self.groups is not None and seen.are_replicates(self.groups):
            design = replace(design, replicates=self.groups)
        return replace(design, kept_whole=strata, balanced=None, units_are_inferred=True)

    @property
    def baselines(self) -> Ints | None:
        """The sets or the blocks: rows are compared only with others of the same code."""
        return self.blocks if self.sets is None else self.sets

    def units(self, n_rows: int, labels: Ints | None) -> Units:
        """What folds and subsamples draw. They also balance the `labels`, such as classes."""
        return Units.of(n_rows, self.kept_whole, self.balanced, labels)

    def take(self, rows: Ints) -> StudyDesign:
        taken: Any = {
            name: renumbered(codes[rows])
            for name, codes in vars(self).items()
            if isinstance(codes, np.ndarray)
        }
        return replace(self, **taken)

    def centred(self, X: Floats, weights: Floats | None = None) -> Floats:
        """X minus the mean of each matched set. Without sets, X itself."""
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


def group_sums(groups: Ints) -> sparse.csr_array:
    """The matrix, groups × rows, that takes each group's sum."""
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def within(values: Floats, codes: Ints, weights: Floats | None) -> Floats:
    """Each column with every code's mean moved to the overall mean (Frisch, Waugh and Lovell)."""
    deviations = values - (group_means(codes, weights) @ values)[codes]
    is_absorbed = np.abs(deviations).max(axis=0) <= 1e-12 * np.abs(values).max(axis=0)
    centre = values.mean(axis=0) if weights is None else weights @ values / weights.sum()
    return deviations * ~is_absorbed + centre


def renumbered(codes: Ints | Floats) -> Ints:
    """The same partition of the rows, with codes that count up from 0."""
    return np.unique(codes, return_inverse=True)[1]


def indicators(codes: Ints) -> Floats:
    """A 0/1 column for each code."""
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(float)


def _sums_of_squares(values: Floats, codes: Ints) -> tuple[float, float]:
    """Between the codes and within them, over all columns."""
    means = (group_means(codes) @ values)[codes]
    between = ((means - values.mean(axis=0)) ** 2).sum()
    return between, ((values - means) ** 2).sum()


def _is_matched(outcome: Floats, groups: Ints) -> bool:
    """Whether the groups were made to hold the same mix of outcomes, as pairs are."""
    between, inside = _sums_of_squares(outcome, groups)
    n_groups = groups.max() + 1
    if n_groups < 2 or inside <= _LEAST_SHARE_WITHIN * (between + inside):
        return False
    df_between = n_groups - 1
    df_within = len(groups) - n_groups
    f_ratio = (between / df_between) / (inside / df_within)
    return bool(special.fdtr(df_between, df_within, f_ratio) < _MATCHING_LEVEL)


def _role_of_strata(
    seen: Observations, strata: Ints, groups: Ints | None
) -> Literal["balance", "groups", "sets", "blocks"]:
    """What the strata are. Those of the role "balance" only balance the folds."""
    strata = seen.codes(strata)
    n_strata = strata.max() + 1
    if n_strata in (1, len(strata)):
        return "balance"
    y = seen.y
    if seen.event is None and _are_intervals_of(y, strata):
        if seen.has_classes:  # plates of one class each, or else the classes themselves
            return "groups" if n_strata > len(np.unique(y)) else "balance"
        if not _are_far_apart(y, strata) and not _features_differ(seen, strata):  # bins of y
            return "balance"
        if len(np.unique(y)) <= n_strata:  # batches of one value each
            return "groups"
    n_samples = len(strata)
    if groups is not None:
        n_groups = seen.codes(groups).max() + 1
        if not _are_nested(seen.codes(groups), strata):
            return "blocks"
        if n_groups == n_strata:
            return "sets"
        if seen.are_replicates(groups):  # those count as one sample
            n_samples = n_groups
    are_small = n_strata >= FEWEST_SETS and n_samples <= LARGEST_SET * n_strata
    return "sets" if are_small else "blocks"


def _are_nested(inner: Ints, outer: Ints) -> bool:
    """Whether all rows with the same inner code have the same outer code."""
    first = np.unique(inner, return_index=True)[1]
    return np.array_equal(outer, outer[first][inner])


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


def _are_far_apart(y: Floats, strata: Ints) -> bool:
    """Whether y jumps between strata that are intervals of it, as it does not between bins.

    Such batches all but determine y, so that `_features_differ` cannot tell them from a trend.
    """
    order = np.argsort(y, kind="stable")
    spacings = np.diff(y[order])
    is_between = np.diff(strata[order]) != 0
    widest_within = spacings[~is_between].max(initial=0.0)
    return bool(0 < _BATCH_JUMP * widest_within < np.median(spacings[is_between]))


def _features_differ(seen: Observations, strata: Ints) -> bool:
    """Whether the features differ among the strata by more than a linear trend in y explains."""
    step = max(seen.X.shape[1] // _FEATURES_READ, 1)
    X = seen.X[:, ::step][seen.counted]
    X = X[:, np.ptp(X, axis=0) > 0]
    y = seen.y
    line = np.column_stack([np.ones(len(y)), y])
    steps = np.column_stack([indicators(strata), y])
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

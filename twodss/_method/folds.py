"""The folds of cross-validation, and how a list of them divides into repeated splits."""

from __future__ import annotations

from copy import copy
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from .._core.arguments import check_number
from .._core.data import Dataset
from .._core.sampling import Purpose, Units, stream
from .._core.text import count
from .._core.typing import Ints
from .._families import units_of

Fold = tuple[Ints, Ints]  # the training rows and the test rows


def make_splits(
    cv: Any, data: Dataset, seed: int, fewest: int = 2, n_repeats: int = 1
) -> list[Fold]:
    """Training and test rows. A number gives shuffled folds that follow the study design."""
    n = len(data.y)
    if isinstance(cv, Integral | float | str) or cv is None:
        check_number("cv", cv, whole=True, at_least=2)
        n_folds = int(cv or 0)
        units = units_of(data)
        if data.study.units_are_inferred:
            n_folds = min(n_folds, len(units))
        if n_folds > len(units):
            what = count(len(units), "row" if data.study.kept_whole is None else "group")
            raise ValueError(
                f"{cv}-fold cross-validation needs more than the {what} given. "
                "Lower cv, or give lam as a number."
            )
        if n_folds == len(units):
            n_repeats = 1  # there is only one way to leave one out
        return [fold for r in range(n_repeats) for fold in _shuffled(units, n_folds, seed, r)]
    if getattr(cv, "random_state", 0) is None and getattr(cv, "shuffle", True):
        cv = _seeded_copy(cv, seed)
    given = list(check_cv(cv).split(data.X, data.y, data.study.kept_whole))
    try:
        splits = [(np.arange(n)[train], np.arange(n)[test]) for train, test in given]
    except (IndexError, TypeError, ValueError):
        raise ValueError(
            f"cv must give pairs of training and test row numbers, each below {n}."
        ) from None
    if len(splits) < fewest or any(len(train) < 2 or not len(test) for train, test in splits):
        raise ValueError("cv must give two or more splits, each with training and test rows.")
    return splits


def _shuffled(units: Units, n_folds: int, seed: int, repeat: int) -> list[Fold]:
    key = (0, repeat) if repeat else ()  # the first split is the one that an unrepeated run makes
    fold = units.folds(stream(seed, Purpose.FOLDS, *key), n_folds)
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def _seeded_copy(splitter: Any, seed: int) -> Any:
    """Left unseeded, a shuffling splitter would draw on numpy's global state."""
    splitter = copy(splitter)
    splitter.random_state = int(stream(seed, Purpose.FOLDS).integers(2**31))
    return splitter


def as_repeats(folds: list[Fold]) -> list[list[Fold]]:
    """The folds of each repeat, if they divide the same rows several times; or else all as one."""
    repeats: list[list[Fold]] = [[]]
    tested: list[set[int]] = [set()]
    for train, test in folds:
        if not tested[-1].isdisjoint(test):
            repeats.append([])
            tested.append(set())
        repeats[-1].append((train, test))
        tested[-1].update(test)
    are_splits = all(len(repeat) > 1 for repeat in repeats)
    have_same_rows = all(rows == tested[0] for rows in tested)
    return repeats if are_splits and have_same_rows else [folds]


def n_distinct_folds(folds: list[Fold]) -> float:
    """How many disjoint folds of this size the test rows would fill, and at least 2.

    That is the number of folds, unless they overlap, as those of `ShuffleSplit` do.
    """
    tested = np.concatenate([np.unique(test) for _, test in folds])
    return max(len(folds) * len(np.unique(tested)) / len(tested), 2)

"""Fit a panel's coefficients on some rows: from rankings and folds to the data's own units."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from ..._core.data import Dataset, constant_columns, weighted_sd
from ..._core.notes import recorded
from ..._core.typing import Floats, Ints
from ..._families import family_of, units_of
from ..._method.algorithm import rerun
from ..._method.path import NoisePath
from ..._method.result import Result
from ..._regression.adjusted import NO_FEATURES, working_outcome
from ..._regression.ridge import ridge_fit, scaled
from ..._run.engine import in_parallel
from ..heldout.holdout import N_FOLDS, QUIETLY, Split, outer_splits
from .index import USUAL_SHARE, USUAL_SIZE, Coefficients, Fold, IndexSearch

_INNER_FITS = 100  # for each inner ranking, which serves only to choose two numbers


class Search:
    """An `IndexSearch` on some rows, in terms of the whole data's rows and features."""

    def __init__(
        self, data: Dataset, rows: Ints, ranking: Ints, folds: list[Fold], sizes: list[int]
    ) -> None:
        self._features = np.unique(np.concatenate([ranking, *(fold.ranking for fold in folds)]))
        rows = rows[data.row_weights[rows] > 0]

        def local(fold: Fold) -> Fold:
            train = np.flatnonzero(np.isin(rows, fold.train))
            test = np.flatnonzero(np.isin(rows, fold.test))
            return Fold(train, test, np.searchsorted(self._features, fold.ranking))

        self._training = data.only(self._features).with_blocks_as_covariates().take(rows)
        ranking = np.searchsorted(self._features, ranking)
        usual_size = min(USUAL_SIZE, USUAL_SHARE * len(data.names))
        local_folds = [local(fold) for fold in folds]
        self._search = IndexSearch(self._training, ranking, local_folds, sizes, usual_size)
        self.best_size = self._search.best_size

    def fit(self, size: int) -> Coefficients:
        """With coefficients in the data's units."""
        training = self._training
        features, fixed, coef, shrinkage = self._search.fit(size)
        columns = np.column_stack([training.covariates, training.X[:, features]])
        spreads = np.concatenate([training.covariates.std(axis=0), training.spreads[features]])
        is_constant = np.ptp(columns, axis=0) <= 1e-15 * np.abs(columns).max(axis=0)
        slopes = np.column_stack([fixed[:, 1:], coef]) / np.where(is_constant, np.inf, spreads)
        intercept = fixed[:, 0] - slopes @ columns.mean(axis=0)
        n_adjusters = training.covariates.shape[1]
        fixed = np.column_stack([intercept, slopes[:, :n_adjusters]])
        return Coefficients(self._features[features], fixed, slopes[:, n_adjusters:], shrinkage)


def fit_adjusters(data: Dataset, rows: Ints) -> Floats:
    """The model of the intercept, covariates and blocks alone, in the data's units."""
    training = data.only(NO_FEATURES).with_blocks_as_covariates().take(rows).counted()
    columns = training.covariates
    weights = training.row_weights
    fixed = ridge_fit(family_of(training), scaled(columns, columns, weights), training.X)[0]
    spreads = np.where(constant_columns(columns), np.inf, weighted_sd(columns, weights))
    slopes = fixed[:, 1:] / spreads
    return np.column_stack([fixed[:, 0] - slopes @ np.average(columns, 0, weights), slopes])


def ranking_of(path: NoisePath, data: Dataset, rows: Ints, length: int) -> Ints:
    """The best features by score. Equal scores go by the correlation with y in these rows."""
    order = np.concatenate([path.ranking, path.barred])
    contenders = order[path.scores[order] >= path.scores[order[length - 1]]]
    training = data.only(contenders).take(rows).counted()
    residuals = working_outcome(training)[1].T * training.row_weights
    correlations = np.linalg.norm(residuals @ training.design(True), axis=0)
    correlations[np.isin(contenders, path.barred)] = -1.0
    return contenders[np.lexsort((-correlations, -path.scores[contenders]))][:length]


def inner_folds(
    result: Result, folds: list[Fold], length: int, n_jobs: int | None
) -> list[list[Fold]]:
    """For each fold, the others within its training rows. One run without two serves both."""
    if len(folds) == 2:
        return [_random_folds(result, fold, length) for fold in folds]
    pairs = list(combinations(range(len(folds)), 2))
    trains = [np.intersect1d(folds[i].train, folds[j].train) for i, j in pairs]
    tasks = [(result, train, length) for train in trains]
    threads = result.settings.built_in
    rankings = in_parallel(_inner_ranking, tasks, n_jobs, False, "run", threads=threads)

    inner: list[list[Fold]] = [[] for _ in folds]
    for (i, j), train, ranking in zip(pairs, trains, rankings, strict=True):
        for outer, other in ((i, j), (j, i)):
            known = folds[outer].ranking if ranking is None else ranking
            inner[outer].append(Fold(train, folds[other].test, known))
    return inner


def _random_folds(result: Result, outer: Fold, length: int) -> list[Fold]:
    """Of two cohorts, the one that is left has no other to be tuned on, so it is split."""
    rows = outer.train
    training = result.require_data("panel()").only(NO_FEATURES).take(rows)
    folds = []
    for split in outer_splits(min(N_FOLDS, len(units_of(training))), training, result.seed):
        ranking = _inner_ranking(result, rows[split.train], length)
        known = outer.ranking if ranking is None else ranking
        folds.append(Fold(rows[split.train], rows[split.test], known))
    return folds


def _inner_ranking(result: Result, rows: Ints, length: int) -> Ints | None:
    """From a short run at the analysis's own λ. None if the rows are too few for one."""
    data = result.require_data("panel()")
    n_replicates = min(result.path.n_replicates, math.ceil(_INNER_FITS / len(result.deltas)))
    changes = QUIETLY | {"n_replicates": n_replicates, "threshold": "gap"}
    if result.lams is not None:
        changes["lam"] = result.lam
    try:
        with recorded():
            run = rerun(result, Split(data, rows, rows[:0]).training(), **changes)
    except ValueError:
        return None
    return ranking_of(run.path, data, rows, length)

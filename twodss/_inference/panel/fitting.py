"""From a Result to a panel, with a score for which every choice was held out."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from ..._core.data import Dataset
from ..._core.linear import with_intercept
from ..._core.notes import recorded
from ..._core.typing import Floats, Ints
from ..._families import family_of
from ..._method.algorithm import rerun
from ..._method.path import NoisePath
from ..._method.result import Result
from ..._regression.adjusted import NO_FEATURES, working_outcome
from ..._run.engine import in_parallel
from ..heldout.holdout import QUIETLY, Split
from ..heldout.scoring import held_out_score
from .answer import Panel
from .index import USUAL_SHARE, USUAL_SIZE, Coefficients, Fold, IndexSearch
from .model import PanelModel

_SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 70, 100, 150, 200, 300, 500)
_INNER_FITS = 100  # for each inner ranking, which serves only to choose two numbers


def fit_panel(
    result: Result,
    splits: list[Split],
    runs: list[Result],
    size: int | None,
    max_size: int,
    n_jobs: int | None,
) -> Panel:
    """`runs` are the analyses of the splits' training rows, which `validate` uses too.

    The panel is fitted on all rows, and tuned on these folds. To score it, all of that is repeated
    inside each fold.
    """
    data = result.require_data("panel()")
    largest = min(max(max_size, size or 0), len(result.path.ranking))
    sizes = sorted({min(each, largest) for each in (*_SIZES, largest, size or 1)})

    # The panel itself.
    folds = []
    for split, run in zip(splits, runs, strict=True):
        ranking = _ranking(run.path, split.data, split.train, largest)
        folds.append(Fold(split.train, split.test, ranking))
    all_rows = np.arange(len(data.y))
    ranking = _ranking(result.path, data, all_rows, largest)
    search = _Search(data, all_rows, ranking, folds, sizes)
    final = search.fit(size or search.best_size())

    # Each fold's test rows, as a panel that was made without them predicts them.
    inner_folds = _inner_folds(result, folds, largest, n_jobs)
    by_size = []
    chosen = []
    for split, fold, inner in zip(splits, folds, inner_folds, strict=True):
        nested = _Search(data, fold.train, fold.ranking, inner, sizes)
        etas = [_predict(split, nested.fit(each)) for each in sizes]
        by_size.append(etas)
        chosen.append(etas[sizes.index(size or nested.best_size())])

    tests = [split.test for split in splits]
    rows = np.concatenate(tests)
    eta = np.hstack(chosen)
    bare = [split.predict(NO_FEATURES, within_sets=False)[:, split.test] for split in splits]
    held_out = held_out_score(data, tests, eta, np.hstack(bare), result.seed)
    family = family_of(data).take(rows)
    model = PanelModel.of(result, final.features, final.fixed, final.coef)
    return Panel(
        model=model,
        shrinkage=final.shrinkage,
        jitter_scores=tuple(result.path.scores[final.features].tolist()),
        measure=family.score_name,
        score=held_out.score,
        interval=held_out.interval,
        baseline=held_out.baseline,
        predicts=held_out.predicts,
        has_covariates=bool(data.adjusters.size),
        n_samples=len(rows),
        sizes=tuple(sizes),
        scores_by_size=tuple(family.score(np.hstack(etas)) for etas in zip(*by_size, strict=True)),
        held_out=model.observed(data, np.sort(rows), eta[:, np.argsort(rows)]),
    )


class _Search:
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


def _predict(split: Split, fitted: Coefficients) -> Floats:
    """The test rows' linear predictors."""
    data = split.data.only(fitted.features)
    fixed = with_intercept(data.with_blocks_as_covariates().covariates[split.test])
    return fitted.fixed @ fixed.T + fitted.coef @ data.held_out(split.train, split.test).T


def _ranking(path: NoisePath, data: Dataset, rows: Ints, length: int) -> Ints:
    """The best features by score. Equal scores go by the correlation with y in these rows."""
    order = np.concatenate([path.ranking, path.barred])
    contenders = order[path.scores[order] >= path.scores[order[length - 1]]]
    training = data.only(contenders).take(rows).counted()
    correlations = np.linalg.norm(working_outcome(training)[1].T @ training.design(True), axis=0)
    correlations[np.isin(contenders, path.barred)] = -1.0
    return contenders[np.lexsort((-correlations, -path.scores[contenders]))][:length]


def _inner_folds(
    result: Result, folds: list[Fold], length: int, n_jobs: int | None
) -> list[list[Fold]]:
    """For each fold, the others within its training rows. One run without two serves both."""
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
    return _ranking(run.path, data, rows, length)

"""From a Result to a panel, with a performance for which every choice was held out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.data import Dataset
from ..._core.notes import recorded
from ..._core.typing import Floats, Ints
from ..._families import family_of
from ..._method.result import Result
from ..heldout.holdout import Split
from ..heldout.jackknife import CROSS_VALIDATION, Jackknife
from ..heldout.scoring import cohort_score, held_out_score, holds_within
from .answer import CohortRow, Panel
from .index import Coefficients, Fold
from .metrics import assessment_of
from .metrics.base import with_final_slope
from .metrics.table import performance_rows
from .model import PanelModel
from .observed import Observed
from .risk import AbsoluteRisk, check_time, default_time
from .search import Search, fit_adjusters, inner_folds, ranking_of
from .sites import Adjusters, Cohorts

_SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 70, 100, 150, 200, 300, 500)
_METRIC_BLOCKS = 30


@dataclass(frozen=True)
class Request:
    """The checked arguments of `panel`. `time` is None unless the outcome is survival."""

    size: int | None
    max_size: int
    cohorts: Cohorts | None
    time: float | None

    @classmethod
    def of(cls, data: Dataset, size: int | None, max_size: int, cohorts: Any, time: Any) -> Request:
        has_times = data.event is not None
        follow_up = data.y[data.row_weights > 0]
        time = check_time(time, has_times)
        if time is not None and time >= follow_up.max():
            raise ValueError(
                f"No sample was followed beyond time {time:g}, so the risk by then cannot be "
                "checked. Choose an earlier time, in the units of y."
            )
        if time is None and has_times:
            time = default_time(follow_up)
        return cls(size, max_size, None if cohorts is None else Cohorts.of(cohorts, data), time)


@dataclass(frozen=True, eq=False)
class _HeldOut:
    """The test rows of all folds, one fold after another, as their own fold predicts them.

    Attributes
    ----------
    full, bare : the linear predictors of the panel, and of the covariates and blocks alone.
    by_size : those of a panel of each size.
    risk : for survival, the probability of an event by the requested time.
    """

    tests: list[Ints]
    full: Floats
    bare: Floats
    by_size: list[Floats]
    risk: Floats | None

    @property
    def rows(self) -> Ints:
        return np.concatenate(self.tests)


def fit_panel(
    result: Result, splits: list[Split], runs: list[Result], request: Request, n_jobs: int | None
) -> Panel:
    """`runs` are the analyses of the splits' training rows, which `validate` uses too.

    The panel is fitted on all rows, and tuned on these folds. To measure its performance, all of
    that is repeated inside each fold.
    """
    data = result.require_data("panel()")
    size = request.size
    largest = min(max(request.max_size, size or 0), len(result.path.ranking))
    sizes = sorted({min(each, largest) for each in (*_SIZES, largest, size or 1)})
    adjusters = Adjusters.of(data, request.cohorts)

    # The panel itself.
    folds = []
    for split, run in zip(splits, runs, strict=True):
        ranking = ranking_of(run.path, split.data, split.train, largest)
        folds.append(Fold(split.train, split.test, ranking))
    all_rows = np.arange(len(data.y))
    search = Search(data, all_rows, ranking_of(result.path, data, all_rows, largest), folds, sizes)
    final = search.fit(size or search.best_size())
    model = PanelModel.of(result, final, fit_adjusters(data, all_rows), adjusters)
    whole = Split(data, all_rows, all_rows)
    if request.time is not None:
        eta = _predict(whole, final, adjusters.as_new_samples(all_rows))
        model = replace(model, absolute_risk=_absolute_risk(whole, eta, request.time))

    # Its performance in samples that took no part in making it.
    searches = [
        Search(data, fold.train, fold.ranking, inner, sizes)
        for fold, inner in zip(folds, inner_folds(result, folds, largest, n_jobs), strict=True)
    ]
    held_out = _predict_held_out(splits, searches, sizes, request, adjusters)
    performance = held_out_score(
        data,
        held_out.tests,
        held_out.full,
        held_out.bare,
        result.seed,
        are_random=request.cohorts is None,
    )
    family = family_of(data).take(held_out.rows)
    observed = Observed.of(data, held_out.rows, held_out.full)
    observed = replace(observed, risk=held_out.risk, time=request.time)
    predicts = performance.predicts
    has_covariates = bool(data.adjusters.size)
    cohort_rows: tuple[CohortRow, ...] = ()
    if request.cohorts is not None:
        sites = request.cohorts.codes[held_out.rows]
        predicts = predicts and holds_within(
            sites, family, observed.groups, held_out.full, held_out.bare, CROSS_VALIDATION
        )
        has_covariates = bool(model.covariates)
        cohort_rows = _by_cohort(data, held_out, request.cohorts, model)

    observed = observed.take(np.argsort(held_out.rows))
    jackknife = Jackknife.of(len(observed.y), observed.groups, _METRIC_BLOCKS, CROSS_VALIDATION)
    reference = "covariates" if has_covariates else "chance"
    main = performance_rows(family.score_name, performance, reference)
    metric_rows = assessment_of(model).rows(observed, jackknife, main)
    columns = adjusters.columns if request.cohorts is None else adjusters.as_new_samples(all_rows)
    in_sample = Observed.of(data, all_rows, _predict(whole, final, columns))
    return Panel(
        model=model,
        shrinkage=final.shrinkage,
        jitter_scores=tuple(result.path.scores[final.features].tolist()),
        measure=family.score_name,
        score=performance.score,
        interval=performance.interval,
        baseline=performance.reference,
        predicts=predicts,
        has_covariates=has_covariates,
        n_samples=len(observed.y),
        sizes=tuple(sizes),
        scores_by_size=tuple(family.score(eta) for eta in held_out.by_size),
        held_out=observed,
        size_was_fixed=size is not None,
        metric_rows=with_final_slope(metric_rows, observed, in_sample),
        cohort_rows=cohort_rows,
    )


def _predict_held_out(
    splits: list[Split],
    searches: list[Search],
    sizes: list[int],
    request: Request,
    adjusters: Adjusters,
) -> _HeldOut:
    """A cohort that is left out is predicted as a new site is, without a baseline of its own."""
    full = []
    bare = []
    by_size = []
    risks = []
    for split, search in zip(splits, searches, strict=True):
        columns = adjusters.columns
        if request.cohorts is not None:
            columns = adjusters.as_new_samples(split.train)
        etas = [_predict(split, search.fit(size), columns) for size in sizes]
        eta = etas[sizes.index(request.size or search.best_size())]
        full.append(eta[:, split.test])
        bare.append(fit_adjusters(split.data, split.train) @ columns[split.test].T)
        by_size.append([each[:, split.test] for each in etas])
        if request.time is not None:
            tested = Observed.of(split.data, split.test, eta[:, split.test])
            risks.append(_absolute_risk(split, eta, request.time).risk(tested.eta[0], request.time))
    return _HeldOut(
        tests=[split.test for split in splits],
        full=np.hstack(full),
        bare=np.hstack(bare),
        by_size=[np.hstack(etas) for etas in zip(*by_size, strict=True)],
        risk=np.concatenate(risks) if risks else None,
    )


def _predict(split: Split, fitted: Coefficients, adjusters: Floats) -> Floats:
    """Every row's linear predictors."""
    return fitted.fixed @ adjusters.T + fitted.coef @ split.features(fitted.features).T


def _absolute_risk(split: Split, eta: Floats, time: float) -> AbsoluteRisk:
    """From the training rows alone."""
    rows = split.train[split.data.row_weights[split.train] > 0]
    return AbsoluteRisk.of(Observed.of(split.data, rows, eta[:, rows]), time)


def _by_cohort(
    data: Dataset, held_out: _HeldOut, cohorts: Cohorts, model: PanelModel
) -> tuple[CohortRow, ...]:
    """Each cohort's performance, as `Panel.validate` would give it."""
    assessment = assessment_of(model)
    rows = []
    for code, name in enumerate(cohorts.names):
        is_in = cohorts.codes[held_out.rows] == code
        family = family_of(data).take(held_out.rows[is_in])
        observed = Observed.of(data, held_out.rows[is_in], held_out.full[:, is_in])
        bare = held_out.bare[:, is_in] if model.covariates else None
        with recorded():  # a cohort of one class has no AUC
            performance = cohort_score(family, observed.groups, held_out.full[:, is_in], bare)
        n_positive = next(iter(assessment.counts(observed).values()), math.nan)
        numbers = performance.score, *performance.interval, performance.reference
        rows.append((name, len(observed.y), n_positive, *numbers))
    return tuple(rows)

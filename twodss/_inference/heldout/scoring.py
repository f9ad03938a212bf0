"""The performance of predictions for samples that a model has not seen, with its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..._core.data import Dataset
from ..._core.sampling import Purpose, stream
from ..._core.study import indicators
from ..._core.typing import Floats, Ints
from ..._families import Family, family_of, units_of
from .jackknife import CROSS_VALIDATION, Jackknife, effective_size

_HELD_OUT_BLOCKS = 20  # each costs one more scoring, and gives the error a degree of freedom
_COHORT_BLOCKS = 200
_RANK_MEASURES = ("AUC", "concordance")


@dataclass(frozen=True)
class Performance:
    """A model's AUC, R² or other measure, and its gain over a reference, with 95% intervals."""

    score: float
    interval: tuple[float, float]
    reference: float
    gain_interval: tuple[float, float]
    gain_se: float
    df: int

    @property
    def gain(self) -> float:
        return self.score - self.reference

    @property
    def predicts(self) -> bool:
        """Whether the gain passes a one-sided t test at 5%."""
        needed = max(stdtrit(self.df, 0.95) * self.gain_se, 1e-9)
        return bool(math.isfinite(self.gain_se) and self.gain > needed)


def chance_score(family: Family) -> float:
    if family.offset is None and family.score_name in _RANK_MEASURES:
        return 0.5
    return family.score(family.null_predictor(np.ones((len(family.y), 1))))


def held_out_score(
    data: Dataset, tests: list[Ints], full: Floats, bare: Floats, seed: int, are_random: bool = True
) -> Performance:
    """From each fold's test rows, and their linear predictors with the features and without.

    The reference is the covariates alone, or chance if that is higher. Folds that are cohorts
    are not random: what their outcomes differ by is a real loss, and no artefact to allow for.
    """
    rows = np.concatenate(tests)
    family = family_of(data).take(rows)
    has_adjusters = data.adjusters.size > 0

    def score_and_reference(kept: Ints) -> tuple[float, float]:
        part = family.take(kept)
        reference = chance_score(part)
        if has_adjusters:
            reference = max(reference, part.score(bare[:, kept]))
        return part.score(full[:, kept]), reference

    units = units_of(data)
    blocks = units.folds(stream(seed, Purpose.FOLDS, 1), min(_HELD_OUT_BLOCKS, len(units)))
    jackknife = Jackknife(blocks[rows], CROSS_VALIDATION if len(tests) > 1 else 1.0)
    score, reference = score_and_reference(np.arange(len(rows)))
    try:
        score_se, gain_se = _standard_errors(jackknife, score_and_reference)
    except ValueError:  # a block held all of a class
        score_se = gain_se = math.nan

    # A held-out constant scores below chance, since each fold's mean leans away from its test
    # samples. The upper end allows for that.
    handicap = 0.0
    if are_random and not has_adjusters:
        handicap = max(reference - family.score(bare), 0.0)
    low, high = jackknife.interval(score, score_se)
    groups = None if data.study.groups is None else data.study.groups[rows]
    interval = _widened((low, min(high + handicap, 1.0)), score, family, groups)
    gain_interval = (interval[0] - reference, interval[1] - reference)
    if has_adjusters or family.offset is not None:
        gain_interval = jackknife.interval(score - reference, gain_se)
        if family.score_name not in _RANK_MEASURES:
            gain_interval = _with_score_limit(gain_interval, family, full, bare)
    return Performance(score, interval, reference, gain_interval, gain_se, jackknife.df)


def cohort_jackknife(n: int, groups: Ints | None) -> Jackknife:
    return Jackknife.of(n, groups, _COHORT_BLOCKS)


def cohort_score(
    family: Family, groups: Ints | None, full: Floats, bare: Floats | None
) -> Performance:
    """From the linear predictors of models that were fitted to other samples.

    The reference is `bare`, the covariates' own model, or else chance. Both models lose the same
    samples in the jackknife, so the interval of the gain is paired.
    """

    def score_and_reference(kept: Ints) -> tuple[float, float]:
        part = family.take(kept)
        reference = chance_score(part) if bare is None else part.score(bare[:, kept])
        return part.score(full[:, kept]), reference

    n = len(family.y)
    jackknife = cohort_jackknife(n, groups)
    score, reference = score_and_reference(np.arange(n))
    score_se, gain_se = _standard_errors(jackknife, score_and_reference)
    if family.score_name in _RANK_MEASURES:
        interval = jackknife.interval(score, score_se, "probability")
    else:
        interval = jackknife.interval(score, score_se, "below 1")
    interval = _widened(interval, score, family, groups)
    gain_interval = (interval[0] - reference, interval[1] - reference)
    if bare is not None or family.offset is not None:
        gain_interval = jackknife.interval(score - reference, gain_se)
    return Performance(score, interval, reference, gain_interval, gain_se, jackknife.df)


def holds_within(
    strata: Ints, family: Family, groups: Ints | None, full: Floats, bare: Floats, inflation: float
) -> bool:
    """Whether `full` goes with the outcome within the strata, given `bare`: one-sided at 5%.

    Where batches or sites differ in their outcome, any feature that tells them apart can raise the
    pooled performance. This score test, with a sandwich variance, gives no credit for that.
    """
    fixed = np.column_stack([indicators(strata), bare.T])
    residuals = -family.gradient(family.null_predictor(fixed))
    root_weights = np.sqrt(family.row_weights)[:, None]
    explained = fixed @ np.linalg.lstsq(root_weights * fixed, root_weights * full.T, rcond=1e-10)[0]
    terms = (residuals * (full - explained.T)).sum(axis=0)
    if groups is not None:
        terms = np.bincount(groups, terms)
    se = math.sqrt(inflation * len(terms) * terms.var())
    return bool(terms.sum() > max(stdtrit(len(terms) - 1, 0.95) * se, 1e-9))


def _standard_errors(
    jackknife: Jackknife, score_and_reference: Callable[[Ints], tuple[float, float]]
) -> list[float]:
    """Those of the score and of its gain."""

    def score_and_gain(kept: Ints) -> tuple[float, float]:
        score, reference = score_and_reference(kept)
        return score, score - reference

    return jackknife.standard_errors(score_and_gain).tolist()


def _with_score_limit(
    interval: tuple[float, float], family: Family, full: Floats, bare: Floats
) -> tuple[float, float]:
    """The interval of a held-out gain in explained deviance, raised to a score test's upper limit.

    The variance of a gain is proportional to the gain that the predictions expect, which they
    would reach if they were calibrated. Folds that gave the features little weight therefore show
    a small gain with a small error, whatever the truth. As in Wilson's interval, the limit uses
    the variance at the limit itself: (limit − gain)² = margin² × limit / expected gain.
    """
    low, high = interval
    gain = (low + high) / 2
    margin = high - gain
    # The score is about quadratic between the two models, and the expected gain is its curvature.
    halfway = family.score((full + bare) / 2)
    expected_gain = 4 * halfway - 2 * (family.score(full) + family.score(bare))
    if not expected_gain > 1e-12:
        return interval
    growth = margin**2 / expected_gain
    limit = gain + growth / 2 + math.sqrt(max(growth * gain + growth**2 / 4, 0.0))
    return low, max(high, min(limit, 1 - family.score(bare)))


def _widened(
    interval: tuple[float, float], score: float, family: Family, groups: Ints | None
) -> tuple[float, float]:
    """The interval of an AUC or a concordance, widened to cover Newcombe's (2006) score interval.

    Resampling gives no width at all under perfect separation, however few the samples. For a
    concordance the events are the cases, each compared with unlimited controls. That is the most
    precise that so many events can be.
    """
    if family.score_name not in _RANK_MEASURES or math.isnan(score):
        return interval
    is_case = family.y if family.event is None else family.event
    n_cases = max(effective_size(family.row_weights * is_case, groups), 1.0)
    auc = np.linspace(0, 1, 2001)
    shape = (1 - auc) / (2 - auc) + auc / (1 + auc)
    if family.event is None:
        n_controls = max(effective_size(family.row_weights * (1 - is_case), groups), 1.0)
        others = (n_controls + n_cases) / 2 - 1
        variance = auc * (1 - auc) * (1 + others * shape) / (n_controls * n_cases)
    else:
        variance = auc * (1 - auc) * shape / (2 * n_cases)
    plausible = np.append(auc[np.abs(auc - score) <= 1.96 * np.sqrt(variance)], score)
    low = np.fmin(interval[0], plausible.min())
    return max(float(low), 0.0), float(np.fmax(interval[1], plausible.max()))

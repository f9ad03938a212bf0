"""The data as the selector fits them: adjusted for the baselines of the study's design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.stats import f_oneway

from .._core.data import Dataset
from .._core.linear import span
from .._core.study import StudyDesign, indicators, within
from .._core.typing import Ints
from .._families import family_of

_FEWEST_FOR_A_BASELINE = 10  # rows; estimating it inflates a log odds ratio by about 1 / rows


def as_fitted(data: Dataset, is_built_in: bool = True) -> Dataset:
    """The data that choose λ and are jittered.

    Batches become unpenalised covariates. Where that is impossible (a classifier of the user's
    own) or would leave too few rows for each baseline (small batches), the features are centred
    within each batch instead. Matched sets that hold the same mix of outcomes cannot confound a
    feature, and are left as they are.
    """
    if data.fits_ignore_strata:
        return data.with_study(StudyDesign(kept_whole=data.groups, balanced=data.strata))
    study = data.study
    family = family_of(data)
    if family.is_stratified and is_built_in:
        return data
    if study.blocks is not None and (is_built_in or family.linear):
        return _with_dummies(data, study.blocks)
    if study.baselines is not None and (study.sets is None or study.sets_differ):
        return _centred(data, study.baselines)
    return data


def as_refitted(data: Dataset) -> Dataset:
    """The data of an unpenalised refit: without rows of zero weight, and replicates averaged.

    An archive before version 4 keeps its refit where that was sound: it had no baselines for
    batches among which y does not differ, by an F test at 5%.
    """
    data = data.counted().averaged()
    blocks = data.study.blocks
    if blocks is None or not data.fits_ignore_strata or family_of(data).is_stratified:
        return data
    family = family_of(data)
    residuals = family.score_residuals(family.null_predictor(span(data.scaled_covariates)))
    by_block = [residuals[:, blocks == block] for block in np.unique(blocks)]
    if np.any(f_oneway(*by_block, axis=1).pvalue < 0.05):
        return data
    return data.with_study(replace(data.study, blocks=None))


def require_comparable_sets(data: Dataset) -> None:
    """Refuse matched sets that suit neither a conditional likelihood nor a baseline each."""
    sets = data.study.sets
    if sets is None or family_of(data).conditional(sets) is not None:
        return
    sizes = np.bincount(sets)
    if np.median(sizes) < _FEWEST_FOR_A_BASELINE:
        raise ValueError(
            f"The largest matched set has {sizes.max():,} rows, too many for a conditional "
            "likelihood, while most sets are too small to estimate a baseline for each. Leave the "
            "largest sets out, or divide them."
        )


def _with_dummies(data: Dataset, batches: Ints) -> Dataset:
    dummies = indicators(batches)[:, 1:]
    names = tuple(f"stratum {number + 2}" for number in range(dummies.shape[1]))
    return data.but(
        covariates=np.column_stack([data.covariates, dummies]),
        covariate_names=data.covariate_names + names,
    )


def _centred(data: Dataset, batches: Ints) -> Dataset:
    outcome = family_of(data).within(batches)
    return data.but(
        X=np.asfortranarray(within(data.X, batches, data.weights)),
        covariates=within(data.covariates, batches, data.weights),
        y=outcome.y,
        offset=outcome.offset,
    )

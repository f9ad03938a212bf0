"""Maximum-likelihood coefficients and their covariance, adjusted for the study's design.

statsmodels has no weights for two of the models, and takes a diverging fit for a finished one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgError, eigh

from .._core.linear import with_intercept
from .._core.study import StudyDesign, group_sums
from .._core.text import listing
from .._core.typing import Floats, Ints, Mask
from .base import Family


class Estimate(NamedTuple):
    """In the units of `exog`. With several predictors, the first is the others' reference.

    Attributes
    ----------
    params, cov : by predictor and then by column. A Cox model has no intercept among them.
    eta : the linear predictor. It includes the baselines of batches, but not those of matched sets.
    n_baselines : how many coefficients the batches took.
    clusters : the groups that the covariance allows for, or None.
    """

    params: Floats
    cov: Floats
    eta: Floats
    n_baselines: int
    clusters: Ints | None
    is_robust: bool


def scaled(exog: pd.DataFrame) -> tuple[Floats, Floats]:
    """Columns of one size, where Newton's method is reliable, and the way back to exog's units."""
    values = exog.to_numpy()[:, 1:]
    means = values.mean(axis=0)
    spans = np.ptp(values, axis=0)
    to_units = np.diag([1.0, *1 / spans])
    to_units[0, 1:] = -means / spans
    return with_intercept((values - means) / spans), to_units


def estimate(y: Family, exog: pd.DataFrame, study: StudyDesign) -> Estimate:
    """The slopes compare rows within a batch or a matched set.

    The intercept is then fitted beside them without any baselines, so that it can predict a sample
    from an unknown batch. In a study with no baselines, that is the usual joint estimate.
    """
    design, to_units = scaled(exog)
    n, k = design.shape
    objective, dummies = y.adjusted_for(study)
    Z = np.column_stack([design, dummies])
    coef = objective.fit(Z)
    eta = coef @ Z.T

    predictor, column = np.indices(coef.shape).reshape(2, -1)
    is_free = predictor >= (y.width > 1)
    is_slope = is_free & (column > 0) & (column < k)
    is_nuisance = is_free & ~is_slope
    information, leak = _profiled(objective.information(eta, Z), is_slope, is_nuisance)
    at_start = objective.information(np.outer(objective.intercept, np.ones(n)), Z)
    _require_finite(information, _profiled(at_start, is_slope, is_nuisance)[0], exog)
    gradients = objective.row_gradients(eta, Z)
    cov = np.linalg.inv(information)
    influence = (gradients[:, is_slope] - gradients[:, is_nuisance] @ leak) @ cov

    coef = coef[:, :k]
    is_kept = is_slope[column < k]
    if not y.is_stratified:
        slopes_alone = coef[:, 1:] @ design[:, 1:].T
        coef[:, :1] = y.fit(design[:, :1], known=slopes_alone)
        is_intercept = (is_free & (column == 0))[column < k]
        pooled = coef @ design.T
        cov, influence = _with_intercepts(y, pooled, design, is_kept, is_intercept, cov, influence)
        is_kept = is_kept | is_intercept
        eta = eta if dummies.size else pooled

    clusters = None if y.is_exact_within(study.sets) and y.weights is None else study.groups
    is_robust = y.weights is not None or clusters is not None
    if clusters is not None:
        influence = group_sums(clusters) @ influence
        influence *= np.sqrt(len(influence) / max(len(influence) - 1, 1))
    if is_robust:
        cov = influence.T @ influence
    to_units = np.kron(np.eye(y.width), to_units)[np.ix_(is_kept, is_kept)]
    params = to_units @ (coef - coef[0] if y.width > 1 else coef).ravel()[is_kept]
    return Estimate(params, to_units @ cov @ to_units.T, eta, dummies.shape[1], clusters, is_robust)


def _profiled(information: Floats, wanted: Mask, nuisance: Mask) -> tuple[Floats, Floats]:
    """The information on the wanted coefficients, and how the others follow a change in those.

    The baseline of a batch that lacks a class is infinite. It has no information, and takes none.
    """
    shared = information[np.ix_(nuisance, wanted)]
    leak = np.linalg.pinv(information[np.ix_(nuisance, nuisance)], 1e-10, hermitian=True) @ shared
    return information[np.ix_(wanted, wanted)] - shared.T @ leak, leak


def _require_finite(information: Floats, at_start: Floats, exog: pd.DataFrame) -> None:
    try:
        is_finite = not at_start.size or eigh(information, at_start, eigvals_only=True)[0] > 1e-8
    except LinAlgError:
        is_finite = False
    if not is_finite:
        raise ValueError(
            f"Perfect separation: {listing(exog.columns[1:])} can predict y without error in all "
            "or part of the data, so some coefficients are infinite and have no p-values. Pass "
            "fewer features as support."
        )


def _with_intercepts(
    y: Family,
    eta: Floats,
    design: Floats,
    is_slope: Mask,
    is_intercept: Mask,
    cov: Floats,
    influence: Floats,
) -> tuple[Floats, Floats]:
    """The slopes' covariance and each row's influence, extended by the delta method."""
    information = y.information(eta, design)
    own_cov = np.linalg.inv(information[np.ix_(is_intercept, is_intercept)])
    response = np.zeros((len(is_slope), len(cov)))  # of every coefficient to the slopes
    response[is_slope] = np.eye(len(cov))
    response[is_intercept] = -own_cov @ information[np.ix_(is_intercept, is_slope)]
    cov = response @ cov @ response.T
    cov[np.ix_(is_intercept, is_intercept)] += own_cov
    influence = influence @ response.T
    influence[:, is_intercept] += y.row_gradients(eta, design)[:, is_intercept] @ own_cov
    is_kept = is_slope | is_intercept
    return cov[np.ix_(is_kept, is_kept)], influence[:, is_kept]

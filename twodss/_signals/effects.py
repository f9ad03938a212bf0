"""Directions and effects from the regression that finds the signals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.data import Dataset, column_blocks
from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from .._families import family_of
from .._regression.adjusted import Regression

# On scaled features, a tenth of one sample's weight: it keeps separated classes' effects finite.
_SEPARATION_RIDGE = 0.1
# Effects are those of plain least squares, unless pulling far values in moves one by this share.
_FAR_VALUES_MATTER = 0.1
# As a share of a feature's own sum of squares: enough that near-copies do not get opposite signs.
_DIRECTION_RIDGE = 0.1


def directions(regression: Regression, selected: Ints) -> Floats:
    """Coefficients whose signs give each feature's direction: alone, or beside the selected ones.

    Of several classes there is a row for each, which holds the feature's adjusted mean.
    """
    predictors = regression.predictors
    has_classes = regression.outcome.shape[1] > 1
    Y = regression.winsorized
    contrasts = np.linalg.pinv(Y, rcond=1e-7) if has_classes else Y.T
    blocks = column_blocks(len(predictors.data.names))
    coef = np.hstack([contrasts @ predictors.winsorized(block) for block in blocks])
    if len(selected) and not has_classes:
        X = predictors.columns(selected)
        # Ridge regression by the SVD, which is small for many rows and for many features alike.
        left, values, right = np.linalg.svd(X, full_matrices=False)
        coef[:, selected] = Y.T @ left * (values / (values**2 + _DIRECTION_RIDGE)) @ right
    return coef


def joint_effects(regression: Regression, leads: Ints) -> tuple[Floats, Floats]:
    """Each lead's effect for one standard deviation beside the others, and `directions` for it."""
    regression = regression.given(leads)
    data = regression.predictors.data
    X = regression.predictors.winsorized(leads)
    slopes = np.linalg.lstsq(X, regression.winsorized, rcond=1e-10)[0].T
    if not len(leads):
        return slopes[0], slopes
    if family_of(data).linear:
        observed = regression.predictors.residualized(regression.outcome)
        plain = np.linalg.lstsq(regression.predictors.unclipped(leads), observed, rcond=1e-10)[0].T
        return (plain if np.allclose(plain, slopes, _FAR_VALUES_MATTER, 0) else slopes)[0], slopes
    is_within = regression.predictors.whitening.comparison == "within"
    coef = _likelihood_effects(data, leads, is_within)
    if len(coef) > 1:
        return np.ptp(coef, axis=0), np.linalg.pinv(regression.winsorized, rcond=1e-7) @ X
    if data.study.groups is not None and np.any(coef * slopes < 0):
        coef = _likelihood_effects(data, leads, is_within=True)  # groups' levels misled the fit
    return np.copysign(coef[0], slopes[0]), slopes


def _likelihood_effects(data: Dataset, leads: Ints, is_within: bool) -> Floats:
    data = data.only(leads).averaged()
    study = replace(data.study, sets=data.study.groups if is_within else None)
    objective, dummies = family_of(data).adjusted_for(study)
    fixed = with_intercept(np.column_stack([data.scaled_covariates, dummies]))
    ridge = np.full(fixed.shape[1] + len(leads), _SEPARATION_RIDGE)
    ridge[0] = 0.0
    return objective.fit(np.column_stack([fixed, data.design(True)]), ridge)[:, fixed.shape[1] :]

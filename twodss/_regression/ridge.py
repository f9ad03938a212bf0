"""A plain model of y on chosen features."""

from __future__ import annotations

import numpy as np

from .._core.data import Dataset, constant_columns, weighted_sd
from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from .._families import family_of
from .._families.objective import Objective

# Enough to keep a covariate's coefficient finite where it separates the outcome.
_COVARIATE_RIDGE = 0.1


def scaled(X: Floats, like: Floats, weights: Floats | None = None) -> Floats:
    """X centred and scaled as `like` would be. Columns that are constant there become 0."""
    if weights is not None:
        like = like[weights > 0]
        weights = weights[weights > 0]
    if not like.size:
        return X
    spans = np.where(constant_columns(like), np.inf, np.ptp(like, axis=0))
    centre = np.average(like, axis=0, weights=weights)
    spread = weighted_sd((like - centre) / spans, weights)
    return (X - centre) / spans / np.where(spread > 0, spread, 1.0)


def ridge_fit(
    family: Objective, covariates: Floats, X: Floats, ridge: float | None = None
) -> tuple[Floats, Floats]:
    """The coefficients of the intercept and covariates, and of X. All columns come scaled.

    The default ridge weighs as much as one sample, and more once the features are many: it keeps
    near-copies and separated classes in hand, and otherwise changes little.
    """
    n, k = X.shape
    fixed = with_intercept(covariates)
    weight = family.row_weights.mean()
    if ridge is None:
        ridge = weight * max(1.0, min(k, n) ** 2 / n)
    # The solution lies in the span of the rows, so n directions serve for any number of features.
    rotation = np.linalg.svd(X, full_matrices=False)[2] if k > n else np.eye(k)
    penalty = [0.0, *[weight * _COVARIATE_RIDGE] * covariates.shape[1], *[ridge] * len(rotation)]
    coef = family.fit(np.column_stack([fixed, X @ rotation.T]), np.array(penalty))
    return coef[:, : fixed.shape[1]], coef[:, fixed.shape[1] :] @ rotation


def baseline(data: Dataset) -> Floats:
    """The linear predictor of the intercept, the covariates and the blocks alone."""
    return family_of(data).null_predictor(with_intercept(data.adjusters))


def columns(data: Dataset, features: Ints) -> Floats:
    """Some features, scaled."""
    X = data.X[:, features]
    return scaled(X, X, data.weights)

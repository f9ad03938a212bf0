"""What each feature would be without measurement error: regression calibration.

Measured with error, a true feature leaves part of its effect to the features that resemble it,
and they pass for signals of their own. The cure is to regress y on the true values' expectations
(Carroll, Ruppert, Stefanski and Crainiceanu, 2006, chapter 4). For normal features of variance 1,
of which the share u is error, that is x − (u/ψ)·r, where r is what the other features leave of x,
and ψ is r's variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.typing import Floats, Ints
from .._regression.adjusted import Regression
from .neighbours import Neighbourhood, common_factors

MOST_ERROR = 0.65  # the highest share that is weighed where the error is unknown
_MOST_REMOVED = 0.9  # of r. At 1 a feature would be nothing but its neighbours


class Tuning(NamedTuple):
    """How closely a feature is estimated from the others.

    Attributes
    ----------
    factor_margin : a factor's least eigenvalue, over the bulk's edge. Runs of correlated features
        pass a low margin as factors, and flattening those hides the neighbours.
    n_neighbours, ridge : more neighbours fit noise at a hundred samples, unless the ridge grows.
    variance_inflation : how fast y's variance along a factor grows with u. More widens the sets.
    """

    factor_margin: float
    n_neighbours: int
    ridge: float
    variance_inflation: float


# Both were tuned on designs of `twodss.study.SUITE`. Known error can be trusted further: where the
# amount is only weighed, the second gives more false signals on real features.
FOR_UNKNOWN_ERROR = Tuning(factor_margin=1.1, n_neighbours=6, ridge=0.05, variance_inflation=5.0)
FOR_KNOWN_ERROR = Tuning(factor_margin=2.5, n_neighbours=10, ridge=0.25, variance_inflation=10.0)


def possible_errors(likely: Floats, Y: Floats, df_resid: float) -> Floats:
    """Shares u from 0 to Frisch's (1934) bound: with more error, Y could not be fitted so well."""
    eigenvalues, axes = np.linalg.eigh(likely.T @ likely)
    squares = (Y.T @ likely @ axes) ** 2
    shares = np.geomspace(0.01, MOST_ERROR, 40)
    true_variances = np.maximum(eigenvalues - shares[:, None, None], 1e-12)
    explained = (squares / true_variances).sum(axis=2).max(axis=1)
    impossible = shares[explained >= 1]
    bound = impossible[0] if impossible.size else MOST_ERROR
    # The features were chosen for their fit, which makes it look closer than it is.
    allowance = 1.2 + 4 * len(eigenvalues) / df_resid
    return np.linspace(0, min(bound * allowance, MOST_ERROR), 5)


def calibrated(
    regression: Regression, wanted: Ints, likely: Ints, error_shares: Floats
) -> tuple[Floats, Floats]:
    """The wanted features and the response, each in versions × columns × rows.

    `error_shares` has a row for each version: one share for all features, or one for each.
    """
    design = regression.predictors.design
    columns = regression.predictors.columns(wanted)
    df_resid = regression.df_resid
    is_known = regression.predictors.data.error is not None
    tuning = FOR_KNOWN_ERROR if is_known else FOR_UNKNOWN_ERROR

    factors = common_factors(design, df_resid, tuning.factor_margin)
    neighbourhood = Neighbourhood(design, factors, wanted, tuning.n_neighbours, df_resid)
    neighbours = neighbourhood.with_suspects(likely) if is_known else neighbourhood.beyond_chance()

    # Flatten, regress, and flatten again: r is then uncorrelated with the neighbours themselves.
    flattened = factors.flatten(design[:, wanted])
    residuals = factors.flatten(neighbourhood.residuals(flattened, neighbours, tuning.ridge)).T
    residual_variance = np.einsum("ji,ij->j", residuals, columns)[:, None]
    error_share = error_shares[:, :, None]
    removed = error_share / np.maximum(residual_variance, 1e-9 + error_share / _MOST_REMOVED)
    X = (columns.T - removed * residuals) / np.sqrt(1 - error_share)

    # Error along a factor cannot be told from the feature's loading, so it stays, and the fit is
    # less sure there. Scaling Y by the determinant keeps the versions' likelihoods comparable.
    typical_share = error_share.mean(axis=1, keepdims=True)
    variances = 1 + tuning.variance_inflation * typical_share * (1 - factors.shrinkage**2)
    discount = 1 - variances**-0.5
    X = X - (X @ factors.axes * discount) @ factors.axes.T
    Y = regression.response.T
    Y = Y - (Y @ factors.axes * discount) @ factors.axes.T
    log_determinant = np.log(variances).sum(axis=2, keepdims=True)
    return X, Y * np.exp(log_determinant / (2 * df_resid))

"""Estimate measurement error from rows that measure the same thing."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from .._core.error import KnownError
from .._core.linear import project_out, unit_columns
from .._core.typing import Floats, Ints

_MOST_DIRECTIONS = 3  # a dozen repeats cannot place more
_MOST_SHARED = 0.95  # of a feature's error variance, so that each keeps some of its own
_FALSE_OUTLIERS = 1e-4  # in each tail, for a whole table whose variances follow the prior
_FEWEST_TO_POOL = 10  # features, below which their variances say too little about each other


def deviations(X: Floats, samples: Ints) -> tuple[Floats, Floats]:
    """Each value less its sample's mean, 0 for a gap; and each feature's degrees of freedom."""
    is_seen = ~np.isnan(X)
    counts = np.zeros((samples.max() + 1, X.shape[1]))
    sums = np.zeros_like(counts)
    np.add.at(counts, samples, is_seen)
    np.add.at(sums, samples, np.where(is_seen, X, 0.0))
    means = sums / np.maximum(counts, 1)
    return np.where(is_seen, X - means[samples], 0.0), np.maximum(counts - 1, 0).sum(axis=0)


def sample_variances(X: Floats, samples: Ints) -> tuple[Floats, Floats]:
    """Each feature's variance within samples, or NaN if it is never seen twice; and its df."""
    residuals, df = deviations(X, samples)
    return (residuals**2).sum(axis=0) / np.where(df > 0, df, np.nan), df


def estimate_error(X: Floats, samples: Ints) -> KnownError:
    """A feature that no sample has twice gets a variance of NaN."""
    variances, df = sample_variances(X, samples)
    shrunk, prior_df = moderated(variances, df)
    directions = _shared_directions(deviations(X, samples)[0], variances, df)
    return KnownError(shrunk, directions * np.sqrt(np.nan_to_num(shrunk))[:, None], df + prior_df)


def moderated(variances: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Smyth's (2004) empirical Bayes variances, and the degrees of freedom that each gained.

    A variance that the prior makes all but impossible, such as that of a feature in other units,
    is not shrunk and does not inform the prior.
    """
    is_pooled = variances > 0
    while is_pooled.sum() >= _FEWEST_TO_POOL:
        prior, prior_df = _prior(variances[is_pooled], df[is_pooled])
        below = special.fdtr(df, prior_df, variances / prior)
        is_outlier = is_pooled & (np.minimum(below, 1 - below) < _FALSE_OUTLIERS / len(df))
        if not is_outlier.any():
            pooled = (prior_df * prior + df * variances) / (prior_df + df)
            return np.where(is_pooled, pooled, variances), is_pooled * prior_df
        is_pooled &= ~is_outlier
    return variances, np.zeros(len(df))


def _prior(variances: Floats, df: Floats) -> tuple[float, float]:
    """Its variance and degrees of freedom, from the mean and variance of the logarithms."""
    half_df = df / 2
    logs = np.log(variances) - special.digamma(half_df) + np.log(half_df)
    excess = logs.var(ddof=1) - special.polygamma(1, half_df).mean()
    excess = np.clip(excess, 0.01, 1e4)  # the prior counts for 200 repeats at most
    half_prior = optimize.brentq(lambda a: special.polygamma(1, a) - excess, 1e-3, 1e3)
    return np.exp(logs.mean() + special.digamma(half_prior) - np.log(half_prior)), 2 * half_prior


def _shared_directions(residuals: Floats, variances: Floats, df: Floats) -> Floats:
    """Features × directions, in each feature's error standard deviations.

    They are the principal components that exceed the edge of Marchenko and Pastur (1967).
    """
    is_usable = variances > 0
    n_usable = int(is_usable.sum())
    most_df = int(df.max())
    most = min(_MOST_DIRECTIONS, most_df // 3, n_usable // 3)
    if not most:
        return np.zeros((len(variances), 0))
    standardized = residuals / np.sqrt(np.where(is_usable, variances * df, np.inf))
    scores, singular_values, axes = np.linalg.svd(standardized, full_matrices=False)
    eigenvalues = singular_values**2  # of the errors' correlation matrix
    n_shared = 0
    while n_shared < most:
        # What is left is scaled again, or features with little in common would stand out.
        rest = unit_columns(project_out(standardized, scores[:, :n_shared]))
        edge = (1 + np.sqrt(n_usable / (most_df - n_shared))) ** 2
        if np.linalg.norm(rest, 2) ** 2 <= 1.1 * edge:
            break
        n_shared += 1
    bulk = eigenvalues[n_shared:].sum() / (min(most_df, n_usable) - n_shared)
    loadings = axes[:n_shared].T * np.sqrt(np.maximum(eigenvalues[:n_shared] - bulk, 0.0))
    loadings *= np.sign(loadings.sum(axis=0) + 1e-300)  # so that any LAPACK gives the same
    shares = (loadings**2).sum(axis=1, keepdims=True)
    return loadings * np.sqrt(_MOST_SHARED / np.maximum(shares, _MOST_SHARED))

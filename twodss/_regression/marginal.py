"""Each feature tested by itself, given the covariates: thousands of small regressions at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import orth

from .._core.study import group_sums, indicators, renumbered
from .._core.typing import Floats, Ints
from .adjusted import Predictors


class Estimates(NamedTuple):
    """For each feature. `df` is that of Student's t, and infinite for a normal interval."""

    coef: Floats
    se: Floats
    p_values: Floats
    df: Floats | float

    @classmethod
    def unknown(cls, n_features: int) -> Estimates:
        coef, se, p_values = np.full((3, n_features), np.nan)
        return cls(coef, se, p_values, 0.0)


def two_sided(coef: Floats, se: Floats, df: Floats | float) -> Floats:
    statistic = -np.abs(coef / se)
    return 2 * (special.ndtr(statistic) if np.isinf(df).all() else special.stdtr(df, statistic))


def effective_df(shares: Floats) -> Floats:
    """Of a sandwich, from each unit's share of the information (Bell and McCaffrey, 2002).

    A few units that hold most of it leave few degrees of freedom, however many the others are.
    """
    return np.maximum(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0) - 1, 1.0)


class LinearTests:
    """Least squares on the whitened rows.

    Where whitening cannot be trusted to give independent errors of one size, as with weights or
    within groups, the standard errors are a sandwich with a correction for leverage. For single
    rows that is HC3 of MacKinnon and White (1985).
    """

    def __init__(self, predictors: Predictors) -> None:
        self._predictors = predictors
        whitening = predictors.whitening
        sizes = np.bincount(whitening.units)
        self._sums = group_sums(whitening.units)
        is_within = whitening.comparison == "within"
        are_single = sizes.max() <= 1 + is_within  # a pair gives one difference
        self.is_robust = not are_single or bool(np.ptp(whitening.weights))
        self._df = float(sizes.sum() - is_within * len(sizes) - predictors.basis.shape[1])

    def slopes(self, y: Floats, block: slice) -> Estimates:
        """Of y on each feature, for one standard deviation."""
        X = self._predictors.unclipped(block)
        y = self._predictors.residualized(y[:, None])
        squares = np.einsum("ij,ij->j", X, X)
        coef = (y.T @ X)[0] / squares
        residuals = y - X * coef
        df: Floats | float = self._df - 1
        if self.is_robust:
            df = np.minimum(df, effective_df(self._sums @ X**2))
            scores = self._sums @ (X * residuals) / (1 - self._leverage(X / np.sqrt(squares)))
            se = np.sqrt((scores**2).sum(axis=0)) / squares
        else:
            se = np.sqrt(np.einsum("ij,ij->j", residuals, residuals) / df / squares)
        return Estimates(coef, se, two_sided(coef, se, df), df)

    def differences(self, classes: Ints, are_two: bool, block: slice) -> Estimates:
        """Of each feature between two classes, in standard deviations.

        Of more classes it is the highest mean minus the lowest, and the test is that of all means.
        """
        X = self._predictors.unclipped(block)
        dummies = self._predictors.residualized(indicators(renumbered(classes))[:, 1:])
        if not dummies.any():
            return Estimates.unknown(X.shape[1])
        # The test uses orthonormal contrasts. Batches can leave fewer than the classes have.
        directions = orth(dummies, rcond=1e-8)
        n_contrasts = directions.shape[1]
        contrasts = directions.T @ X
        residuals = X - directions @ contrasts
        df = self._df - n_contrasts
        variances = np.einsum("ij,ij->j", residuals, residuals) / df
        covariance = variances[:, None, None] * np.eye(n_contrasts)
        f_ratios = (contrasts**2).mean(axis=0) / variances
        p_values = special.fdtrc(n_contrasts, df, f_ratios)
        if self.is_robust:
            covariance = self._sandwich(directions, residuals)
            df = min(df, self._sandwich_df(directions))
            # In the far tail a sandwich of few units is too bold, even with these corrections.
            p_values = np.maximum(p_values, _hotelling(contrasts.T, covariance, df))

        # From the contrasts to the means of the classes, of which the first has 0.
        to_means = np.linalg.pinv(directions.T @ dummies)
        to_means = np.vstack([np.zeros(n_contrasts), to_means])
        means = to_means @ contrasts
        difference = to_means[means.argmax(axis=0)] - to_means[means.argmin(axis=0)]
        if are_two:
            difference = np.broadcast_to(to_means[1], difference.shape)
        coef = np.einsum("ja,aj->j", difference, contrasts)
        se = np.sqrt(np.einsum("ja,jab,jb->j", difference, covariance, difference))
        return Estimates(coef, se, p_values, df)

    def _sandwich(self, directions: Floats, residuals: Floats) -> Floats:
        """Features × contrasts × contrasts."""
        inflation = 1 / (1 - self._leverage(directions, jointly=True))
        scores = np.array([self._sums @ (each[:, None] * residuals) for each in directions.T])
        return np.einsum("agj,bgj->jab", scores * inflation, scores * inflation)

    def _sandwich_df(self, directions: Floats) -> float:
        """Of the Wishart distribution that has its variance (Tipton and Pustejovsky, 2015)."""
        n_rows, n_contrasts = directions.shape
        products = np.einsum("ia,ib->iab", directions, directions).reshape(n_rows, -1)
        shares = (self._sums @ products).reshape(-1, n_contrasts, n_contrasts)
        variance = (np.trace(shares, axis1=1, axis2=2) ** 2).sum() + (shares**2).sum()
        return max(float(n_contrasts * (n_contrasts + 1) / variance) - 1, float(n_contrasts))

    def _leverage(self, directions: Floats, jointly: bool = False) -> Floats:
        """Units × directions: how much of a unit's error along each the fit absorbs."""
        shares = self._sums @ directions**2
        overlaps = (
            self._sums @ (column[:, None] * directions) for column in self._predictors.basis.T
        )
        shared = sum((overlap**2 for overlap in overlaps), np.zeros_like(shares))
        if jointly:
            shares = shares.sum(axis=1, keepdims=True)
            shared = shared.sum(axis=1, keepdims=True)
        return np.minimum(shares + shared / np.maximum(shares, 1e-300), 0.99)


def _hotelling(contrasts: Floats, covariance: Floats, df: float) -> Floats:
    """The p-values of features × contrasts, whose covariance has so many degrees of freedom."""
    n_contrasts = contrasts.shape[1]
    solved = np.linalg.solve(covariance + 1e-14 * np.eye(n_contrasts), contrasts[..., None])
    wald = np.einsum("ja,ja->j", contrasts, solved[..., 0])
    df_resid = df - n_contrasts + 1
    return special.fdtrc(n_contrasts, df_resid, wald * df_resid / (df * n_contrasts))

"""Each feature tested by itself, given the covariates: thousands of small regressions at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from .._core.typing import Floats, Ints
from .adjusted import Predictors


class Estimates(NamedTuple):
    """For each feature. `df` is that of Student's t, and infinite for a normal interval."""

    coef: Floats
    se: Floats
    p_values: Floats
    df: Floats | float


def two_sided(coef: Floats, se: Floats, df: Floats | float) -> Floats:
    statistic = -np.abs(coef / se)
    return 2 * (special.ndtr(statistic) if np.isinf(df).all() else special.stdtr(df, statistic))


def effective_df(shares: Floats) -> Floats:
    """Of a sandwich, from each unit's share of the information (Bell and McCaffrey, 2002).

    A few units that hold most of it leave few degrees of freedom, however many the others are.
    """
    return np.maximum(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0) - 1, 1.0)


def group_sums(groups: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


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
        self._is_robust = not are_single or np.ptp(whitening.weights) > 0
        self._df = float(sizes.sum() - is_within * len(sizes) - predictors.basis.shape[1])

    def slopes(self, y: Floats, block: slice) -> Estimates:
        """Of y on each feature, for one standard deviation."""
        X = self._predictors.unclipped(block)
        y = self._predictors.residualized(y[:, None])
        squares = np.einsum("ij,ij->j", X, X)
        coef = (y.T @ X)[0] / squares
        residuals = y - X * coef
        df: Floats | float = self._df - 1
        if self._is_robust:
            df = np.minimum(df, effective_df(self._sums @ X**2))
            scores = self._sums @ (X * residuals) / (1 - self._leverage(X / np.sqrt(squares)))
            se = np.sqrt((scores**2).sum(axis=0)) / squares
        else:
            se = np.sqrt(np.einsum("ij,ij->j", residuals, residuals) / df / squares)
        return Estimates(coef, se, two_sided(coef, se, df), df)

    def differences(self, classes: Ints, block: slice) -> Estimates:
        """Of each feature between two classes, in standard deviations.

        Of more classes it is the highest mean less the lowest, and the test is that of all means.
        """
        X = self._predictors.unclipped(block)
        dummies = self._predictors.residualized(np.eye(classes.max() + 1)[classes, 1:])
        n_contrasts = dummies.shape[1]
        solver = np.linalg.pinv(dummies)
        coef = solver @ X
        residuals = X - dummies @ coef
        df = self._df - n_contrasts
        if self._is_robust:
            directions = np.linalg.qr(dummies)[0]
            n_others = effective_df(self._sums @ (directions**2).sum(axis=1))
            df = min(df, max(float(n_others) + 1 - n_contrasts, 1.0))
            inflation = 1 / (1 - self._leverage(directions, jointly=True))
            scores = np.array([self._sums @ (row[:, None] * residuals) for row in solver])
            covariance = np.einsum("agj,bgj->jab", scores * inflation, scores * inflation)
        else:
            variances = np.einsum("ij,ij->j", residuals, residuals) / df
            covariance = variances[:, None, None] * (solver @ solver.T)
        if n_contrasts == 1:
            se = np.sqrt(covariance[:, 0, 0])
            return Estimates(coef[0], se, two_sided(coef[0], se, df), df)
        return _range_of_means(coef.T, covariance, df)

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


def _range_of_means(coef: Floats, covariance: Floats, df: float) -> Estimates:
    """From features × classes but the first, each against the first."""
    n_features, n_contrasts = coef.shape
    means = np.column_stack([np.zeros(n_features), coef])
    classes = np.eye(n_contrasts + 1)[:, 1:]
    contrasts = classes[means.argmax(axis=1)] - classes[means.argmin(axis=1)]
    se = np.sqrt(np.einsum("ja,jab,jb->j", contrasts, covariance, contrasts))
    solved = np.linalg.solve(covariance + 1e-14 * np.eye(n_contrasts), coef[..., None])[..., 0]
    f_ratios = np.einsum("ja,ja->j", coef, solved) / n_contrasts
    return Estimates(np.ptp(means, axis=1), se, special.fdtrc(n_contrasts, df, f_ratios), df)

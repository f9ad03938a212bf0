"""Any outcome and any study as a linear regression with independent errors and no far outliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import orth

from .._core.data import Dataset, column_blocks
from .._core.linear import project_out, unit_columns, with_intercept
from .._core.study import group_means, renumbered
from .._core.typing import Floats, Ints
from .._families import family_of
from .whitening import Comparison, Whitening, variance_ratio

NO_FEATURES = np.zeros(0, dtype=np.intp)
FEWEST_DF = 3  # with fewer degrees of freedom, nothing can be told
# In standard deviations, by convention. Among thousands of features, one's far value would
# otherwise explain any far y. A lower limit costs power on normal data.
_WINSOR_LIMIT = 3.0
_FEATURES_READ = 1000  # for the design effect, which is a mean over features


def winsorize(values: Floats, rounds: int) -> Floats:
    """Each column with its far values moved to three standard deviations of the result.

    Each round narrows the limit. An outcome gets enough for it to settle, and thousands of
    features fewer, for speed.
    """
    for _ in range(rounds):
        centre = values.mean(axis=0)
        limit = _WINSOR_LIMIT * values.std(axis=0)
        values = np.clip(values, centre - limit, centre + limit)
    return values


@dataclass(frozen=True, eq=False)
class Predictors:
    """The features, whitened and free of `fixed`: the intercept, the covariates and the blocks."""

    data: Dataset
    fixed: Floats
    whitening: Whitening

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal, of what is fixed. A comparison within groups can leave none of it."""
        vectors, lengths, _ = np.linalg.svd(self.whitening(self.fixed), full_matrices=False)
        return vectors[:, lengths > 1e-10 * np.linalg.norm(self.fixed)]

    def residualized(self, values: Floats) -> Floats:
        return project_out(self.whitening(values), self.basis)

    def unclipped(self, features: Ints | slice) -> Floats:
        """Some features, in their standard deviations."""
        X = self.residualized(self.data.design(True, features))
        X[:, np.abs(X).max(axis=0, initial=0) < 1e-10] = 0.0
        return X

    def error_shares(self, variances: Floats, features: Ints | slice) -> Floats:
        """The share of error in these columns, from its variance in the scaled features."""
        n_rows, n_fixed = self.basis.shape
        squares = (self.unclipped(features) ** 2).sum(axis=0)
        error_squares = variances * self.whitening.noise_gain * (1 - n_fixed / n_rows)
        return error_squares / np.where(squares > 0, squares, np.inf)

    def winsorized(self, features: Ints | slice) -> Floats:
        """The same, with outlying values winsorised. A heavy weight makes no value far."""
        X = self.unclipped(features)
        root_weights = self.whitening.root_weights
        unweighted = X / root_weights
        is_far = np.abs(unweighted).max(axis=0) > _WINSOR_LIMIT * unweighted.std(axis=0)
        clipped = winsorize(unweighted[:, is_far], rounds=8) * root_weights
        X[:, is_far] = project_out(clipped, self.basis)
        return X

    def columns(self, features: Ints | slice) -> Floats:
        """The same, at length 1."""
        return unit_columns(self.winsorized(features))

    @cached_property
    def design(self) -> np.ndarray:
        """All `columns`, in single precision: enough for screening, at half the memory."""
        n_features = len(self.data.names)
        design = np.empty((len(self.basis), n_features), dtype=np.float32, order="F")
        for block in column_blocks(n_features):
            design[:, block] = self.columns(block)
        return design


@dataclass(frozen=True, eq=False)
class Regression:
    """An outcome's residuals on the features.

    Attributes
    ----------
    outcome : rows × dimensions. What the covariates leave of y, before whitening.
    can_be_far : whether the outcome can have outliers, as numbers can and classes cannot.
    likely : the features beside which outliers and the dependence within groups are judged.
    """

    predictors: Predictors
    outcome: Floats
    can_be_far: bool
    likely: Ints

    @classmethod
    def alternatives(cls, data: Dataset) -> list[Regression]:
        """One regression for each comparison that the study allows, the usual one first."""
        data = data.counted()
        fixed, outcome, can_be_far = working_outcome(data)
        groups = np.arange(len(data.y)) if data.study.groups is None else data.study.groups
        regressions = []
        for comparison in _comparisons(data):
            predictors = Predictors(data, fixed, Whitening(comparison, data.row_weights, groups))
            regression = cls(predictors, outcome, can_be_far, NO_FEATURES)
            regressions.append(regression.given(NO_FEATURES))
        return regressions[:1] + [other for other in regressions[1:] if other.is_informative]

    def given(self, likely: Ints) -> Regression:
        """With outliers and the groups' variance judged by what these features leave."""
        predictors = self.predictors
        whitening = predictors.whitening
        if whitening.comparison == "mixed":
            regressors = np.column_stack([predictors.fixed, predictors.data.design(True, likely)])
            root_weights = whitening.root_weights
            coef = _least_squares(root_weights * regressors, root_weights * self.outcome)
            errors = winsorize(self.outcome - regressors @ coef, rounds=30)
            ratio = variance_ratio(errors, whitening.groups, whitening.weights)
            predictors = replace(predictors, whitening=replace(whitening, variance_ratio=ratio))
        return replace(self, predictors=predictors, likely=likely)

    def restricted(self, features: Ints, rows: Ints) -> Regression:
        """The same comparison for some features, in some rows."""
        predictors = self.predictors
        data = predictors.data.only(features).take(rows)
        weights = predictors.whitening.weights[rows]
        groups = renumbered(predictors.whitening.groups[rows])
        whitening = replace(predictors.whitening, weights=weights, groups=groups)
        predictors = Predictors(data, predictors.fixed[rows], whitening)
        return Regression(predictors, self.outcome[rows], self.can_be_far, NO_FEATURES)

    @cached_property
    def winsorized(self) -> Floats:
        """The whitened outcome in its own units, with outlying errors winsorised."""
        observed = self.predictors.residualized(self.outcome)
        if not self.can_be_far:
            return observed
        basis = self.predictors.basis
        regressors = np.column_stack([basis, self.predictors.columns(self.likely)])
        Y = observed
        for _ in range(5):  # an outlier bends the first fit, and each later one less
            fitted = regressors @ _least_squares(regressors, Y)
            Y = fitted + winsorize(observed - fitted, rounds=30)
        return project_out(Y, basis)

    @cached_property
    def response(self) -> Floats:
        """The same with orthonormal columns. There are none if nothing is left to explain."""
        if np.abs(self.winsorized).max() <= 1e-10 * np.abs(self.outcome).max():
            return self.winsorized[:, :0]
        return orth(self.winsorized, rcond=1e-7)

    @cached_property
    def df_resid(self) -> int:
        """The residual degrees of freedom, less what dependence within groups costs."""
        nominal = self.predictors.whitening.n_effective - self.predictors.basis.shape[1]
        return round(nominal / self._design_effect(nominal))

    @property
    def is_informative(self) -> bool:
        return self.response.size > 0 and self.df_resid >= FEWEST_DF

    def _design_effect(self, nominal_df: float) -> float:
        """The cluster-robust variance of a feature's score over the model's, on average.

        It exceeds 1 under serial correlation or random slopes, which whitening does not remove
        (the first-order correction of Rao and Scott, 1981).
        """
        whitening = self.predictors.whitening
        if whitening.comparison in ("rows", "between") or not self.response.size:
            return 1.0
        likely = orth(self.predictors.columns(self.likely)) if len(self.likely) else None
        errors = self.response if likely is None else project_out(self.response, likely)
        errors = unit_columns(errors)
        step = max(len(self.predictors.data.names) // _FEATURES_READ, 1)
        X = self.predictors.columns(slice(None, None, step))
        X = X[:, X.any(axis=0)]
        if not X.size:
            return 1.0
        sizes = np.bincount(whitening.groups)[:, None]
        means = group_means(whitening.groups)
        group_scores = np.array([sizes * (means @ (X * error[:, None])) for error in errors.T])
        robust_variance = (group_scores**2).sum(axis=1).mean()
        return max(float(robust_variance * nominal_df), 1.0)


def _least_squares(regressors: Floats, Y: Floats) -> Floats:
    return np.linalg.lstsq(regressors, Y, rcond=1e-10)[0]


def _comparisons(data: Dataset) -> list[Comparison]:
    study = data.study
    if study.groups is None:
        return ["rows"]
    if study.sets is not None:
        return ["within"]
    if data.constant_within(study.groups):
        return ["between"]
    return ["mixed", "within", "between"]


def working_outcome(data: Dataset) -> tuple[Floats, Floats, bool]:
    """The fixed columns, what they leave of y, and whether that can have outliers."""
    family = replace(family_of(data), weights=None)  # whitening applies the weights
    fixed = with_intercept(data.adjusters)
    eta = family.null_predictor(fixed)
    residuals = family.residuals(eta)
    if data.offset is not None and not family.linear:  # the residuals' mean may depend on it
        fixed = np.column_stack([fixed, data.offset - data.offset.mean()])
        if residuals is None:  # a gradient has wild values unless the offset's slope is fitted too
            eta = family.null_predictor(fixed)
    if residuals is None:
        return fixed, family.score_residuals(eta).T, False
    return fixed, residuals[:, None], True

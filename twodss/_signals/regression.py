"""Any outcome as a linear regression with independent errors of one size and no far outliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from .._core.data import Dataset
from .._core.linear import project_out, unit_columns, with_intercept
from .._core.typing import Floats, Ints
from .._families import family_of

_CLIP = 3.0  # standard deviations


def _pulled_in(values: Floats, rounds: int) -> Floats:
    """Each column with its far values moved to three standard deviations of the result."""
    for _ in range(rounds):
        centre, reach = values.mean(axis=0), _CLIP * values.std(axis=0)
        values = np.clip(values, centre - reach, centre + reach)
    return values


def _group_means(groups: Ints) -> sparse.csr_array:
    share = 1 / np.bincount(groups)[groups]
    return sparse.csr_array((share, (groups, np.arange(len(groups)))))


def adjusters(data: Dataset) -> Floats:
    """The scaled covariates, and the strata unless they only balance y's classes."""
    if data.strata is None or data.constant_within(data.strata):
        return data.scaled_covariates
    return np.column_stack([data.scaled_covariates, np.eye(data.strata.max() + 1)[data.strata, 1:]])


@dataclass(frozen=True, eq=False)
class Regression:
    """Y on X, where `fixed` holds the intercept, the covariates and the strata.

    `Y` has a column for each dimension of the outcome. Rows with the same `cells` have the same
    row of `fixed`; if that has no meaning, there is one cell. Rows of one of the `groups` share
    the part `shared` of their errors' variance.
    """

    X: Floats
    Y: Floats
    fixed: Floats
    cells: Ints
    weights: Floats | None
    groups: Ints | None
    numeric: bool
    shared: float = 0.0

    @classmethod
    def of(cls, data: Dataset) -> Regression:
        if data.weights is not None and not data.weights.all():
            data = data.take(np.flatnonzero(data.weights))
        family, X = family_of(data), data.design(True)
        fixed, plain = with_intercept(adjusters(data)), replace(family, weights=None)
        basis = orth(fixed, rcond=1e-12)
        eta = plain.fit(basis) @ basis.T
        even = plain.residuals(eta)
        if not family.linear and data.offset is not None:  # the residuals' mean may depend on it
            fixed = np.column_stack([fixed, data.offset - data.offset.mean()])
            if even is None:  # a gradient has wild values unless the offset's slope is fitted too
                basis = orth(fixed, rcond=1e-12)
                eta = plain.fit(basis) @ basis.T
        Y = plain.surprises(eta).T if even is None else even[:, None]
        # Among thousands of features, one's far value would explain any far y.
        far = np.flatnonzero(np.abs(X).max(axis=0) > _CLIP)
        X[:, far] = unit_columns(project_out(_pulled_in(X[:, far], 8))) * np.sqrt(len(X))
        weights, groups = data.weights, data.groups
        if groups is not None and data.constant_within(groups):
            means, groups = _group_means(groups), None
            X, Y, fixed = means @ X, means @ Y, means @ fixed
            weights = None if weights is None else means @ weights
        cells = np.unique(fixed.round(10), axis=0, return_inverse=True)[1].ravel()
        cells *= cells.max() < np.linalg.matrix_rank(fixed)
        found = cls(X, Y, fixed, cells, weights, groups, even is not None)
        return found if groups is None else found.given(np.zeros(0, dtype=np.intp), clip=False)

    def _whitened(self, values: Floats) -> Floats:
        if self.groups is not None:
            sizes = np.bincount(self.groups)
            part = 1 - np.sqrt((1 - self.shared) / (1 + (sizes - 1) * self.shared))
            values = values - (part[:, None] * (_group_means(self.groups) @ values))[self.groups]
        return values if self.weights is None else values * np.sqrt(self.weights)[:, None]

    @cached_property
    def basis(self) -> Floats:
        return orth(self._whitened(self.fixed), rcond=1e-12)

    @cached_property
    def design(self) -> Floats:
        """X whitened, free of what is fixed, and at length 1."""
        left = project_out(self._whitened(self.X), self.basis)
        left[:, np.abs(left).max(axis=0) < 1e-10] = 0.0
        return np.asfortranarray(unit_columns(left))

    @cached_property
    def response(self) -> Floats:
        """Y likewise, with orthonormal columns."""
        return orth(project_out(self._whitened(self.Y), self.basis), rcond=1e-7)

    @property
    def freedom(self) -> float:
        """The degrees of freedom. Unequal weights count as Kish's effective number of rows."""
        w = np.ones(len(self.X)) if self.weights is None else self.weights
        return float(w.sum() ** 2 / (w @ w) - self.basis.shape[1])

    def given(self, features: Ints, clip: bool = True) -> Regression:
        """With outliers and the groups' share judged by what these features leave unexplained."""
        Z, Y, shared = np.column_stack([self.fixed, self.X[:, features]]), self.Y, 0.0
        for _ in range(5 if clip and self.numeric else 1):
            fitted = Z @ np.linalg.lstsq(Z, Y, rcond=1e-10)[0]
            errors = self.Y - fitted
            Y = fitted + _pulled_in(errors, 30) if clip and self.numeric else Y
        if self.groups is not None:
            errors = Y - fitted
            within = errors - (_group_means(self.groups) @ errors)[self.groups]
            spread = (within**2).sum() / max(len(Y) - self.groups.max() - 1, 1)
            total = (errors**2).sum() / max(len(Y) - Z.shape[1], 1)
            shared = float(np.clip(1 - spread / (total or 1.0), 0.0, 0.99))
        return replace(self, Y=Y, shared=shared)

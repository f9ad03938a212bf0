"""One selector on one data set, ready to be solved at any λ."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from ._solver import Columns, Solver
from ._weighted import Weighting

# The ratio of one λ to the one before, on SCAD's way down from λmax and in the search for the first
# features to enter. Nearer 1 they follow the path more closely. Saved seeds rely on both.
_SCAD_DESCENT = 0.8
_ENTRY_DESCENT = 0.97


class Model(ABC):
    """A penalised fit that starts each solve from the one before."""

    converged = True  # false once any solve has failed to

    @property
    @abstractmethod
    def lam_max(self) -> float:
        """The smallest λ that selects nothing."""

    @abstractmethod
    def solve(self, lam: float) -> tuple[Ints, Floats]:
        """The support in increasing order, and its coefficients."""

    @abstractmethod
    def unpenalised(self) -> Floats:
        """The intercept and the covariates' coefficients that go with the last solve."""

    def predict_path(self, lams: Floats, X: Floats, fixed: Floats) -> Floats:
        """Solve at each λ, and give these rows' linear predictors; `fixed` starts with ones."""
        predictions = []
        for lam in lams:
            features, coef = self.solve(lam)
            eta = coef @ X[:, features].T + self.unpenalised() @ fixed.T
            predictions.append(np.atleast_2d(eta))
        return np.array(predictions)

    def first_to_enter(self, q: int) -> Ints:
        """The first q features to enter as λ falls; fewer if the path ends or several tie."""
        entered: Ints = np.zeros(0, dtype=np.intp)
        # Bisect: at most q features have entered at `high`, and more at `low`.
        high = self.lam_max
        low = 0.0
        while len(entered) < q and high > 1e-4 * self.lam_max and high - low > 1e-10 * high:
            lam = math.sqrt(high * low) or _ENTRY_DESCENT * high
            union = np.union1d(entered, self.solve(lam)[0])
            if len(union) > q:
                low = lam
            else:
                high = lam
                entered = union
        return entered


class ConvexModel(Model):
    """A fit whose optimality conditions tell, of any further column, whether it would enter."""

    @abstractmethod
    def score_residuals(self) -> Floats:
        """K × n, at the last solve or approximation. A column x stays out if ‖this @ x‖ ≤ λ."""

    @abstractmethod
    def approximate(self, lam: float) -> None:
        """Go toward the solution, as far as is cheap."""

    @abstractmethod
    def widen(self, X: Floats | Columns) -> bool:
        """Keep the fit so far, for a design with further columns at its end; or return False."""


class LeastSquares(ConvexModel):
    """Lasso, elastic net or SCAD. Covariates are projected out, which leaves them unpenalised.

    SCAD is not convex, so its `score_residuals` say only that a point is stationary.
    """

    def __init__(
        self,
        X: Floats | Columns,
        y: Floats,
        covariates: Floats,
        solver: Solver,
        l1_ratio: float = 1.0,
        gamma: float = math.inf,
        weights: Floats | None = None,
    ) -> None:
        self._weighting = None if weights is None else Weighting(weights)
        if self._weighting:
            X = self._weighting.apply(as_matrix(X))
            y = self._weighting.apply(y)
            covariates = self._weighting.apply(covariates)
        self._X = X
        self._y = y
        self._covariates = covariates
        self._solver = solver
        self._gamma = gamma
        self._last_lam = math.inf
        n = len(y)
        self.l1 = n * l1_ratio
        self.l2 = 0.0
        if l1_ratio < 1:
            self.l2 = n * (1 - l1_ratio) / (float(y.std()) or 1.0)
        # Which stationary point SCAD finds depends on the columns' lengths after the projection.
        if covariates.size and math.isfinite(gamma):
            X = as_matrix(X)
        solver.load(X, y, covariates, ridge=l1_ratio < 1)

    @cached_property
    def lam_max(self) -> float:
        return self._solver.largest_correlation() / self.l1

    def solve(self, lam: float) -> tuple[Ints, Floats]:
        if math.isfinite(self._gamma):
            self._descend_to(lam)
        features, coef, optimal = self._solver.solve(self.l1 * lam, self.l2 * lam, self._gamma)
        self.converged &= optimal
        self._solution = (features, coef)
        return self._solution

    def _descend_to(self, lam: float) -> None:
        """Follow SCAD's path by warm starts, from the last λ to just above this one."""
        step_lam = _SCAD_DESCENT * min(self._last_lam, self.lam_max)
        while step_lam > lam:
            self._solver.solve(self.l1 * step_lam, gamma=self._gamma)
            step_lam *= _SCAD_DESCENT
        self._last_lam = lam

    def approximate(self, lam: float) -> None:
        self._solver.approximate(self.l1 * lam, self.l2 * lam)

    def score_residuals(self) -> Floats:
        residual = self._solver.residual() / self.l1
        if self._weighting:
            residual = self._weighting.transpose(residual)
        return residual[None]

    def widen(self, X: Floats | Columns) -> bool:
        if self._weighting or not isinstance(X, Columns) or not self._solver.widen(X):
            return False
        self._X = X
        return True

    @cached_property
    def _pseudoinverse(self) -> Floats:
        return np.linalg.pinv(with_intercept(self._covariates), 1e-12)

    def predict_path(self, lams: Floats, X: Floats, fixed: Floats) -> Floats:
        # The unpenalised coefficients are linear in the others, so one product serves all λ.
        sizes, supports, values = self._path(lams)
        features, places = np.unique(supports, return_inverse=True)
        coefs = np.zeros((len(lams), len(features)))
        coefs[np.repeat(np.arange(len(lams)), sizes), places] = values
        null = fixed @ (self._pseudoinverse @ self._y)
        explained = fixed @ (self._pseudoinverse @ as_matrix(self._X)[:, features])
        eta = null + coefs @ (X[:, features] - explained).T
        return eta[:, None]

    def _path(self, lams: Floats) -> tuple[Ints, Ints, Floats]:
        """The size of the support at each λ, and the supports and coefficients end to end."""
        if self._solver.many_paths and not self.l2 and math.isinf(self._gamma):
            sizes, features, coef, optimal = self._solver.lasso_path(self.l1 * lams)
            self.converged &= optimal
            return sizes, features, coef
        supports, values = zip(*(self.solve(lam) for lam in lams), strict=True)
        sizes = np.array([len(support) for support in supports])
        return sizes, np.concatenate(supports), np.concatenate(values)

    def unpenalised(self) -> Floats:
        features, coef = self._solution
        partial_residual = self._y - as_matrix(self._X)[:, features] @ coef
        return self._pseudoinverse @ partial_residual


def as_matrix(X: Floats | Columns) -> Floats:
    return X.matrix() if isinstance(X, Columns) else X

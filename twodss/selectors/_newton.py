"""Drive the compiled Newton loop for one penalised likelihood, in the user's units."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from .._compiled.newton.loop import TOLERANCE, minimise
from .._compiled.newton.working_set import Design, Work
from .._compiled.state import DONE, FULL, NO_ROWS, Screen, intercept
from .._core.linear import span, with_intercept
from .._core.typing import Floats, Ints
from .._families import Family
from ._models import ConvexModel
from ._solver import Columns, Solver


class _Workspace:
    """What replicates share: the buffers and, if they have the same rows, the null model."""

    def __init__(self) -> None:
        self.y: Family | None = None
        self.covariates: Floats = NO_ROWS
        self.design = Design()
        self._shape = (0, 0, 0, 0)

    def load(self, y: Family, covariates: Floats, p: int) -> None:
        """Start from the null model, which has the intercept and the covariates alone."""
        if y is not self.y or covariates is not self.covariates or p != self._shape[1]:
            self._fit_null(y, covariates, p)
        # Back to the first buffers, so that no fit depends on whether an earlier one outgrew them.
        self.work = work = self._first_work
        work.member[:] = False
        work.size = len(self.basis)
        work.ill_conditioned = False
        work.coef[: self.null_coef.size] = self.null_coef

    def _fit_null(self, y: Family, covariates: Floats, p: int) -> None:
        self.y = None  # until the fit is made, in case it is interrupted
        self.likelihood = y.likelihood()
        self.total_weight = float(y.row_weights.sum()) or 1.0
        n = len(covariates)
        K = len(self.likelihood.offset)
        self.basis = span(covariates).T if covariates.size else np.full((1, n), 1 / math.sqrt(n))
        n_fixed = len(self.basis)
        if (n, p, K, n_fixed) != self._shape:
            self._shape = (n, p, K, n_fixed)
            self.screen = Screen.allocate(n, p)
            self._first_work = Work.allocate(*self._shape, capacity=min(p, 3 * n * K + 64))
        self.work = work = self._first_work
        work.columns[:n_fixed, :n] = self.basis
        work.size = n_fixed
        start = np.outer(self.basis.sum(axis=1), self.likelihood.intercept)
        work.coef[: n_fixed * K] = start.ravel()
        self.converged = self.minimise(Design(l1=1.0))
        self.null_coef = work.coef[: n_fixed * K].copy()
        self.null_derivatives = work.derivatives[:, :n].copy()
        self.y = y
        self.covariates = covariates

    def minimise(self, design: Design, finish: bool = True) -> bool:
        """Run the loop, with more room as often as it needs that. Say whether it converged."""
        while (status := minimise(design, self.screen, self.likelihood, self.work, finish)) == FULL:
            old = self.work
            size = old.size
            self.work = Work.allocate(*self._shape, capacity=2 * len(old.feature))
            self.work.size = size
            self.work.member = old.member
            self.work.feature[:size] = old.feature[:size]
            self.work.columns[:size] = old.columns[:size]
            self.work.coef[: size * old.K] = old.coef[: size * old.K]
        return status == DONE


# A solver stands for one thread's buffers, and serves one model at a time.
_WORKSPACES: WeakKeyDictionary[Solver, _Workspace] = WeakKeyDictionary()


class NewtonModel(ConvexModel):
    """Minimises the mean negative log-likelihood plus λ·Σ[r‖βⱼ‖ + (1 − r)‖βⱼ‖²/2]."""

    def __init__(
        self, X: Floats | Columns, y: Family, covariates: Floats, solver: Solver, l1_ratio: float
    ) -> None:
        self._means = None
        if not isinstance(X, Columns):
            self._means = X.mean(axis=0)
            X = Columns.exact(X, intercept(len(X)))
        self._y = y
        self._l1_ratio = l1_ratio
        if solver not in _WORKSPACES:
            _WORKSPACES[solver] = _Workspace()
        self._space = _WORKSPACES[solver]
        self._space.load(y, covariates, max(len(X.lengths), solver.room))
        self._read(X)
        self.converged = self._space.converged

    def _read(self, columns: Columns) -> None:
        self._columns = columns
        design = self._space.design
        design.single = columns.single
        design.lengths = columns.lengths
        design.double = NO_ROWS if columns.double is None else columns.double

    def widen(self, X: Floats | Columns) -> bool:
        if not isinstance(X, Columns) or len(X.lengths) > len(self._space.work.member):
            return False
        self._read(X)
        return True

    @cached_property
    def lam_max(self) -> float:
        space = self._space
        derivatives = space.null_derivatives
        gradients = np.linalg.norm(derivatives[: space.work.K] @ self._columns.matrix(), axis=0)
        rounding = 10 * TOLERANCE * (1 + np.linalg.norm(derivatives)) * self._columns.lengths
        largest = gradients.max(initial=0.0, where=gradients > rounding)
        return float(largest) / (space.total_weight * self._l1_ratio)

    def _set_penalty(self, lam: float) -> None:
        penalty = self._space.total_weight * lam
        self._space.design.l1 = penalty * self._l1_ratio
        self._space.design.l2 = penalty * (1 - self._l1_ratio)

    def approximate(self, lam: float) -> None:
        self._set_penalty(lam)
        self._space.minimise(self._space.design, finish=False)

    def solve(self, lam: float) -> tuple[Ints, Floats]:
        self._set_penalty(lam)
        self.converged &= self._space.minimise(self._space.design)
        work = self._space.work
        features = work.support[: work.n_selected].copy()
        coef = work.values[: work.n_selected * work.K].reshape(-1, work.K).copy()
        if self._columns.double is not None and self._l1_ratio == 1:
            columns = work.columns[work.slots[: work.n_selected]]
            kept = _merge_duplicates(columns, self._columns.lengths[features], coef)
            features = features[kept]
            coef = coef[kept]
        self._solution = (features, self._y.from_contrasts(coef.T))
        return self._solution

    def score_residuals(self) -> Floats:
        work = self._space.work
        gradient = work.derivatives[: work.K, : work.n]
        return gradient / (-self._space.total_weight * self._l1_ratio)

    @cached_property
    def _from_basis(self) -> Floats:
        return np.linalg.pinv(with_intercept(self._space.covariates), 1e-12) @ self._space.basis.T

    def unpenalised(self) -> Floats:
        work = self._space.work
        features, coef = self._solution
        in_basis = work.coef[: work.fixed * work.K].reshape(-1, work.K)
        unpenalised = self._y.from_contrasts((self._from_basis @ in_basis).T)
        if self._means is not None:
            unpenalised[..., 0] -= coef @ self._means[features]
        return unpenalised


def _merge_duplicates(columns: Floats, lengths: Floats, coef: Floats) -> Ints | slice:
    """Give the first of identical columns all that they share, in `coef`; return those left.

    Any split among them is optimal, and a support should not depend on rounding.
    """
    # Columns that are equal up to sign have the same product with any one irregular vector.
    irregular = np.sin(np.arange(1, columns.shape[1] + 1) ** 2)
    hashes = np.abs(columns @ irregular)
    order = np.argsort(hashes)
    collisions = np.flatnonzero(np.diff(hashes[order]) < 1e-12)
    if not len(collisions):
        return slice(None)
    suspects = np.union1d(order[collisions], order[collisions + 1])
    for i, j in combinations(suspects, 2):
        sign = np.sign(columns[i] @ columns[j])
        parallel = np.abs(columns[i] - sign * columns[j]).max() < 1e-12
        if parallel and abs(lengths[i] / lengths[j] - 1) < 1e-12:
            coef[i] += sign * coef[j]
            coef[j] = 0.0
    return np.flatnonzero(coef.any(axis=1))

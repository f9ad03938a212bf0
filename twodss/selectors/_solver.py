"""Drive the compiled kernels for one least-squares problem, in the user's units."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._compiled.columns import Conversion, convert
from .._compiled.conjugate import Iterate, converge
from .._compiled.jit import aligned
from .._compiled.least_squares import AFRESH, GUESS, RESUME, WARM, minimise
from .._compiled.path import Path, follow
from .._compiled.state import (
    DONE,
    FULL,
    LARGE,
    NO_ROWS,
    Active,
    Problem,
    Screen,
    as_rows,
    intercept,
)
from .._core.linear import span
from .._core.typing import Floats, Ints
from ._dense import solve_dense

_NO_SINGLE_ROWS = np.zeros((0, 0), dtype=np.float32)
# Active features from which LAPACK builds the factor, and not one update after another. The two
# take the same time up to about 450; at 850 LAPACK saves a fifth of a fit.
_LAPACK_FROM = 160

Solution = tuple[Ints, Floats, bool]


class Columns(NamedTuple):
    """A design as the kernels read it: column j is ``single[j, :n] * lengths[j]``, centred.

    If `double` (padded likewise) is given, that is the design, and `single` only serves to screen
    it. Otherwise the design is a jittered one, in which no column repeats another.
    `noise_share` is the least share of a column's variance that is independent normal noise. If it
    is above 0, a solver may stop as soon as the support is certain, before the coefficients are.
    """

    single: Floats
    lengths: Floats
    n: int
    double: Floats | None = None
    noise_share: float = 0.0

    @classmethod
    def exact(cls, X: Floats, basis: Floats = NO_ROWS) -> Columns:
        """An n × p matrix, less its part along the orthonormal padded rows of `basis`."""
        double = as_rows(X)
        single = aligned(double.shape, np.float32)
        lengths = np.empty(len(double))
        convert(Conversion(double, basis, single, lengths), len(X))
        return cls(single, lengths, len(X), double)

    def matrix(self, features: Ints | slice = slice(None)) -> Floats:
        """The design, or some of its columns, in double precision."""
        if self.double is not None:
            return self.double[features, : self.n].T
        rows = self.single[features, : self.n] * self.lengths[features, None]
        rows -= rows.mean(axis=1, keepdims=True)
        return rows.T


class Solver:
    """Minimises ½‖y − Xβ‖² + l1·‖β‖₁ + ½·l2·‖β‖², or SCAD, each time from the last solution.

    A rough fit by coordinate descent comes first. One of three exact methods then finishes it:
    `active_set` as a rule, `conjugate` for hundreds of active features, and `solve_dense` for an
    elastic net with far more than n. Each says what it saves.

    It keeps its buffers from one problem to the next, so each thread needs its own.

    Attributes
    ----------
    room : the number of columns up to which a design may be widened.
    many_paths : whether it will follow enough Lasso paths to repay compiling a kernel for them.
    """

    def __init__(self, many_paths: bool = False) -> None:
        self.room = 0
        self.many_paths = many_paths
        self._shape = (0, 0, 0)
        self._iterate: Iterate | None = None
        self._y: Floats | None = None
        self._covariates: Floats | None = None

    def load(
        self, X: Floats | Columns, y: Floats, covariates: Floats | None, ridge: bool = False
    ) -> None:
        """Start on a new problem, less its intercept and covariates.

        `ridge` makes room for more than n active features.
        """
        n = len(y)
        p = len(X.lengths) if isinstance(X, Columns) else X.shape[1]
        room = max(p, self.room)
        max_active = min(room, 2 * n + 32 if ridge else n + 1)
        if (n, room, max_active) != self._shape:
            self._allocate(n, room, max_active)
        elif self.room:  # the kernels read ahead in these lists, so each entry must be a column
            self._screen.shortlist[:] = 0
            self._iterate = None
        if y is not self._y or covariates is not self._covariates:  # most replicates share them
            self._load_response(y, covariates)
        self._read(X if isinstance(X, Columns) else Columns.exact(X, self._problem.basis))
        self._start = AFRESH
        self._dense_residual: Floats | None = None

    def widen(self, X: Columns) -> bool:
        """Go on with a design that has further columns at its end, if there is room."""
        if len(X.lengths) > self._shape[1]:
            return False
        self._read(X)
        return True

    def _allocate(self, n: int, p: int, max_active: int) -> None:
        self._problem = Problem.allocate(n, p)
        self._screen = Screen.allocate(n, p)
        self._active = Active.allocate(n, p, max_active)
        self._iterate = None
        self._inverse_lengths = self._problem.unit
        self._shape = (n, p, max_active)
        self._y = None

    def _read(self, columns: Columns) -> None:
        self._columns = columns
        problem = self._problem
        problem.single = columns.single
        problem.double = NO_ROWS if columns.double is None else columns.double
        if len(problem.unit) != len(columns.lengths):
            problem.unit = self._inverse_lengths[: len(columns.lengths)]
        np.reciprocal(columns.lengths, out=problem.unit)

    def _load_response(self, y: Floats, covariates: Floats | None) -> None:
        problem = self._problem
        n = len(y)
        if covariates is not None and covariates.size:
            problem.basis = as_rows(span(covariates))
            self._screen.basis = problem.basis.astype(np.float32)
        else:
            problem.basis = intercept(n)
            self._screen.basis = _NO_SINGLE_ROWS
        if covariates is None:
            problem.basis = np.zeros((0, len(problem.y)))
        response = problem.y
        response[:n] = y
        response -= problem.basis @ response @ problem.basis
        if response @ response <= 1e-28 * n * (y @ y):  # only rounding is left
            response[:] = 0.0
        self.y_length = math.sqrt(response @ response) or 1.0
        response /= self.y_length
        self._y = y
        self._covariates = covariates

    def largest_correlation(self) -> float:
        """The largest entry of Xᵀy in size."""
        columns = self._columns
        y = self._problem.y
        rough = np.abs(columns.single @ y.astype(np.float32)) * columns.lengths
        error_bound = 2e-7 * len(y) * columns.lengths
        contenders = np.flatnonzero(rough + error_bound >= (rough - error_bound).max())
        correlations = y[: columns.n] @ self._matrix(contenders)
        return float(np.abs(correlations).max()) * self.y_length

    def residual(self) -> Floats:
        """That of the last solution or approximation."""
        return np.multiply(self._residual[: self._columns.n], self.y_length, dtype=float)

    def _set_penalty(self, l1: float, l2: float, gamma: float) -> None:
        problem = self._problem
        weight = l1 / self.y_length
        problem.l1 = weight
        problem.l2 = l2
        if math.isinf(gamma):
            problem.gamma = 2.0  # any finite value: with kappa infinite it has no effect
            problem.kappa = math.inf
        else:
            problem.gamma = gamma
            problem.kappa = weight * weight / self._columns.n

    def records(self, l1: float, l2: float) -> tuple[Problem, Screen, Active]:
        """The state of the loaded problem at this penalty, for a kernel that calls `minimise`."""
        self._set_penalty(l1, l2, math.inf)
        return self._problem, self._screen, self._active

    def approximate(self, l1: float, l2: float) -> None:
        """Make the rough fit alone, or go on with it. After an exact solve, solve exactly."""
        if self._start == WARM or self._dense_residual is not None:
            self.solve(l1, l2)
            return
        self._set_penalty(l1, l2, math.inf)
        minimise(self._problem, self._screen, self._active, self._start, False)
        self._start = RESUME
        self._residual = self._screen.residual

    def solve(self, l1: float, l2: float = 0.0, gamma: float = math.inf) -> Solution:
        """Return the sorted support, its coefficients, and whether they are optimal."""
        screen = self._screen
        active = self._active
        same_ridge = l2 == self._problem.l2
        self._set_penalty(l1, l2, gamma)
        if self._dense_residual is not None:
            return self._solve_dense(self._dense_residual)

        if self._start == WARM and not same_ridge:  # the factor includes the ridge
            status = self._refactorise()
        elif self._start == AFRESH and math.isfinite(gamma):
            screen.size = 0  # SCAD starts from no feature
            status = minimise(self._problem, screen, active, GUESS, True)
        else:
            status = minimise(self._problem, screen, active, self._start, True)

        if status == LARGE:
            if l2 and screen.size > len(active.feature):
                return self._solve_dense(screen.residual[: self._columns.n].astype(float))
            if self._solve_iteratively():
                return self._solution(True)
            features = screen.shortlist[: screen.size]
            status = self._restart(features, screen.coef[features].astype(float))
        self._start = WARM
        self._residual = active.residual

        for _ in range(2):  # rounding may have worn the factor
            if status == DONE or (status == FULL and l2):
                break
            status = self._refactorise()
        if status == FULL and l2:
            return self._solve_dense(active.residual[: self._columns.n].copy())
        return self._solution(status == DONE)

    def lasso_path(self, l1s: Floats) -> tuple[Ints, Ints, Floats, bool]:
        """Solve at each penalty in turn, with as few calls from Python as possible.

        Returns the size of each support, all their features and coefficients one after another,
        and whether all the solutions are optimal.
        """
        capacity = len(l1s) * self._shape[1 if self._columns.double is None else 2]
        path = Path(
            penalties=l1s / self.y_length,
            offsets=np.zeros(len(l1s) + 1, np.intp),
            features=np.empty(capacity, np.intp),
            coef=np.empty(capacity),
        )
        all_optimal = True
        while path.n_solved < len(l1s):
            # The first step, and any at which the kernel stops, may need a new factorisation.
            all_optimal &= self.solve(l1s[path.n_solved])[2]
            follow(self._problem, self._screen, self._active, path, self._start == WARM)
        end = path.offsets[-1]
        coef = path.coef[:end] * self.y_length
        return np.diff(path.offsets), path.features[:end], coef, all_optimal

    def _solution(self, optimal: bool) -> Solution:
        features = self._problem.support[: self._problem.size].copy()
        return features, self._problem.coef[features] * self.y_length, optimal

    def _solve_iteratively(self) -> bool:
        """Go on from a large guess without a factor, if that pays. Say whether it converged.

        The factor costs about k passes over k columns, and this about twenty over all p.
        Of identical columns it would select all, so it takes jittered designs only.
        """
        n, room, _ = self._shape
        p = len(self._columns.lengths)
        k = self._screen.size
        nearly_singular = k > 0.85 * n and not self._problem.l2
        if k * k < 20 * p or nearly_singular or self._columns.double is not None:
            return False
        iterate = self._iterate or Iterate.allocate(n, room)
        self._iterate = iterate
        iterate.noise_share = self._columns.noise_share
        self._residual = iterate.residual
        return converge(self._problem, self._screen, iterate)

    def _matrix(self, features: Ints | slice = slice(None)) -> Floats:
        X = self._columns.matrix(features)
        if self._columns.double is None and len(self._screen.basis):
            basis = self._problem.basis[:, : len(X)]
            X -= basis.T @ (basis @ X)
        return X

    def _refactorise(self) -> int:
        active = self._active
        return self._restart(active.feature[: active.k], active.coef[: active.k])

    def _restart(self, features: Ints, coef: Floats) -> int:
        """Solve from a guess, with a new factor, and return the status."""
        problem = self._problem
        screen = self._screen
        active = self._active
        if len(features) < _LAPACK_FROM:
            screen.shortlist[: len(features)] = features
            screen.coef[features] = coef
            screen.size = len(features)
            return minimise(problem, screen, active, GUESS, True)
        # Without a ridge, a guess of nearly n features would be nearly singular.
        most = len(active.feature) if problem.l2 else int(0.95 * problem.n)
        order = np.argsort(-np.abs(coef))[: min(most, np.count_nonzero(coef))]
        features = features[order]
        coef = coef[order]
        active.member[:] = False
        active.coef[:] = 0.0
        active.factor[: active.k] = 0.0
        unit = problem.unit[features]
        block = self._matrix(features).T * unit[:, None]
        gram = block @ block.T
        gram[np.diag_indices_from(gram)] += problem.l2 * unit * unit
        # Pivoting moves the columns that others nearly span to the end, where they are cut off.
        lower, pivots, k, _ = lapack.dpstrf(gram.T, tol=1e-4, lower=1, overwrite_a=1)
        kept = pivots[:k] - 1
        active.factor[:k, :k] = np.tril(lapack.dtrtri(lower[:k, :k], lower=1)[0])
        active.columns[:k, : problem.n] = block[kept]
        active.feature[:k] = features[kept]
        active.coef[:k] = coef[kept]
        active.sign[:k] = np.sign(coef[kept])
        active.member[features[kept]] = True
        active.k = k
        active.triangular = True
        return minimise(problem, screen, active, WARM, True)

    def _solve_dense(self, residual: Floats) -> Solution:
        problem = self._problem
        coef, self._dense_residual, converged = solve_dense(
            self._matrix(), problem.y[: problem.n], problem.l1, problem.l2, residual
        )
        self._residual = self._dense_residual
        features = np.flatnonzero(coef)
        return features, coef[features] * self.y_length, converged

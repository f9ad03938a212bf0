"""Make the lazy least-squares fits of a long run with one compiled call each.

On a design matrix that fits in the processor's cache, a third of a `LazyFitter`'s time goes to
Python, which threads cannot share. `_compiled.lazy_fit` gives the same supports without it.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from .._compiled.jit import aligned, padded
from .._compiled.lazy_fit import Plan, fit_lazily
from .._core.typing import Ints
from .._families import Family
from ..selectors._builtin import ElasticNet, Lasso
from ..selectors._models import LeastSquares
from ..selectors._solver import Columns, Solver
from . import lazy
from .lazy import LazyDesign, LazyProblem, PairSeeds
from .products import SharedProduct
from .replicate import Replicate

# These affect speed alone.
_MOST_CELLS = 1_000_000  # in a larger design matrix, fits gain more by sharing their products
_DIRECTIONS = 8  # residuals that a fit may need before it is left to `LazyFitter`
_PATIENCE = 3  # a level is left to `LazyFitter` once its failures outnumber its successes by this


class KernelFitter:
    """Makes one thread's fits. `first` is any replicate, since all have the same rows."""

    def __init__(self, problem: LazyProblem, first: Replicate) -> None:
        self._problem = problem
        self._excess_failures: Counter[float] = Counter()
        self._candidates = problem.new_screen()
        self._design = design = LazyDesign(problem, self._candidates)
        design.start(first, 1)
        draws = design.draws
        width = padded(len(problem.gain))
        draws.revealed = aligned((_DIRECTIONS, width), np.float32)

        null = problem.start(np.zeros((first.n_rows, 1)), first, Solver())
        null.solve(problem.lam)
        null_residuals = null.score_residuals()
        shared = SharedProduct(problem.tiles, 1)
        design.request_products(null_residuals, shared)
        shared.multiply()

        model = problem.start(
            Columns(draws.columns, np.ones(len(draws.columns)), draws.n), first, design.solver
        )
        assert isinstance(model, LeastSquares)
        self._records = design.solver.records(model.l1 * problem.lam, model.l2 * problem.lam)
        self._plan = Plan(
            lam=problem.lam,
            candidate=lazy.CANDIDATE,
            entrants=design.entrants,
            few_violations=lazy.FEW_VIOLATIONS * first.n_rows,
            max_rough_passes=lazy.MAX_ROUGH_PASSES,
            max_directions=design.max_directions,
            y_length=design.solver.y_length,
            l1=model.l1,
            null_residual=null_residuals[0],
            null_products=shared.out,
            vector=aligned((1, first.n_rows), np.float32),
            products=aligned((1, width), np.float32),
            column_seed=design.column_seed,
            n_columns=self._records[0].length_of("single"),
            n_units=self._records[0].length_of("unit"),
        )

    @staticmethod
    def covers(problem: LazyProblem, y: Family) -> bool:
        return (
            isinstance(problem.selector, Lasso | ElasticNet)
            and y.weights is None
            and not problem.restandardize
            and not problem.has_unjittered
            and problem.tiles.X.size <= _MOST_CELLS
        )

    def fit(self, signed_delta: float, seeds: PairSeeds) -> Ints | None:
        """The support of one member of a pair, or None if the fit is left to `LazyFitter`."""
        delta = abs(signed_delta)
        if self._excess_failures[delta] >= _PATIENCE:
            return None
        design = self._design
        design.forget()
        design.draws.delta = signed_delta
        design.product_seed[:], design.column_seed[:] = seeds
        self._plan.rounding = self._problem.rounding(delta)
        solved, screen, _ = self._records
        screen.shortlist[:] = 0  # the kernels read ahead in this list
        tiles = self._problem.tiles
        if not fit_lazily(self._plan, design.draws, tiles, self._candidates, *self._records):
            self._excess_failures[delta] += 1
            return None
        self._excess_failures[delta] -= 1
        support = design.draws.features[solved.support[: solved.size]].astype(np.int32)
        support.sort()
        return support

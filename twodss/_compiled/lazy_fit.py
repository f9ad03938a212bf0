"""A whole lazy least-squares fit in one call, so that it never waits for Python's lock.

It takes the same steps as `LazyFitter` in `_run.lazy`, with the same arithmetic, and so gives the
same support. It covers the usual case only, and gives up on a fit that needs larger buffers or
another solver.
"""

from .._core.typing import Floats
from .conditional import Draws, draw_columns, extend_basis, find_candidates, reveal
from .jit import helper, kernel
from .least_squares import AFRESH, RESUME, WARM, minimise
from .record import Doubles, Indices, Record, SingleRows, Words
from .state import DONE, Active, Problem, Screen
from .tiles import Tiles, multiply_one


class Plan(Record):
    """The constants of a lazy fit, which `_run.lazy` explains, and its scratch space."""

    lam: float
    rounding: float
    candidate: float
    entrants: int
    few_violations: float
    max_rough_passes: int
    max_directions: int
    y_length: float
    l1: float  # the solver's penalty over λ
    null_residual: Doubles
    null_products: SingleRows  # (1, padded p): those of X with the null residual's direction
    vector: SingleRows  # (1, n)
    products: SingleRows  # (1, padded p)
    column_seed: Words
    n_columns: Indices  # `Problem.single`'s number of rows, which the kernel sets
    n_units: Indices  # and the length of `Problem.unit`


@helper
def _swap(first: Floats, second: Floats) -> None:
    for i in range(len(first)):
        first[i], second[i] = second[i], first[i]


@helper
def _widen(plan: Plan, draws: Draws, problem: Problem) -> None:
    """Let the solver see all the columns that have been drawn."""
    plan.n_columns[0] = plan.n_units[0] = draws.n_drawn
    for place in range(draws.n_drawn):
        problem.unit[place] = 1 / draws.lengths[place]


@kernel
def fit_lazily(
    plan: Plan,
    draws: Draws,
    tiles: Tiles,
    candidates: Screen,
    problem: Problem,
    screen: Screen,
    active: Active,
) -> bool:
    """Leave the support in `problem`, as places in the working set, or return False."""
    residual = draws.residuals[0]
    for i in range(draws.n):
        residual[i] = plan.null_residual[i]
    problem.size = 0
    start = AFRESH
    is_exact = True
    for n_passes in range(len(draws.revealed)):
        if draws.n_directions >= plan.max_directions:
            break
        if extend_basis(draws, plan.vector, 0):
            if n_passes:
                multiply_one(tiles, plan.vector[0], plan.products[0])
            products = plan.products if n_passes else plan.null_products
            reveal(draws, draws.n_directions - 1, products, 0)
        most = max(plan.entrants, draws.n_drawn // 2)
        count = find_candidates(
            draws, candidates, len(tiles.X), plan.lam, plan.rounding, plan.candidate, most
        )
        if is_exact and not draws.n_violations:
            return True
        if draws.n_drawn + count > len(draws.features):
            break

        _swap(draws.seed, plan.column_seed)
        draw_columns(draws, tiles, candidates, count)
        _swap(draws.seed, plan.column_seed)
        _widen(plan, draws, problem)
        is_exact = draws.n_violations <= plan.few_violations or n_passes >= plan.max_rough_passes
        finish = is_exact or start == WARM
        status = minimise(problem, screen, active, start, finish)
        if finish and status != DONE:
            break
        start = WARM if finish else RESUME
        for i in range(draws.n):
            value = active.residual[i] if finish else screen.residual[i]
            residual[i] = value * plan.y_length / plan.l1
    return False

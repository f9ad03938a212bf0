"""Follow the Lasso's path along λ in one call, so that it never waits for Python's lock."""

from .jit import kernel
from .least_squares import WARM, minimise
from .record import Doubles, Indices, Record
from .state import DONE, Active, Problem, Screen


class Path(Record):
    """Solution i is ``features[offsets[i]:offsets[i + 1]]``, with the same slice of `coef`."""

    penalties: Doubles  # the values of `Problem.l1`
    offsets: Indices
    features: Indices
    coef: Doubles
    n_solved: int


@kernel
def follow(problem: Problem, screen: Screen, active: Active, path: Path, is_warm: bool) -> None:
    """Record the problem's solution, and then the next ones for as long as warm starts succeed."""
    while True:
        start = path.offsets[path.n_solved]
        for i in range(problem.size):
            j = path.features[start + i] = problem.support[i]
            path.coef[start + i] = problem.coef[j]
        path.n_solved += 1
        path.offsets[path.n_solved] = start + problem.size
        if path.n_solved == len(path.penalties) or not is_warm:
            return
        problem.l1 = path.penalties[path.n_solved]
        if minimise(problem, screen, active, WARM, True) != DONE:
            return

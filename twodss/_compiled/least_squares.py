"""One least-squares fit in one call: guess, factorise, optimise and report."""

from .._core.typing import Floats, Ints
from .active_set import optimise
from .factor import restart
from .jit import helper, kernel
from .screen import rough_fit
from .state import LARGE, Active, Problem, Screen

# Where a fit starts: from nothing, from a rough fit that is to be taken further, from the screen's
# guess as it is, or from `Active`.
AFRESH, RESUME, GUESS, WARM = range(4)
LARGE_GUESS = 128  # features from which there may be a faster way on than updating a factor
_NEGLIGIBLE = 1e-14  # the coefficient of a feature on the very point of entering or leaving


@helper
def report(problem: Problem, feature: Ints, coef: Floats, k: int) -> None:
    """Write k active features into the problem's solution, in increasing order."""
    support = problem.support
    values = problem.coef
    size = 0
    for i in range(k):
        j = feature[i]
        place = size
        unit = problem.unit[j]
        if abs(coef[i]) * (1 + problem.l2 * unit * unit) > _NEGLIGIBLE:
            values[j] = coef[i] * unit
            while place and support[place - 1] > j:
                support[place] = support[place - 1]
                place -= 1
            support[place] = j
            size += 1
    problem.size = size


@kernel
def minimise(problem: Problem, screen: Screen, active: Active, start: int, exact: bool) -> int:
    """Solve the problem and return a status. At LARGE, only the rough fit has been made."""
    if start <= RESUME:
        rough_fit(problem, screen, start == RESUME)
        overfull = problem.l2 > 0 and screen.size > len(active.feature)
        if not exact or screen.size >= LARGE_GUESS or overfull:
            return LARGE
    if start != WARM:
        restart(problem, screen, active)
    active.k, status = optimise(problem, screen, active, active.k)
    report(problem, active.feature, active.coef, active.k)
    return status

"""The loop itself: screen all features, solve on a working set, and repeat until none is missing.

Single precision only proposes features. Any within its rounding error of entering is checked in
double, so the result meets the optimality conditions on all of them.
"""

import numpy as np

from ..jit import helper, kernel
from ..linalg import dot
from ..screen import screen_all, shortlist
from ..simd import larger, smaller
from ..state import DONE, FULL, STALLED, Screen
from .likelihood import Likelihood
from .step import newton_step
from .sweep import sweep
from .working_set import Design, Work, evaluate, fetch, gather, length, project, scale, search

TOLERANCE = 1e-12  # of a gradient, as a share of `scale`
_NEGLIGIBLE = 1e-10  # the coefficient of a unit column on the very point of entering or leaving
# These settle speed alone, never the result.
_DESCENT = 0.4  # ratio of one level to the one before
_NEAR = 1.2  # with no gradient further over its weight, a rough solution would be no better
_CANDIDATE = 0.9  # the share of its weight that gets a gradient into the working set
_ENTRANTS = 0.7  # features added to it, as a share of n


@helper
def _slopes(work: Work) -> tuple[float, float]:
    """Fill `work.slope`. Return how far from optimal the free slots are, and those at zero."""
    K = work.K
    slope = work.slope
    active_violation = 0.0
    inactive_violation = 0.0
    project(work, work.size, work.derivatives, slope)
    for i in range(work.size):
        free = i < work.fixed or work.norm[i] > 0.0
        shrinkage = work.ridge[i]
        if work.norm[i]:
            shrinkage += work.weight[i] / work.norm[i]
        elif not free:
            inactive_violation = max(inactive_violation, length(work, slope, i) - work.weight[i])
        for at in range(i * K, i * K + K):
            slope[at] = -slope[at] - shrinkage * work.coef[at] if free else 0.0
            active_violation = max(active_violation, abs(slope[at]))
    return active_violation, inactive_violation


@helper
def _converge(likelihood: Likelihood, work: Work, value: float) -> bool:
    """Solve the problem on the working set, from the point last evaluated."""
    swept = False
    k = 0
    work.max_slope = np.inf
    work.dense = -1
    for _ in range(300):
        if work.dense < 0:
            k = gather(work)
        size = scale(work)
        tolerance = TOLERANCE * size
        active_violation, inactive_violation = _slopes(work)
        if active_violation <= tolerance and inactive_violation <= 4 * tolerance:
            return True
        # Newton's steps let no feature in, and crawl where a group is about to leave.
        swept = not swept and (
            inactive_violation > max(4 * tolerance, active_violation)
            or active_violation > work.max_slope / 2
        )
        if swept:
            sweep(work, work.size, 4 * tolerance)
        else:
            work.max_slope = active_violation
            newton_step(
                likelihood,
                work,
                k,
                max(tolerance / 4, active_violation * min(0.03, active_violation / size)),
            )
        slack = tolerance * np.sqrt(work.n) + 1e-14 * abs(value)
        value = search(likelihood, work, work.size if swept else k, value, slack)
        if swept or work.share < 1.0:  # the factor no longer holds the right features at zero
            work.dense = -1
    return False


@helper
def _set_weights(design: Design, screen: Screen) -> None:
    l1 = design.l1
    lengths = design.lengths
    weight = screen.weight
    for j in range(len(lengths)):
        weight[j] = smaller(larger(l1 / lengths[j], 1e-30), 1e30)


@helper
def _screen(design: Design, screen: Screen, work: Work) -> float:
    """Find each gradient over its weight, 0 in the working set; return the largest."""
    p = len(design.lengths)
    ratio = screen.ratio
    squares = screen.coef
    for a in range(work.K):
        for i in range(work.n):
            screen.residual[i] = work.screened[a, i] = work.derivatives[a, i]
        screen_all(design.single, screen)
        if work.K > 1:
            for j in range(p):
                squares[j] = ratio[j] * ratio[j] + (squares[j] if a else np.float32(0))
    if work.K > 1:
        for j in range(p):
            ratio[j] = np.sqrt(squares[j])
    for i in range(work.fixed, work.size):
        ratio[work.feature[i]] = 0.0
    largest = np.int32(0)
    bits = ratio.view(np.int32)  # as integers, the comparisons vectorise
    for j in range(p):
        largest = max(largest, bits[j])
    return float(np.int32(largest).view(np.float32))


@helper
def _error_bound(work: Work) -> float:
    """A bound on how far a unit column's gradient is from its value at the last screening."""
    square = drift = 0.0
    for a in range(work.K):
        square += dot(work.screened[a], work.screened[a], work.n)
        for i in range(work.n):
            drift += (work.derivatives[a, i] - work.screened[a, i]) ** 2
    return np.sqrt(drift) + 1.2e-7 * (work.n / 16 + 12 + work.K) * np.sqrt(square)


@helper
def _few_undecided(screen: Screen, work: Work, p: int) -> bool:
    """Whether the gradient has moved so little that the last screening rules out most features."""
    ratio = screen.ratio
    weight = screen.weight
    error_bound = _error_bound(work)
    count = 0
    for j in range(p):
        count += (1 - ratio[j]) * weight[j] <= error_bound
    return count <= p // 8


@helper
def _first_missing(design: Design, screen: Screen, work: Work) -> int:
    """A feature outside the working set that should be in the fit, or -1."""
    column = work.image[0]
    error_bound = _error_bound(work)
    tolerance = TOLERANCE * scale(work)
    ratio = screen.ratio
    weight = screen.weight
    for j in range(len(design.lengths)):
        if (1 - ratio[j]) * weight[j] <= error_bound and not work.member[j]:
            fetch(design, work.n, j, column)
            square = 0.0
            for a in range(work.K):
                square += dot(column, work.derivatives[a], work.n) ** 2
            if np.sqrt(square) - design.l1 / design.lengths[j] > 4 * tolerance:
                return j
            ratio[j] = min(ratio[j], 0.99)
    return -1


@helper
def _admit(design: Design, work: Work, j: int) -> None:
    slot = work.size
    if slot < len(work.feature) and not work.member[j]:
        fetch(design, work.n, j, work.columns[slot])
        work.feature[slot] = j
        work.member[j] = True
        work.norm[slot] = 0.0
        for at in range(slot * work.K, (slot + 1) * work.K):
            work.coef[at] = 0.0
        work.size += 1


@helper
def _penalise(design: Design, work: Work, level: float) -> None:
    for i in range(work.fixed, work.size):
        unit = 1 / design.lengths[work.feature[i]]
        work.weight[i] = level * design.l1 * unit
        work.ridge[i] = level * design.l2 * unit * unit


@helper
def _drop_inactive(work: Work) -> None:
    """Take the features at zero out of the working set."""
    k = gather(work)
    for i in range(k, work.size):
        work.member[work.feature[i]] = False
    work.size = k


@helper
def _finish(design: Design, work: Work) -> None:
    """Write out the solution."""
    _drop_inactive(work)
    K = work.K
    support = work.support
    slots = work.slots
    n_selected = 0
    for i in range(work.fixed, work.size):
        if work.norm[i] * (1 + work.ridge[i]) > _NEGLIGIBLE:
            place = n_selected
            while place and support[place - 1] > work.feature[i]:
                support[place] = support[place - 1]
                slots[place] = slots[place - 1]
                place -= 1
            support[place] = work.feature[i]
            slots[place] = i
            n_selected += 1
    for at in range(n_selected * K):
        work.values[at] = work.coef[slots[at // K] * K + at % K] / design.lengths[support[at // K]]
    work.n_selected = n_selected


@kernel
def minimise(
    design: Design, screen: Screen, likelihood: Likelihood, work: Work, finish: bool
) -> int:
    """Go from the coefficients in `work` to the solution, and return a status.

    From afar it comes down by a few multiples of λ, the levels, each of them solved roughly.
    Without `finish` it stops after the rough solution at λ itself.
    """
    _set_weights(design, screen)
    evaluate(likelihood, work, work.size, work.coef)
    p = len(design.lengths)
    level = 1e4
    exact = False
    failures = 0
    for attempt in range(500):
        if not exact:
            _drop_inactive(work)
        elif _few_undecided(screen, work, p) and _first_missing(design, screen, work) < 0:
            break
        largest = _screen(design, screen, work)
        if exact:
            missing = _first_missing(design, screen, work)
            if missing < 0 or failures > 2:
                break
            if work.size == len(work.feature):
                _drop_inactive(work)
                return FULL
            _admit(design, work, missing)
        exact = finish and (level == 1.0 or (not attempt and largest < _NEAR))
        level = max(1.0, _DESCENT * min(level, largest))
        most = int(_ENTRANTS * min(work.n, 60 + work.size) * np.sqrt(work.K)) + 16
        for place in range(shortlist(screen, p, _CANDIDATE * level, most)):
            _admit(design, work, screen.shortlist[place])
        _penalise(design, work, level)
        value = evaluate(likelihood, work, work.size, work.coef)
        if exact:
            failures = 0 if _converge(likelihood, work, value) else failures + 1
            continue
        for _ in range(2 if level > 1.0 else 4):
            sweep(work, work.size, TOLERANCE * scale(work))
            value = search(likelihood, work, work.size, value, 0.0)
        if level == 1.0 and not finish:
            break
    else:
        failures += 1
    _finish(design, work)
    return STALLED if failures else DONE

"""The exact solver for hundreds of active features, where a factorisation would take all the time.

Each round checks the optimality conditions of every feature in double precision, drops those whose
coefficient has changed sign, and admits those that should be in. Conjugate gradients in single
precision then find a correction. It ends on the same conditions as `active_set`, or gives up.
At 1,000 × 1,000 with 370 active features, a fit takes half as long as by `active_set` alone.
"""

import numpy as np

from .jit import aligned, helper, kernel, padded
from .least_squares import report
from .linalg import add_rows, assign, clear, dot, listed, products, project, spaced
from .record import Doubles, Indices, Record, Singles
from .simd import fma, larger, load, smaller, splat, store
from .state import Problem, Screen


class Iterate(Record):
    """The first five follow the order of `feature`, and are zero past its k active ones."""

    feature: Indices
    coef: Doubles
    slope: Singles  # minus the objective's gradient, over the largest
    direction: Singles
    ridge: Singles
    sign: Doubles  # of each of the p features; 0 if it is not active
    gradient: Doubles  # of each of the p features: its product with the residual
    residual: Doubles
    image: Singles  # the active columns times `direction`
    slope_image: Singles  # the same times `slope`

    @classmethod
    def allocate(cls, n: int, p: int) -> "Iterate":
        coef, sign, gradient = aligned((3, padded(p + 4)))
        return cls(
            np.zeros(p + 4, dtype=np.intp),
            coef,
            *aligned((3, padded(p + 4)), np.float32),
            sign,
            gradient,
            aligned(padded(n)),
            *aligned((2, padded(n)), np.float32),
        )


@helper
def _correlate(problem: Problem, state: Iterate, k: int) -> None:
    """Recompute the residual, and every feature's product with it."""
    single = problem.single
    coef = state.coef
    out = state.gradient
    n = problem.n
    assign(state.residual, problem.y, n)
    for i in range(0, k, 4):
        weights = -coef[i], -coef[i + 1], -coef[i + 2], -coef[i + 3]
        add_rows(single, listed(single, state.feature, i), n, weights, state.residual)
    project(problem.basis, state.residual)
    for j in range(0, len(single), 4):
        four = products(single, spaced(single, j, 1), n, state.residual)
        out[j], out[j + 1], out[j + 2], out[j + 3] = four


@helper
def _advance(problem: Problem, state: Iterate, k: int, step: float, backward: int) -> None:
    """Update `slope` for a step along `direction`, and `slope_image` with it, in one pass."""
    single = problem.single
    slope = state.slope
    n = problem.n
    clear(state.slope_image, n)
    last_block = (k - 1) // 4 * 4
    for block in range(0, k, 4):
        i = last_block - block if backward else block
        starts = listed(single, state.feature, i)
        four = products(single, starts, n, state.image)
        for at in range(i, smaller(i + 4, k)):
            slope[at] -= step * (four[at - i] + state.ridge[at] * state.direction[at])
        add_rows(
            single,
            starts,
            n,
            (slope[i], slope[i + 1], slope[i + 2], slope[i + 3]),
            state.slope_image,
        )


@helper
def _correct(
    problem: Problem, screen: Screen, state: Iterate, k: int, scale: float, gain: float, most: int
) -> int:
    """Shrink the slopes by the factor `gain`, in at most so many steps; return their number."""
    slope = state.slope
    direction = state.direction
    image = state.image
    n = problem.n
    step = 0.0
    previous = np.inf
    goal = gain * gain * dot(slope, slope, k)
    for steps in range(most):
        _advance(problem, state, k, step, steps & 1)
        slope_square = dot(slope, slope, k)
        if not slope_square > goal:
            return steps + 1
        project(screen.basis, state.slope_image)
        momentum = slope_square / previous
        curvature = 0.0
        for i in range(0, n, 16):
            store(image, i, fma(splat(image, momentum), load(image, i), load(state.slope_image, i)))
        for i in range(k):
            direction[i] = slope[i] + momentum * direction[i]
            curvature += state.ridge[i] * direction[i] * direction[i]
        step = slope_square / (curvature + dot(image, image, n))
        previous = slope_square
        for i in range(k):
            state.coef[i] += scale * step * direction[i]
    return most


@kernel
def converge(problem: Problem, screen: Screen, state: Iterate) -> bool:
    """Go from the screen's guess to the solution, unless that costs more than a factorisation."""
    p = len(problem.unit)
    feature = state.feature
    coef = state.coef
    sign = state.sign
    k = screen.size
    steps_left = k  # a factorisation costs about k passes over the active columns
    clear(sign, p)
    clear(state.direction, p)
    clear(state.image, problem.n)
    for i in range(k):
        j = feature[i] = screen.shortlist[i]
        coef[i] = screen.coef[j]
        sign[j] = 1.0 if screen.coef[j] > 0 else -1.0
    while steps_left > 0:
        before = k
        k = 0
        tolerance = 1e-14
        for i in range(before):
            j = feature[i]
            if coef[i] * sign[j] > 0.0:
                feature[k] = j
                coef[k] = coef[i]
                tolerance += 1e-14 * abs(coef[k])
                k += 1
            else:
                sign[j] = 0.0
        for i in range(k, p + 4):
            coef[i] = 0.0
        _correlate(problem, state, k)
        kept = k
        for j in range(p):
            if (
                not sign[j]
                and abs(state.gradient[j]) - problem.l1 * problem.unit[j] > 4 * tolerance
            ):
                feature[k] = j
                sign[j] = 1.0 if state.gradient[j] > 0 else -1.0
                k += 1
        if k >= problem.n and not problem.l2:
            break
        violation = 0.0
        for i in range(k):
            j = feature[i]
            ridge = problem.l2 * problem.unit[j] * problem.unit[j]
            state.ridge[i] = ridge
            state.gradient[j] -= problem.l1 * problem.unit[j] * sign[j] + ridge * coef[i]
            violation = larger(violation, abs(state.gradient[j]))
        if violation <= tolerance:
            report(problem, feature, coef, k)
            return True
        clear(state.slope, p + 4)
        for i in range(k):
            state.slope[i] = state.gradient[feature[i]] / violation
        # Until the support has settled, an accurate correction would be wasted.
        gain = 1e-5 if before == kept == k else 0.1
        steps_left -= 3 + _correct(
            problem,
            screen,
            state,
            k,
            violation,
            larger(gain, 0.3 * tolerance / violation),
            steps_left,
        )
    return False

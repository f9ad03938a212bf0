"""The exact solver for hundreds of active features, where a factorisation would take all the time.

Each round checks the optimality conditions of every feature in double precision, drops those whose
coefficient has changed sign, and admits those that should be in. Conjugate gradients in single
precision then find a correction. It ends on the same conditions as `active_set`, or gives up.
At 1,000 × 1,000 with 370 active features, a fit takes half as long as by `active_set` alone.

It stops earlier if further steps cannot change the support. Let s be the gradient of the objective
in the active coefficients, and μ a lower bound on the eigenvalues of their Gram matrix. Further
steps move no coefficient by more than ‖s‖/μ, and no product with the residual by more than ‖s‖/√μ.
"""

import math

import numpy as np

from .jit import aligned, helper, kernel, padded
from .least_squares import report
from .linalg import add_rows, assign, clear, dot, listed, products, project
from .record import Doubles, Indices, Record, Singles
from .simd import fma, larger, load, smaller, splat, store
from .state import Problem, Screen

# Noise that is a share ν of each column's variance gives k columns of n rows a Gram matrix whose
# smallest eigenvalue is about ν(1 − √(k/n))² or more (Marchenko and Pastur). μ is this part of it.
_SAFETY = 0.1


class Iterate(Record):
    """The first five follow the order of `feature`, and are zero past its k active ones."""

    feature: Indices
    coef: Doubles
    slope: Singles  # minus the objective's gradient, over the largest
    direction: Singles
    ridge: Singles
    sign: Doubles  # of each of the p features; 0 if it is not active
    gradient: Doubles  # of each of the p features: its product with the residual
    slack: Doubles  # of each inactive feature: a lower bound on its penalty weight less |gradient|
    residual: Doubles
    previous: Doubles  # the residual of the round before
    image: Singles  # the active columns times `direction`
    slope_image: Singles  # the same times `slope`
    doubtful: Indices  # scratch
    noise_share: float  # ν; at 0 the coefficients are found to full precision

    @classmethod
    def allocate(cls, n: int, p: int) -> "Iterate":
        coef, sign, gradient, slack = aligned((4, padded(p + 4)))
        return cls(
            np.zeros(p + 4, dtype=np.intp),
            coef,
            *aligned((3, padded(p + 4)), np.float32),
            sign,
            gradient,
            slack,
            *aligned((2, padded(n))),
            *aligned((2, padded(n)), np.float32),
            np.zeros(p + 4, dtype=np.intp),
        )


@helper
def _update_residual(problem: Problem, state: Iterate, k: int) -> float:
    """Recompute the residual, and return how far it has moved."""
    single = problem.single
    coef = state.coef
    residual = state.residual
    n = problem.n
    assign(state.previous, residual, n)
    assign(residual, problem.y, n)
    for i in range(0, k, 4):
        weights = -coef[i], -coef[i + 1], -coef[i + 2], -coef[i + 3]
        add_rows(single, listed(single, state.feature, i), n, weights, residual)
    project(problem.basis, residual)
    square = 0.0
    for i in range(n):
        square += (residual[i] - state.previous[i]) * (residual[i] - state.previous[i])
    return math.sqrt(square)


@helper
def _correlate(problem: Problem, state: Iterate, drift: float) -> None:
    """Update `gradient` and `slack` for a residual that has moved by `drift`.

    No unit column's product has moved further than that, so most inactive features need no new one.
    """
    single = problem.single
    doubtful = state.doubtful
    count = 0
    for j in range(len(single)):
        state.slack[j] -= 1.001 * drift
        doubtful[count] = j
        count += state.sign[j] != 0 or state.slack[j] <= drift
    for place in range(count, count + 3):
        doubtful[place] = 0
    for i in range(0, count, 4):
        four = products(single, listed(single, doubtful, i), problem.n, state.residual)
        for at in range(i, smaller(i + 4, count)):
            j = doubtful[at]
            state.gradient[j] = four[at - i]
            state.slack[j] = problem.l1 * problem.unit[j] - abs(four[at - i])
            if state.sign[j]:
                state.slack[j] = -1.0  # so that it is checked again if it leaves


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


@helper
def _harmless_slope(problem: Problem, state: Iterate, k: int) -> float:
    """The ‖s‖ below which no active coefficient can reach zero, and no other feature can enter."""
    edge = larger(1 - math.sqrt((k + len(problem.basis)) / problem.n), 0.0)
    least_eigenvalue = _SAFETY * state.noise_share * edge * edge
    least_coef = least_slack = 1.0
    for i in range(k):
        least_coef = smaller(least_coef, abs(state.coef[i]))
    for j in range(len(problem.unit)):
        if not state.sign[j]:
            least_slack = smaller(least_slack, state.slack[j])
    return smaller(least_eigenvalue * least_coef, math.sqrt(least_eigenvalue) * least_slack)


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
    clear(state.slack, p)
    assign(state.residual, problem.y, problem.n)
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
        _correlate(problem, state, _update_residual(problem, state, k))
        kept = k
        for j in range(p):
            if not sign[j] and state.slack[j] < -4 * tolerance:
                feature[k] = j
                sign[j] = 1.0 if state.gradient[j] > 0 else -1.0
                k += 1
        if k >= problem.n and not problem.l2:
            break
        violation = square = 0.0
        for i in range(k):
            j = feature[i]
            ridge = problem.l2 * problem.unit[j] * problem.unit[j]
            state.ridge[i] = ridge
            state.gradient[j] -= problem.l1 * problem.unit[j] * sign[j] + ridge * coef[i]
            violation = larger(violation, abs(state.gradient[j]))
            square += state.gradient[j] * state.gradient[j]
        if violation > tolerance:
            harmless = _harmless_slope(problem, state, k)
            tolerance = larger(tolerance, violation * harmless / math.sqrt(square))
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

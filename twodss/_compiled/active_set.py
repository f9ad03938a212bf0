"""The exact solver: an active-set method that ends on the optimality conditions.

A feature enters when its correlation with the residual exceeds its penalty weight, and leaves
when its coefficient reaches zero (the dual method of Goldfarb and Idnani, 1983). Single precision
only proposes candidates; any feature within its rounding error of entering is checked in double.
After a small step the last pass still serves, with the step added to that error.
"""

import math

from .factor import FIT, INVERSE, append, fetch, regress, remove, solve
from .jit import helper
from .linalg import accumulate, assign, dot, multiply
from .screen import correlate, screen_all, set_weights, shortlist
from .simd import larger
from .state import DONE, FULL, STALLED, Active, Problem, Screen

_SLOPE, _DIRECTION, _IMAGE, _PIECE = range(5, 9)  # rows of Active.work
# How far the residual may move, as a share of a penalty weight, before all features are screened
# again. Tuned for speed alone: a larger value leaves more of them to be checked one by one.
_DRIFT = 0.2


@helper
def _refresh(problem: Problem, screen: Screen, active: Active, k: int) -> float:
    """Recompute the residual; return how far rounding can move a correlation with it."""
    assign(active.residual, problem.y, problem.n)
    accumulate(active.columns, k, problem.n, active.coef, -1.0, active.residual)
    assign(screen.residual, active.residual, problem.n)
    return 1e-14 * (1.0 + dot(active.coef, active.sign, k))


@helper
def _enter(problem: Problem, active: Active, k: int, j: int, gradient: float) -> int:
    """Grow the coefficient of incoming column j until its correlation `gradient` meets its weight.

    The others move so as to stay optimal, and leave as they reach zero. Returns the new k.
    """
    sign = math.copysign(1.0, gradient)
    excess = abs(gradient) - problem.l1 * problem.unit[j]
    rss = regress(problem, active, k, j)
    fit = active.work[FIT]
    inverse = active.work[INVERSE]
    coef = active.coef
    magnitude = 0.0
    while True:
        rss = larger(rss, 1e-30)
        step = excess / rss
        place = k
        for i in range(k):
            rate = sign * active.sign[i] * fit[i]
            if rate * step > abs(coef[i]):
                step = abs(coef[i]) / rate
                place = i
        for i in range(k):
            coef[i] -= sign * step * fit[i]
        magnitude += step
        if place == k:
            append(active, k, j, rss, sign * magnitude, sign)
            return k + 1
        excess = larger(excess - step * rss, 0.0)
        share = fit[place] / remove(active, k, place)
        rss += share * fit[place]
        for i in range(k):
            fit[i] -= share * inverse[i]
        k -= 1
        fit[place] = fit[k]
        fit[k] = 0.0


@helper
def _slopes(problem: Problem, active: Active, k: int) -> float:
    """Fill in minus the gradient of each active feature, and its piece of the SCAD penalty.

    Piece 0 is linear, 1 is concave and 2 is flat. Returns the largest slope.
    """
    slope = active.work[_SLOPE]
    piece = active.work[_PIECE]
    gamma = problem.gamma
    multiply(active.columns, k, problem.n, active.residual, slope)
    violation = 0.0
    for i in range(k):
        unit = problem.unit[active.feature[i]]
        weight = problem.l1 * unit
        knots = abs(active.coef[i]) * weight / problem.kappa
        piece[i] = (knots > 1.0) + (knots > gamma)
        if knots > 1.0:
            weight *= larger(gamma - knots, 0.0) / (gamma - 1.0)
        slope[i] -= weight * active.sign[i] + problem.l2 * unit * unit * active.coef[i]
        violation = larger(violation, abs(slope[i]))
    return violation


@helper
def _descend(problem: Problem, active: Active, k: int, tolerance: float) -> int:
    """Drive the slopes to zero by conjugate gradients preconditioned with H; return the new k.

    For a convex penalty that is one Newton step, and one more for each feature that leaves.
    For SCAD it starts afresh whenever a coefficient passes to another piece of the penalty.
    """
    work = active.work
    coef = active.coef
    gamma = problem.gamma
    slope = work[_SLOPE]
    direction = work[_DIRECTION]
    image = work[_IMAGE]
    piece = work[_PIECE]
    newton = work[FIT]
    hessian_product = work[INVERSE]
    previous = math.inf
    for _ in range(4 * k + 20):
        solve(active, k, slope, newton)
        slope_square = dot(slope, newton, k)
        if not slope_square > 0.0:
            break
        momentum = slope_square / previous
        curvature = 0.0
        for i in range(k):
            direction[i] = newton[i] + momentum * direction[i]
            image[i] = slope[i] + momentum * image[i]  # the Gram matrix times the direction
            hessian_product[i] = image[i]
            if piece[i] == 1:
                weight = problem.l1 * problem.unit[active.feature[i]]
                hessian_product[i] -= (
                    weight * weight / ((gamma - 1.0) * problem.kappa) * direction[i]
                )
            curvature += direction[i] * hessian_product[i]
        step = slope_square / curvature if curvature > 0.0 else math.inf
        place = k
        for i in range(k):
            rate = direction[i] * active.sign[i]
            next_piece = piece[i] + (rate > 0.0)
            if rate != 0.0 and next_piece < 3:
                end = 0.0
                if next_piece > 0:
                    end = problem.kappa / (problem.l1 * problem.unit[active.feature[i]])
                    end *= 1.0 if next_piece == 1 else gamma
                distance = larger((end - abs(coef[i])) / rate, 0.0)
                if distance < step:
                    step = distance
                    place = i
        if step == math.inf:
            break
        violation = 0.0
        for i in range(k):
            coef[i] += step * direction[i]
            slope[i] -= step * hessian_product[i]
            violation = larger(violation, abs(slope[i]))
        previous = slope_square if place == k else math.inf
        if place < k:
            piece[place] += math.copysign(1.0, direction[place] * active.sign[place])
            if piece[place] < 0:
                remove(active, k, place)
                k -= 1
                slope[place] = slope[k]
                piece[place] = piece[k]
        if violation < 0.1 * tolerance:
            break
    return k


@helper
def optimise(problem: Problem, screen: Screen, active: Active, k: int) -> tuple[int, int]:
    """Go from the k active features to the solution. Returns the new k and a status."""
    n = problem.n
    p = len(problem.unit)
    set_weights(problem, screen)
    steps_left = 200 * (len(active.feature) + 10)
    descents_left = 12
    count = -1
    while steps_left > 0 and descents_left > 0:
        tolerance = _refresh(problem, screen, active, k)
        if not _slopes(problem, active, k) <= tolerance:
            k = _descend(problem, active, k, tolerance)
            descents_left -= 1
            continue
        descents_left = 12

        # No unit column's correlation has moved further since the last pass than the residual has.
        residual = active.residual
        screened = active.screened
        square = dot(residual, residual, n)
        drift = math.sqrt(
            square - 2 * dot(residual, screened, n) + dot(screened, screened, n) + 1e-12
        )
        if count < 0 or not drift < _DRIFT * screen.weight[active.feature[0]]:
            screen_all(problem.single, screen)
            assign(screened, residual, n)
            for i in range(k):
                screen.ratio[active.feature[i]] = 0.0
            count = shortlist(screen, p, 0.9, n // 3 + 16)
            drift = 0.0
            for i in range(k):
                screen.ratio[active.feature[i]] = 1.0  # in doubt, should it leave
        # A bound on the error of a single-precision product of a unit column and the residual.
        rounding = 1.2e-7 * (n / 16 + 12) * (math.sqrt(square) + drift)
        error_bound = rounding + 1.001 * drift
        steps_before = steps_left
        scanned = 0
        while steps_left > 0:
            j = -1
            largest_excess = rounding
            if not scanned:
                correlate(
                    problem.single, screen.shortlist, count, screen.residual, screen.correlation
                )
                for place in range(count):
                    other = screen.shortlist[place]
                    excess = abs(screen.correlation[place]) - screen.weight[other]
                    if excess > largest_excess and not active.member[other]:
                        j = other
                        largest_excess = excess
            if j < 0:
                if steps_left < steps_before and not scanned:
                    break
                # No clear candidate is left: go through the doubtful ones.
                while scanned < p and (
                    (1 - screen.ratio[scanned]) * screen.weight[scanned] > error_bound
                    or active.member[scanned]
                ):
                    scanned += 1
                if scanned == p:
                    break
                j = scanned
                scanned = scanned + 1
            fetch(problem, j, active.incoming)
            gradient = dot(active.incoming, active.residual, n)
            if abs(gradient) - problem.l1 * problem.unit[j] > 4 * tolerance:
                if k == len(active.feature):
                    return k, FULL
                k = _enter(problem, active, k, j, gradient)
                steps_left -= 1
                tolerance = _refresh(problem, screen, active, k)
            elif not scanned:
                screen.weight[j] += (
                    2 * largest_excess
                )  # a tie within rounding: leave it to the scan
                screen.ratio[j] = 1.0
        if steps_left == steps_before:
            return k, DONE
    return k, STALLED

"""A Newton step for the active features, by preconditioned conjugate gradients.

The Hessian is only ever multiplied by vectors, so any number of features may be active. Where
its diagonal is a poor preconditioner it is factorised, and the factor serves for several steps.
A feature whose coefficients reach zero on the way is held there.
"""

import numpy as np

from ..._core.typing import Floats
from ..jit import helper
from ..linalg import accumulate, add_outer, assign, clear, dot, multiply
from ..simd import fma, load, mul, splat, store
from .likelihood import Likelihood, call
from .sweep import set_diagonal
from .working_set import Work, combine, project

_DAMPING = 1e-12  # of the diagonal: it turns a singular Hessian into a long step, to a boundary
_ALWAYS_FACTORED = 96  # unknowns
_DIRECTION, _BENT, _NEWTON, _HALF, _GRAM, _FIT = range(6)  # rows of Work.vectors


@helper
def _curve(likelihood: Likelihood, work: Work) -> None:
    """work.image = the loss's Hessian times work.move."""
    if likelihood.curvature:
        call(likelihood.curvature, likelihood.table, work.move, work.image, work.n)
        return
    K = work.K
    width = work.move.shape[1]
    blocks = work.derivatives
    for a in range(K):
        for at in range(0, work.n, 8):
            block = (K + a * K) * width + at
            sums = mul(load(blocks, block), load(work.move, at))
            for b in range(1, K):
                sums = fma(load(blocks, block + b * width), load(work.move, b * width + at), sums)
            store(work.image, a * width + at, sums)


@helper
def _place(work: Work, slot: int, vector: Floats) -> None:
    """work.move = one column times its part of `vector`."""
    column = work.columns[slot]
    for a in range(work.K):
        row = work.move[a]
        factor = splat(vector, vector[slot * work.K + a])
        for at in range(0, work.n, 8):
            store(row, at, mul(load(column, at), factor))


@helper
def _multiply(
    likelihood: Likelihood, work: Work, only: int, k: int, vector: Floats, out: Floats
) -> None:
    """out = the objective's Hessian on k slots times `vector`.

    If `only` is below k, `vector` is zero outside that slot.
    """
    K = work.K
    coef = work.coef
    first = only
    last = only + 1
    if only < k:
        _place(work, only, vector)
    else:
        first = 0
        last = k
        for a in range(K):
            clear(work.move[a], work.n)
        combine(work, k, vector, work.move)
    _curve(likelihood, work)
    project(work, k, work.image, out)
    for i in range(first, last):
        diagonal = work.ridge[i] + _DAMPING * work.diagonal[i] + 1e-15
        tangential = 0.0
        radial = 0.0
        if K > 1 and work.norm[i]:  # a norm curves across its own direction
            tangential = work.weight[i] / work.norm[i]
            # Along it, a long step between twin columns would undo the model: so damp by the slope.
            diagonal += 0.1 * work.max_slope / work.norm[i]
            for at in range(i * K, i * K + K):
                radial += coef[at] * vector[at]
            radial /= work.norm[i] ** 2
        for at in range(i * K, i * K + K):
            out[at] += diagonal * vector[at] + tangential * (vector[at] - radial * coef[at])


@helper
def _solve(work: Work, m: int, vector: Floats, out: Floats) -> None:
    """out = TᵀT @ vector, on the first m coefficients."""
    half = work.vectors[_HALF]
    multiply(work.factor, m, m, vector, half)
    clear(out, m + 8)
    accumulate(work.factor, m, m, half, 1.0, out)


@helper
def _factorise(likelihood: Likelihood, work: Work, k: int) -> None:
    """Build the factor for k slots, a coefficient at a time."""
    T = work.factor
    K = work.K
    unit = work.vectors[_DIRECTION]
    gram = work.vectors[_GRAM]
    fit = work.vectors[_FIT]
    clear(unit, k * K)
    for row in range(min(k * K + 3, len(T))):
        clear(T[row], k * K)
    for row in range(k * K):
        unit[row] = 1.0
        _multiply(likelihood, work, row // K, row // K + 1, unit, gram)
        unit[row] = 0.0
        _solve(work, row, gram, fit)
        least = _DAMPING * work.diagonal[row // K] + 1e-15
        gain = 1.0 / np.sqrt(max(gram[row] - dot(gram, fit, row), least))
        for at in range(row):
            T[row, at] = -gain * fit[at]
        T[row, row] = gain
    work.dense = k


@helper
def _hold_at_zero(work: Work, slot: int) -> None:
    """Make the factor that of the Hessian without this slot, by projecting its columns away."""
    T = work.factor
    m = work.dense * work.K
    column = work.vectors[_HALF]
    inverse = work.vectors[_FIT]
    for at in range(slot * work.K, min((slot + 1) * work.K, m)):
        clear(column, m + 8)
        clear(inverse, m + 8)
        for row in range(m):
            column[row] = T[row, at]
        square = dot(column, column, m)
        if square:
            accumulate(T, m, m, column, -1.0 / square, inverse)
            add_outer(T, m, m, column, inverse)
        for row in range(m):
            T[row, at] = 0.0


@helper
def _precondition(work: Work, k: int, out: Floats) -> float:
    """out ≈ the inverse Hessian times the slope. Returns its product with the slope."""
    K = work.K
    dense = work.dense
    slope = work.slope
    coef = work.coef
    _solve(work, dense * K, slope, out)
    for i in range(dense, k):
        diagonal = work.diagonal[i] + work.ridge[i]
        tangential = 0.0
        radial = 0.0
        if K > 1 and work.norm[i]:
            tangential = work.weight[i] / work.norm[i]
            for at in range(i * K, i * K + K):
                radial += coef[at] * slope[at]
            radial *= tangential / (diagonal * work.norm[i] ** 2)
        for at in range(i * K, i * K + K):
            out[at] = (slope[at] + radial * coef[at]) / (diagonal + tangential)
    slope_square = 0.0
    for at in range(k * K):
        slope_square += out[at] * slope[at]
    return slope_square


@helper
def _first_zero(work: Work, k: int, direction: Floats, step: float) -> tuple[float, int]:
    """Shorten the step to where a feature first reaches zero; return it, and that slot or -1."""
    K = work.K
    slot = -1
    for i in range(work.fixed, k):
        size = rate = 0.0
        for at in range(i * K, i * K + K):
            size += work.coef[at] * work.target[at]
            rate -= work.coef[at] * direction[at]
        if rate > 0.0 and rate * step > size:
            step = max(size, 0.0) / rate
            slot = i
    return step, slot


@helper
def newton_step(likelihood: Likelihood, work: Work, k: int, goal: float) -> None:
    """Propose `work.target`, at which no slope of the quadratic model exceeds `goal`.

    `work.slope` must be that of the objective, and zero where a feature is zero.
    """
    K = work.K
    m = k * work.K
    slope = work.slope
    target = work.target
    direction = work.vectors[_DIRECTION]
    hessian_product = work.vectors[_BENT]
    newton = work.vectors[_NEWTON]
    set_diagonal(work, k)
    assign(target, work.coef, m)
    factor_cost = 3 + m // 8 + m * m // (8 * work.n * K)  # of half a factor, in iterations
    previous = np.inf
    iterations = 0
    for _ in range(6 * m + 50):
        fits = m <= len(work.factor)
        if work.dense < 0 or (iterations > factor_cost and fits):
            work.ill_conditioned |= iterations > factor_cost
            whole = fits and (m <= _ALWAYS_FACTORED or work.ill_conditioned)
            _factorise(likelihood, work, k if whole else work.fixed)
            for i in range(work.fixed, k):
                if not target[i * K] and not target[i * K + K - 1]:
                    _hold_at_zero(work, i)
            previous = np.inf
            iterations = -4 * m if whole else 0
        iterations += 1
        slope_square = _precondition(work, k, newton)
        if not slope_square > 0.0:
            break
        for at in range(m):
            direction[at] = newton[at] + slope_square / previous * direction[at]
        _multiply(likelihood, work, k, k, direction, hessian_product)
        curvature = 0.0
        for at in range(m):
            curvature += direction[at] * hessian_product[at]
        step, slot = _first_zero(
            work, k, direction, slope_square / max(curvature, 1e-6 * slope_square)
        )
        for at in range(m):
            target[at] += step * direction[at]
            slope[at] -= step * hessian_product[at]
        previous = slope_square
        if slot >= 0:
            clear(direction, m)
            for at in range(slot * K, slot * K + K):
                direction[at] = target[at]
                target[at] = 0.0
            if K > 1:  # it passed beside zero, and the jump there moves the other slopes
                _multiply(likelihood, work, slot, k, direction, hessian_product)
                for at in range(m):
                    slope[at] += hessian_product[at]
            _hold_at_zero(work, slot)
            previous = np.inf
            iterations = iterations - (slot < work.dense)
        violation = 0.0
        for i in range(k):
            held = i >= work.fixed
            for at in range(i * K, i * K + K):
                held &= target[at] == 0.0
            for at in range(i * K, i * K + K):
                slope[at] = 0.0 if held else slope[at]
                violation = max(violation, abs(slope[at]))
        if violation <= goal:
            break

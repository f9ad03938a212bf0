"""Add a feature to the active set or remove one, keeping the inverse Gram matrix H = TᵀT.

A square root of the inverse stays positive definite under rounding, and unlike a Cholesky
factor it needs no triangular solves: every update is a product that vectorises.
"""

import math

from .._core.typing import Floats
from .jit import helper
from .linalg import (
    accumulate,
    add_outer,
    add_rows,
    assign,
    clear,
    consecutive,
    dot,
    multiply,
    products,
    project,
)
from .simd import load, load_as, mul, smaller, splat, store
from .state import Active, Problem, Screen

# Rows of Active.work. The first three are scratch for this file.
_COLUMN, _GRAM, _CORRECTION, FIT, INVERSE = range(5)


@helper
def fetch(problem: Problem, j: int, out: Floats) -> None:
    """Write normalised column j in double precision."""
    n = problem.n
    width = problem.single.shape[1]
    if len(problem.double):
        unit = splat(out, problem.unit[j])
        for i in range(0, n, 8):
            store(out, i, mul(load(problem.double, j * width + i), unit))
        return
    for i in range(0, width, 8):
        store(out, i, load_as(splat(out, 0.0), problem.single, j * width + i))
    project(problem.basis, out)


@helper
def solve(active: Active, k: int, vector: Floats, out: Floats) -> None:
    """out = H @ vector."""
    factor = active.factor
    clear(out, k + 8)
    for row in range(0, k, 4):
        starts = consecutive(factor, row)
        length = row + 4 if active.triangular else k
        add_rows(factor, starts, length, products(factor, starts, length, vector), out)


@helper
def regress(problem: Problem, active: Active, k: int, j: int) -> float:
    """Regress the incoming column j on the active ones, into work[FIT]; return the RSS."""
    n = problem.n
    x = active.incoming
    work = active.work
    gram = work[_GRAM]
    fit = work[FIT]
    ridge = problem.l2 * problem.unit[j] * problem.unit[j]
    multiply(active.columns, k, n, x, gram)
    solve(active, k, gram, fit)
    rss = dot(x, x, n) + ridge - dot(gram, fit, k)
    if rss > 1e-5:
        return rss
    # The difference above cancels for a nearly dependent column: form the residual itself.
    residual = active.spare
    correction = work[_CORRECTION]
    assign(residual, x, n)
    accumulate(active.columns, k, n, fit, -1.0, residual)
    multiply(active.columns, k, n, residual, gram)
    for i in range(k):
        unit = problem.unit[active.feature[i]]
        gram[i] -= problem.l2 * unit * unit * fit[i]
    solve(active, k, gram, correction)
    accumulate(active.columns, k, n, correction, -1.0, residual)
    for i in range(k):
        fit[i] += correction[i]
        unit = problem.unit[active.feature[i]]
        ridge += problem.l2 * unit * unit * fit[i] * fit[i]
    return dot(residual, residual, n) + ridge


@helper
def append(active: Active, k: int, j: int, rss: float, coef: float, sign: float) -> None:
    """Make the incoming column j active, given its regression in work[FIT] and its RSS."""
    gain = 1.0 / math.sqrt(rss)
    row = active.factor[k]
    fit = active.work[FIT]
    for i in range(0, k, 8):
        store(row, i, mul(load(fit, i), splat(row, -gain)))
    row[k] = gain
    assign(active.columns[k], active.incoming, len(active.incoming))
    active.feature[k] = j
    active.coef[k] = coef
    active.sign[k] = sign
    active.member[j] = True


@helper
def remove(active: Active, k: int, place: int) -> float:
    """Drop the feature at `place`, and move the last one there.

    Returns its diagonal entry of H, and leaves its column of H, in the old order, in
    work[INVERSE]. A Householder reflection turns its column of T into the last row, which goes.
    """
    T = active.factor
    last = k - 1
    active.triangular = False
    column = active.work[_COLUMN]
    image = active.work[_GRAM]
    inverse = active.work[INVERSE]
    clear(column, k + 8)
    for i in range(k):
        column[i] = T[i, place]
    clear(inverse, k + 8)
    accumulate(T, k, k, column, 1.0, inverse)
    diagonal = inverse[place]
    shift = math.copysign(math.sqrt(diagonal), column[last])
    gain = -1.0 / (diagonal + shift * column[last])
    for i in range(k + 7):
        image[i] = gain * (inverse[i] + shift * T[last, i])
    add_outer(T, last, k, column, image)
    for i in range(last):
        T[i, place] = T[i, last]
        T[i, last] = 0.0
    clear(T[last], k)

    active.member[active.feature[place]] = False
    assign(active.columns[place], active.columns[last], len(active.incoming))
    active.feature[place] = active.feature[last]
    active.sign[place] = active.sign[last]
    active.coef[place] = active.coef[last]
    active.coef[last] = 0.0
    return diagonal


@helper
def restart(problem: Problem, screen: Screen, active: Active) -> None:
    """Make the screen's guess active, largest coefficients first, less what those nearly span."""
    for i in range(active.k):
        active.member[active.feature[i]] = False
        active.coef[i] = 0.0
        clear(active.factor[i], active.k)
    features = screen.shortlist
    coef = screen.coef
    for i in range(screen.size):
        j = features[i]
        place = i
        while place and abs(coef[features[place - 1]]) < abs(coef[j]):
            features[place] = features[place - 1]
            place -= 1
        features[place] = j
    n = problem.n
    x = active.incoming
    gram = active.work[_GRAM]
    fit = active.work[FIT]
    # Without a ridge, a guess of nearly n features would be nearly singular.
    most = len(active.feature) if problem.l2 else 19 * n // 20
    active.k = 0
    active.triangular = True
    for place in range(smaller(screen.size, most)):
        j = features[place]
        k = active.k
        fetch(problem, j, x)
        multiply(active.columns, k, n, x, gram)
        solve(active, k, gram, fit)
        rss = dot(x, x, n) + problem.l2 * problem.unit[j] * problem.unit[j] - dot(gram, fit, k)
        if rss > 1e-4:
            size = 1.0 * coef[j]
            append(active, k, j, rss, size, math.copysign(1.0, size))
            active.k += 1

"""Single-precision passes over the design: find likely features and a rough solution."""

import math

import numpy as np

from .._core.typing import Floats, Ints
from .jit import helper, inlined
from .linalg import add_rows, assign, clear, listed, products, project, spaced
from .simd import above, absolute, count_bits, divide, larger, load, smaller, splat, store
from .state import Problem, Screen

# These settle speed alone, never the result. They were tuned on the benchmark's workloads.
_DESCENT = 0.35  # ratio of one λ to the one before
_PASSES = 10  # of coordinate descent at each λ, with n features or more on the shortlist
_RELAXATION = 1.35  # how far each coordinate step overshoots; from 2 on it diverges
_STRIDE = 64  # features that a backward pass takes in their forward order; a power of 2


@helper
def correlate(single: Floats, rows: Ints, count: int, residual: Floats, out: Floats) -> None:
    """out[i] = single[rows[i]] @ residual, for i up to the next multiple of 4."""
    for i in range(0, count, 4):
        four = products(single, listed(single, rows, i), len(residual), residual)
        out[i], out[i + 1], out[i + 2], out[i + 3] = four


@helper
def set_weights(problem: Problem, screen: Screen) -> None:
    l1 = problem.l1
    unit = problem.unit
    weight = screen.weight
    for j in range(len(unit)):
        weight[j] = smaller(larger(l1 * unit[j], 1e-30), 1e30)


@helper
def screen_all(single: Floats, screen: Screen) -> None:
    """Fill `screen.ratio` for every feature: above 1 it should be in the fit.

    It reads the four quarters of the design side by side, as memory delivers long runs fastest.
    Passes go up and down in turn, so that each starts on what the last left in the cache.
    """
    p, width = single.shape
    residual = screen.residual
    ratio = screen.ratio
    weight = screen.weight
    screen.backward = not screen.backward
    q = (p + 3) >> 2
    for start in range(0, q, _STRIDE):
        first = (q - 1) // _STRIDE * _STRIDE - start if screen.backward else start
        for j in range(first, smaller(first + _STRIDE, q)):
            four = products(single, spaced(single, j, q), width, residual)
            ratio[j], ratio[j + q], ratio[j + 2 * q], ratio[j + 3 * q] = four
    for j in range(0, p, 16):
        store(ratio, j, divide(absolute(load(ratio, j)), load(weight, j)))


@helper
def shortlist(screen: Screen, p: int, floor: float, most: int) -> int:
    """List the features whose ratio exceeds `floor`, raising it until about `most` are left."""
    ratio = screen.ratio
    features = screen.shortlist
    for j in range(p, (p + 15) // 16 * 16):
        ratio[j] = 0.0
    # Bisect: too many exceed `low`, and too few `high`.
    cut = low = np.float32(floor)
    high = np.float32(np.inf)
    for _ in range(40):
        count = 0
        for j in range(0, p, 16):
            count += count_bits(above(load(ratio, j), splat(ratio, cut)))
        if count > most + most // 4:
            low = cut
        elif count >= most or cut == low:
            low = cut
            break
        else:
            high = cut
        cut = np.float32(smaller(2 * low, (low + high) / 2))
    count = 0
    for j in range(0, p, 16):
        lanes = above(load(ratio, j), splat(ratio, low))
        while lanes:
            lowest = lanes & -lanes
            features[count] = j + count_bits(lowest - 1)
            count += 1
            lanes -= lowest
    return count


# What `Screen.table` holds for each shortlisted feature. The last three are its products with the
# features before it in its block of four.
_COEF, _KEEP, _STEP, _THRESHOLD, _FIRST, _SECOND, _THIRD = range(7)


@helper
def _tabulate(problem: Problem, screen: Screen, count: int, level: float) -> None:
    single = problem.single
    table = screen.table
    features = screen.shortlist
    for place in range(count, count + 3):
        for column in range(7):
            table[place, column] = 0.0  # so that the places that fill the last block stay at zero
    for place in range(count):
        j = features[place]
        ridge = smaller(problem.l2 * problem.unit[j] * problem.unit[j], 1e30)
        step = _RELAXATION / (1 + ridge)
        table[place, _COEF] = screen.coef[j]
        table[place, _KEEP] = 1 - step * ridge
        table[place, _STEP] = step
        table[place, _THRESHOLD] = step * level * screen.weight[j]
        if place % 4:
            four = products(single, listed(single, features, place & -4), problem.n, single[j])
            table[place, _FIRST], table[place, _SECOND], table[place, _THIRD], _ = four


@inlined
def _update(table: Floats, place: int, correlation: float) -> float:
    """Soft-threshold one coefficient; return by how much it fell."""
    old = table[place, _COEF]
    threshold = table[place, _THRESHOLD]
    target = table[place, _KEEP] * old + table[place, _STEP] * correlation
    shrinkage = larger(smaller(target, threshold), -threshold)
    table[place, _COEF] = target - shrinkage
    return old - target + shrinkage


@helper
def _sweep(problem: Problem, screen: Screen, count: int) -> None:
    """One pass of over-relaxed coordinate descent.

    A step would wait for the residual from the one before. Four at a time read the same residual,
    and allow for one another by their products.
    """
    single = problem.single
    table = screen.table
    residual = screen.residual
    n = problem.n
    for i in range(0, count, 4):
        starts = listed(single, screen.shortlist, i)
        a, b, c, d = products(single, starts, n, residual)
        a = _update(table, i, a)
        b = _update(table, i + 1, b + a * table[i + 1, _FIRST])
        c = _update(table, i + 2, c + a * table[i + 2, _FIRST] + b * table[i + 2, _SECOND])
        d += a * table[i + 3, _FIRST] + b * table[i + 3, _SECOND]
        d = _update(table, i + 3, d + c * table[i + 3, _THIRD])
        add_rows(single, starts, n, (a, b, c, d), residual)
    project(screen.basis, residual)


@helper
def rough_fit(problem: Problem, screen: Screen, resume: bool) -> None:
    """Leave a guess in the screen, by coordinate descent down a few values of λ.

    It stops long before convergence, where exact steps become the cheaper way on. With `resume`
    it goes on from the last guess, at the final λ.
    """
    n = problem.n
    p = len(problem.unit)
    features = screen.shortlist
    set_weights(problem, screen)
    if not resume:
        assign(screen.residual, problem.y, len(problem.y))
        clear(screen.coef, len(screen.coef))
        screen.size = 0
    level = 1.0 if resume else 1e4  # λ over its final value
    size = screen.size
    rounds = 0
    while rounds < 1 + (size * size > p):  # at the final λ; a second pays if exact steps are dear
        screen_all(problem.single, screen)
        for place in range(size):
            screen.ratio[features[place]] = math.inf
        floor = larger(1.0, level * _DESCENT) if size else 1.0
        count = shortlist(screen, p, floor, size + n // 3 + 16)
        largest = 0.0
        for place in range(count):
            largest = larger(largest, screen.ratio[features[place]])
        level = larger(1.0, smaller(level, largest) * _DESCENT)
        rounds += level == 1.0
        _tabulate(problem, screen, count, level)
        # The nearer the features come to n in number, the more passes they need.
        for _ in range(1 + _PASSES * larger(rounds, 1) * smaller(count, n) // n):
            _sweep(problem, screen, count)
        size = 0
        for place in range(count):
            j = features[size] = features[place]
            screen.coef[j] = screen.table[place, _COEF]
            size += screen.coef[j] != 0
    screen.size = size

"""Products with the rows of a padded matrix, four rows at a time.

Rows are read up to the next multiple of 4, and columns up to the next whole vector. Sums are
taken in the precision of the vector, which may be higher than the matrix's.
"""

from .._core.typing import Floats, Ints
from .jit import helper, inlined
from .simd import fma, lanes, load, load_as, smaller, splat, store, total, totals

Starts = tuple[int, int, int, int]  # the flat indices at which four rows begin
Four = tuple[float, float, float, float]


@inlined
def dot(a: Floats, b: Floats, length: int) -> float:
    sums = splat(a, 0.0)
    for i in range(0, length, lanes(a)):
        sums = fma(load(a, i), load(b, i), sums)
    return total(sums)


@inlined
def assign(out: Floats, source: Floats, length: int) -> None:
    for i in range(0, length, lanes(source)):
        store(out, i, load(source, i))


@inlined
def clear(out: Floats, length: int) -> None:
    for i in range(0, length, lanes(out)):
        store(out, i, splat(out, 0.0))


@inlined
def consecutive(matrix: Floats, row: int) -> Starts:
    width = matrix.shape[1]
    start = row * width
    return start, start + width, start + 2 * width, start + 3 * width


@inlined
def spaced(matrix: Floats, row: int, gap: int) -> Starts:
    """Rows `gap` apart, in a matrix with no spare ones: its last stands in for them."""
    width = matrix.shape[1]
    w = row * width
    step = gap * width
    last = matrix.size - width
    return w, smaller(w + step, last), smaller(w + 2 * step, last), smaller(w + 3 * step, last)


@inlined
def listed(matrix: Floats, rows: Ints, place: int) -> Starts:
    width = matrix.shape[1]
    return (
        rows[place] * width,
        rows[place + 1] * width,
        rows[place + 2] * width,
        rows[place + 3] * width,
    )


@inlined
def products(matrix: Floats, starts: Starts, length: int, vector: Floats) -> Four:
    """Four rows times a vector."""
    w, x, y, z = starts
    a = b = c = d = splat(vector, 0.0)
    for i in range(0, length, lanes(vector)):
        v = load(vector, i)
        a = fma(load_as(v, matrix, w + i), v, a)
        b = fma(load_as(v, matrix, x + i), v, b)
        c = fma(load_as(v, matrix, y + i), v, c)
        d = fma(load_as(v, matrix, z + i), v, d)
    return totals(a, b, c, d)


@inlined
def add_rows(matrix: Floats, starts: Starts, length: int, weights: Four, out: Floats) -> None:
    """out += four weights times four rows."""
    w, x, y, z = starts
    first, second, third, fourth = weights
    a = splat(out, first)
    b = splat(out, second)
    c = splat(out, third)
    d = splat(out, fourth)
    for i in range(0, length, lanes(out)):
        v = fma(load_as(b, matrix, x + i), b, fma(load_as(a, matrix, w + i), a, load(out, i)))
        store(out, i, fma(load_as(d, matrix, z + i), d, fma(load_as(c, matrix, y + i), c, v)))


@helper
def multiply(matrix: Floats, rows: int, length: int, vector: Floats, out: Floats) -> None:
    """out = matrix @ vector."""
    for i in range(0, rows, 4):
        four = products(matrix, consecutive(matrix, i), length, vector)
        out[i], out[i + 1], out[i + 2], out[i + 3] = four


@helper
def accumulate(
    matrix: Floats, rows: int, length: int, weights: Floats, factor: float, out: Floats
) -> None:
    """out += factor · weights @ matrix."""
    for i in range(0, rows, 4):
        a = factor * weights[i]
        b = factor * weights[i + 1]
        c = factor * weights[i + 2]
        d = factor * weights[i + 3]
        add_rows(matrix, consecutive(matrix, i), length, (a, b, c, d), out)


@helper
def add_outer(matrix: Floats, rows: int, length: int, left: Floats, right: Floats) -> None:
    """matrix += outer(left, right), on exactly `rows` rows."""
    step = matrix.shape[1]
    for row in range(rows):
        a = splat(left, left[row])
        for i in range(0, length, 8):
            at = row * step + i
            store(matrix, at, fma(load(right, i), a, load(matrix, at)))


@helper
def project_first(basis: Floats, rows: int, vector: Floats) -> None:
    """Take from a padded vector its part along the first rows of an orthonormal basis."""
    width = basis.shape[1]
    for row in range(rows):
        share = splat(vector, -dot(basis[row], vector, width))
        for i in range(0, width, lanes(vector)):
            store(vector, i, fma(load(basis, row * width + i), share, load(vector, i)))


@inlined
def project(basis: Floats, vector: Floats) -> None:
    """Take from a padded vector its part along each row of an orthonormal basis."""
    project_first(basis, len(basis), vector)

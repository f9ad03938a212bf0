"""Bring a double-precision design into the form that the solvers read."""

import math

from .jit import kernel
from .linalg import dot, project
from .record import DoubleRows, Doubles, Record, SingleRows
from .simd import load, mul, splat, store


class Conversion(Record):
    double: DoubleRows
    basis: DoubleRows
    single: SingleRows
    lengths: Doubles


@kernel
def convert(design: Conversion, n: int) -> None:
    """Project the basis out of each row of `double`, and write it to `single` at length 1.

    A row that is all but gone becomes zero, and counts as being of length 1.
    """
    width = design.double.shape[1]
    for j in range(len(design.double)):
        row = design.double[j]
        before = dot(row, row, n)
        project(design.basis, row)
        after = dot(row, row, n)
        vanishes = after <= 1e-28 * n * before
        design.lengths[j] = 1.0 if vanishes else math.sqrt(after)
        keep = splat(row, not vanishes)
        unit = splat(row, 1 / design.lengths[j])
        for i in range(0, width, 8):
            x = mul(load(row, i), keep)
            store(row, i, x)
            store(design.single, j * width + i, mul(x, unit))

"""What the solver's kernels share.

They work in normalised units, where y and every column have length 1, and minimise

    ½‖y − Xb‖² + Σ weightⱼ·|bⱼ| + ½ Σ ridgeⱼ·bⱼ²

or its SCAD counterpart. A column of X is a row of the arrays here.
"""

import math
from functools import lru_cache

import numpy as np

from .._core.typing import Floats
from .jit import aligned, padded
from .record import DoubleRows, Doubles, Flags, Indices, Record, SingleRows, Singles

# How a kernel ends: at the solution, with no room for another active feature, without progress,
# or with a guess so large that another method may finish it faster.
DONE, FULL, STALLED, LARGE = range(4)
NO_ROWS = np.zeros((0, 0))


def as_rows(matrix: Floats) -> Floats:
    """The columns of a matrix as padded rows."""
    rows = aligned((matrix.shape[1], padded(len(matrix))))
    rows[:, : len(matrix)] = matrix.T
    return rows


@lru_cache(16)
def intercept(n: int) -> Floats:
    """The basis whose removal centres a column."""
    return as_rows(np.full((n, 1), 1 / math.sqrt(n)))


class Problem(Record):
    single: SingleRows  # (p, padded n): normalised columns in single precision
    double: DoubleRows  # the columns before normalising; empty if `single` is the design
    unit: Doubles  # (p,): 1/length of each column
    y: Doubles  # (padded n,)
    n: int
    l1: float  # weight = l1·unit
    l2: float  # ridge = l2·unit²
    kappa: float  # SCAD bends at |b| = kappa/weight; infinite for convex penalties
    gamma: float
    basis: DoubleRows  # orthonormal rows that `single`, if it is the design, has yet to lose
    support: Indices  # the solution: its first `size` are the features
    coef: Doubles  # (p,): theirs times `unit`; the other entries are stale
    size: int

    @classmethod
    def allocate(cls, n: int, p: int) -> "Problem":
        """With no design or penalty yet, and the basis that centres a column."""
        return cls(
            unit=np.ones(p),
            y=aligned(padded(n)),
            n=n,
            basis=intercept(n),
            support=np.zeros(p, np.intp),
            coef=np.zeros(p),
        )


class Screen(Record):
    """Single-precision scratch space. It proposes features and never decides on one."""

    residual: Singles
    weight: Singles
    ratio: Singles  # |correlation with the residual| / weight
    coef: Singles  # of the guess
    shortlist: Indices
    correlation: Singles  # of the shortlist
    table: SingleRows  # a row for each place in the shortlist
    basis: SingleRows  # the problem's
    backward: bool  # the direction of the last pass
    size: int  # of the guess, whose features head the shortlist

    @classmethod
    def allocate(cls, n: int, p: int) -> "Screen":
        weight, ratio, coef, correlation = aligned((4, padded(p + 4)), np.float32)
        return cls(
            residual=aligned(padded(n), np.float32),
            weight=weight,
            ratio=ratio,
            coef=coef,
            shortlist=np.zeros(p + 4, dtype=np.intp),
            correlation=correlation,
            table=aligned((p + 3, 8), np.float32),
        )


class Active(Record):
    """The k active features, in double precision. `coef` and `factor` are zero past k."""

    member: Flags  # (p,)
    feature: Indices
    coef: Doubles
    sign: Doubles
    columns: DoubleRows
    factor: DoubleRows  # T, with TᵀT the inverse of the active Gram matrix plus ridge
    residual: Doubles
    screened: Doubles  # the residual at the last pass over all features
    incoming: Doubles  # the column being considered
    work: DoubleRows  # scratch rows as long as `coef`
    spare: Doubles  # scratch as long as a column
    k: int
    triangular: bool  # whether T is, as it stays until a feature is removed

    @classmethod
    def allocate(cls, n: int, p: int, capacity: int) -> "Active":
        size = padded(capacity + 8)
        coef, sign = aligned((2, size))
        residual, screened, incoming, spare = aligned((4, padded(n)))
        return cls(
            member=np.zeros(p, dtype=bool),
            feature=np.zeros(capacity, dtype=np.intp),
            coef=coef,
            sign=sign,
            columns=aligned((size, padded(n))),
            factor=aligned((size, size + 8)),
            residual=residual,
            screened=screened,
            incoming=incoming,
            work=aligned((9, size)),
            spare=spare,
            triangular=True,
        )

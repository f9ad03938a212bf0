"""Coordinate descent on a quadratic model of the loss: it lets features in and out cheaply."""

import numpy as np

from ..jit import helper
from ..linalg import assign
from ..simd import add, fma, load, mul, splat, store, total
from .working_set import Work

_PASSES = 4  # more gain little, since the model soon stops being true


@helper
def set_diagonal(work: Work, slots: int) -> None:
    """Bound each column's K × K block of the Hessian by its largest absolute row sum."""
    columns = work.columns
    K = work.K
    width = work.columns.shape[1]
    for i in range(slots):
        bound = 1e-15
        for a in range(K):
            row = 0.0
            for b in range(K):
                sums = splat(columns, 0.0)
                block = (K + a * K + b) * width
                for at in range(0, work.n, 8):
                    x = load(columns, i * width + at)
                    sums = fma(mul(x, x), load(work.derivatives, block + at), sums)
                row += abs(total(sums))
            bound = max(bound, row)
        work.diagonal[i] = bound


@helper
def _pass(work: Work, slots: int, tolerance: float) -> float:
    """Update each slot of `work.target` once; return the largest change in a gradient."""
    columns = work.columns
    gradient = work.image
    target = work.target
    blocks = work.derivatives
    K = work.K
    n = work.n
    width = columns.shape[1]
    new = work.spare
    largest = 0.0
    for i in range(slots):
        start = i * width
        diagonal = work.diagonal[i]
        square = 0.0
        was_active = False
        for a in range(K):
            u = v = splat(columns, 0.0)
            for at in range(0, n, 8):
                u, v = v, fma(load(columns, start + at), load(gradient, a * width + at), u)
            new[a] = value = diagonal * target[i * K + a] - total(add(u, v))
            square += value * value
            was_active |= target[i * K + a] != 0.0
        weight = work.weight[i]
        if not was_active and square <= (weight + tolerance) * (weight + tolerance):
            continue
        gain = 1.0 / (diagonal + work.ridge[i])
        if K > 1:
            gain *= max(1.0 - weight / np.sqrt(square + 1e-300), 0.0)
        else:
            new[0] -= max(min(new[0], weight), -weight)
        for b in range(K):
            change = gain * new[b] - target[i * K + b]
            target[i * K + b] = gain * new[b]
            largest = max(largest, diagonal * abs(change))
            for a in range(K):
                block = (K + a * K + b) * width
                row = a * width
                for at in range(0, n, 8):
                    x = mul(load(columns, start + at), load(blocks, block + at))
                    store(gradient, row + at, fma(x, splat(new, change), load(gradient, row + at)))
    return largest


@helper
def sweep(work: Work, slots: int, tolerance: float) -> None:
    """Propose `work.target`, which lowers the model. It stops early once passes gain little."""
    set_diagonal(work, slots)
    for a in range(work.K):
        assign(work.image[a], work.derivatives[a], work.n)
    assign(work.target, work.coef, slots * work.K)
    first = 0.0
    for _ in range(_PASSES):
        change = _pass(work, slots, tolerance)
        first = max(first, change)
        if change <= 0.05 * first:
            break

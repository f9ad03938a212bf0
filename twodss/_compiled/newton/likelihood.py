"""What a family gives the Newton loop: two compiled functions, and the table that they read.

Each takes ``(table, vectors, out, n)``: padded arrays with a column for each of the n rows of data.

`derivatives` gets the K linear predictors and returns the summed loss. Into `out` it writes K rows
of gradient, then K² rows of curvature: each data row's own block of the Hessian.

`curvature` writes the Hessian, at the last call of `derivatives`, times K vectors. Only a loss that
ties rows together needs one. The loop calls both by address, so it is compiled once for all.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..._core.typing import Floats
from ..jit import aligned, array_type, callback, intrinsic, kernel, padded
from ..record import DoubleRows, Doubles, Indices, Record

_MATRIX = array_type(types.float64, 2)
_SIGNATURE = types.float64(_MATRIX, _MATRIX, _MATRIX, types.intp)

Callback = Callable[[Floats, Floats, Floats, int], float]


@cache
def _compile(function: Callback) -> Any:
    return callback(function, _SIGNATURE)


@intrinsic
def call(_: Any, address: Any, table: Any, vectors: Any, out: Any, n: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [arg.type for arg in args[1:]])
        return builder.call(builder.inttoptr(args[0], function.as_pointer()), args[1:])

    return types.float64(types.intp, *_SIGNATURE.args), emit


def rows(*values: Any, spare: int = 0, width: int = 0) -> Floats:
    """A padded table with these rows, and `spare` more of zeros."""
    table = aligned((len(values) + spare, padded(max(width, *map(len, values)))))
    for row, value in zip(table, values, strict=False):
        row[: len(value)] = value
    return table


class Likelihood(Record):
    derivatives: int
    curvature: int  # 0 if the rows are independent
    table: DoubleRows  # the outcome, and scratch space: so each thread needs its own
    offset: DoubleRows  # (K, padded n)
    intercept: Doubles  # (K,): a first guess

    @classmethod
    def of(
        cls,
        derivatives: Callback,
        table: Floats,
        offset: Floats,
        intercept: Any,
        curvature: Callback | None = None,
    ) -> "Likelihood":
        """Compile the two functions if need be. `offset` is (n,), or (K, n)."""
        return cls(
            _compile(derivatives).address,
            _compile(curvature).address if curvature else 0,
            table,
            rows(*np.atleast_2d(offset)),
            np.array(intercept, dtype=float, ndmin=1),
        )


class _Batch(Record):
    etas: DoubleRows
    owners: Indices  # for each direction, its row of `etas`
    directions: DoubleRows
    losses: Doubles
    gradients: DoubleRows
    products: DoubleRows
    given: DoubleRows  # scratch
    out: DoubleRows


@kernel
def _apply(likelihood: Likelihood, batch: _Batch) -> None:
    table = likelihood.table
    given = batch.given
    out = batch.out
    n = batch.etas.shape[1]
    for row in range(len(batch.owners)):
        owner = batch.owners[row]
        if not row or owner != batch.owners[row - 1]:
            for i in range(n):
                given[0, i] = batch.etas[owner, i] + likelihood.offset[0, i]
            batch.losses[owner] = call(likelihood.derivatives, table, given, out, n)
            for i in range(n):
                batch.gradients[owner, i] = out[0, i]
        if len(batch.directions):
            for i in range(n):
                given[0, i] = batch.directions[row, i]
            call(likelihood.curvature, table, given, out, n)
            for i in range(n):
                batch.products[row, i] = out[0, i]


def apply(
    likelihood: Likelihood, eta: Floats, directions: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """For Python: the loss and gradient at each eta, and the Hessian times each direction.

    The likelihood has one linear predictor, and eta and the directions broadcast as (..., 1, n).
    """
    n = eta.shape[-1]
    etas = np.ascontiguousarray(eta, dtype=float).reshape(-1, n)
    owners = np.arange(len(etas)).reshape(eta.shape[:-1])
    flat = np.zeros((0, n))
    if directions is not None:
        shape = np.broadcast_shapes(eta.shape, directions.shape)
        owners = np.broadcast_to(owners, shape[:-1])
        flat = np.array(np.broadcast_to(directions, shape), float, order="C").reshape(-1, n)
    results = np.zeros(len(etas)), np.zeros_like(etas), np.zeros_like(flat)
    scratch = aligned((1, padded(n))), aligned((2, padded(n)))
    _apply(likelihood, _Batch(etas, owners.astype(np.intp).ravel(), flat, *results, *scratch))
    products = results[2] if directions is None else results[2].reshape(shape)
    return results[0].reshape(eta.shape[:-2]), results[1].reshape(eta.shape), products

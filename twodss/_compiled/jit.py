"""How kernels are compiled, and the buffers that they expect."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, njit, types

# Untyped, because callers of an intrinsic leave out its first parameter.
intrinsic: Callable[..., Any] = extending.intrinsic

# Kernels allocate nothing, so numba's reference counting (_nrt) would only cost time.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, cached on disk if any folder is writable.

    numba notices edits to the function's own file only. After changing a helper in another
    file, delete this package's __pycache__ folder.
    """
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
    return njit(**options)(function)


@intrinsic
def keep_small(_: Any) -> Any:
    """Tell LLVM not to unroll, version or inline the calling function.

    Its own loops are short bookkeeping, and the work is in the helpers that it calls. Expanding
    them would only make the first fit wait for the compiler.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.void(), emit


def padded(length: int) -> int:
    """Round up to whole vectors of either precision."""
    return -(-length // 16) * 16


def aligned(shape: int | tuple[int, int], dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = (shape if isinstance(shape, int) else shape[0] * shape[1]) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)

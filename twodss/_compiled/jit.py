"""How kernels are compiled and cached, and the buffers that they expect."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import cfunc, extending, njit, types
from numba.core import event

# Untyped, because callers of an intrinsic leave out its first parameter.
intrinsic: Callable[..., Any] = extending.intrinsic
config: Any = numba.config  # whose settings appear only at run time

shortcuts: Any
try:
    shortcuts = import_module(".shortcuts", __package__)
except (ImportError, AttributeError, TypeError):
    shortcuts = None
_KERNEL_OPTIONS = shortcuts.KERNEL_OPTIONS if shortcuts else {}
_HELPER_OPTIONS = shortcuts.HELPER_OPTIONS if shortcuts else {}

_CACHE_LINE = 64  # bytes, which is also the size of a vector in `simd`


@cache
def _fingerprint() -> str:
    """A digest of all the source that can end up in a kernel, and of how it is compiled."""
    folder = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted(folder.rglob("*.py"))]
    families = (path.read_bytes() for path in sorted(folder.parent.glob("_families/*.py")))
    sources += [source for source in families if b"_compiled" in source]
    options = bytes([bool(config.BOUNDSCHECK), bool(shortcuts)])
    return hashlib.sha256(b"\0".join([*sources, options])).hexdigest()[:12]


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside.

    It is meant for the user's own functions. Ours are vector instructions, with no Python form to
    step through, or loops that Python would take minutes over.
    """
    disabled = config.DISABLE_JIT
    config.DISABLE_JIT = False
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


def cached(compiler: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    """Apply one of numba's decorators, with a cache on disk if any folder is writable."""
    # numba notices edits to a function's own file only, but it names the cache after the function.
    function.__qualname__ = f"{function.__name__}_{_fingerprint()}"
    with _jit_enabled():
        try:
            return compiler(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:
            return compiler(error_model="numpy", **options)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL."""
    return cached(njit, function, nogil=True, **_KERNEL_OPTIONS)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function now, for kernels to call by its `address`."""
    return cached(cfunc, function, sig=signature)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    with _jit_enabled():
        return njit(error_model="numpy", **_HELPER_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that is too short to be worth a call."""
    with _jit_enabled():
        return njit(error_model="numpy", forceinline=True, **_HELPER_OPTIONS)(function)


def array_type(dtype: Any, ndim: int) -> Any:
    """numba's type for a contiguous array that a record holds. Never index one from its end."""
    return shortcuts.Buffer(dtype, ndim) if shortcuts else types.Array(dtype, ndim, "C")


class _Compilation(event.Listener):
    """Hears of each kernel that has to be compiled; not of one that the cache holds."""

    def __init__(
        self, start: Callable[[], object], end: Callable[[], object] = lambda: None
    ) -> None:
        self._start = start
        self._end = end

    def _hear(self, heard: event.Event, action: Callable[[], object]) -> None:
        if heard.data["dispatcher"].py_func.__qualname__.endswith(_fingerprint()):
            action()

    def on_start(self, heard: event.Event) -> None:
        self._hear(heard, self._start)

    def on_end(self, heard: event.Event) -> None:
        self._hear(heard, self._end)


def when_compiling(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `notify` before the first kernel is compiled, if any is."""
    return event.install_listener("numba:compile", _Compilation(cache(notify)))


# numba compiles helpers, and its own functions, along with the kernel that calls them.
_compiling: list[ExitStack] = []


def _start_compiling() -> None:
    _compiling.append(ExitStack())
    _compiling[-1].enter_context(_jit_enabled())


event.register("numba:compile", _Compilation(_start_compiling, lambda: _compiling.pop().close()))


def padded(length: int) -> int:
    """Round up to whole vectors of either precision."""
    return -(-length // 16) * 16


def aligned(shape: int | tuple[int, int], dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = shape if isinstance(shape, int) else shape[0] * shape[1]
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)

"""Shorten the first demo, by compiling the solver in a second process during the imports.

That process only fills numba's cache. If it fails, the demo compiles the solver itself as usual.
"""

from __future__ import annotations

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_LONGEST_WAIT = 120  # seconds


@contextmanager
def compiling_ahead() -> Iterator[Callable[[], None]]:
    """Start the process if a second core is available. The block gets a function to wait for it."""
    process = _start() if _n_cores() > 1 else None
    if process is None:
        yield lambda: None
        return

    def finish() -> None:
        _compile_small_kernels()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_LONGEST_WAIT)

    try:
        yield finish
    finally:
        process.kill()
        process.wait()


def _n_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start() -> subprocess.Popen[bytes] | None:
    # With this process's search path and no other, it imports the same copy of twodss.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as ahead; ahead.compile_solver()"],
            env=environment,
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
        )
    except OSError:
        return None


def _compile_small_kernels() -> None:
    from numba import float64, int64, typeof

    from .._compiled.columns import Conversion, convert
    from .._compiled.sampler import Jitter, _jitter_rows

    _jitter_rows.compile((typeof(Jitter()), float64))  # type: ignore[attr-defined]
    convert.compile((typeof(Conversion()), int64))  # type: ignore[attr-defined]


def compile_solver() -> None:
    """All that the second process does."""
    gc.disable()  # the compiler leaves many live objects, and searching them is slow
    from numba import boolean, int64, typeof

    from .._compiled.least_squares import minimise
    from .._compiled.state import Active, Problem, Screen

    if minimise.stats.cache_path is not None:  # type: ignore[attr-defined]
        records = typeof(Problem()), typeof(Screen()), typeof(Active())
        minimise.compile((*records, int64, boolean))  # type: ignore[attr-defined]
    os._exit(0)  # the cache is written, and the demo should not wait for an orderly shutdown

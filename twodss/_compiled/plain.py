"""Compile ordinary numeric loops with numba's public interface alone."""

from collections.abc import Callable
from typing import Any

from numba import njit

from .jit import cached

# Sums may be reordered and no value is NaN, so that loops with a sum or a minimum vectorise.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "nsz", "nnan", "contract"},
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Cached on disk if any folder is writable. Functions that call each other share one file."""
    return cached(njit, function, **_OPTIONS)

"""All that rests on undocumented parts of numba. twodss runs without it, more slowly.

With numba 0.68 the least-squares and Newton solvers together compile in 15 s with this package and
in 47 s without it, and their fits then take a sixth to a half longer. The results are the same.

Importing it raises ImportError or AttributeError if numba lacks a part, and `jit` then does
without all of it.
"""

from .buffer import Buffer, register_fields
from .pipeline import HELPER_OPTIONS, KERNEL_OPTIONS

__all__ = ["HELPER_OPTIONS", "KERNEL_OPTIONS", "Buffer", "register_fields"]

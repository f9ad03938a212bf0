"""2D stability selection."""

from ._io._read import read_table

__all__ = ["read_table"]

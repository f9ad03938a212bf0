"""How a file is to be read, and how the reader speaks up."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

MAX_BYTES = 1_000_000_000


@dataclass(frozen=True)
class Options:
    """The keywords of `read_table` that describe one file. None means: find out."""

    target: str | None = None
    annotations: tuple[str, ...] = ()
    features_in_rows: bool = False
    index: str | bool | None = None
    drop: tuple[str, ...] = ()
    text_columns: tuple[str, ...] = ()
    sheet: str | None = None
    header_line: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na_values: tuple[str, ...] = ()
    max_bytes: float = MAX_BYTES


class TableError(ValueError):
    """A fault in a file's content. `read_table` puts the file's name in front."""


def warn(message: str) -> None:
    """Tell the user of a guess, or of something left out."""
    warnings.warn(message, UserWarning, stacklevel=2)


def check_size(size: float, max_bytes: float, what: str) -> None:
    """Refuse `size` bytes if they are past the limit; `what` starts the sentence."""
    if size > max_bytes:
        limit = f"{max_bytes / 1e6:,.0f} MB" if max_bytes >= 1e7 else f"{max_bytes:,.0f} bytes"
        raise TableError(
            f"{what} more than the limit of {limit}. If that is expected and the memory is "
            f"there, raise it, for example with max_bytes={int(4 * max(size, max_bytes))}."
        )

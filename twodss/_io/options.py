"""How a file is to be read, and how the reader refuses one."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

MAX_BYTES = 1_000_000_000
# Bytes of memory for a cell besides its text, and for a row or column with its name. They are
# about half of what reading takes at its peak: `benchmarks/reader.py` measures that.
_CELL_BYTES = 14
_LINE_BYTES = 160


@dataclass(frozen=True)
class Options:
    """The keywords of `read_table` that describe one file. None means: find out.

    Of several tables in a file, the one is read that has most of the `expected_columns`.
    `saved` holds the options of an earlier file that apply as far as this one has their columns.
    With `keep_stray_words`, a word in a column of numbers stays in its cell and is not refused.
    """

    target: str | None = None
    event: str | None = None
    annotations: tuple[str, ...] = ()
    features_in_rows: bool = False
    long: tuple[str, ...] | None = None
    index: str | bool | None = None
    id_pattern: str | None = None
    columns: tuple[str, ...] | None = None
    keep: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    drop: tuple[str, ...] = ()
    duplicates: str | None = None
    labels: str | None = None
    text_columns: tuple[str, ...] = ()
    sheet: str | None = None
    expected_columns: tuple[str, ...] = ()
    header_line: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na_values: tuple[str, ...] = ()
    max_bytes: float = MAX_BYTES
    keep_stray_words: bool = False
    saved: Mapping[str, Any] = field(default_factory=dict)

    @property
    def outcome(self) -> tuple[str, ...]:
        """The columns of the response."""
        return tuple(name for name in (self.target, self.event) if name is not None)

    @property
    def wanted(self) -> tuple[str, ...]:
        """The columns that the result must have, whichever table they come from."""
        return tuple(dict.fromkeys((*self.annotations, *self.outcome)))

    @property
    def mentioned(self) -> tuple[str, ...]:
        """Those, and the columns that `keep` tests."""
        return (*self.wanted, *self.keep)


class TableError(ValueError):
    """A fault in a file's content. `naming` puts the file's name in front."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Raise a TableError as a ValueError that names the file."""
    try:
        yield
    except TableError as error:
        raise ValueError(f"{name}: {error}") from None


@contextmanager
def parsing(what: str, otherwise: str = "holds what cannot be read") -> Iterator[None]:
    """Damaged bytes make the formats' libraries raise errors of every class."""
    try:
        yield
    except (TableError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust code is no Exception
        raise TableError(
            f"The {what} is damaged or cut off, or {otherwise} ({error}). Save or copy it again."
        ) from None


def import_extra(module: str, extra: str, files: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {files} needs the package {module.partition('.')[0]}. Install it with: "
            f'pip install "twodss[{extra}]"'
        ) from None


def check_size(size: float, max_bytes: float, what: str) -> None:
    """Refuse `size` bytes if they are past the limit; `what` starts the sentence."""
    if size > max_bytes:
        limit = f"{max_bytes / 1e6:,.0f} MB" if max_bytes >= 1e7 else f"{max_bytes:,.0f} bytes"
        raise TableError(
            f"{what} more than the limit of {limit}. If that is expected and the memory is "
            f"there, raise it, for example with max_bytes={int(4 * max(size, max_bytes))}."
        )


def check_table_size(
    rows: int, columns: float, stored: int, max_bytes: float, what: str = "the table takes"
) -> None:
    """Refuse a table that is past the limit in memory, given the bytes that it is `stored` in."""
    size = stored + _CELL_BYTES * rows * columns + _LINE_BYTES * (rows + columns)
    check_size(size, max_bytes, f"In memory, with {rows:,} rows, {what}")

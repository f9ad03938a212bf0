"""Split text into rows and cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ..grid.cells import Row, numeric_share
from ..options import TableError

_END = "\x00end"
# Blanks occur in titles and labels too, so they must win by this much of a merit of at most 3.
_HANDICAP_OF_BLANKS = 0.6
_LONGEST_CELL = 10_000_000  # MaxQuant lists every spectrum of a protein in one cell


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def find_delimiter(data: bytes) -> str:
    """The delimiter that Excel's `sep=` line names, or else the one that yields most numbers."""
    if declared := re.match(rb'"?sep=([ -~\t])"?[\r\n]', data):
        return declared[1].decode()
    lines = [line[:1000].strip(" \r\n") for line in islice(_lines(data), 60)]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines:  # a long preamble
        lines = [line[:1000] for line in islice(_lines(data), 1000) if not line.startswith("#")]

    rows = {delimiter: _split_each(lines, delimiter) for delimiter in "\t;,| "}
    best = max(rows, key=lambda delimiter: _merit(rows[delimiter], delimiter))
    if best == ",":
        # Decimal commas yield numbers too. But they do not split the header as they do the rest.
        return max(",\t;|", key=lambda delimiter: _n_equally_wide(rows[delimiter]))
    return best


def _split_each(lines: list[str], delimiter: str) -> list[list[str]]:
    return [
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines
    ]


def _merit(rows: list[list[str]], delimiter: str) -> float:
    split = [row for row in rows if len(row) > 1]
    if not split:
        return 0.0
    share_of_numbers = numeric_share(list(chain.from_iterable(split)))
    handicap = _HANDICAP_OF_BLANKS if delimiter == " " else 0.0
    return len(split) / len(rows) + 2 * share_of_numbers - handicap


def _n_equally_wide(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def split_text(data: bytes, delimiter: str) -> Iterator[Row]:
    """Yield (line number, cells) for UTF-8 text with any line ends."""
    lines: Iterable[str] = _lines(data)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return split_lines(lines, delimiter)


def split_lines(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """Yield (line number, cells), and refuse a quotation mark that is never closed."""
    # An open quotation would swallow the rest of the file, and the end marker with it.
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = first
    usual_limit = csv.field_size_limit()
    csv.field_size_limit(max(usual_limit, _LONGEST_CELL))
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            if not (line == 1 and row and row[0].startswith("sep=")):
                yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise TableError(
            f"Line {line:,} has a cell of more than {csv.field_size_limit():,} characters. Look "
            "for a quotation mark that is not closed, or name the delimiter, as in delimiter=';'."
        ) from None
    finally:
        csv.field_size_limit(usual_limit)
    raise TableError(f"Line {line:,} opens a quotation mark that is never closed. Close it.")

"""A file's cells, held compactly, each with what it looks like and the number it spells."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.gaps import numeric_codes
from ..._core.typing import Floats, Ints, Mask
from ..options import Options, check_table_size

# The kinds of cell, in an order that tests rely on: up to MISSING is a gap, above TEXT a number,
# and above INTEGER a number with a fraction.
# CODE is an integer with leading zeros. POINT and COMMA need that decimal mark. The two
# kinds of EITHER are 1.234 and 1,234, whose mark might separate thousands instead.
EMPTY, MISSING, TEXT, CODE, INTEGER, POINT, COMMA, EITHER_POINT, EITHER_COMMA = range(9)

_MISSING: tuple[str, ...] = ("na", "n/a", "nan", "-nan", "null", "#n/a", "<na>")
# As cBioPortal and TCGA write it.
_MISSING += ("[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "[discrepancy]")
_BLANKS = " \t\r\n\x0b\x0c\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"
_GAP = "[ \xa0\u2009\u202f'’]"
_POWER = r"(?:[eE][+-]?\d+)?"
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"
_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"
# Kind, pattern after the sign, decimal mark. The first match decides.
_SPELLINGS = (
    (EITHER_POINT, r"[1-9]\d{0,2}\.\d{3}", "."),
    (POINT, rf"(?:\d+\.\d*|\.\d+){_POWER}", "."),
    (CODE, r"0\d+", "."),
    (INTEGER, rf"\d+{_POWER}|(?i:inf|infinity)", "."),
    (EITHER_COMMA, r"[1-9]\d{0,2},\d{3}", ","),
    (COMMA, rf"\d*,\d+{_POWER}", ","),
    (INTEGER, _GROUPED % _GAP, ""),
    (POINT, rf"(?:{_GROUPED % ','}|{_LAKHS})(?:\.\d+)?|{_GROUPED % _GAP}\.\d+", "grouped ."),
    (COMMA, rf"{_GROUPED % '[.]'}(?:,\d+)?|{_GROUPED % _GAP},\d+", "grouped ,"),
)
_BLOCK = 200_000  # cells that are Python strings at one time: more take memory, and fewer time
_WORD_BYTES = 60  # what a cell of text takes besides, as a Python string

Row = tuple[int, Sequence[str]]


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of any lengths laid end to end; row r is `starts[r]:starts[r + 1]`, on `lines[r]`."""

    blocks: tuple[pa.Array, ...]
    kinds: Ints
    values: Floats
    starts: Ints
    lines: Ints

    def words(self, positions: Ints) -> list[str]:
        """The trimmed text of the cells at these positions."""
        # Block by block, because taking from a ChunkedArray first copies all of it.
        block_starts = np.cumsum([0, *map(len, self.blocks)])
        block_numbers = np.searchsorted(block_starts, positions, side="right") - 1
        words = np.empty(len(positions), dtype=object)
        for number in np.unique(block_numbers):
            here = block_numbers == number
            within_block = positions[here] - block_starts[number]
            words[here] = self.blocks[number].take(within_block).to_pylist()
        return words.tolist()

    def rectangle(self, source: np.ndarray, rows: Ints, columns: Ints) -> np.ndarray:
        """The `kinds` or `values` at `rows[i] + columns[j]`, without an index of that size."""
        result = np.empty((len(rows), len(columns)), dtype=source.dtype)
        step = max(_BLOCK // max(len(columns), 1), 1)
        for i in range(0, len(rows), step):
            result[i : i + step] = source[rows[i : i + step, None] + columns]
        return result

    def row(self, row: int) -> Ints:
        """The positions of one row's cells."""
        return np.arange(self.starts[row], self.starts[row + 1])

    def count(self, flags: Mask) -> Ints:
        """How many cells of each row are flagged."""
        return np.add.reduceat(flags, self.starts[:-1], dtype=np.int32)

    def line(self, position: int) -> int:
        """The line of the file on which a cell's row starts."""
        return int(self.lines[np.searchsorted(self.starts, position, side="right") - 1])


def check_text_size(data: bytes, delimiter: str, max_bytes: float) -> None:
    """Refuse text that would be past the limit as cells, before any of it is split."""
    rows = max(data.count(b"\n") or data.count(b"\r"), 1)
    marks = data.count(delimiter.encode())
    if delimiter == " ":  # a run of blanks is one mark
        marks = max(marks - 2 * data.count(b"  "), 0)
    check_table_size(rows, 1 + marks / rows, len(data), max_bytes, "the cells take")


def collect(rows: Iterable[Row], options: Options) -> Cells:
    """Gather (line, cells) pairs a block at a time, so that few Python strings are alive."""
    missing = pa.array([*_MISSING, *(word.strip().lower() for word in options.na_values)])
    codes = numeric_codes(options.na_values)
    # These grow in place, where joining the blocks at the end would hold them twice.
    kinds = bytearray()
    values = bytearray()
    lines = array("q")
    starts = array("q", [0])
    blocks: list[pa.Array] = []
    block: list[str] = []
    stored = 0

    def close_block() -> None:
        nonlocal stored
        text, new_kinds, new_values = _classify(block, missing)
        # A number such as 1.234 has no value until the decimal mark is known.
        is_code = np.isin(new_values, codes) & (new_kinds > CODE) & (new_kinds < EITHER_POINT)
        new_kinds[is_code] = MISSING
        new_values[is_code] = np.nan
        blocks.append(text)
        kinds.extend(new_kinds.tobytes())
        values.extend(new_values.tobytes())
        stored += text.nbytes - 3 * len(text) + _WORD_BYTES * int((new_kinds == TEXT).sum())
        width = starts[-1] / max(len(lines), 1)
        check_table_size(len(lines), width, stored, options.max_bytes, "the cells take")
        block.clear()

    for line, row in rows:
        if not any(row):
            continue
        block.extend(row)
        lines.append(line)
        starts.append(starts[-1] + len(row))
        if len(block) >= _BLOCK:
            close_block()
    close_block()
    return Cells(
        tuple(blocks),
        np.frombuffer(kinds, dtype=np.int8),
        np.frombuffer(values, dtype=float),
        np.array(starts),
        np.array(lines, dtype=int),
    )


def numeric_share(words: list[str]) -> float:
    """The share of the words that spell a number in some convention."""
    kinds = _classify(words, pa.array(_MISSING))[1]
    return int((kinds > TEXT).sum()) / max(int((kinds > MISSING).sum()), 1)


def _classify(block: list[str], missing: pa.Array) -> tuple[pa.Array, Ints, Floats]:
    text = pc.utf8_trim(pa.array(block, pa.string()), _BLANKS)
    kinds = np.full(len(text), TEXT, dtype=np.int8)
    values = np.full(len(text), np.nan)
    rest = text  # the cells that no kind has claimed yet, and their positions
    positions = np.arange(len(text))

    def claim(fits: pa.Array, kind: int) -> Ints:
        nonlocal rest, positions
        flags = fits.to_numpy(zero_copy_only=False)
        claimed = positions[flags]
        positions = positions[~flags]
        rest = rest.filter(pc.invert(fits))
        kinds[claimed] = kind
        return claimed

    claim(pc.equal(rest, ""), EMPTY)
    claim(pc.is_in(pc.utf8_lower(rest), missing), MISSING)
    for kind, pattern, mark in _SPELLINGS:
        if not len(rest):
            break
        fits = pc.match_substring_regex(rest, f"^[-+−]?(?:{pattern})$")
        numbers = _to_floats(rest.filter(fits), mark)
        values[claim(fits, kind)] = numbers
    return text, kinds, values


def _to_floats(words: pa.Array, mark: str) -> Floats:
    if mark not in (".", ","):
        words = pc.replace_substring_regex(words, f"[^-−0-9{mark[-1:]}]", "")
    if mark.endswith(","):
        words = pc.replace_substring(words, ",", ".")
    try:
        return words.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return pc.replace_substring(words, "−", "-").cast(pa.float64()).to_numpy()

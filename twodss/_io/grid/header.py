"""Find a file's header, and square off the rows below it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.text import count
from ..._core.typing import Ints, Mask
from ..options import Options, TableError
from .cells import CODE, EMPTY, INTEGER, TEXT, Cells
from .forms import Grid
from .names import is_id_name, is_unnamed, matches

# The second is the line that closes the table in GEO's platform annotations.
_COMMENTS = ("#", "!platform_table_")
_PREFIX = "[fpnuµμmcdk]"
_UNIT = re.compile(
    rf"[\[(].*[^\d.,].*[\])]|units?:?|%|°[CF]|{_PREFIX}(?:g|l|m|mol|s)|g"
    r"|mm ?hg|bpm|ppm|a\.?u\.?|kcal|(?:year|yr|month|week|day|hour|min|count)s?"
    rf"|.+/ ?(?:{_PREFIX}?(?:l|g|mol|m[23²³])|min|h|s|day)",
    re.IGNORECASE,
)
# Names that are numbers in order, such as wavelengths, are believed from this many steps on.
# A row of random values has that order once in 181,440 times.
_LEAST_ORDERED_STEPS = 8


def mostly_units(words: Sequence[str]) -> bool:
    """Whether most of the cells that are not empty name a unit of measurement."""
    filled = [word for word in words if word]
    return 2 * sum(bool(_UNIT.fullmatch(word)) for word in filled) > len(filled)


def find_grid(cells: Cells, options: Options, delimiter: str | None) -> Grid:
    """Skip titles, comments and empty rows and columns; refuse ragged rows."""
    n_filled = cells.count(cells.kinds != EMPTY) if len(cells.lines) else np.zeros(0, dtype=int)
    if not n_filled.any():
        raise TableError("The file is empty.")
    lengths = np.diff(cells.starts)
    first_cells = cells.starts[:-1]
    commented = np.array([word.startswith(_COMMENTS) for word in cells.words(first_cells)])
    header = _header_row(cells, n_filled, commented, options)
    body = np.flatnonzero(n_filled)
    if header is not None:
        body = body[body > header]
    if len(body):
        # Below the header, '#12' may be a sample id; a comment has fewer cells than the table.
        one_word = (n_filled == 1) & (cells.kinds[first_cells] == TEXT)
        short = one_word | (lengths < np.median(lengths[body]))
        body = body[~(commented & short)[body]]
    if not len(body):
        raise TableError("There is a header but no rows of data below it.")

    if header is None:
        names = [f"x{i}" for i in range(lengths[body[0]])]
    else:
        names = cells.words(cells.row(header))
        if names[0].startswith("#") and len(names[0]) > 1:
            names[0] = names[0].lstrip("# ")
        if names[0] == "#" and (lengths[body] < len(names)).all():
            del names[0]  # numpy's "# a b c", where a blank is the delimiter too
        elif _lacks_corner(cells, len(names), body):
            names.insert(0, "")
    return replace(_square(cells, names, body), delimiter=delimiter)


def _header_row(cells: Cells, n_filled: Ints, commented: Mask, options: Options) -> int | None:
    if options.header_line == 0:
        return None
    if options.header_line is not None:
        named = np.flatnonzero((cells.lines == options.header_line) & (n_filled > 0))
        if not len(named):
            raise TableError(f"header_line={options.header_line} names a line that is empty.")
        return int(named[0])

    n_numbers = cells.count(cells.kinds > CODE)
    wide_rows = _wide_rows(cells, n_filled, n_numbers, commented)
    first = int(wide_rows[0])
    second = int(wide_rows[min(1, len(wide_rows) - 1)])
    rows_above = np.flatnonzero(n_filled[:first])
    above = int(rows_above[-1]) if len(rows_above) else None
    comment_fits = above is not None and commented[above] and n_filled[above] >= n_filled[first] > 1
    if not _starts_with_id(cells, first):
        if above is not None and comment_fits and _starts_with_id(cells, above):
            return above
        both_words = len(wide_rows) > 2 and not n_numbers[[first, second]].any()
        if both_words and _starts_with_id(cells, second):
            return second
    if not _looks_like_data(cells, first, second, options):
        return first
    if comment_fits:
        return above
    line = cells.lines[first]
    shorter = (
        "" if above is None else f" Line {cells.lines[above]:,} has too few cells to name them."
    )
    raise TableError(
        f"Line {line:,} holds numbers where the column names should be.{shorter} If they are the "
        f"names, say header_line={line}; if the file has no header, say header_line=0."
    )


def _wide_rows(cells: Cells, n_filled: Ints, n_numbers: Ints, commented: Mask) -> Ints:
    """The rows that are about as wide as the table, from the first that is no title."""
    rows = np.flatnonzero((n_filled > 0) & ~commented)
    if not len(rows):
        rows = np.flatnonzero(n_filled)
    width = np.sort(n_filled[rows])[len(rows) * 3 // 4]  # the upper quartile
    rows = rows[(2 * n_filled[rows] > width) | (n_filled[rows] >= width - 1)]
    # A title with a comma in it can be nearly as wide as a narrow table. The header is
    # then the wider row of words that follows it.
    while len(rows) > 2 and n_filled[rows[0]] < n_filled[rows[1]] and not n_numbers[rows[1]]:
        table_is_words = not n_numbers[rows[2:]].any()
        lacks_corner = cells.kinds[cells.starts[rows[0]]] == EMPTY
        if table_is_words and (n_filled[rows[0]] > 1 or lacks_corner):
            break
        if _names_units(cells, rows[1]):
            break
        rows = rows[1:]
    return rows


def _starts_with_id(cells: Cells, row: int) -> bool:
    [first_cell] = cells.words(cells.starts[row : row + 1])
    return is_id_name(first_cell.lstrip("# "), first=False)


def _names_units(cells: Cells, row: int) -> bool:
    """A header can have 'day' and 'count' too, but then it names its first column otherwise."""
    label, *words = cells.words(cells.row(row))
    return mostly_units(words) and (not label or mostly_units([label]))


def _looks_like_data(cells: Cells, row: int, next_row: int, options: Options) -> bool:
    positions = cells.row(row)
    numeric = cells.kinds[positions] > CODE
    if not numeric.any():
        return False
    names = cells.words(positions)
    if options.target and any(not numeric[i] for i in matches(options.target, names)):
        return False
    if is_unnamed(names[0]) or is_id_name(names[0], first=True):
        return False
    kinds_below = cells.kinds[cells.row(next_row)]
    if 2 * numeric.sum() <= np.count_nonzero(kinds_below > CODE):
        return False
    # Numbers do serve as names: wavelengths in order, or gene numbers above measurements.
    steps = np.diff(cells.values[positions[numeric]])
    ordered = len(steps) >= _LEAST_ORDERED_STEPS and ((steps > 0).all() or (steps < 0).all())
    if ordered or names[:2] == ["0", "1"]:
        return len(set(names)) < len(names)
    whole_numbers = (cells.kinds[positions[numeric]] == INTEGER).all()
    fractions_below = 2 * np.count_nonzero(kinds_below > INTEGER) > len(kinds_below)
    return not (whole_numbers and fractions_below)


def _lacks_corner(cells: Cells, width: int, body: Ints) -> bool:
    """Whether the header is R's, with no cell above the row names."""
    if np.mean(np.diff(cells.starts)[body] == width + 1) <= 0.5:
        return False
    first = cells.starts[body]
    if width == 1 and (cells.kinds[first] == INTEGER).all():
        return False  # as likely one column with decimal commas
    names = cells.words(first)
    return bool(
        (cells.kinds[cells.starts[body + 1] - 1] != EMPTY).any()
        and (cells.kinds[first] <= INTEGER).all()
        and len(set(names)) > len(names) / 2
    )


def _square(cells: Cells, names: list[str], body: Ints) -> Grid:
    starts = cells.starts[body]
    lengths = np.diff(cells.starts)[body]
    width = max(i for i, name in enumerate(names) if name) + 1
    ragged = lengths < width
    for i in np.flatnonzero(lengths > width):
        surplus = cells.kinds[starts[i] + width : starts[i] + lengths[i]]
        ragged[i] = (surplus != EMPTY).any()
    if ragged.any():
        raise _ragged_error(cells, body[ragged], width)
    columns = [i for i in range(width) if names[i] or (cells.kinds[starts + i] != EMPTY).any()]
    return Grid(cells, [names[i] for i in columns], starts, np.array(columns))


def _ragged_error(cells: Cells, rows: Ints, width: int) -> TableError:
    positions = cells.row(rows[0])
    n_cells = len(positions)
    cause = "a cut-off line or a note"
    if n_cells > width:
        n_cells = int(np.flatnonzero(cells.kinds[positions] != EMPTY)[-1]) + 1
        cause = "a missing name or a stray delimiter"
    if _names_units(cells, rows[0]):
        cause = "a row of units, and delete it"
    others = f", and so for {count(len(rows) - 1, 'more line')}" if len(rows) > 1 else ""
    return TableError(
        f"Line {cells.lines[rows[0]]:,} has {count(n_cells, 'cell')} where the header has "
        f"{width:,}{others}. Look there for {cause}."
    )

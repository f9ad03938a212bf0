"""Rows above the header that describe the samples, in a table with a column for each sample.

Exports of peak tables are laid out so. A row's label stands in the first column, or in the last
of the columns that annotate the features::

    ,,Class,ill,ill,well
    ,,Injection order,3,1,2
    Alignment ID,Average Mz,Metabolite name,s1,s2,s3
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._core.notes import Note, warn
from ..._core.text import listing
from ..._core.typing import Ints
from ..options import Options, TableError
from .cells import CODE, EMPTY, TEXT, Cells
from .forms import Grid, Source
from .header import find_grid
from .names import is_annotation, is_id_name, matches

_MOST_ROWS_ABOVE = 30


def find_table(cells: Cells, options: Options, delimiter: str | None) -> Source:
    """The table below the header, and what any rows above the header say of the samples."""
    line = _line_below_descriptions(cells) if options.header_line is None else None
    if line and options.features_in_rows:
        options = replace(options, header_line=line)
        text = (
            f"Took the sample ids from line {line}, and the lines above it as descriptions of "
            f"the samples. Confirm that with header_line={line}."
        )
        warn(Note("reading", text))
    grid = find_grid(cells, options, delimiter)
    if line and not (options.features_in_rows or options.columns or all(grid.names[1:])):
        raise TableError(
            f"The header seems to be line {line}, below lines that describe the columns. If each "
            f"column is a sample, say features_in_rows=True. Otherwise say header_line={line}."
        )
    if not (options.features_in_rows and options.header_line):
        return Source(grid)
    header = int(np.searchsorted(cells.lines, options.header_line))
    rows = _describing_rows(cells, header, width=grid.columns[-1] + 1)
    rows = [row for row in rows if _has_label(grid, row, options)]
    if not rows:
        return Source(grid)

    label_columns = [_label_column(cells, row) for row in rows]
    is_sample = grid.columns > max(label_columns)
    annotations = [name for name, flag in zip(grid.names, ~is_sample, strict=True) if flag and name]
    _warn_of_annotations(annotations[1:], options)
    header_start = cells.starts[header]
    if len(cells.row(header)) <= grid.columns[-1]:
        header_start -= 1  # R's header has no cell above the row names
    # The header and the rows above it, turned: a grid's rows and columns only add up.
    starts = np.append(header_start, cells.starts[rows])
    names = ["", *cells.words(cells.starts[rows] + label_columns)]
    samples = Grid(cells, names, grid.columns[is_sample], starts, delimiter)
    return Source(grid, samples, descriptive_columns=annotations)


def _filled_columns(cells: Cells, row: int) -> Ints:
    return np.flatnonzero(cells.kinds[cells.row(row)] != EMPTY)


def _label_column(cells: Cells, row: int) -> int:
    return int(_filled_columns(cells, row)[0])


def _describing_rows(cells: Cells, header: int, width: int) -> list[int]:
    """The rows just above the header that have a word, and then values in most later columns."""
    rows: list[int] = []
    for row in range(header - 1, max(header - 1 - _MOST_ROWS_ABOVE, -1), -1):
        positions = cells.row(row)
        filled = _filled_columns(cells, row)
        if len(positions) < width or len(filled) < 2 or filled[-1] >= width:
            break
        is_dense = 2 * len(filled[1:]) > width - filled[1]
        if not is_dense or cells.kinds[positions[filled[0]]] != TEXT:
            break
        rows.insert(0, row)
    return rows


def _has_label(grid: Grid, row: int, options: Options) -> bool:
    """Whether the row's first word stands above an annotation, and not above the first sample."""
    column = _label_column(grid.cells, row)
    label = grid.cells.words(grid.cells.row(row))[column]
    if column <= grid.columns[0] or matches(label, options.mentioned):
        return True
    position = int(np.searchsorted(grid.columns, column))
    [n_words], [n_numbers] = grid.tally(np.arange(grid.n_rows), [position])
    return bool(n_words >= n_numbers) or is_annotation(grid.names[position])


def _line_below_descriptions(cells: Cells) -> int | None:
    """The header's line, if the rows above it describe the samples and cannot be the header."""
    for row in range(1, min(len(cells.lines) - 1, _MOST_ROWS_ABOVE)):
        if not _could_be_header(cells, row):
            continue
        above = _describing_rows(cells, row, width=_filled_columns(cells, row)[-1] + 1)
        has_numbers_below = (cells.kinds[cells.row(row + 1)] > CODE).any()
        if above and has_numbers_below and not _could_be_header(cells, above[0]):
            return int(cells.lines[row])
        if above or has_numbers_below:
            break
    return None


def _could_be_header(cells: Cells, row: int) -> bool:
    """Whether the cells after the first are distinct names, with no blank among them."""
    filled = _filled_columns(cells, row)
    if len(filled) < 2:
        return False
    positions = cells.row(row)[: filled[-1] + 1]
    [corner] = cells.words(positions[:1])
    has_numbers = (cells.kinds[positions] > CODE).any()
    if has_numbers and corner and not is_id_name(corner, first=True):
        return False
    names = cells.words(positions[1:])
    return all(names) and len(set(names)) == len(names)


def _warn_of_annotations(names: list[str], options: Options) -> None:
    used = (*options.drop, *options.keep, options.labels, options.index)
    unused = [name for name in names if name not in used]
    if unused and options.columns is None:
        text = (
            f"Left out {listing(unused, 10)}. These columns come before the samples that the "
            "lines above the header describe, so they were taken as annotations of the features."
        )
        warn(Note("reading", text))

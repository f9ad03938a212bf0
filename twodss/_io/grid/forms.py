"""The forms that a file's table takes before it is a samples × features frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._core.typing import Ints, Mask
from ..options import Options, TableError
from .cells import MISSING, TEXT, Cells, collect


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells: row r and column c meet at position `rows[r] + columns[c]`.

    A workbook has no `delimiter`. `decimal` is the mark if the format fixes it, and
    `categories` are the columns that it declares to be such, by name.
    """

    cells: Cells
    names: list[str]
    rows: Ints
    columns: Ints
    delimiter: str | None = "\t"
    decimal: str | None = None
    categories: Mapping[str, pd.Categorical] = field(default_factory=dict)

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    def column(self, column: int) -> Ints:
        """The positions of one column's cells."""
        return self.rows + self.columns[column]

    def entries(self, column: int) -> tuple[list[str], Mask]:
        """A column's cells as text, and which of them are missing values."""
        positions = self.column(column)
        return self.cells.words(positions), self.cells.kinds[positions] <= MISSING

    def tally(self, rows: Ints, columns: list[int]) -> tuple[Ints, Ints]:
        """How many of these rows hold words, and how many numbers, in each of the columns."""
        kinds = self.cells.rectangle(self.cells.kinds, self.rows[rows], self.columns[columns])
        return (kinds == TEXT).sum(axis=0), (kinds > TEXT).sum(axis=0)

    def place(self, axis: int, position: int) -> str:
        """Where a row (axis 0) or a column is in the file."""
        if axis:
            return f"column {self.columns[position] + 1:,}"
        return f"line {self.cells.line(self.rows[position]):,}"


@dataclass(frozen=True, eq=False)
class TypedTable:
    """A frame whose columns came with their types, with the methods of a Grid."""

    frame: pd.DataFrame

    @cached_property
    def names(self) -> list[str]:
        return [str(name).strip() for name in self.frame.columns]

    @property
    def n_rows(self) -> int:
        return len(self.frame)

    def entries(self, column: int) -> tuple[list[str], Mask]:
        words = spelt(self.frame.iloc[:, column])
        return words, np.array([not word for word in words])

    def tally(self, rows: Ints, columns: list[int]) -> tuple[Ints, Ints]:
        numeric = np.array(
            [dtype.kind in "biuf" for dtype in self.frame.dtypes.iloc[columns]], bool
        )
        # One word would pass for a typing error, so a column of text counts double.
        return 2 * len(rows) * ~numeric, len(rows) * numeric

    def place(self, axis: int, position: int) -> str:
        return f"{'column' if axis else 'row'} {position + 1:,}"


Table = Grid | TypedTable


@dataclass(frozen=True, eq=False)
class Source:
    """A file's table, and what the file says of its samples, its features and its layout.

    `descriptive_columns` are those that the format declares to be no data. `unread_columns`
    are in the file and in none of these tables, because the user did not name them.
    """

    table: Grid | pd.DataFrame
    samples: Grid | None = None
    features: Grid | None = None
    features_in_rows: bool | None = None
    format: str = ""
    descriptive_columns: Sequence[str] = ()
    unread_columns: Sequence[str] = ()
    several_tables: bool = False

    @cached_property
    def columns(self) -> Table:
        return self.table if isinstance(self.table, Grid) else TypedTable(self.table)

    @property
    def headings(self) -> list[str]:
        return self.columns.names

    @property
    def row_names(self) -> list[str]:
        """The likeliest names of the rows: the first column, or a frame's index."""
        if isinstance(self.table, Grid):
            return self.table.entries(0)[0]
        return spelt(self.table.index)


def spelt(values: pd.Series | pd.Index) -> list[str]:
    """Typed values as the text of cells."""
    words = []
    for value, is_missing in zip(values.tolist(), pd.isna(values), strict=True):
        word = "" if is_missing else str(value).strip()
        words.append(word.removesuffix(".0") if isinstance(value, float) else word)
    return words


def grid_of(columns: Mapping[str, Sequence[str]], options: Options | None = None) -> Grid:
    """Columns of text as a grid. The first must have no empty cell."""
    rows = zip(*columns.values(), strict=True)
    cells = collect(enumerate(rows, start=1), options or Options())
    return Grid(cells, list(columns), cells.starts[:-1], np.arange(len(columns)), decimal=".")


def frame_as_grid(frame: pd.DataFrame) -> Grid:
    """A frame's index and columns as cells, so that it joins as a file does."""
    if not len(frame):
        raise TableError("The table is empty.")
    names = [str(frame.index.name or ""), *map(str, frame.columns)]
    columns = [spelt(frame.index), *(spelt(column) for _, column in frame.items())]
    grid = grid_of({str(i): column for i, column in enumerate(columns)})
    # A row with nothing in it is no row of the grid.
    declared = frame.select_dtypes("category").iloc[grid.cells.lines - 1]
    categories = {str(name): column.array for name, column in declared.items()}
    return replace(grid, names=names, categories=categories)

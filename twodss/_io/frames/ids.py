"""Which column of a grid holds the sample ids."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..grid.cells import CODE, INTEGER, TEXT
from ..grid.forms import Grid
from ..grid.names import is_annotation, is_id_name, is_unnamed, locate, matches, positions_of
from ..options import Options


def find_ids(grid: Grid, options: Options) -> tuple[int | None, list[int]]:
    """The column of row labels, if any, and the columns that only number or repeat them."""
    names = grid.names
    if options.index is False:
        return None, [0] if names[0] == "" else []
    has_row_numbers = is_unnamed(names[0]) and len(names) > 1 and (_kinds(grid, 0) == INTEGER).all()
    row_numbers = [0] if has_row_numbers else []
    if isinstance(options.index, str):
        chosen = locate(options.index, names, "to take the ids from")
        return chosen, row_numbers if chosen else []

    otherwise_used = positions_of((*options.wanted, *options.drop, *options.text_columns), names)
    if options.features_in_rows:
        if has_row_numbers and _is_text(grid, 1):
            return 1, row_numbers
        otherwise_used.update(matches(options.labels, names) if options.labels else ())
        return _column_of_feature_names(grid, otherwise_used), []

    first = len(row_numbers)
    candidates = [
        column
        for column in range(len(names))
        if column not in otherwise_used and _is_headed_as_ids(grid, column, column == first)
    ]
    if is_unnamed(names[0]) and not has_row_numbers:
        row_names = grid.entries(0)[0]
        return 0, [column for column in candidates if grid.entries(column)[0] == row_names]
    if first not in otherwise_used and _is_text(grid, first) and _is_distinct(grid, first):
        candidates.append(first)
    if candidates and (not has_row_numbers or _is_distinct(grid, candidates[0])):
        return candidates[0], row_numbers
    return 0 if has_row_numbers else None, []


def _column_of_feature_names(grid: Grid, otherwise_used: set[int]) -> int:
    """The first, unless that holds measurements and a later one is headed as names are."""
    headed = [
        column
        for column, name in enumerate(grid.names)
        if is_id_name(name, first=True) or is_annotation(name)
    ]
    if is_unnamed(grid.names[0]) or 0 in headed or _is_text(grid, 0):
        return 0
    later = (column for column in headed if column not in otherwise_used and _is_text(grid, column))
    return next(later, 0)


def _is_headed_as_ids(grid: Grid, column: int, is_first: bool) -> bool:
    name = grid.names[column]
    if not is_id_name(name, first=is_first):
        return False
    if is_first and is_id_name(name, first=False):
        return True
    no_fractions = bool((_kinds(grid, column) <= INTEGER).all())
    return no_fractions and (is_first or _is_distinct(grid, column))


def _kinds(grid: Grid, column: int) -> np.ndarray:
    return grid.cells.kinds[grid.column(column)]


def _is_distinct(grid: Grid, column: int) -> bool:
    return len(set(grid.entries(column)[0])) == grid.n_rows


def _is_text(grid: Grid, column: int) -> bool:
    """Whether the column holds mostly words, or codes with leading zeros."""
    kinds = _kinds(grid, column)
    has_codes = (kinds == CODE).any() and (kinds <= INTEGER).all()
    return bool(has_codes or np.count_nonzero(kinds == TEXT) > np.count_nonzero(kinds > TEXT))


def sample_index(ids: list[str], name: str | None) -> pd.Index:
    """Ids as integers if that changes the spelling of none, and otherwise as text."""
    if all(word.isdecimal() and len(word) < 19 and str(int(word)) == word for word in ids):
        return pd.Index([int(word) for word in ids], name=name)
    return pd.Index(ids, name=name)

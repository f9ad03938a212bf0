"""Tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv

import pandas as pd

# Scripts may read these by position, so the summary's other columns come after them.
_FIRST_COLUMNS = ("feature", "score", "selected", "rank", "low", "high", "direction", "label")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def ranking_csv(summary: pd.DataFrame) -> bytes:
    """An estimator's `summary()`."""
    table = summary.reset_index()
    first = [name for name in _FIRST_COLUMNS if name in table]
    return safe_csv(table[[*first, *table.columns.drop(first)]])


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def safe_csv(table: pd.DataFrame) -> bytes:
    """Text that would start a formula gets an apostrophe first."""
    table = table.rename(columns=_as_text)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_as_text)
    text = table.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    # Excel needs the byte-order mark to read UTF-8; other programs are better off without it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")

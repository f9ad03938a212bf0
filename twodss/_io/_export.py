"""The ranking as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv

import pandas as pd

# Scripts may read these by position, so the summary's other columns come after them.
_FIRST_COLUMNS = ("feature", "score", "selected", "rank", "low", "high", "direction", "label")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def ranking_csv(summary: pd.DataFrame) -> bytes:
    """An estimator's `summary()`. A name that would start a formula gets an apostrophe first."""
    table = summary.reset_index()
    first = [name for name in _FIRST_COLUMNS if name in table]
    table = table[[*first, *table.columns.drop(first)]].copy()
    for column in table.columns.intersection(["feature", "label"]):
        table[column] = [
            f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
            for name in table[column]
        ]
    text = table.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    # Excel needs the byte-order mark to read UTF-8; other programs are better off without it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")

"""Turn a table whose columns came with their types into a samples × features frame."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._core.gaps import numeric_codes
from ..._core.text import listing
from ..grid.forms import TypedTable, spelt
from ..grid.names import is_annotation, is_id_name, is_unnamed, locate, positions_of, text_columns
from ..options import Options, TableError
from .choose import choose, merge_and_label


def build_typed(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Label the frame, choose from it, and turn it if the features are in rows."""
    if frame.empty:
        raise TableError("The table is empty.")
    frame = frame.set_axis(TypedTable(frame).names, axis=1)
    id_column = _id_column(frame, options)
    ids = frame.index if id_column is None else pd.Index(frame.iloc[:, id_column])
    if ids.dtype.kind == "f" and (ids % 1 == 0).all():
        ids = ids.astype(int)  # R's numbers are floats unless it is told otherwise
    title = None if ids.name is None or is_unnamed(str(ids.name)) else ids.name
    id_columns = [] if id_column is None else [id_column]
    choice = choose(TypedTable(frame), spelt(ids), id_columns, options)
    frame = frame.iloc[choice.rows, choice.columns].set_axis(choice.column_names, axis=1)
    if options.features_in_rows:
        not_numeric = list(frame.select_dtypes(exclude=["number", "bool"]).columns)
        if not_numeric:
            raise TableError(
                "With features in rows every column is a sample, but there is text in "
                f"{listing(not_numeric)}. Check features_in_rows, or name the samples with "
                "columns='A*'."
            )
        frame = frame.set_axis(choice.row_names).T
    else:
        frame = frame.set_axis(pd.Index(ids.take(choice.rows).tolist(), name=title))
    frame = without_missing_codes(frame, options)
    for name in frame.columns[text_columns(list(frame.columns), options)]:
        frame[name] = pd.Series([word or None for word in spelt(frame[name])], frame.index)
    return merge_and_label(frame, choice, options)


def without_missing_codes(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The frame with NaN for the numbers that stand for a missing value."""
    codes = numeric_codes(options.na_values)
    if not len(codes):
        return frame
    is_numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes])
    return frame.mask(frame.isin(codes).to_numpy(dtype=bool) & is_numeric)


def _id_column(frame: pd.DataFrame, options: Options) -> int | None:
    names = list(frame.columns)
    if isinstance(options.index, str):
        return locate(options.index, names, "to take the ids from")
    has_row_names = frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)
    if options.index is False or has_row_names:
        return None
    otherwise_used = positions_of((*options.wanted, *options.drop, *options.text_columns), names)
    for position, name in enumerate(names):
        is_first = position == 0
        named_as_id = is_id_name(name, first=is_first) or is_unnamed(name)
        if is_first and options.features_in_rows and is_annotation(name):
            named_as_id = True
        if position in otherwise_used or not (is_first or named_as_id):
            continue
        column = frame.iloc[:, position]
        no_fractions = column.dtype.kind != "f" or (column % 1 == 0).all()
        if named_as_id and no_fractions and (is_first or column.is_unique):
            return position
        is_text = not pd.api.types.is_numeric_dtype(column)
        if is_text and (column.is_unique or options.features_in_rows):
            return position
    return None

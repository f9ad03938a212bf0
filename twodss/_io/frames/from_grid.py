"""Turn a grid of cells into a samples × features frame of numbers and text."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.notes import Note, warn
from ..._core.text import count, listing
from ..._core.typing import Ints, Mask
from ..grid.cells import CODE, INTEGER, MISSING, TEXT
from ..grid.decimal import apply_decimal, find_decimal
from ..grid.forms import Grid
from ..grid.header import mostly_units
from ..grid.names import is_id_name, is_unnamed, matches, text_columns
from ..options import Options, TableError
from .choose import choose, kept_rows, merge_and_label
from .ids import find_ids, sample_index

_SUMMARY = re.compile(r"(?i:(?:grand )?totals?|sum|mean|average|median|std\.? ?dev\.?):?")
# How many rows below a row of units show which columns are numeric. More would only take longer.
_ROWS_BELOW_UNITS = 10


def build_frame(grid: Grid, options: Options) -> pd.DataFrame:
    """Label the grid, choose from it, turn it if the features are in rows, and type its columns."""
    # Rows that `keep` leaves out, such as those of quality controls, may repeat an id.
    kept = replace(grid, rows=grid.rows[kept_rows(grid, options)])
    refuse_units(kept, options)
    id_column, redundant = find_ids(kept, options)
    if id_column is None:
        choice = choose(grid, None, redundant, options)
    else:
        choice = choose(grid, grid.entries(id_column)[0], [id_column, *redundant], options)
    rows = grid.rows[choice.rows]
    columns = grid.columns[choice.columns]
    if options.features_in_rows:
        frame = type_columns(grid, columns, rows, choice.row_names, options)
        frame.index = sample_index(choice.column_names, None)
    else:
        _refuse_second_header(grid, rows, columns)
        _refuse_totals(grid, rows, columns, choice.row_names)
        frame = type_columns(grid, rows, columns, choice.column_names, options)
        if id_column is not None:
            title = grid.names[id_column]
            frame.index = sample_index(choice.row_names, None if is_unnamed(title) else title)
    return merge_and_label(frame, choice, options)


def refuse_units(grid: Grid, options: Options) -> None:
    """Catch a first row that gives the units of the numbers below it."""
    if grid.n_rows < 2:
        return
    first_row = grid.cells.words(grid.rows[0] + grid.columns)
    label = first_row[0]
    if any(matches(name, first_row) for name in (*options.drop, *options.mentioned)):
        return
    below = np.arange(1, min(grid.n_rows, 1 + _ROWS_BELOW_UNITS))
    n_words, n_numbers = grid.tally(below, list(range(len(grid.names))))
    is_numeric = n_numbers > n_words
    kinds = grid.cells.kinds[grid.rows[0] + grid.columns]
    above_numbers = [first_row[j] for j in np.flatnonzero(is_numeric & (kinds > MISSING))]
    # Units of any spelling give themselves away in a row that has neither a name nor a number.
    is_nameless = not label and (kinds[is_numeric] == TEXT).any() and not (kinds > TEXT).any()
    if not (is_nameless or mostly_units(above_numbers)):
        return
    if not mostly_units(above_numbers) and not all(grid.names):
        raise TableError(
            f"{grid.place(0, 0).capitalize()} has words ({listing(above_numbers, 3)}) where the "
            "next has numbers. If it gives units, delete it. If it describes the samples of a "
            "table with a column for each, say features_in_rows=True, and give the line of the "
            "sample ids as header_line."
        )
    cure = "Delete it."
    if label and n_words[0] > n_numbers[0]:
        cure = f"Delete it, or leave it out with drop={[label]!r}."
    elif not label and grid.names[0]:
        cure = f"Delete it, or leave it out with keep={ {grid.names[0]: '*'}!r}."
    raise TableError(
        f"{grid.place(0, 0).capitalize()} has words where the next has numbers: it is a row of "
        f"units ({listing(above_numbers, 3)}) under the header. {cure}"
    )


def _refuse_second_header(grid: Grid, rows: Ints, columns: Ints) -> None:
    if len(rows) < 3:
        return
    first = grid.cells.kinds[rows[0] + columns]
    second = grid.cells.kinds[rows[1] + columns]
    if not (first > TEXT).any() and np.count_nonzero((first == TEXT) & (second > TEXT)) > 1:
        line = grid.cells.line(rows[0])
        raise TableError(
            f"Line {line:,} has words where the next has numbers, as a row of units or a second "
            f"header does. Delete it, or if it has the names, say header_line={line}. If each "
            "column is a sample, say features_in_rows=True."
        )


def _refuse_totals(grid: Grid, rows: Ints, columns: Ints, ids: list[str]) -> None:
    """Catch rows below the samples that sum them up, by their names or by their values."""
    cells = grid.cells
    if len(rows) < 3:
        return
    summaries = [label for label in ids[-6:] if _SUMMARY.fullmatch(label)]
    if summaries:
        line = cells.line(rows[ids.index(summaries[0])])
        raise TableError(
            f"Line {line:,}, {summaries[0]!r}, is a summary of the samples, not a sample. Leave "
            f"it out with drop={summaries!r}."
        )
    numeric = columns[cells.kinds[rows[-1] + columns] > TEXT][:50]
    values = cells.values[rows[:, None] + numeric]
    if len(rows) > 3 and len(numeric) > 1 and np.isfinite(values[-1]).all():
        has_several_terms = (np.count_nonzero(values[:-1], axis=0) > 1).any()
        totals = np.nansum(values[:-1], axis=0)
        if has_several_terms and np.allclose(totals, values[-1], rtol=1e-4, atol=0):
            raise TableError(
                f"Line {cells.line(rows[-1]):,} is the sum of the lines above it. Delete it."
            )


def type_columns(
    grid: Grid, samples: Ints, features: Ints, names: list[str], options: Options
) -> pd.DataFrame:
    """The cells at `samples[i] + features[j]`: floats, or text in columns that are mostly text."""
    cells = grid.cells
    kinds = cells.rectangle(cells.kinds, samples, features)
    values = cells.rectangle(cells.values, samples, features)

    def first_of(flags: Mask) -> tuple[int, int]:
        return divmod(int(np.argmax(flags)), len(features))

    def heading(i: int, j: int) -> str:
        column = samples[i] if options.features_in_rows else features[j]
        return grid.names[int(np.argmax(grid.columns == column))]

    def example(flags: Mask) -> str:
        i, j = first_of(flags)
        position = samples[i] + features[j]
        [word] = cells.words(np.array([position]))
        row = "line" if grid.delimiter else "row"
        feature = f", feature {names[j]!r}" if options.features_in_rows else ""
        return f"{word[:40]!r} ({row} {cells.line(position):,}, column {heading(i, j)!r}{feature})"

    is_text = _text_columns(kinds, values, names, options)
    missing_text = kinds[:, is_text] <= MISSING
    kinds[:, is_text] = MISSING

    mark = options.decimal or grid.decimal or find_decimal(kinds, grid.delimiter, example)
    apply_decimal(kinds, values, mark)
    stray = kinds == TEXT
    if stray.any() and not options.keep_stray_words:
        i, j = first_of(stray)
        stray_samples, stray_features = np.argwhere(stray)[:1000].T
        stray_words = cells.words(samples[stray_samples] + features[stray_features])
        na_values = list(dict.fromkeys(word[:40] for word in stray_words))[:5]
        others = f", nor {count(int(stray.sum()) - 1, 'more cell')}" if stray.sum() > 1 else ""
        if options.long:
            otherwise = "delete its row"
        elif options.features_in_rows:
            otherwise = (
                f"if that column is not a sample, leave it out with drop={[heading(i, j)]!r}"
            )
        else:
            otherwise = f"keep the column as text with text_columns={[names[j]]!r}"
        raise TableError(
            f"{example(stray)} is not a number{others}. Correct it, read it as missing with "
            f"na_values={na_values!r}, or {otherwise}."
        )

    frame = pd.DataFrame(values, columns=names, copy=False)
    for j in np.flatnonzero(stray.any(axis=0)).tolist():
        column = values[:, j].astype(object)
        column[stray[:, j]] = cells.words(samples[stray[:, j]] + features[j])
        frame.isetitem(j, column)
    if not is_text.any():
        return frame
    positions = samples[:, None] + features[is_text]
    words = np.array(cells.words(positions.ravel()), dtype=object).reshape(positions.shape)
    words[missing_text] = None
    text = {name: _text_column(words[:, j]) for j, name in enumerate(frame.columns[is_text])}
    return pd.concat([frame.loc[:, ~is_text], pd.DataFrame(text)], axis=1)[names]


def _text_columns(kinds: Ints, values: np.ndarray, names: list[str], options: Options) -> Mask:
    """Which columns are text: by their cells, by their names, or because the user says so."""
    is_text = (kinds == TEXT).sum(axis=0) > (kinds > TEXT).sum(axis=0)
    no_fractions = (kinds <= INTEGER).all(axis=0)
    is_text |= no_fractions & (kinds == CODE).any(axis=0)
    if options.index is not False:
        # A second column of ids, such as a patient number beside the sample's, is no measurement.
        for j in np.flatnonzero(no_fractions).tolist():
            if is_id_name(names[j], first=False) and not matches(names[j], options.outcome):
                is_text[j] |= len(np.unique(values[:, j])) > 2
    declared = text_columns(names, options)
    is_text[declared] = True
    _warn_of_numbers_as_text(kinds, is_text, declared, names)
    return is_text


def _warn_of_numbers_as_text(
    kinds: Ints, is_text: Mask, declared: list[int], names: list[str]
) -> None:
    """Measurements turn into text where most are written as '<LOD' or '(2.5)'."""
    undeclared = np.setdiff1d(np.flatnonzero(is_text), declared)
    mixed = [names[j] for j in undeclared[(kinds[:, undeclared] > INTEGER).any(axis=0)]]
    if mixed:
        text = (
            f"Read {count(len(mixed), 'column')} with some numbers as text, since most cells are "
            f"not numbers: {listing(mixed)}. Correct those cells, read them as missing as in "
            f"na_values=['<LOD'], or confirm it with text_columns={mixed[:5]!r}."
        )
        warn(Note("reading", text, features=tuple(mixed)))


def _text_column(words: np.ndarray) -> pd.Series:
    if all(word is not None and word.lower() in ("true", "false") for word in words):
        return pd.Series([word.lower() == "true" for word in words])
    return pd.Series(list(words))

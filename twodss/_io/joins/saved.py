"""The options that a panel saves from the first cohort's file, and their use on a further file."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.notes import Note, recorded, warn
from ..._core.text import listing
from ..frames.choose import holding, kept_rows
from ..frames.from_long import measurement_tests
from ..grid.forms import Source, Table
from ..grid.names import is_annotation, matches, pick
from ..options import Options, TableError

# The options of `read_table` that say how any file of one layout is written.
_LAYOUT = (
    "features_in_rows",
    "long",
    "index",
    "id_pattern",
    "duplicates",
    "text_columns",
    "na_values",
    "sheet",
    "header_line",
    "delimiter",
    "decimal",
    "encoding",
)
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("id_pattern", "duplicates", "sheet", "delimiter", "decimal", "encoding"), str),
    **dict.fromkeys(("long", "text_columns", "na_values", "columns", "drop", "chosen_by"), list),
    "features_in_rows": bool,
    "index": str | bool,
    "header_line": int,
    "keep": dict,
}


def layout_options(source: Source, options: Options) -> dict[str, Any]:
    """The options that read a further file of this layout, as JSON can hold them.

    They choose no samples, so they hold no sample's id. They ask for no target, and for no column
    of features, since a further file need only have the features that are used. Of the tests in
    `keep` that choose a cohort, only the columns' names are saved, as "chosen_by".
    """
    defaults = Options()
    layout = {}
    for name in _LAYOUT:
        value = getattr(options, name)
        if value != getattr(defaults, name):
            layout[name] = list(map(str, value)) if isinstance(value, tuple) else value
    tests = []
    if options.long:
        tests = measurement_tests(source, options)
    elif options.features_in_rows:
        headings = source.headings
        tests = [name for name in options.keep if matches(name, headings)]
        columns = options.columns or ()
        # A name in `columns` is a sample's, where a pattern fits the samples of any such file.
        if columns and not any(matches(name, headings) for name in columns):
            layout["columns"] = list(columns)
        elif descriptive := _descriptive_columns(source, options):
            layout["drop"] = descriptive
    if tests:
        layout["keep"] = {str(name): list(options.keep[name]) for name in tests}
    if others := [str(name) for name in options.keep if name not in tests]:
        layout["chosen_by"] = others
    return layout


def _descriptive_columns(source: Source, options: Options) -> list[str]:
    """With features in rows, the columns that the user named and that are no samples."""
    table = source.columns
    named = set(matches(options.labels, table.names) if options.labels else ())
    for name in options.drop:
        with suppress(TableError):  # it may be a row's
            named.update(pick(name, table.names, "to drop"))
    columns = sorted(named)
    n_words, n_numbers = table.tally(np.arange(table.n_rows), columns)
    return [
        table.names[column]
        for column, is_text in zip(columns, n_words > n_numbers, strict=True)
        if is_text or is_annotation(table.names[column])
    ]


def check_saved(saved: Mapping[str, Any]) -> None:
    """Refuse saved options that `layout_options` cannot have given."""
    unknown = [name for name in saved if name not in _TYPES]
    if unknown:
        raise ValueError(
            f"The panel was saved with the reading option {listing(unknown)}, which this version "
            "of twodss does not know. Upgrade twodss."
        )
    damaged = [name for name, value in saved.items() if not isinstance(value, _TYPES[name])]
    if not damaged and not all(isinstance(each, list) for each in saved.get("keep", {}).values()):
        damaged = ["keep"]
    if damaged:
        raise ValueError(f"The panel is damaged: its reading option {listing(damaged)} is invalid.")


def with_saved(source: Source, options: Options) -> tuple[Options, list[str]]:
    """Add the saved `keep`, `drop` and `text_columns` that apply to this file.

    Also gives the samples of a long table that the saved tests leave without any measurement.
    """
    saved = options.saved
    if not saved:
        return options, []
    table = source.columns
    drop = [name for name in saved.get("drop", ()) if matches(name, table.names)]
    text = [name for name in saved.get("text_columns", ()) if matches(name, table.names)]
    keep = dict(options.keep)
    for name, values in saved.get("keep", {}).items():
        if matches(name, list(options.keep)):
            continue  # the user's own test takes its place
        start = f"The first cohort's measurements were filtered by {name!r}"
        if not matches(name, table.names):
            warn(Note("reading", f"{start}, but this file has no such column."))
        elif options.long or options.features_in_rows:
            keep[name] = _values_present(table, name, values)
        else:
            cure = f"To leave samples out, say keep={ {name: values}!r}."
            warn(Note("reading", f"{start}. Here each row is a sample, so all were read. {cure}"))
    combined = replace(
        options,
        keep=keep,
        drop=(*options.drop, *drop),
        text_columns=(*options.text_columns, *text),
    )
    return combined, _samples_lost(table, options, combined)


def _values_present(table: Table, name: str, values: list[str]) -> tuple[str, ...]:
    """A value that the user types must occur, since it may be misspelt. A saved one need not."""
    entries = table.entries(matches(name, table.names)[0])
    present = []
    for value in map(str, values):
        with suppress(TableError), recorded():
            if holding(*entries, [value], name).any():
                present.append(value)
    if not present:
        raise TableError(
            f"No row has {listing(values)} in the column {name!r}, by which the first cohort's "
            f"file was filtered. To use the rows anyway, say keep={ {name: '*'}!r}."
        )
    return tuple(present)


def _samples_lost(table: Table, before: Options, after: Options) -> list[str]:
    columns = matches(before.long[0], table.names) if before.long else []
    if not columns:
        return []
    samples = pd.Index(table.entries(columns[0])[0])
    with recorded():  # reading the table gives the same warnings
        lost = samples[kept_rows(table, before)].difference(samples[kept_rows(table, after)], False)
    return list(filter(None, lost))

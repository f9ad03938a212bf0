"""Olink's exports: the long table and its controls, and advice for the wide table."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.notes import Note, warn
from ..._core.text import count, listing
from ..._core.typing import Mask
from ..grid.cells import Cells
from ..grid.forms import Source, Table
from ..grid.names import matches, positions_of
from ..options import Options, TableError

# Olink's software writes two lines of titles, and then a few rows that describe the assays.
_OLINK_HEADER_ROWS = 12
_CONTROL_TYPE = re.compile(r"(?i).*(?:ctrl|control)")
# Older exports have no column of types, and name their internal controls like this.
_CONTROL_ASSAY = re.compile(
    r"(?i)(?:inc(?:ubation)?|ext(?:ension)?|amp(?:lification)?|det(?:ection)?)[ _](?:ctrl|control)"
    r"[ _]?\d*"
)


def recognise(source: Source, options: Options) -> Options:
    """The options, with `long` filled in for Olink's long table, whose headings are fixed."""
    headings = source.headings
    layout_is_given = options.long or options.features_in_rows or options.index is not None
    if layout_is_given or not all(matches(name, headings) for name in ("SampleID", "Assay", "NPX")):
        return options

    def column(name: str) -> list[str]:
        return source.columns.entries(matches(name, headings)[0])[0]

    if len(set(column("SampleID"))) == source.columns.n_rows:
        return options
    long = ("SampleID", "Assay", "NPX")
    # A protein that is on several panels has an OlinkID for each.
    if matches("OlinkID", headings) and len(set(column("OlinkID"))) > len(set(column("Assay"))):
        long = ("SampleID", "OlinkID", "NPX")
        options = replace(options, labels=options.labels or "Assay")
    text = f"Read the table as Olink's long one. Confirm that with long={list(long)!r}."
    warn(Note("reading", text))
    return replace(options, long=long)


def without_controls(
    table: Table, rows: Mask, samples: np.ndarray, assays: np.ndarray, options: Options
) -> Mask:
    """The `rows` of a long table of NPX values that belong to no control assay or control sample.

    Controls stay if the user chose among the assays, or among the samples, by type or by name.
    """
    assert options.long is not None
    sample_column, assay_column, value_column = options.long
    if "npx" not in value_column.lower():
        return rows
    tested = [table.names[i] for i in positions_of(options.keep, table.names)]

    def controls(headings: tuple[str, ...], pattern: re.Pattern[str]) -> Mask:
        flags = np.zeros(table.n_rows, dtype=bool)
        for column in positions_of(headings, table.names):
            words = pd.Index(table.entries(column)[0])
            flags |= words.isin(list(filter(pattern.fullmatch, words.unique())))
        return flags & rows

    assay_types = ("AssayType", "Assay_Type")
    if options.columns is None and not positions_of((*assay_types, assay_column), tested):
        is_control = controls(assay_types, _CONTROL_TYPE) | controls(("Assay",), _CONTROL_ASSAY)
        if is_control.any():
            names = pd.unique(assays[is_control])
            text = (
                f"Left out {count(len(names), 'control assay')}: {listing(names)}. To read them "
                "as features, say columns='*'."
            )
            warn(Note("reading", text, features=tuple(names)))
            rows = rows & ~is_control

    sample_types = ("SampleType", "Sample_Type")
    if not positions_of((*sample_types, sample_column), tested):
        is_control = controls(sample_types, _CONTROL_TYPE)
        if is_control.any():
            names = pd.unique(samples[is_control])
            clause = f"Left out {count(len(names), 'control sample')}"
            advice = f"To read them too, say keep={ {sample_column: '*'}!r}."
            warn(Note.listing_samples("reading", clause, names, advice))
            rows = rows & ~is_control
    return rows


def refuse_olink_export(cells: Cells, options: Options) -> None:
    """Its wide export has the assays' names and ids in rows above the samples."""
    first_cells = cells.words(cells.starts[:-1][:_OLINK_HEADER_ROWS])
    row_names = {word.replace(" ", "").lower() for word in first_cells}
    if options.header_line is None and {"assay", "olinkid"} <= row_names:
        raise TableError(
            "This is Olink's wide export, with several header rows and quality controls among the "
            "data. Read it with read_NPX of the R package OlinkAnalyze and save the long table "
            "that this gives, or export the long format from Olink's software. twodss reads that."
        )

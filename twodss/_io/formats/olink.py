"""Olink's exports: the long table is recognised, and the wide one is refused with advice."""

from __future__ import annotations

from dataclasses import replace

from ..._core.notes import Note, warn
from ..grid.cells import Cells
from ..grid.forms import Source
from ..grid.names import matches
from ..options import Options, TableError

# Olink's software writes two lines of titles, and then a few rows that describe the assays.
_OLINK_HEADER_ROWS = 12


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

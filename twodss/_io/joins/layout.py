"""A table's layout: whether it is the other way round, and the options that describe it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ..frames.from_long import measurement_tests
from ..grid.forms import Source
from ..grid.names import is_annotation, matches, pick
from ..options import Options, TableError
from .annotations import Metadata
from .match import id_parts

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
_IDS_COMPARED = 1000  # enough to see which way round a table is, and quick for 30,000 genes


def layout_options(source: Source, options: Options) -> dict[str, Any]:
    """The options that read a further file of this layout, as JSON can hold them.

    They choose no samples, so they hold no sample's id. They ask for no target, and for no column
    of features, since a further file need only have the features that are used.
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


def refuse_wrong_orientation(
    source: Source, about_samples: list[Metadata], options: Options
) -> None:
    """Explain a failure by a table that is the other way round, if the ids show that it is."""
    row_names = source.row_names
    headings = source.headings
    target = options.target
    if target and not options.features_in_rows and matches(target, row_names):
        described = [name for metadata in about_samples for name in metadata.grid.names]
        if not matches(target, [*described, *headings]):
            raise TableError(
                f"There is no column {target!r}, but a row of that name. If the features are in "
                "rows, say features_in_rows=True."
            ) from None
    known_in_rows = _share_known(row_names, about_samples, options)
    known_in_header = _share_known(headings[1:], about_samples, options)
    if options.features_in_rows and known_in_rows > known_in_header == 0:
        raise TableError(
            "The sample ids run down the first column, so leave features_in_rows out."
        ) from None
    if not options.features_in_rows and known_in_header > known_in_rows == 0:
        raise TableError(
            "The sample ids are in the header, so the features are in rows. Say "
            "features_in_rows=True."
        ) from None


def _share_known(names: list[str], about_samples: list[Metadata], options: Options) -> float:
    """The share of the names that are sample ids, by a target file or by `id_pattern`."""
    ids = [name for name in names[:_IDS_COMPARED] if name and not name.isdecimal()]
    shares = [
        metadata.share_of(ids, options) for metadata in about_samples if not metadata.embedded
    ]
    if options.id_pattern is not None:
        with suppress(ValueError):
            first_part = next(iter(id_parts(ids, options.id_pattern).values()))
            shares.append(float(np.mean([bool(part) for part in first_part])))
    return max(shares, default=0.0)

"""Long tables, which have a row for each measurement of a feature in a sample."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.spelling import folded
from ..._core.text import listing
from ..._core.typing import Ints
from ..formats.olink import without_controls
from ..grid.forms import Grid, Source, Table, frame_as_grid
from ..grid.names import is_id_name, is_subject_name, locate, matches, pick, positions_of
from ..options import Options, TableError, check_table_size
from .choose import kept_rows
from .from_grid import refuse_units, type_columns
from .from_typed import without_missing_codes
from .ids import sample_index
from .labels import warn_of_spellings

# The headings by which a long table is recognised, so that an error can say what to pass.
_FEATURE = re.compile(
    r"(?i)(?:assay|feature|gene|protein|peptide|analyte|metabolite|compound|(?:bio)?marker|probe"
    r"|taxon|species|variable|parameter|key|name)(?:[ _.]?(?:name|id|symbol))?|olink ?id"
)
_VALUE = re.compile(
    r"(?i)value|npx|intensity|abundance|counts?|conc(?:entration)?|expression|result|level|area|tpm"
)
_QUALITY = re.compile(r"(?i)qc|quality|warning|flag")


def advice_if_long(source: Source, options: Options) -> str | None:
    """What to pass, if the table looks long by its headings and by its repeated ids."""
    headings = source.headings
    values = [name for name in headings if _VALUE.fullmatch(name)]
    features = [name for name in headings if _FEATURE.fullmatch(name)]
    if options.long or options.index is False or not values or not features:
        return None
    others = [name for name in headings if name not in (features[0], values[0])]
    samples = [name for name in others if is_id_name(name, first=False)] or others
    for name in (*samples[:1], features[0]):
        words, _ = source.columns.entries(headings.index(name))
        if not samples or not 1 < len(set(words)) <= len(words) / 2:
            return None
    return (
        "This looks like a long table, with a row for each sample and feature. To read it so, say "
        f"long={[samples[0], features[0], values[0]]!r}."
    )


def widen(source: Source, options: Options) -> tuple[Source, Options]:
    """The samples × features table, what the other columns say of either, and the options that
    are left to apply."""
    assert options.long is not None
    table = source.columns
    headings = table.names
    sample_column, feature_column, value_column = (
        locate(name, headings, "in the long table") for name in options.long
    )
    samples = np.array(table.entries(sample_column)[0], dtype=object)
    features = np.array(table.entries(feature_column)[0], dtype=object)
    rows = _chosen_rows(table, samples, features, options)
    for column, names in ((sample_column, samples), (feature_column, features)):
        blank = rows[names[rows] == ""]
        if len(blank):
            raise TableError(
                f"The {headings[column]!r} in {table.place(0, blank[0])} is blank. Leave such rows "
                f"out with keep={ {headings[column]: '*'}!r}."
            )
    sample_codes, sample_ids = pd.factorize(samples[rows])
    feature_codes, feature_names = pd.factorize(features[rows])
    check_table_size(len(sample_ids), len(feature_names), 0, options.max_bytes)
    warn_of_spellings(feature_names, f"the column {headings[feature_column]!r}")

    cells = pd.Index(sample_codes * len(feature_names) + feature_codes)
    if cells.has_duplicates and options.duplicates not in ("mean", "sum"):
        first, second = rows[cells == cells[cells.duplicated()][0]][:2]
        raise _repeat_error(table, first, second, samples[first], features[first], value_column)
    by_cell = pd.Series(_values(table, rows, value_column, options), cells).groupby(level=0)
    merged = by_cell.sum(min_count=1) if options.duplicates == "sum" else by_cell.mean()
    values = np.full((len(sample_ids), len(feature_names)), np.nan)
    values.flat[merged.index] = merged
    index = sample_index(list(sample_ids), headings[sample_column])
    wide = pd.DataFrame(values, index, list(feature_names))

    of_samples = positions_of(options.wanted, headings) - {sample_column}
    for column, name in enumerate(headings):
        is_subject = is_subject_name(name) and column != sample_column
        if is_subject and _first_change(table, rows, sample_codes, column) is None:
            of_samples.add(column)
    of_features = positions_of(filter(None, [options.labels]), headings)
    widened = Source(
        wide,
        samples=_metadata(table, rows, sample_codes, sample_column, sorted(of_samples)),
        features=_metadata(table, rows, feature_codes, feature_column, sorted(of_features)),
        features_in_rows=False,
        format="long table",
        unread_columns=[name for name in headings if name and not matches(name, options.long)],
    )
    keep = {name: values for name, values in options.keep.items() if not matches(name, headings)}
    drop = tuple(name for name in options.drop if is_subject_name(name) and matches(name, headings))
    return widened, replace(options, keep=keep, drop=drop, duplicates=None)


def measurement_tests(source: Source, options: Options) -> list[str]:
    """The tests of `keep` that judge measurements, as opposed to those that choose a cohort.

    Their column is named like a quality flag, varies within a sample, or has one value throughout.
    """
    assert options.long is not None
    table = source.columns
    samples, _ = table.entries(matches(options.long[0], table.names)[0])
    codes, _ = pd.factorize(np.array(samples, dtype=object))
    rows = np.arange(table.n_rows)
    return [
        name
        for name in options.keep
        for column in matches(name, table.names)[:1]
        if _QUALITY.search(name)
        or _first_change(table, rows, codes, column) is not None
        or _first_change(table, rows, np.zeros_like(codes), column) is None
    ]


def _chosen_rows(table: Table, samples: np.ndarray, features: np.ndarray, options: Options) -> Ints:
    """`keep` and `drop` come first, since controls are often measured many times under one id."""
    keep = kept_rows(table, options)
    if isinstance(table, Grid):
        refuse_units(replace(table, rows=table.rows[keep]), options)
    names = [*table.names, *pd.unique(samples), *pd.unique(features)]
    dropped = {names[i] for name in options.drop for i in pick(name, names, "to drop")}
    keep &= ~pd.Index(samples).isin(dropped) & ~pd.Index(features).isin(dropped)
    keep = without_controls(table, keep, samples, features, options)
    if not keep.any():
        raise TableError("No row of the long table is left. Drop fewer samples or features.")
    return np.flatnonzero(keep)


def _values(table: Table, rows: Ints, column: int, options: Options) -> np.ndarray:
    name = table.names[column]
    if isinstance(table, Grid):
        typing = Options(long=options.long, decimal=options.decimal)
        values = type_columns(table, table.rows[rows], table.columns[[column]], [name], typing)[
            name
        ]
    else:
        values = without_missing_codes(table.frame.iloc[rows, [column]], options).iloc[:, 0]
    if values.dtype.kind not in "biuf":
        raise TableError(
            f"The column {name!r} holds text, such as {listing(values.dropna().unique(), 3)}. "
            "long names the sample, the feature and the value, in that order."
        )
    return values.to_numpy(dtype=float, na_value=np.nan)


def _repeat_error(
    table: Table, first: int, second: int, sample: str, feature: str, value_column: int
) -> TableError:
    differing = []
    for column, name in enumerate(table.names):
        words, _ = table.entries(column)
        if name and column != value_column and words[first] != words[second]:
            differing.append(name)
    difference = f" The rows differ in {listing(differing)}." if differing else ""
    return TableError(
        f"The sample {sample!r} has {feature!r} twice, in {table.place(0, first)} and "
        f"{table.place(0, second)}.{difference} If it is a control, leave it out with "
        f"drop={[sample]!r}. Otherwise choose rows with keep, give each visit an id of its own, or "
        "merge the values with duplicates='mean'."
    )


def _first_rows(codes: Ints) -> Ints:
    return np.unique(codes, return_index=True)[1]


def _first_change(table: Table, rows: Ints, codes: Ints, column: int) -> tuple[int, int] | None:
    """Two rows with one code that differ in the column, or None if there are none."""
    words, missing = table.entries(column)
    cells = np.where(missing, "", np.array(words, dtype=object))
    first_alike = rows[_first_rows(codes)][codes]
    changes = np.flatnonzero(cells[rows] != cells[first_alike])
    return (first_alike[changes[0]], rows[changes[0]]) if len(changes) else None


def _metadata(table: Table, rows: Ints, codes: Ints, id_column: int, columns: list[int]) -> Grid:
    """A row for each sample or feature, with columns that must be the same in all of its rows."""
    columns = [column for column in columns if column != id_column]
    for column in columns:
        change = _first_change(table, rows, codes, column)
        if change is not None:
            first, second = change
            words, _ = table.entries(column)
            spelling = " These differ only in letter case, Unicode form or spacing."
            raise TableError(
                f"The {table.names[id_column]} {table.entries(id_column)[0][first]!r} has "
                f"two values of {table.names[column]!r}: {words[first]!r} in "
                f"{table.place(0, first)} and {words[second]!r} in {table.place(0, second)}. It "
                f"must have one.{spelling if folded(words[first]) == folded(words[second]) else ''}"
            )
    first_rows = rows[_first_rows(codes)]
    columns = [id_column, *columns]
    names = [table.names[column] for column in columns]
    if isinstance(table, Grid):
        return replace(
            table, names=names, rows=table.rows[first_rows], columns=table.columns[columns]
        )
    frame = table.frame.iloc[first_rows, columns].set_axis(names, axis=1)
    return frame_as_grid(frame.set_index(names[0]))

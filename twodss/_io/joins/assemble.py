"""Put one table together from the files, finding each name that the user gave in the right one."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._core.notes import Note, warn
from ..._core.text import listing
from ..formats.detect import load
from ..formats.olink import recognise
from ..frames.from_grid import build_frame
from ..frames.from_long import advice_if_long, widen
from ..frames.from_typed import build_typed
from ..grid.forms import Grid, Source, frame_as_grid
from ..grid.names import is_subject_name, locate, matches, prefer_exact
from ..options import Options, TableError, naming
from .annotations import Metadata, describe_features, describe_samples, parts_of_ids
from .layout import refuse_wrong_orientation
from .saved import layout_options, with_saved

File: TypeAlias = str | os.PathLike[str] | pd.DataFrame


class Assembled(NamedTuple):
    """`layout` reads a further file like this one. `filtered_out` failed the saved tests."""

    table: pd.DataFrame
    layout: dict[str, Any]
    filtered_out: list[str]
    headings: list[str]


def local_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"Expected the path of a file, not a {type(given).__name__}.")
    if re.match(r"(?:https?|ftp)://", str(given)):
        raise ValueError(f"Only local files are read. Download {given} first.")
    return Path(given).expanduser()


def assemble(
    file: Path, target_files: Sequence[File], feature_file: File | None, options: Options
) -> Assembled:
    """The table with every wanted column, and with only the samples and features to keep."""
    holds_outcome = not (target_files or options.features_in_rows)
    expected = options.expected_columns or (options.outcome if holds_outcome else ())
    source = load(file, replace(options, expected_columns=expected))
    if source.features_in_rows is None:
        options = recognise(source, options)
    else:
        index = None if source.samples else options.index
        options = replace(options, features_in_rows=source.features_in_rows, index=index)
    options, filtered_out = with_saved(source, options)
    about_samples = [
        _metadata(given, "target_file", "samples", options.mentioned, options)
        for given in target_files
    ]
    about_features = None
    if feature_file is not None:
        expected = (*options.keep, *filter(None, [options.labels]))
        about_features = _metadata(feature_file, "feature_file", "features", expected, options)
    options = prefer_exact(options, _all_names(source, [*about_samples, about_features], options))

    long_source = source if options.long else None
    given_options = options
    if options.long:
        source, options = widen(source, options)
    advice = advice_if_long(source, options)
    try:
        table = _build(source, about_samples, options)
        if about_samples:
            _require_ids(table)
        if source.samples:
            about_samples.append(Metadata(file.name, source.samples, embedded=True))
        if options.id_pattern is not None and (options.mentioned or target_files):
            parts = parts_of_ids(table.index, options.id_pattern, file.name, source.samples)
            about_samples.insert(0, parts)
            options = prefer_exact(options, parts.grid.names)
        options = prefer_exact(options, table.columns)
        table, feature_tests = _join_samples(table, file, source, about_samples, options)
        options = replace(options, keep=feature_tests)
        table = _join_features(table, file, source, about_samples, about_features, options)
    except ValueError as error:
        if advice and isinstance(error, TableError):
            raise TableError(f"{advice} As a wide table it is refused: {error}") from None
        if source.features_in_rows is None:
            refuse_wrong_orientation(source, about_samples, options)
        raise
    if advice:
        warn(Note("reading", f"{advice} Otherwise confirm its layout with index=False."))
    source = long_source or source
    return Assembled(table, layout_options(source, given_options), filtered_out, source.headings)


def _all_names(source: Source, others: Sequence[Metadata | None], options: Options) -> list[str]:
    """The names that the user may mean, in all of the tables."""
    grids = [source.samples, source.features, *(other.grid for other in others if other)]
    names = [*source.headings, *(name for grid in grids if grid for name in grid.names)]
    if options.features_in_rows:
        names += source.row_names
    return names + re.findall(r"\{([^{}]+)\}", options.id_pattern or "")


def _build(source: Source, about_samples: list[Metadata], options: Options) -> pd.DataFrame:
    # What only describes the samples is left out in any case, so dropping it is no fault.
    described = [name for other in about_samples for name in other.grid.names]
    described += re.findall(r"\{([^{}]+)\}", options.id_pattern or "")
    described = list(filter(is_subject_name, described))
    if source.samples:
        described += source.samples.names[1:]
    drop = options.drop
    if drop and described:
        own_names = [*source.headings, *source.row_names]
        names = [*own_names, *described]
        drop = tuple(n for n in drop if min(matches(n, names), default=-1) < len(own_names))
    options = replace(options, drop=(*drop, *source.descriptive_columns))
    if isinstance(source.table, pd.DataFrame):
        return build_typed(source.table, options)
    table = build_frame(source.table, options)
    if source.format:
        table.index.name = "sample"
        table.attrs["format"] = source.format
    return table


def _join_samples(
    table: pd.DataFrame, file: Path, source: Source, about_samples: list[Metadata], options: Options
) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]]]:
    """Add the wanted columns and test the samples. Gives the tests that are left, too."""
    present = list(table.columns)
    target_files = [metadata for metadata in about_samples if not metadata.embedded]
    described = [name for metadata in about_samples for name in metadata.grid.names]
    wanted = []
    for name in options.wanted:
        in_table = matches(name, present)
        in_metadata = matches(name, described)
        if in_table and in_metadata:
            # This refuses a name that could be either of two spellings.
            locate(name, [present[in_table[0]], described[in_metadata[0]]], "to use")
        elif not in_table and not in_metadata:
            _refuse_unknown(name, table, about_samples, options, file, source)
        # An outcome that a second file has is taken from there, so a clash is not settled silently.
        is_rival = name in options.outcome and any(other.has(name) for other in target_files)
        if is_rival or not in_table:
            wanted.append(name)

    tests = {n: values for n, values in options.keep.items() if not matches(n, source.headings)}
    # With features in rows, a row of the table can describe the samples.
    tested_rows = [present[i] for name in tests for i in matches(name, present)]
    if tested_rows:
        rows = Metadata(file.name, frame_as_grid(table[tested_rows]), embedded=True)
        about_samples = [*about_samples, rows]
        table = table.drop(columns=[n for n in tested_rows if not matches(n, options.wanted)])
    sample_tests = {
        name: values
        for name, values in tests.items()
        if any(metadata.has(name) for metadata in about_samples)
    }
    taken = (*wanted, *sample_tests)
    if target_files and not any(other.has(name) for other in target_files for name in taken):
        raise ValueError("Say what to take from target_file, with target='NAME'.")
    table = describe_samples(table, about_samples, wanted, replace(options, keep=sample_tests))
    return table, {name: values for name, values in tests.items() if name not in sample_tests}


def _join_features(
    table: pd.DataFrame,
    file: Path,
    source: Source,
    about_samples: list[Metadata],
    metadata: Metadata | None,
    options: Options,
) -> pd.DataFrame:
    """Take the labels and test the features, where the main table has not settled those."""
    labels = options.labels
    if labels is not None and options.features_in_rows and matches(labels, source.headings):
        labels = None
    needed = (*options.keep, *filter(None, [labels]))
    if not needed:
        if metadata is not None:
            raise ValueError("Say what to take from feature_file, with labels='NAME'.")
        return table
    if metadata is None and source.features:
        metadata = Metadata(file.name, source.features, embedded=True)
    elif metadata is None and source.several_tables:
        with suppress(ValueError):  # then no other table of the file has the column
            metadata = _metadata(file, "", "features", needed, options)
    for name in needed:
        if metadata and metadata.has(name):
            continue
        if matches(name, source.headings):
            raise TableError(
                f"The column {name!r} labels rows. If those are the features, say "
                "features_in_rows=True."
            )
        known = [n for other in (*about_samples, metadata) if other for n in other.grid.names if n]
        purpose = "of labels" if name == labels else "to keep by"
        hint = " If it is in a table of the features, name that with feature_file='FILE'."
        locate(name, [*known, *source.headings], purpose, hint)
    assert metadata is not None
    return describe_features(table, metadata, labels, options)


def _metadata(
    given: File, keyword: str, about: str, expected: Sequence[str], options: Options
) -> Metadata:
    """A further table has its own layout and spelling, so few options carry over."""
    if isinstance(given, pd.DataFrame):
        with naming(keyword):
            return Metadata(keyword, frame_as_grid(given))
    file = local_path(given)
    carried_over = Options(
        expected_columns=tuple(expected), na_values=options.na_values, max_bytes=options.max_bytes
    )
    with naming(file.name):
        try:
            table = load(file, carried_over, about).table
        except TableError as error:
            advises_an_option = "=" in str(error) and "max_bytes=" not in str(error)
            if not advises_an_option:
                raise
            raise TableError(
                f"{error} (Options apply to the first file only: read this one by itself, and "
                f"give the DataFrame as {keyword}.)"
            ) from None
        return Metadata(file.name, table if isinstance(table, Grid) else frame_as_grid(table))


def _require_ids(table: pd.DataFrame) -> None:
    index = table.index
    counts_rows = any(np.array_equal(index, np.arange(len(index)) + start) for start in (0, 1))
    if index.name is None and counts_rows:
        raise TableError(
            "There are no sample ids, and rows are never matched by position. Add a column of "
            "ids, or name it with index='NAME'."
        )


def _refuse_unknown(
    name: str,
    table: pd.DataFrame,
    about_samples: list[Metadata],
    options: Options,
    file: Path,
    source: Source,
) -> None:
    described: list[str] = []
    for metadata in about_samples:
        headings = metadata.grid.names[1:] if metadata.embedded else metadata.grid.names
        described += filter(None, headings)
    described += [name for name in source.unread_columns if name not in described]
    hint = " If it is in a second file, name that with target_file='FILE'."
    if source.several_tables and options.sheet and not about_samples:
        hint = f" If another table of this file has it, add target_file={str(file)!r}."
    elif described:
        hint = f" The samples are described by {listing(described, 10)}."
    elif options.features_in_rows:
        hint += (
            f" If it stands in the samples' names, such as {str(table.index[0])!r}, mark it there, "
            f"as in id_pattern={'{' + name + '}_*'!r}."
        )
    elif len(table) > table.shape[1] and source.features_in_rows is None:
        hint += " If each column is a sample, say features_in_rows=True."
    purpose = "to take as the target" if name == options.target else "in the table"
    locate(name, [*described, *table.columns], purpose, hint)

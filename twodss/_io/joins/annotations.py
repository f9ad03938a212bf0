"""Join what other tables say of the samples and of the features, by id."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._core.annotated import Lookup
from ..._core.notes import Note, warn
from ..._core.text import count, listing
from ..._core.typing import Ints, Mask
from ..frames.choose import holding
from ..frames.from_grid import type_columns
from ..frames.labels import warn_of_subjects
from ..grid.cells import MISSING, TEXT, numeric_share
from ..grid.forms import Grid, grid_of
from ..grid.names import Exact, is_id_name, is_subject_name, locate, matches, numbered, positions_of
from ..options import Options, TableError, naming
from .match import Match, id_parts, match_rows


@dataclass(frozen=True, eq=False)
class Metadata:
    """A table about the samples or the features. An `embedded` one came with the main table, and
    has its ids in column 0. One that is `from_ids` holds the parts of `id_pattern`."""

    name: str
    grid: Grid
    embedded: bool = False
    from_ids: bool = False

    def has(self, name: str) -> bool:
        return bool(matches(name, self.grid.names))

    def id_columns(self, options: Options) -> list[int]:
        """The columns that could hold ids: not row numbers, and not measurements asked for."""
        if self.embedded:
            return [0]
        grid = self.grid
        asked_for = positions_of(options.wanted, grid.names)
        first = grid.cells.values[grid.column(0)]
        # An unnamed column that counts the rows is a position, whatever ids it happens to equal.
        has_row_numbers = not grid.names[0] and first[0] in (0, 1) and (np.diff(first) == 1).all()
        return [
            i
            for i in range(int(has_row_numbers), len(grid.names))
            if i not in asked_for
            or is_id_name(grid.names[i], first=False)
            or (grid.cells.kinds[grid.column(i)] == TEXT).all()
        ]

    def share_of(self, ids: list[str], options: Options) -> float:
        """The share of these ids that have a row here."""
        try:
            match = match_rows(ids, {}, self.grid, self.id_columns(options))
        except TableError:
            return 1.0  # found, if ambiguously
        return 0.0 if match is None else float(np.mean(match.rows >= 0))

    def entries(self, name: str, rows: Ints) -> tuple[list[str], Mask]:
        """A column's cells in these rows, and which are missing. Row -1 is."""
        words, missing = self.grid.entries(locate(name, self.grid.names, "in this table"))
        return [words[row] if row >= 0 else "" for row in rows], missing[rows] | (rows < 0)


@dataclass(frozen=True, eq=False)
class _Join:
    """The columns to take from a table about the samples, and each sample's row in it."""

    metadata: Metadata
    match: Match
    columns: list[str]


def parts_of_ids(index: pd.Index, pattern: str, name: str, samples: Grid | None) -> Metadata:
    """The parts of the sample ids as a table of their own. There 'NA' is a word like any other."""
    ids = [str(label) for label in index]
    titles = ids
    if samples and samples.names[0] == "geo_accession" and "title" in samples.names:
        # An accession has no parts: the name that the submitter gave is the title.
        ids = samples.entries(0)[0]
        titles = samples.entries(samples.names.index("title"))[0]
    grid = grid_of({"": ids} | id_parts(titles, pattern))
    grid.cells.kinds[grid.cells.kinds == MISSING] = TEXT
    return Metadata(name, grid, embedded=True, from_ids=True)


def describe_samples(
    table: pd.DataFrame, tables: Sequence[Metadata], wanted: Sequence[str], options: Options
) -> pd.DataFrame:
    """Keep the samples that pass `options.keep`, and add the wanted columns.

    Each name is taken from the first of the `tables` that has it. Other columns are not judged.
    """
    not_measured = table.select_dtypes(exclude="floating")
    id_columns = [name for name in not_measured if is_id_name(name, first=False)]
    joins, kept = _plan_joins(table, id_columns, tables, wanted, options)
    attrs = dict(table.attrs)
    if len(kept) < len(table):
        table = table.iloc[kept]
    added = []
    for join in joins:
        if join.columns:
            with naming(join.metadata.name):
                _require_rows(table.index, join, options)
                added.append(_take(join, options).set_axis(table.index))
        if not join.metadata.embedded:
            attrs |= _report(table.index, join, options)
            # A column that served to find the rows is no feature.
            key = join.match.key
            if key is not None and key in id_columns and not matches(key, options.wanted):
                table = table.drop(columns=key, errors="ignore")
    clashes = [name for columns in added for name in columns if name in table.columns]
    if clashes:
        raise ValueError(f"Both tables have a column {clashes[0]!r}. Say drop={clashes!r}.")
    if "groups" not in attrs and not any(map(is_subject_name, options.annotations)):
        _warn_of_unused_subjects(joins, options)
    if added:
        table = pd.concat([table, *added], axis=1)
    table.attrs = attrs
    return table


def _plan_joins(
    table: pd.DataFrame,
    id_columns: list[str],
    tables: Sequence[Metadata],
    wanted: Sequence[str],
    options: Options,
) -> tuple[list[_Join], Ints]:
    """Match the tables in turn, since one can hold the ids by which the next is found.

    Gives the joins, and the positions of the samples that pass `options.keep`.
    """
    ids = [str(label) for label in table.index]
    kept = np.arange(len(ids))
    keys = {name: table[name].astype(object).fillna("").map(str).tolist() for name in id_columns}
    if tables and tables[-1].embedded and not all(other.embedded for other in tables):
        keys = _other_ids(ids, tables[-1]) | keys
    tests = dict(options.keep)
    joins = []
    for position, metadata in enumerate(tables):
        columns = [name for name in wanted if metadata.has(name)]
        tested = [name for name in tests if metadata.has(name)]
        may_lead_on = not all(later.embedded for later in tables[position + 1 :])
        names_subjects = metadata.embedded and any(map(is_subject_name, metadata.grid.names[1:]))
        if not (columns or tested or may_lead_on or names_subjects):
            continue
        with naming(metadata.name):
            kept_keys = {name: [values[i] for i in kept] for name, values in keys.items()}
            match = _match([ids[i] for i in kept], kept_keys, metadata, options)
            rows = np.full(len(ids), -1)
            rows[kept] = match.rows
            for name in tested:
                passed = holding(*metadata.entries(name, rows), tests.pop(name), name)
                unmatched = [ids[i] for i in kept if rows[i] < 0 and not passed[i]]
                if unmatched:
                    n_samples = count(len(unmatched), "sample")
                    clause = f"Left out {n_samples} without a row in {metadata.name}"
                    warn(Note.listing_samples("reading", clause, unmatched))
                kept = kept[passed[kept]]
            if not len(kept):
                raise TableError("No sample passes all the tests of keep. Leave one of them out.")
        headings = metadata.grid.names
        for name in filter(None, headings):
            if (metadata.from_ids or is_id_name(name, first=True)) and headings.count(name) == 1:
                keys.setdefault(name, metadata.entries(name, rows)[0])
        wanted = [name for name in wanted if name not in columns]
        joins.append(_Join(metadata, replace(match, rows=rows), columns))
    return [replace(j, match=replace(j.match, rows=j.match.rows[kept])) for j in joins], kept


def _other_ids(ids: list[str], metadata: Metadata) -> dict[str, list[str]]:
    """What else the samples are called in their own file, such as a series' sample titles."""
    row_of = {name: row for row, name in enumerate(metadata.grid.entries(0)[0])}
    rows = np.array([row_of.get(name, -1) for name in ids])
    columns = {name: metadata.entries(name, rows)[0] for name in metadata.grid.names[1:]}
    return {
        name: words
        for name, words in columns.items()
        if is_id_name(name, first=True)
        # Ages and doses can be distinct too, and would find rows by chance.
        or (len(set(words)) == len(words) and numeric_share(words) < 0.5)
    }


def _match(
    ids: list[str], keys: dict[str, list[str]], metadata: Metadata, options: Options
) -> Match:
    grid = metadata.grid
    columns = metadata.id_columns(options)
    if not columns:
        raise TableError(
            "There is no column of sample ids. Add one: rows are never matched by position."
        )
    match = match_rows(ids, keys, grid, columns)
    if match is None:
        raise TableError(
            f"No column holds any of the table's sample ids, {listing(ids, 3)}. Here "
            f"{grid.names[columns[0]]!r} has {listing(grid.entries(columns[0])[0], 3)}. "
            "If a part of the id is to be matched, mark it and name it as its column is named, as "
            "in id_pattern='{patient}_*'. If the table's ids are in another column, say "
            "index='NAME'."
        )
    return match


def _require_rows(index: pd.Index, join: _Join, options: Options) -> None:
    keep_others = f"keep={ {join.columns[0]: '*'}!r}"
    unmatched = [str(label) for label in index[join.match.rows < 0]]
    if unmatched:
        cure = f"drop={unmatched!r}" if len(unmatched) <= 5 else keep_others
        raise TableError(
            f"There is no row for {len(unmatched):,} of the table's {count(len(index), 'sample')}: "
            f"{listing(unmatched)}. The ids here are {listing(join.match.ids, 3)}. Spell them "
            f"alike, or leave those samples out with {cure}."
        )
    if join.metadata.from_ids:
        _, missing = join.metadata.entries(join.columns[0], join.match.rows)
        if missing.any():
            raise TableError(
                f"{count(int(missing.sum()), 'sample id')} ({listing(index[missing])}) did not fit "
                f"{options.id_pattern!r}. Change that, or leave those samples out with "
                f"{keep_others}."
            )


def _take(join: _Join, options: Options) -> pd.DataFrame:
    """The join's columns for the samples. Declared categories stay categories."""
    grid = join.metadata.grid
    rows = join.match.rows
    columns = list(dict.fromkeys(locate(n, grid.names, "in this table") for n in join.columns))
    names = [grid.names[i] for i in columns]
    for name in names:
        if grid.names.count(name) > 1:
            raise TableError(f"The column name {name!r} is repeated. Rename one of them.")
    declared = [Exact(name) for name in names if name in grid.categories]
    as_text = [name for name in options.text_columns if matches(name, names)]
    typing = Options(target=options.target, event=options.event, text_columns=(*as_text, *declared))
    if join.metadata.embedded and grid.decimal is None:
        typing = replace(typing, decimal=options.decimal)
    frame = type_columns(grid, grid.rows[rows], grid.columns[columns], names, typing)
    for name in frame.columns.intersection(declared):
        categories = pd.Series(grid.categories[name][rows]).where(frame[name].notna())
        frame[name] = categories.cat.remove_unused_categories()
    return frame


def _report(index: pd.Index, join: _Join, options: Options) -> dict[str, Lookup]:
    """Say what was matched inexactly or left out. Return what the table should carry."""
    match = join.match
    file = join.metadata.name
    pairs = {name: match.ids[row] for name, row in zip(index, match.rows, strict=True) if row >= 0}
    attrs = {}
    inexact = Lookup({ours: theirs for ours, theirs in pairs.items() if str(ours) != theirs})
    headed_as_ids = is_id_name(match.column, first=True) or match.column in ("", index.name)
    if inexact:
        warn(_inexact_note(inexact, match, file))
        attrs["matched"] = inexact
    elif not headed_as_ids and all(str(name).isdecimal() for name in index):
        text = (
            f"The sample ids are numbers, and were found in the column {match.column!r} of "
            f"{file}. If it does hold ids, give it the table's heading to confirm that."
        )
        warn(Note("reading", text))
    n_rows = len(set(pairs.values()))
    rows_are_shared = n_rows < len(pairs) == len(index)
    rows_are_subjects = options.target in join.columns or is_id_name(match.column, first=False)
    if rows_are_shared and rows_are_subjects:
        text = (
            f"The {count(len(pairs), 'sample')} share {count(n_rows, 'row')} of {file}. Those of "
            f"one {match.column!r} count as a group: an analysis keeps them together, unless it "
            "is given other groups."
        )
        warn(Note("reading", text))
        attrs["groups"] = Lookup(pairs)
    used = set(match.rows)
    unused = [name for row, name in enumerate(match.ids) if row not in used]
    if unused and not options.keep:
        clause = f"Left out {count(len(unused), 'sample')} that the table lacks"
        warn(Note.listing_samples("reading", clause, unused))
    return attrs


def _inexact_note(pairs: Lookup, match: Match, file: str) -> Note:
    clause = (
        f"Matched {count(len(pairs), 'sample')} to the column {match.column!r} of {file} "
        f"{match.how}"
    )
    shown = ", ".join(f"{str(ours)!r} to {theirs!r}" for ours, theirs in list(pairs.items())[:5])
    if len(pairs) > 5:
        shown += f" and {len(pairs) - 5:,} more (in Python, see X.attrs['matched'])"
    samples = (*pairs, *pairs.values())
    return Note("reading", f"{clause}: {shown}.", samples, anonymous_text=f"{clause}.")


def _warn_of_unused_subjects(joins: Sequence[_Join], options: Options) -> None:
    seen = [*options.wanted, *options.drop]
    for join in joins:
        for name in filter(is_subject_name, join.metadata.grid.names):
            if not matches(name, seen):
                words, missing = join.metadata.entries(name, join.match.rows)
                subjects = [words[i] for i in np.flatnonzero(~missing)]
                warn_of_subjects(name, subjects, join.metadata.name)
                seen.append(name)


def describe_features(
    table: pd.DataFrame, metadata: Metadata, labels: str | None, options: Options
) -> pd.DataFrame:
    """Keep the features that pass `options.keep` in their metadata, and take labels from it."""
    names = [name for name in table.columns if not matches(name, options.wanted)]
    known = set(names)
    id_columns = (metadata.grid.entries(i)[0] for i in metadata.id_columns(options))
    ids = max(id_columns, key=lambda words: len(known.intersection(words)), default=[])
    if options.duplicates == "number":
        ids = numbered(ids)
    first_row_of: dict[str, int] = {}
    for row, name in enumerate(ids):
        first_row_of.setdefault(name, row)
    rows = np.array([first_row_of.get(name, -1) for name in names])
    with naming(metadata.name):
        if (rows < 0).all():
            raise TableError(f"No column holds any of the features' names, {listing(names, 3)}.")
        passed = np.ones(len(names), dtype=bool)
        for name, values in options.keep.items():
            passed &= holding(*metadata.entries(name, rows), values, name)
        if not passed.any():
            raise TableError("No feature passes all the tests of keep. Leave one of them out.")
        table = table.drop(columns=[names[j] for j in np.flatnonzero(~passed)])
        if labels is not None:
            words, missing = metadata.entries(labels, rows)
            table.attrs["labels"] = Lookup({names[j]: words[j] for j in np.flatnonzero(~missing)})
    return table

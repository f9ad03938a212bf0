"""Which rows and columns of a table are data: what the user chose, less what only annotates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from ..._core.annotated import Lookup
from ..._core.notes import Note, warn
from ..._core.text import listing
from ..._core.typing import Ints, Mask
from ..grid.forms import Table
from ..grid.names import (
    check_names,
    is_annotation,
    is_subject_name,
    locate,
    matches,
    numbered,
    pick,
    positions_of,
)
from ..options import Options, TableError
from .labels import warn_of_subjects

_COUNTER = re.compile(r"(?i)idx|index|row|#|no\.?|nr\.?|num|number|order|(?-i:X)")
# What HTSeq, STAR and spreadsheets add to the genes.
_TALLY = re.compile(
    r"(?:X?__)?(?:no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(?:unmapped|multimapping|noFeature|ambiguous)|(?i:(?:grand )?totals?:?)"
)


@dataclass(frozen=True, eq=False)
class Choice:
    """The rows and columns to read, and their names. `feature_names` are as the file has them,
    before repeated ones were numbered."""

    rows: Ints
    columns: list[int]
    row_names: list[str]
    column_names: list[str]
    feature_names: list[str]
    labels: dict[str, str]


def choose(
    table: Table, ids: list[str] | None, id_columns: Sequence[int], options: Options
) -> Choice:
    """`ids` name the rows, and `id_columns` hold, number or repeat them."""
    names = table.names
    droppable = names + (ids or [])
    dropped = {droppable[i] for name in options.drop for i in pick(name, droppable, "to drop")}
    label_columns = []
    if options.features_in_rows and options.labels:
        label_columns = matches(options.labels, names)[:1]
    # A name that both a column and a row have means the column.
    rows = _choose_rows(table, ids, dropped, dropped.difference(names), options)
    no_data = {*id_columns, *label_columns, *(i for i, name in enumerate(names) if name in dropped)}
    columns = _choose_columns(table, rows, no_data, ids is not None, options)
    if not len(rows) or not columns:
        raise TableError(
            "Besides the ids, no data are left. If each line was read as one cell, name the "
            "delimiter, as in delimiter=';'."
        )

    row_names = [] if ids is None else [ids[i] for i in rows]
    column_names = [names[i] for i in columns]
    feature_names = row_names if options.features_in_rows else column_names
    if options.duplicates and options.features_in_rows:
        row_names = numbered(feature_names)
    elif options.duplicates:
        column_names = numbered(feature_names)
    labels: dict[str, str] = {}
    for column in label_columns:
        words, missing = table.entries(column)
        keys = row_names if options.duplicates == "number" else feature_names
        for name, row in zip(keys, rows, strict=True):
            if not missing[row]:
                labels.setdefault(name, words[row])
    choice = Choice(rows, columns, row_names, column_names, feature_names, labels)
    _check_choice(table, choice, names[id_columns[0]] if id_columns else "", options)
    return choice


def _choose_rows(
    table: Table, ids: list[str] | None, dropped: set[str], dropped_rows: set[str], options: Options
) -> Ints:
    keep = kept_rows(table, options)
    if ids is None:
        return np.flatnonzero(keep)
    tallies = []
    if options.features_in_rows:
        # A row of classes passes no test that is meant for genes.
        keep[list(positions_of(options.mentioned, ids))] = True
        tallies = [name for name in ids if _TALLY.fullmatch(name) and name not in dropped]
    if tallies:
        text = f"Left out {listing(tallies)}: such rows are tallies, not features."
        warn(Note("reading", text, features=tuple(tallies)))
    keep &= ~pd.Index(ids, dtype=object).isin([*dropped_rows, *tallies])
    return np.flatnonzero(keep)


def _choose_columns(
    table: Table, rows: Ints, no_data: set[int], has_ids: bool, options: Options
) -> list[int]:
    names = table.names
    wanted = set() if options.features_in_rows else positions_of(options.wanted, names)
    if options.columns is None:
        chosen = set(range(len(names))) - positions_of(options.keep, names)
    else:
        chosen = {i for name in options.columns for i in pick(name, names, "to read")}
    columns = sorted((chosen | wanted) - no_data)
    if options.features_in_rows:
        return _without_annotations(table, rows, columns, options) if len(rows) else columns
    if not any(map(is_subject_name, options.annotations)):
        for column in sorted(set(range(len(names))).difference(columns, no_data)):
            if is_subject_name(names[column]):
                words, missing = table.entries(column)
                subjects = [words[row] for row in rows if not missing[row]]
                warn_of_subjects(names[column], subjects, "the table")
    if options.columns is None and options.index is not False:
        return _without_counter(table, columns, wanted, has_ids)
    return columns


def _check_choice(table: Table, choice: Choice, id_heading: str, options: Options) -> None:
    """Refuse names and ids that are blank or repeated."""
    for_features = "Merge them with duplicates='mean' or 'sum', or tell them apart with 'number'."
    for_samples = (
        "Take the ids from another column with index='NAME'. With index=False none is taken, and "
        "subjects that were measured again can be given as the groups. If the rows are features, "
        "say features_in_rows=True. If each is one measurement, say long=['SAMPLE', 'FEATURE', "
        "'VALUE'] with the names of those columns."
    )
    for_blanks = "Name every row"
    if id_heading:
        for_blanks = f"Leave such rows out with keep={ {id_heading: '*'}!r}"
    check_names(
        choice.column_names,
        "sample id" if options.features_in_rows else "column name",
        lambda i: table.place(1, choice.columns[i]),
        "Give every column a name of its own.",
        if_repeated=None if options.features_in_rows else for_features,
    )
    check_names(
        choice.row_names,
        "feature name" if options.features_in_rows else "sample id",
        lambda i: table.place(0, choice.rows[i]),
        f"{for_blanks}, or take the names from another column with index='NAME'.",
        if_repeated=for_features if options.features_in_rows else for_samples,
    )


def kept_rows(table: Table, options: Options) -> Mask:
    """The rows that pass each test of `keep` for which the table has the column."""
    names = table.names
    rows = np.ones(table.n_rows, dtype=bool)
    for name, values in options.keep.items():
        if matches(name, names):
            column = locate(name, names, "to keep by")
            rows &= holding(*table.entries(column), values, names[column])
    if not rows.any():
        raise TableError("No row passes all the tests of keep. Leave one of them out.")
    return rows


def holding(words: list[str], missing: Mask, values: Sequence[str], column: str) -> Mask:
    """Which cells hold one of the values. '' is a missing value, and '*' any other."""
    cells = pd.Series(words, dtype=object)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    present = list(dict.fromkeys(cells[~missing]))
    holds_any = np.zeros(len(cells), dtype=bool)
    for value in values:
        holds = missing if value == "" else (cells == value).to_numpy()
        if value and not holds.any():
            holds = (numbers == pd.to_numeric(value, errors="coerce")).to_numpy()
        if value and not holds.any():
            fitting = pick(value, present, f"in the column {column!r}", "value")
            holds = cells.isin([present[i] for i in fitting]).to_numpy()
        holds_any |= holds
    taken = {_letters(word) for word in set(cells[holds_any & numbers.isna()])} - {""}
    near = [word for word in cells[~holds_any].unique() if _letters(word) in taken]
    if near:
        text = (
            f"The column {column!r} also holds {listing(near)}, which was not taken for "
            f"{listing(values)}. If it means the same, list it too."
        )
        anonymous_text = f"The column {column!r} holds a value in a spelling that was not taken."
        warn(Note("reading", text, tuple(near), anonymous_text=anonymous_text))
    return holds_any


def _letters(word: str) -> str:
    return re.sub(r"[\s._]", "", normalize("NFKC", word).casefold())


def _without_annotations(
    table: Table, rows: Ints, columns: list[int], options: Options
) -> list[int]:
    """With features in rows, refuse columns of text, and leave out lengths and gene numbers."""
    names = np.array(table.names, dtype=object)[columns]
    n_words, n_numbers = table.tally(rows, columns)
    descriptive = np.array([options.columns is None and is_annotation(n) for n in names], bool)
    is_text = n_words > np.where(descriptive, 0, np.maximum(n_numbers, 1))
    if is_text.any() and not is_text.all():
        drop = list(names[is_text | descriptive])
        patterns = _name_patterns(list(names[~is_text & ~descriptive]))
        readable = [n for n in names[is_text] if re.search("(?i)symbol|name|gene|descr", n)]
        cure = f"Leave annotations out with drop={drop[:20]!r}."
        if len(drop) > 10 or (patterns[1:] and "intensity" in patterns[0].lower()):
            cure = f"Name the samples' columns, as in columns={(patterns or ['PATTERN'])[0]!r}."
            cure += f" There are also {listing(patterns[1:], 10)}." if patterns[1:] else ""
        elif readable and not options.labels:
            cure += f" To show one beside the features' names, say labels={readable[0]!r}."
        raise TableError(
            f"With features in rows every column is a sample, but there is text in "
            f"{listing(names[is_text])}. {cure}"
        )
    if descriptive.any() and not descriptive.all():
        drop = list(names[descriptive])
        text = (
            f"Left out {listing(drop, 10)}, taken as annotations of the features, not as samples. "
            f"Confirm that with drop={drop!r}, or read every column with columns='*'."
        )
        warn(Note("reading", text))
        columns = [columns[i] for i in np.flatnonzero(~descriptive)]
    if options.columns:
        return columns
    return _without_counter(table, columns, set(), has_ids=True, are_samples=True)


def _name_patterns(names: list[str]) -> list[str]:
    """Patterns for the sets of columns that start alike, the likeliest measurements first."""
    sizes = Counter(name.rpartition(" ")[0] for name in names if " " in name)
    starts = [start for start, size in sizes.items() if size > 2]
    starts.sort(key=lambda s: ("intensity" in s.lower(), sizes[s], len(s)), reverse=True)
    return [f"{start} *" for start in starts]


def _without_counter(
    table: Table, columns: list[int], wanted: set[int], has_ids: bool, are_samples: bool = False
) -> list[int]:
    """Point out a leading column that counts the rows, and leave it out if its name says so."""
    for column in columns[:3]:
        name = table.names[column]
        is_counter = has_ids and bool(_COUNTER.fullmatch(name))
        # Under any other name, a few measurements may count up by chance.
        if column in wanted or table.n_rows < (3 if is_counter else 10):
            continue
        numbers = pd.to_numeric(pd.Series(table.entries(column)[0]), errors="coerce")
        if not (np.diff(numbers.to_numpy(dtype=float)) == 1).all():
            continue
        if is_counter and len(columns) > 1:
            text = (
                f"Left out the column {name!r}, which counts the rows. Confirm that with "
                f"drop={[name]!r}, or read every column with columns='*'."
            )
            warn(Note("reading", text))
            return [other for other in columns if other != column]
        if has_ids:
            cure = f"Leave it out with drop={[name]!r}; columns='*' confirms that it is data."
        else:
            cure = (
                f"If it holds the sample ids, say index={name!r}; index=False confirms that it "
                "does not."
            )
        text = f"Column {name!r} counts up by one, and was read as data. {cure}"
        if are_samples:
            anonymous_text = "A column that counts up by one was read as a sample."
            warn(Note("reading", text, (name,), anonymous_text=anonymous_text))
        else:
            warn(Note("reading", text, features=(name,)))
    return columns


def merge_and_label(frame: pd.DataFrame, choice: Choice, options: Options) -> pd.DataFrame:
    """Merge the features of one name if that was asked for, and attach the labels."""
    names = pd.Index(choice.feature_names, dtype=object)
    if options.duplicates in ("mean", "sum") and names.has_duplicates:
        is_repeated = names.duplicated(keep=False)
        repeated = frame.loc[:, is_repeated]
        not_numeric = [name for name, dtype in repeated.dtypes.items() if dtype.kind not in "biuf"]
        if not_numeric:
            raise TableError(
                f"The repeated column {not_numeric[0]!r} holds text, which has no "
                f"{options.duplicates}. Say duplicates='number', or drop it."
            )
        by_name = repeated.astype(float).T.groupby(names[is_repeated].to_numpy())
        merged = by_name.mean() if options.duplicates == "mean" else by_name.sum(min_count=1)
        frame = pd.concat([frame.loc[:, ~is_repeated], merged.T], axis=1)[list(names.unique())]
        frame.columns = list(frame.columns)
    if choice.labels:
        frame.attrs["labels"] = Lookup(choice.labels)
    return frame

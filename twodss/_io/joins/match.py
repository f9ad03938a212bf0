"""Find each sample's row in another table: by its id, by that id respelt, or by its patient's."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from ..._core.text import count, listing
from ..._core.typing import Ints
from ..grid.forms import Grid
from ..grid.names import check_names, matches
from ..options import TableError

Hits = list[list[int]]  # for each sample, the rows that it could have
Rule = Callable[[list[str], list[str]], Hits]
_WORD = re.compile(r"[^\W_]+")
_MOST_WORDS = 30  # of an id that are searched for another: the time grows with their square


@dataclass(frozen=True, eq=False)
class Match:
    """Each sample's row, or -1; the ids that the rows have in `column`; and how they were found,
    which is '' for equal ids. `key` is the samples' other name that found them, if one did."""

    rows: Ints
    column: str
    ids: list[str]
    how: str = ""
    key: str | None = None


@dataclass(frozen=True, eq=False)
class _Attempt:
    """Look for the samples' `names` in some of the other table's columns, by a rule."""

    names: list[str]
    columns: list[int]
    rule: Rule
    how: str = ""
    key: str | None = None


def _rows_by(keys: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        if key:
            rows[key].append(row)
    return rows


def _equal(ids: list[str], cells: list[str]) -> Hits:
    rows = _rows_by(cells)
    return [rows.get(name, []) for name in ids]


def _respelt(ids: list[str], cells: list[str]) -> Hits:
    """Also equal after what R does to names (0-A becomes X0.A), and Excel to numbers (007)."""

    def plain(name: str) -> str:
        name = re.sub(r"^X(?=[\d\W_])", "", normalize("NFKC", name))
        name = re.sub(r"\s+|[\W_]", ".", name).casefold()
        return (name.lstrip("0") or name) if name.isdecimal() else name

    near = _equal(list(map(plain, ids)), list(map(plain, cells)))
    return [same or like for same, like in zip(_equal(ids, cells), near, strict=True)]


def _within(ids: list[str], cells: list[str]) -> Hits:
    """One id stands in the other as whole words."""
    hits: list[set[int]] = [set() for _ in ids]
    for row, sample in _contained(cells, ids):
        hits[sample].add(row)
    for sample, row in _contained(ids, cells):
        hits[sample].add(row)
    return [sorted(rows) for rows in hits]


def _contained(short: list[str], long: list[str]) -> Iterable[tuple[int, int]]:
    """Each (i, j) where short[i] stands in long[j]. A bare number would do so by chance."""
    known = _rows_by(map(_words, short))
    for j, name in enumerate(long):
        words = _words(name)[:_MOST_WORDS]
        runs = {words[start:end] for end in range(len(words) + 1) for start in range(end)}
        for run in runs & known.keys():
            if not "".join(run).isdecimal():
                yield from ((i, j) for i in known[run])


def _words(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(normalize("NFKC", name).casefold()))


def match_rows(
    ids: list[str], keys: Mapping[str, list[str]], grid: Grid, columns: list[int]
) -> Match | None:
    """The best match of the samples to one of the grid's `columns`, or None if there is none.

    `keys` are other names that the samples go by, such as their patients' ids.
    """
    cells = {column: grid.entries(column)[0] for column in columns}
    best = None
    most_found = 0
    for attempt in _attempts(ids, keys, grid, columns):
        if most_found == len(ids) or (most_found and attempt.rule is _within):
            break
        hits = {column: attempt.rule(attempt.names, cells[column]) for column in attempt.columns}
        if attempt.how:  # a column of classes or batches matches many samples, and tells none apart
            hits = {i: rows for i, rows in hits.items() if _tells_apart(rows, cells[i])}
        if not hits:
            continue
        column = max(hits, key=lambda i: (_n_found(hits[i]), _n_unambiguous(hits[i])))
        if _n_found(hits[column]) > most_found:
            most_found = _n_found(hits[column])
            best = (attempt, hits, column)
    if best is None:
        return None
    attempt, hits, column = best
    _refuse_ambiguity(ids, grid, cells[column], hits, column, one_each=attempt.rule is _respelt)
    rows = np.array([rows[0] if rows else -1 for rows in hits[column]])
    return Match(rows, grid.names[column], cells[column], attempt.how, attempt.key)


def _attempts(
    ids: list[str], keys: Mapping[str, list[str]], grid: Grid, columns: list[int]
) -> list[_Attempt]:
    """The ways to find the rows, the surest first."""
    respelt = "apart from letter case, punctuation, R's X and leading zeros"
    attempts = [_Attempt(ids, columns, _equal), _Attempt(ids, columns, _respelt, respelt)]
    ids_are_numbers = all(name.isdecimal() for name in ids)
    for key, names in keys.items():
        are_numbers = all(name.isdecimal() for name in names if name)
        # Numbers are found in any column of numbers, so they need the same heading.
        searched = [i for i in columns if not are_numbers or matches(key, [grid.names[i]])]
        attempt = _Attempt(names, searched, _equal, f"through their {key!r}", key)
        if ids_are_numbers and not are_numbers:
            attempts.insert(0, attempt)
        else:
            attempts.append(attempt)
    attempts.append(_Attempt(ids, columns, _within, "because one id stands within the other"))
    return attempts


def _n_found(hits: Hits) -> int:
    return sum(map(bool, hits))


def _n_unambiguous(hits: Hits) -> int:
    return sum(len(rows) == 1 for rows in hits)


def _tells_apart(hits: Hits, cells: list[str]) -> bool:
    return any(len({cells[row] for row in rows}) == len(rows) > 0 for rows in hits)


def _refuse_ambiguity(
    ids: list[str], grid: Grid, cells: list[str], hits: dict[int, Hits], column: int, one_each: bool
) -> None:
    chosen = hits[column]
    used = sorted({row for rows in chosen for row in rows})
    check_names(
        [cells[row] for row in used],
        "sample id",
        lambda i: grid.place(0, used[i]),
        "Keep one row for each sample.",
    )
    cure = "Spell the ids alike, or mark the part to match by, as in id_pattern='{patient}-*'."
    for name, rows in zip(ids, chosen, strict=True):
        if len(rows) > 1:
            raise TableError(
                f"The sample {name!r} could be any of {listing(cells[row] for row in rows)}. {cure}"
            )
    if one_each:
        for samples in _rows_by(map(tuple, chosen)).values():
            if len(samples) > 1:
                [row] = chosen[samples[0]]
                raise TableError(
                    f"{count(len(samples), 'sample')} ({listing(ids[i] for i in samples)}) could "
                    f"be {cells[row]!r}. Spell the ids alike."
                )
    for other_column, other in hits.items():
        pairs = zip(chosen, other, strict=True)
        disagrees = any(not set(rows) <= set(other_rows) for rows, other_rows in pairs)
        if disagrees and _n_found(other) == _n_found(chosen):
            raise TableError(
                f"Both {grid.names[column]!r} and {grid.names[other_column]!r} hold the table's "
                "sample ids, in different orders. Remove one of these columns."
            )


def id_parts(ids: list[str], pattern: str) -> dict[str, list[str]]:
    """The named parts of each id, by a pattern such as '{class}_*'; '' where it does not fit."""
    pieces = re.split(r"(\{[^{}]+\}|\[[^\]]+\]|[*?])", pattern)
    names = [piece[1:-1] for piece in pieces[1::2] if piece[0] == "{"]
    # The pieces are literal text and wildcards in turn.
    regex = "".join(
        _as_regex(piece) if i % 2 else re.escape(piece) for i, piece in enumerate(pieces)
    )
    try:
        fits = [re.fullmatch(regex, name, re.DOTALL | re.IGNORECASE) for name in ids]
    except re.error:
        names = []
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"id_pattern must name each part once, as '{{class}}_*' does; got {pattern!r}."
        )
    if not any(fits):
        raise TableError(
            f"No sample id has the form {pattern!r}. The ids are {listing(ids, 3)}. The pattern "
            "must cover the whole id: * stands for any text."
        )
    return {name: [fit[i] if fit else "" for fit in fits] for i, name in enumerate(names, start=1)}


def _as_regex(wildcard: str) -> str:
    if wildcard.startswith("["):
        return wildcard.replace("[!", "[^")
    return {"{": "(.+?)", "*": ".*?", "?": "."}[wildcard[0]]

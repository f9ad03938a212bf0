"""Column names: which mean 'sample id', which are repeated, which one the user meant."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any
from unicodedata import normalize

from ..._core.notes import Note, warn
from ..._core.text import listing, suggestion
from ..options import Options, TableError

_SAMPLING_UNIT = "sample|subject|patient|participant|specimen|individual|animal|donor|mouse|rat|obs"
_ID_WORD = "ids?|names?|no|nr|num|number|code|identifier"
_ID = re.compile(
    rf"(?:{_SAMPLING_UNIT})s?(?:[ _.-]?(?:{_ID_WORD}|#)\.?)?"
    rf"|(?:case|record|row|study)[ _.-]?(?:{_ID_WORD})"
    r"|id|id_ref|iid|identifier|barcode|(?:geo_)?accession",
    re.IGNORECASE,
)
_SUBJECT = re.compile(
    rf"(?:{_SAMPLING_UNIT}|person|volunteer|subj|pair)s?(?:[ _.-]?(?:{_ID_WORD}|#)\.?)?"
    rf"|(?:case|family)[ _.-]?(?:{_ID_WORD})|u?subjid|pid",
    re.IGNORECASE,
)
_ID_IF_FIRST = re.compile(
    rf"(?i:.*[ _.]id|index|row|#|{_ID_WORD}|(?:gene|probe|feature)s?)|.*[a-z]I[Dd]"
)
# Columns that describe a gene, a protein or a peak, in tables whose other columns are samples.
_ANNOTATION = re.compile(
    r"(?:(?:gene|transcript|tx|exon|exonic|effective|eff|sequence|seq|cds) ?)?"
    r"(?:length|len|width|start|end|stop)(?: ?(?:pos|position|bp|kb))?"
    r"|(?:entrez|ncbi|hgnc|ensembl|gene|probe|feature|protein|transcript|row|tax|peak|locus) ?"
    r"(?:gene ?)?ids?|entrez(?: ?gene)?|id|chr|chrom|chromosome|seqnames|strand|pos|position"
    r"|mapinfo|gc ?(?:content|percent)|(?:row |average )?(?:m z|mz|retention time|rt min)"
    r"|mass|(?:mol|molecular) weight(?: kda)?|calc mw|mw kda|psms|unnamed 0|chromosome name"
    r"|description|(?:gene |hugo )?(?:symbol|name)s?"
    r"|base ?mean|ave ?expr|log ?cpm|log ?2? ?(?:fc|fold ?change)|fold ?change|lfcse"
    r"|(?:adj )?[pq] ?val(?:ue)?|p ?adj|fdr|score|total|sum|mean|average|median"
)
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")


def is_unnamed(name: str) -> bool:
    """Whether this is what pandas or R put above a column of row names."""
    return bool(_UNNAMED.fullmatch(name))


def is_id_name(name: str, first: bool) -> bool:
    """Whether a column of this name holds identifiers. The first column needs less evidence."""
    return bool(_ID.fullmatch(name) or (first and _ID_IF_FIRST.fullmatch(name)))


def is_subject_name(name: str) -> bool:
    """Whether a column of this name says whom or what a sample was taken from."""
    return bool(_SUBJECT.fullmatch(name))


def is_annotation(name: str) -> bool:
    """Whether a column of this name describes the features, and is no sample."""
    return bool(_ANNOTATION.fullmatch(re.sub(r"[\W_]+", " ", name).strip().lower()))


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())


class Exact(str):
    """A name that one of the tables spells just so. It matches no other spelling in any of them:
    if the clinic's table has eGFR, the gene EGFR is not meant."""


def prefer_exact(options: Options, available: Iterable[str]) -> Options:
    """The options, with each name that is among the available ones marked as `Exact`."""
    known = set(available)

    def marked(name: Any) -> Any:
        return Exact(name) if name in known else name

    return replace(
        options,
        target=marked(options.target),
        event=marked(options.event),
        labels=marked(options.labels),
        annotations=tuple(map(marked, options.annotations)),
        text_columns=tuple(map(marked, options.text_columns)),
        keep={marked(name): values for name, values in options.keep.items()},
    )


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Where a name occurs: as typed if it does, otherwise in any letter case and spacing."""
    as_typed = [i for i, other in enumerate(names) if other == name]
    if as_typed or isinstance(name, Exact):
        return as_typed
    wanted = _folded(name)
    return [
        i
        for i, other in enumerate(names)
        if _folded(other) == wanted and not isinstance(other, Exact)
    ]


def positions_of(wanted: Iterable[str], names: Sequence[str]) -> set[int]:
    """Where any of the wanted names occurs."""
    return {position for name in wanted for position in matches(name, names)}


def pick(pattern: str, names: Sequence[str], purpose: str, noun: str = "column") -> list[int]:
    """Where a name occurs, or else the names that fit it as a shell-style pattern."""
    if matches(pattern, names):
        meant = names[locate(pattern, names, purpose)]
        return [i for i, name in enumerate(names) if name == meant]
    positions = [i for i, name in enumerate(names) if fnmatchcase(name, pattern)]
    if not positions:
        any_case = _folded(pattern)
        positions = [i for i, name in enumerate(names) if fnmatchcase(_folded(name), any_case)]
    if not positions:
        near = suggestion(pattern, names) or f" The {noun}s are {listing(names) or 'all missing'}."
        raise TableError(f"There is no {noun} {pattern!r} {purpose}".rstrip() + f".{near}")
    return positions


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with 'A (2)' and 'A (3)' for the repeats of 'A'."""
    taken = set(names)
    seen = Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        result.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return result


def choose_table(
    tables: Mapping[str, tuple[int, Sequence[str]]], wanted: str | None, options: Options, noun: str
) -> str:
    """The wanted table of a file, or the only one that fits. Each has its size and headings."""
    names = list(tables)
    if wanted is not None:
        return names[pick(wanted, names, "", noun)[0]]
    if len(names) == 1:
        return names[0]
    sizes = {name: size for name, (size, _) in tables.items()}
    largest = max(names, key=sizes.__getitem__)
    expected = options.expected_columns
    n_present = {name: len(set(expected).intersection(tables[name][1])) for name in names}
    fitting = [name for name in names if 0 < n_present[name] == max(n_present.values())]
    if not fitting:
        fitting = [name for name in names if positions_of(expected, tables[name][1])]
    # The target may stand in a table about the samples, and the measurements in another.
    unsure = options.target and options.columns is None
    if len(fitting) != 1 or (unsure and sizes[fitting[0]] < sizes[largest]):
        several = "Several sheets hold a table" if noun == "sheet" else f"There are several {noun}s"
        only = f" Only {fitting[0]!r} has {options.target!r}." if len(fitting) == 1 else ""
        raise TableError(
            f"{several}: {listing(names)}.{only} Choose one with sheet={largest!r}, the largest."
        )
    if unsure:
        text = (
            f"Read the {noun} {fitting[0]!r}, the only one of {listing(names)} that has "
            f"{options.target!r}. Confirm that with sheet={fitting[0]!r}."
        )
        warn(Note("reading", text))
    return fitting[0]


def locate(name: str, names: Sequence[str], purpose: str, hint: str = "") -> int:
    """The position of the one column that the user means by `name`."""
    positions = matches(name, names)
    if not positions:
        near = suggestion(name, names) or f" The columns are {listing(names)}."
        raise TableError(f"There is no column {name!r} {purpose}.{near}{hint}")
    spellings = dict.fromkeys(names[i] for i in positions)
    if len(spellings) > 1:
        raise TableError(
            f"{name!r} could be any of {listing(spellings)}. Type it in the same letter case."
        )
    return positions[0]


def text_columns(names: Sequence[str], options: Options) -> list[int]:
    """The columns that the user wants as text. An annotation may be in another table."""
    return [
        locate(name, names, "to keep as text")
        for name in options.text_columns
        if matches(name, names) or not matches(name, options.wanted)
    ]


def check_names(
    names: Sequence[str],
    what: str,
    place: Callable[[int], str],
    cure: str,
    if_repeated: str | None = None,
) -> None:
    """Refuse blank and repeated names; `place` words the position of one."""
    if "" in names:
        raise TableError(f"The {what} in {place(names.index(''))} is blank. {cure}")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        first = names.index(repeated[0])
        second = names.index(repeated[0], first + 1)
        others = f" Also repeated: {listing(repeated[1:])}." if repeated[1:] else ""
        raise TableError(
            f"The {what} {repeated[0]!r} is repeated, in {place(first)} and {place(second)}."
            f"{others} {if_repeated or cure}"
        )

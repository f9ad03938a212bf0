"""Column names: which mean 'sample id', which are repeated, which one the user meant."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from unicodedata import normalize

from .._core.text import listing, suggestion
from ._options import Options, TableError, warn

_UNIT = "sample|subject|patient|participant|specimen|individual|animal|donor|mouse|rat|obs"
_LABEL = "ids?|names?|no|nr|num|number|code|identifier"
_ID = re.compile(
    rf"(?:{_UNIT})s?(?:[ _.-]?(?:{_LABEL}|#)\.?)?|(?:case|record|row|study)[ _.-]?(?:{_LABEL})"
    r"|id|id_ref|iid|identifier|barcode|(?:geo_)?accession",
    re.IGNORECASE,
)
_SUBJECT = re.compile(
    rf"(?:{_UNIT}|person|volunteer|subj|pair)s?(?:[ _.-]?(?:{_LABEL}|#)\.?)?"
    rf"|(?:case|family)[ _.-]?(?:{_LABEL})|u?subjid|pid",
    re.IGNORECASE,
)
_ID_IF_FIRST = re.compile(
    rf"(?i:.*[ _.]id|index|row|#|{_LABEL}|(?:gene|probe|feature)s?)|.*[a-z]I[Dd]"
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


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Where a name occurs: as typed if it does, otherwise in any letter case and spacing."""
    exact = [i for i, other in enumerate(names) if other == name]
    wanted = _folded(name)
    return exact or [i for i, other in enumerate(names) if _folded(other) == wanted]


def pick(pattern: str, names: Sequence[str], purpose: str, noun: str = "column") -> list[int]:
    """Where a name occurs, or else the names that fit it as a shell-style pattern."""
    if found := matches(pattern, names):
        name = names[locate(pattern, names, purpose)]
        return [i for i in found if names[i] == name]
    found = [i for i, name in enumerate(names) if fnmatchcase(name, pattern)] or [
        i for i, name in enumerate(names) if fnmatchcase(_folded(name), _folded(pattern))
    ]
    if not found:
        near = suggestion(pattern, names) or f" The {noun}s are {listing(names) or 'all missing'}."
        raise TableError(f"There is no {noun} {pattern!r} {purpose}".rstrip() + f".{near}")
    return found


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with 'A (2)' and 'A (3)' for the repeats of 'A'."""
    taken, seen, result = set(names), Counter[str](), []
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
    largest = max(names, key=lambda name: tables[name][0])
    fitting = [n for n in names if any(matches(clue, tables[n][1]) for clue in options.clues)]
    # The target may stand in a table about the samples, and the measurements in another.
    unsure = options.target and options.columns is None
    if len(fitting) != 1 or (unsure and tables[fitting[0]][0] < tables[largest][0]):
        several = "Several sheets hold a table" if noun == "sheet" else f"There are several {noun}s"
        found = f" Only {fitting[0]!r} has {options.target!r}." if len(fitting) == 1 else ""
        raise TableError(
            f"{several}: {listing(names)}.{found} Choose one with sheet={largest!r}, the largest."
        )
    if unsure:
        warn(
            f"Read the {noun} {fitting[0]!r}, the only one of {listing(names)} that has "
            f"{options.target!r}. Confirm that with sheet={fitting[0]!r}."
        )
    return fitting[0]


def locate(name: str, names: Sequence[str], purpose: str, hint: str = "") -> int:
    """The position of the one column that the user means by `name`."""
    found = matches(name, names)
    if not found:
        near = suggestion(name, names) or f" The columns are {listing(names)}."
        raise TableError(f"There is no column {name!r} {purpose}.{near}{hint}")
    if len({names[i] for i in found}) > 1:
        options = listing(names[i] for i in found)
        raise TableError(f"{name!r} could be any of {options}. Type it in the same letter case.")
    return found[0]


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

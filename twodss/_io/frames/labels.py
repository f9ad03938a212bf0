"""Warnings about a table's labels: subjects that repeat, and one label in two spellings."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence

import pandas as pd

from ..._core.notes import Note, warn
from ..._core.spelling import lookalike_message, lookalikes
from ..._core.text import count
from ..grid.names import is_subject_name, matches

# With two values, a column called "patient" more likely says yes or no.
_LEAST_SUBJECTS = 3
# A column with more labels than this, most of which occur once, holds remarks and no categories.
_FEW_LABELS = 10


def warn_of_subjects(name: str, labels: Sequence[object], place: str) -> None:
    """Point out a column that is about to be left out, if it says that samples share a subject."""
    if not is_subject_name(name):
        return
    n_subjects = len(set(labels))
    if not _LEAST_SUBJECTS <= n_subjects < len(labels):
        return
    text = (
        f"The column {name!r} of {place} has {count(n_subjects, 'value')} for "
        f"{count(len(labels), 'sample')}, and was not used. Samples from one subject are not "
        f"independent: give that column as the groups (--groups {shlex.quote(name)}). If these "
        f"are, confirm that with drop={[name]!r}."
    )
    in_python = (
        f"In Python, read it with annotations={[name]!r} and fit with groups=X.pop({name!r})."
    )
    warn(Note("reading", text, next_call=in_python))


def warn_of_spellings(labels: Iterable[object], place: str) -> bool:
    """Point out labels that differ only in case, Unicode form or spacing. True if there are any."""
    distinct = list(dict.fromkeys(labels))
    text = lookalike_message(distinct, place)
    if text is None:
        return False
    # Labels can be the ids of samples or subjects.
    quoted = tuple(label for alike in lookalikes(distinct) for label in alike)
    anonymous_text = f"Some labels in {place} differ only in letter case, Unicode form or spacing."
    warn(Note("reading", text, quoted, anonymous_text=anonymous_text))
    return True


def check_spellings(table: pd.DataFrame, named: Sequence[str]) -> None:
    """Check the sample ids, the columns that the user named, and the other columns of text.

    Of the others only the first is pointed out: a table of genotypes has AA and Aa in thousands.
    """
    warn_of_spellings(table.index, "the sample ids")
    other_was_reported = False
    for name, column in table.select_dtypes(exclude=["number", "bool"]).items():
        labels = [label for label in column if isinstance(label, str)]
        is_free_text = len(set(labels)) > max(len(labels) / 2, _FEW_LABELS)
        if matches(name, named):
            warn_of_spellings(labels, f"the column {name!r}")
        elif not (other_was_reported or is_free_text):
            other_was_reported = warn_of_spellings(labels, f"the column {name!r}")

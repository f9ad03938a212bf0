"""Read a file of new samples as the first cohort's file was read, in whatever layout it comes.

What the cells mean always carries over: the words for a missing value, the filters on measurements
and the merging of repeated features. The layout is tried first as it was saved, and then as the
reader finds it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._core.columns import match_labels
from .._core.notes import Note, kept_notes, recorded, warn
from .._core.text import listing
from .joins.saved import check_saved
from .read import Reading, read

# These apply as far as the new file has their columns.
_IF_PRESENT = ("keep", "drop", "text_columns")
_ORIENTATION = ("features_in_rows", "long", "index", "id_pattern", "columns")
# On a file that is written otherwise, these can give a table too, but a wrong one.
_RISKY = ("header_line", "decimal")


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One way to read the file. Its warnings are held back until it is chosen."""

    options: dict[str, Any]
    reading: Reading | None
    error: ValueError | None
    notes: list[Note]

    @classmethod
    def of(cls, file: str, options: dict[str, Any]) -> _Attempt:
        with recorded(), kept_notes() as notes:
            try:
                return cls(options, read(file, **options), None, notes)
            except ValueError as error:
                return cls(options, None, error, notes)
            except ImportError as error:  # of an extra, and it says how to install that
                raise ValueError(str(error)) from None

    def n_found(self, columns: Sequence[str]) -> int:
        """How many of the columns were read."""
        if self.reading is None:
            return 0
        return len(match_labels(columns, map(str, self.reading.X.columns)))


def read_new_samples(
    file: str, columns: Sequence[str], saved: Mapping[str, Any], given: Mapping[str, Any]
) -> Reading:
    """Read a file that should have these `columns`. The `given` options override the `saved`."""
    check_saved(saved)
    attempts = []
    for options in _ways_to_read(saved, given):
        attempts.append(_Attempt.of(file, options | {"expected_columns": tuple(columns)}))
        if attempts[-1].n_found(columns) == len(columns):
            break
    chosen = _best(attempts, columns)
    for note in chosen.notes:
        warn(note)
    if chosen.reading is None:
        assert chosen.error is not None
        raise chosen.error
    _compare_with_default(file, chosen, columns, given)
    not_repeated = [name for name in saved.get("chosen_by", ()) if name in chosen.reading.headings]
    if not_repeated and "keep" not in given:
        text = (
            f"The first cohort was chosen by {listing(not_repeated)}. That choice is not repeated, "
            "so every sample in this file is predicted. Use --keep to choose among them."
        )
        warn(Note("reading", text))
    return chosen.reading


def _ways_to_read(saved: Mapping[str, Any], given: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The saved layout, then its orientation alone, then samples in rows and features in rows.

    A word among the numbers may show a wrong layout, so it is tolerated only on a second round.
    It then costs its own sample the prediction.
    """
    always = {
        "duplicates": saved.get("duplicates"),
        **given,
        "na_values": [*saved.get("na_values", ()), *given.get("na_values", ())],
        "saved": {name: saved[name] for name in _IF_PRESENT if name in saved},
    }
    layout = {name: saved[name] for name in saved if name not in (*_IF_PRESENT, "chosen_by")}
    orientation = {name: saved[name] for name in _ORIENTATION if name in saved}
    tried = []
    for tolerance in ({}, {"keep_stray_words": True}):
        for way in (layout, orientation, {}, {"features_in_rows": True}):
            options = way | always | tolerance
            if options not in tried:
                tried.append(options)
                yield options


def _best(attempts: list[_Attempt], columns: Sequence[str]) -> _Attempt:
    """The attempt that found most columns. If none found any, the likeliest to explain why."""
    best = max(attempts, key=lambda attempt: attempt.n_found(columns))
    if best.n_found(columns):
        return best
    is_turned = attempts[0].options.get("features_in_rows")
    alike = [each for each in attempts if each.options.get("features_in_rows") == is_turned]
    return next((attempt for attempt in alike if attempt.error), attempts[0])


def _compare_with_default(
    file: str, chosen: _Attempt, columns: Sequence[str], given: Mapping[str, Any]
) -> None:
    """Warn if a saved option decides between two different readings of this file."""
    risky = {name: chosen.options[name] for name in _RISKY if name in chosen.options.keys() - given}
    if not risky:
        return
    other = _Attempt.of(file, chosen.options | dict.fromkeys(risky))
    if chosen.reading is None or other.reading is None or other.n_found(columns) < len(columns):
        return
    if not other.reading.X.equals(chosen.reading.X):
        saved = " and ".join(f"{name}={value!r}" for name, value in risky.items())
        text = (
            f"The file was read with {saved}, as the first cohort's was, and gives another table "
            "without that. If it is written otherwise, give the option yourself."
        )
        warn(Note("reading", text))

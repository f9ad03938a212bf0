"""Decide a table's decimal mark, and with it what 1.234 and 1,234 mean."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._core.notes import Note, warn
from ..._core.typing import Floats, Ints
from ..options import TableError
from .cells import COMMA, EITHER_COMMA, EITHER_POINT, INTEGER, POINT, TEXT

_CURE = "Say which is the decimal mark, with decimal='.' or decimal=','."

# Words the first flagged cell, such as "'1,5' (line 3, column 'age')".
Example = Callable[[np.ndarray], str]


def find_decimal(kinds: Ints, delimiter: str | None, example: Example) -> str:
    """The mark that the numbers prove, or else the delimiter implies. None is a workbook."""
    point = kinds == POINT
    comma = kinds == COMMA
    either_point = kinds == EITHER_POINT
    either_comma = kinds == EITHER_COMMA
    if delimiter is None:
        # The points here are those of real numbers, and say nothing of cells typed as text.
        typed = comma | either_comma
        if typed.any():
            raise TableError(f"{example(typed)} is a number stored as text. {_CURE}")
        return "."
    if point.any() and comma.any():
        raise TableError(f"Both {example(point)} and {example(comma)} occur. {_CURE}")
    if point.any() or comma.any():
        return "." if point.any() else ","
    if not either_point.any() and not either_comma.any():
        return "."

    mark = "," if delimiter == ";" else "."
    other_mark = "." if mark == "," else ","
    with_mark = either_comma if mark == "," else either_point
    with_other_mark = either_point if mark == "," else either_comma
    beside_integers = with_mark & (kinds == INTEGER).any(axis=0)
    if with_other_mark.any():
        cell = example(with_other_mark)
        if delimiter != ",":
            raise TableError(f"The mark in {cell} may separate thousands. {_CURE}")
        _warn_of_guess("The comma in {} was taken to separate thousands. Otherwise", cell, ",")
    elif beside_integers.any():
        guess = "The mark in {} was taken as the decimal mark. If it separates thousands,"
        _warn_of_guess(guess, example(beside_integers), other_mark)
    return mark


def _warn_of_guess(guess: str, cell: str, other_mark: str) -> None:
    """The cell is a sample's value, so a report gets the sentence without it."""
    template = f"{guess} say decimal={other_mark!r}."
    warn(Note("reading", template.format(cell), anonymous_text=template.format("some numbers")))


def apply_decimal(kinds: Ints, values: Floats, mark: str) -> None:
    """Rewrite, in place, the cells that use the other mark: as thousands, or as text."""
    grouped = kinds == (EITHER_COMMA if mark == "." else EITHER_POINT)
    values[grouped] = np.rint(values[grouped] * 1000)
    kinds[grouped] = INTEGER
    kinds[kinds == (COMMA if mark == "." else POINT)] = TEXT

"""Check answers to the assignments in the course's notebooks.

Only a digest of each answer is stored, so reading this module does not reveal it. That is enough
for self-study, but not for an examination: a student can try values until one is accepted.
"""

from __future__ import annotations

import hashlib
import math
from numbers import Real
from typing import NamedTuple

from ._core.arguments import check_option

__all__ = ["check"]


class _Assignment(NamedTuple):
    decimals: int
    digest: str


_ASSIGNMENTS = {
    "1A": _Assignment(2, "3740fae7e3e4"),
    "1B": _Assignment(1, "9679d19affd9"),
    "2A": _Assignment(2, "f589f967f9f9"),
    "2B": _Assignment(2, "7a11d75a4721"),
    "3A": _Assignment(2, "ecd940fbccb8"),
    "3B": _Assignment(2, "a8748ace5440"),
    "4A": _Assignment(2, "053dfe71cc69"),
    "4B": _Assignment(3, "ea21122fbda9"),
    "4C": _Assignment(2, "1ebf6b537f55"),
    "4D": _Assignment(0, "599c5cfcd550"),
    "5A": _Assignment(0, "89d0f3405886"),
    "5B": _Assignment(2, "ed986ecbf138"),
    "6A": _Assignment(1, "2f7fb2ef2a47"),
    "6B": _Assignment(0, "c4904c8fc804"),
    "7A": _Assignment(2, "ad2dfa023b12"),
    "7B": _Assignment(3, "4b4bb7950e37"),
    "8A": _Assignment(2, "a0b14fe47385"),
    "8B": _Assignment(3, "e4381fd1a806"),
    "9A": _Assignment(2, "7713ba6b3a2c"),
    "9B": _Assignment(2, "006b582505f8"),
    "10A": _Assignment(2, "5749a44a7c4d"),
    "10B": _Assignment(2, "c4967b7ad23f"),
}


def _digest(assignment: str, answer: float, decimals: int) -> str:
    rounded = f"{assignment}: {answer:.{decimals}f}"
    return hashlib.sha256(rounded.encode()).hexdigest()[:12]


def check(assignment: str, answer: float | None = None) -> None:
    """Print whether an answer is right, without revealing the right one.

    Parameters
    ----------
    assignment : str
        The lesson's number and the assignment's letter, such as "4A".
    answer : float, optional
        Your answer. It is rounded to the number of decimals that the assignment asks for.
        With None, the assignment is reported as unanswered.

    Examples
    --------
    >>> from twodss import course
    >>> course.check("1A", answer=None)
    Assignment 1A is not answered yet. Replace None with your answer.
    >>> course.check("1A", answer=0.5)
    Assignment 1A: 0.50 is not right. Try again.
    """
    check_option("assignment", assignment, tuple(_ASSIGNMENTS))
    if answer is None:
        print(f"Assignment {assignment} is not answered yet. Replace None with your answer.")
        return
    if not isinstance(answer, Real) or not math.isfinite(answer):
        raise ValueError(
            f"The answer to assignment {assignment} is a single finite number, such as 0.25, "
            f"without quotation marks; got {answer!r}."
        )
    decimals, digest = _ASSIGNMENTS[assignment]
    is_right = _digest(assignment, float(answer), decimals) == digest
    verdict = "is right." if is_right else "is not right. Try again."
    print(f"Assignment {assignment}: {float(answer):.{decimals}f} {verdict}")

"""One answer in a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Tone = Literal["good", "caution", "neutral"]


@dataclass(frozen=True)
class Finding:
    """An answer as a short label, then in a sentence or two, and then in detail.

    `next_call` is set if the answer is missing, and names the method that would give it.
    """

    answer: str
    tone: Tone
    text: str
    points: tuple[str, ...] = ()
    next_call: str = ""

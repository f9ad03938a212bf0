"""The controls that the widgets share."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import ipywidgets as w

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_BETWEEN_ENDS = re.compile(r"\s*(?:(?<![eE])[-–—;]|to|,\s)\s*|\s+")


def typed_number(text: str) -> float:
    """Read "0.5", "0,5", "1,000" or "1e3". A whole number comes back as an int."""
    text = text.strip().replace("−", "-")
    text = text.replace(",", "" if _THOUSANDS.fullmatch(text) else ".")
    try:
        number = float(text)
    except ValueError:
        raise ValueError("it is not a number.") from None
    if not math.isfinite(number):
        raise ValueError("it is not a finite number.")
    return int(number) if number.is_integer() else number


def typed_range(text: str) -> tuple[float, float]:
    """Read "0.5-2" or "0.5 to 2". A single number is both ends."""
    ends = _BETWEEN_ENDS.split(text.strip())
    if len(ends) > 2 or not all(ends):
        raise ValueError("type the two ends of the range, such as 0.5-2.")
    low, high = sorted((typed_number(ends[0]), typed_number(ends[-1])))
    return low, high


def look(description: str, tooltip: str) -> dict[str, Any]:
    return {"description": description, "tooltip": tooltip}


class Steps(w.SelectionSlider):
    """A slider over listed numbers, which Python can also set to any other.

    The browser rounds a FloatSlider's value to its step and sends that back, which looks like a
    move by the user. A position in a list comes back as it was sent.
    """

    options: Any
    value: Any

    def __init__(self, values: Iterable[float], value: float, form: str, **options: Any) -> None:
        self._form = form
        self._home = value
        self._usual = {*values, value}
        super().__init__(options=self._labelled(self._usual), value=value, **options)

    def _labelled(self, values: Iterable[float]) -> list[tuple[str, float]]:
        return [(format(value, self._form), value) for value in sorted(values)]

    def move_to(self, value: float) -> None:
        if value == self.value:
            return
        values = self._usual
        if value not in values:
            # A slider on the page keeps its number of stops, so the nearest one has to give way.
            nearest = min(values - {self._home} or values, key=lambda usual: abs(usual - value))
            values = values - {nearest} | {value}
        with self.hold_sync():
            self.options = self._labelled(values)
            self.value = value

    def move_near(self, value: float) -> None:
        self.value = min((known for _, known in self.options), key=lambda known: abs(known - value))

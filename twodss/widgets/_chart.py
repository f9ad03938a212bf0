"""A chart as SVG, in per cent of its box, so that the browser resizes it without Python."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._core.typing import Floats

INK = "var(--ink)"


@dataclass(frozen=True)
class Axis:
    """From `start` at the left or bottom to `end`. `ticks` are (place, text), or automatic."""

    label: str
    start: float
    end: float
    log: bool = False
    ticks: Sequence[tuple[float, str]] | None = None
    n_ticks: int = 5

    @classmethod
    def around(cls, label: str, values: Floats, n_ticks: int = 5) -> Axis:
        low = float(np.min(values))
        high = float(np.max(values))
        margin = 0.06 * (high - low) or 0.1 * abs(low) or 1.0
        return cls(label, low - margin, high + margin, n_ticks=n_ticks)

    def percent(self, values: Any) -> Floats:
        scale = np.log if self.log else np.asarray
        start = scale(self.start)
        end = scale(self.end)
        return 100 * (scale(values) - start) / (end - start)

    def marks(self) -> Sequence[tuple[float, str]]:
        if self.ticks is not None:
            return self.ticks
        low, high = sorted((self.start, self.end))
        places: Any = MaxNLocator(self.n_ticks, steps=[1, 2, 5, 10]).tick_values(low, high)
        if self.log and high > 5 * low:
            powers = np.arange(np.floor(np.log10(low)), np.log10(high))
            places = np.outer(10**powers, [1] if high > 500 * low else [1, 2, 5]).ravel()
        return [(place, _number(place)) for place in places if low <= place <= high]


def _number(value: float) -> str:
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if 1e12 > abs(value) >= max(unit, 1e4) and value % (unit / 10) == 0:
            return f"{value / unit:g}{suffix}".replace("-", "−")
    return f"{value + 0:,g}".replace("e-0", "e-").replace("-", "−")


class Chart:
    """Marks are drawn in the order given. `look` names classes of view.css."""

    def __init__(self, title: str, x: Axis, y: Axis) -> None:
        self.title = title
        self.x = x
        self.y = y
        self._shapes: list[str] = []  # stretched with the box, and cut off at its edge
        self._marks: list[str] = []  # dots and text, which keep their shape
        self._legend: list[str] = []

    def _shape(self, tag: str, x: Any, y: Any, attributes: str) -> None:
        places = np.column_stack([self.x.percent(x), 100 - self.y.percent(y)])
        points = "%.1f,%.1f " * len(places) % tuple(places.clip(-1e4, 1e4).ravel().tolist())
        self._shapes.append(f'<{tag} {attributes} points="{points}"/>')

    def _explain(self, label: str, tag: str, attributes: str) -> None:
        if label:
            points = "0,1 2,1" if tag == "polyline" else "0,0 2,0 2,2 0,2"
            self._legend.append(
                '<span><svg viewBox="0 0 2 2" preserveAspectRatio="none">'
                f'<{tag} {attributes} points="{points}"/></svg>{escape(label)}</span>'
            )

    def line(
        self, x: Any, y: Any, colour: str, look: str = "", *, key: object = None, label: str = ""
    ) -> None:
        style = f'class="{look}" style="color:{colour}"'
        self._shape("polyline", x, y, style if key is None else f'{style} data-key="{key}"')
        self._explain(label, "polyline", style)

    def across(self, y: float, colour: str, look: str = "", label: str = "") -> None:
        self.line([self.x.start, self.x.end], [y, y], colour, f"guide {look}", label=label)

    def upright(self, x: float, colour: str, look: str = "", label: str = "") -> None:
        self.line([x, x], [self.y.start, self.y.end], colour, f"guide {look}", label=label)

    def band(
        self, x: Any, low: Any, high: Any, colour: str, look: str = "", label: str = ""
    ) -> None:
        style = f'class="{look}" style="color:{colour}"'
        self._shape("polygon", [*x, *x[::-1]], [*low, *high[::-1]], style)
        self._explain(label, "polygon", style)

    def shade(self, start: float, end: float, colour: str) -> None:
        self.band([start, end], [self.y.start] * 2, [self.y.end] * 2, colour, "shade")

    def dots(
        self, x: Any, y: Any, colour: str, tips: Sequence[str], look: str = "", label: str = ""
    ) -> None:
        if label:
            dot = f'<i class="swatch" style="--colour:{colour}"></i>'
            self._legend.append(f"<span>{dot}{escape(label)}</span>")
        places = zip(self.x.percent(x), 100 - self.y.percent(y), tips, strict=True)
        self._marks += [
            f'<circle class="{look}" style="color:{colour}" cx="{left:.1f}%" cy="{top:.1f}%" '
            f'r="3" data-tip="{escape(tip)}"/>'
            for left, top, tip in places
        ]

    def write(self, x: float, y: float, text: str) -> None:
        """Put text by a point, on the side that has more room."""
        left = self.x.percent(x)
        top = 100 - self.y.percent(y)
        self._marks.append(
            f'<text class="label" x="{left:.1f}%" y="{top:.1f}%" dy="{1.3 if top < 8 else -0.6}em" '
            f'text-anchor="{"start" if left < 50 else "end"}">{escape(text)}</text>'
        )

    def html(self, levels: Any = None) -> str:
        """`levels` are the x at which the lines' tooltips have values."""
        ticks = [
            f'<text x="{self.x.percent(at):.1f}%" y="100%" dy="1.3em" text-anchor="middle">'
            f"{escape(text)}</text>"
            for at, text in self.x.marks()
        ] + [
            f'<text y="{100 - self.y.percent(at):.1f}%" dx="-0.4em" dy="0.35em" text-anchor="end">'
            f"{escape(text)}</text>"
            for at, text in self.y.marks()
        ]
        hover = "" if levels is None else level_places(self.x.percent(levels))
        return (
            (f"<h4>{escape(self.title)}</h4>" if self.title else "")
            + f'<div class="plot" {hover}><div class="ylabel">{escape(self.y.label)}</div>'
            f'<svg role="img" aria-label="{escape(f"{self.y.label} against {self.x.label}")}">'
            f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{"".join(self._shapes)}</svg>'
            f"{''.join(ticks + self._marks)}</svg></div>"
            f'<div class="xlabel">{escape(self.x.label)}</div>'
            f'<div class="legend">{"".join(self._legend)}</div>'
        )


def level_places(percents: Floats) -> str:
    """The attribute from which the browser finds the level under the pointer."""
    return f'data-levels="{" ".join(f"{place:.1f}" for place in percents)}"'

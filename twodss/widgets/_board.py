"""What the widgets share: controls on top, pictures below, and one redraw per change."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
from IPython.display import Image

from ._picture import WIDTH_PIXELS, Picture, side_by_side

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


def look(description: str, tooltip: str) -> dict[str, Any]:
    """Keywords that line a control up with the others."""
    return {
        "description": description,
        "tooltip": tooltip,
        "style": {"description_width": "110px"},
        "layout": {"width": f"{WIDTH_PIXELS - 4}px", "max_width": "100%"},
    }


class Steps(w.SelectionSlider):
    """A slider over listed numbers, which Python can also set to any other.

    The browser rounds a FloatSlider's value to its step and sends that back, which looks like a
    move by the user. A position in a list comes back as it was sent.
    """

    options: Any
    value: Any

    def __init__(self, values: Iterable[float], value: float, form: str, **options: Any) -> None:
        self._form, self._home, self._usual = form, value, {*values, value}
        super().__init__(options=self._labelled(self._usual), value=value, **options)

    def _labelled(self, values: Iterable[float]) -> list[tuple[str, float]]:
        return [(format(value, self._form), value) for value in sorted(values)]

    def move_to(self, value: float) -> None:
        values = self._usual
        if value not in values:
            # A slider on the page keeps its number of stops, so the nearest one has to give way.
            nearest = min(values - {self._home}, key=lambda usual: abs(usual - value))
            values = values - {nearest} | {value}
        with self.hold_sync():
            self.options = self._labelled(values)
            self.value = value

    def move_near(self, value: float) -> None:
        self.value = min((known for _, known in self.options), key=lambda known: abs(known - value))


class Board(w.VBox):
    """Subclasses make their controls, call `_assemble`, and implement `_redraw`."""

    _quiet = False
    _pictures: Sequence[Picture] = ()

    def _assemble(
        self, controls: Sequence[w.Widget], status: Sequence[w.Widget], panels: Sequence[w.Widget]
    ) -> None:
        wrap = {"flex_flow": "row wrap"}
        self.children = [w.Box(controls, layout=wrap), *status, w.Box(panels, layout=wrap)]

    def _watch(self, control: w.Widget, first: Callable[[], None] = lambda: None) -> None:
        def changed(_: object) -> None:
            if not self._quiet:
                with self._one_redraw():
                    first()

        control.observe(changed, "value")

    @contextmanager
    def _one_redraw(self) -> Iterator[None]:
        """Controls set inside this block cause a single redraw, at its end."""
        self._quiet = True
        try:
            yield
            self._redraw()
        finally:
            self._quiet = False

    def _redraw(self) -> None:
        raise NotImplementedError

    def snapshot(self) -> Image:
        """The plots as they are now, as a still picture whose `data` are a PNG file.

        A saved notebook keeps it, so readers without a running kernel see it too.
        """
        return Image(side_by_side(self._pictures), format="png")

    def close(self) -> None:
        """Take the widget off the page and release everything in it."""
        parts = list(getattr(self, "children", ()))
        while parts:
            part = parts.pop()
            parts += getattr(part, "children", ())
            parts += [getattr(part, name) for name in ("layout", "style") if hasattr(part, name)]
            part.close()
        if self.comm is not None:
            self.layout.close()
        super().close()

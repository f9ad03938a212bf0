"""What the widgets share: controls on top, live plots below, and a still picture to save."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as w
import PIL.Image
from IPython import get_ipython
from IPython.display import Image, display, update_display
from matplotlib.figure import Figure

from .._core.console import for_console
from ._controls import typed_number
from ._view import View

_STILL_INCHES = (10.5, 3.8)
_STILL_DPI = 90
# Without its kernel JupyterLab puts an error in place of a widget. The picture says more.
_HIDE_ERROR = (
    "<style>.jp-OutputArea-child:has(+ * .twodss-still)>.jupyter-widgets:not(:has(*))"
    "{display:none}</style>"
)


def name_in_notebook(analysis: object) -> str:
    variables = getattr(get_ipython(), "user_ns", {})
    names = (name for name, value in variables.items() if value is analysis and name[0] != "_")
    return next(names, "analysis")


class Board(w.VBox):
    """Subclasses make their controls, call `_assemble`, and fill in the methods left open."""

    update: Callable[..., None]
    _quiet = False
    _still_is_stale = False
    _problem = ""  # shown in red by the next redraw
    _pinned: int | None = None  # the feature that was clicked last, until it is clicked again

    def _assemble(self, controls: Sequence[w.Widget], *between: w.Widget) -> None:
        self._view = View(still=f"twodss-still-{self.model_id}")
        self._view.on_msg(lambda _, message, buffers: self._receive(message))
        self.children = [w.Box(controls).add_class("twodss-controls"), *between, self._view]
        self.add_class("twodss-board")

    def _watch(self, control: w.Widget, first: Callable[[], None] = lambda: None) -> None:
        def changed(_: object) -> None:
            if not self._quiet:
                with self._one_redraw():
                    first()

        control.observe(changed, "value")

    def _accept_typing(self, **sliders: w.Widget) -> None:
        """Apply what is typed beside each slider, which is named by its argument of `update`."""
        for argument, slider in sliders.items():
            slider.add_class(f"twodss-typed-{argument}")

    def _enter(self, argument: str, text: str) -> None:
        self.update(**{argument: typed_number(text)})

    def _status_line(self, html: str) -> str:
        problem = self._problem
        self._problem = ""
        return f'<span class="problem">{escape(problem)}</span> {html}' if problem else html

    @contextmanager
    def _one_redraw(self) -> Iterator[None]:
        """Controls set inside this block cause a single redraw, at its end."""
        self._quiet = self._still_is_stale = True
        try:
            yield
            self._redraw()
        finally:
            self._quiet = False

    def _redraw(self) -> None:
        """Paint the view from the controls."""
        raise NotImplementedError

    def _draw(self, figure: Figure) -> None:
        """Draw what is on show with matplotlib."""
        raise NotImplementedError

    def _summary(self) -> str:
        raise NotImplementedError

    def _code(self) -> str:
        """The line of Python that opens a widget with the same settings."""
        raise NotImplementedError

    def _caption(self) -> str:
        """HTML for below the still picture, whose cell may have opened the widget otherwise."""
        return f"<p>To repeat this view: <code>{escape(self._code())}</code></p>"

    def __repr__(self) -> str:
        return for_console(f"<{self._summary()}>")

    def _receive(self, message: dict[str, Any]) -> None:
        if "clicked" in message:
            with self._one_redraw():
                clicked = int(message["clicked"])
                self._pinned = None if clicked == self._pinned else clicked
        if "typed" in message:
            try:
                self._enter(message["slider"], message["typed"])
            except ValueError as error:  # a notebook would hide it
                with self._one_redraw():
                    self._problem = f"“{message['typed'].strip()}” was not applied: {error}"
        # Drawing takes ten times as long as a move, so the still picture waits for a pause.
        if message.get("rested") and self._still_is_stale:
            update_display(self._still(), raw=True, display_id=self._view.still)

    def snapshot(self) -> Image:
        """Return the current plots as a still image, whose `data` attribute is a PNG file."""
        figure = Figure(_STILL_INCHES, _STILL_DPI, facecolor="white", layout="constrained")
        self._draw(figure)
        figure.savefig(full := io.BytesIO(), format="png", dpi=_STILL_DPI, facecolor="white")
        # A palette makes the file, and so a notebook, three times smaller.
        pixels = PIL.Image.open(full).convert("RGB").quantize(256)
        pixels.save(small := io.BytesIO(), "png", optimize=True)
        return Image(small.getvalue(), format="png")

    def _still(self) -> dict[str, str]:
        self._still_is_stale = False
        png = base64.b64encode(self.snapshot().data).decode()
        page = (
            f'{_HIDE_ERROR}<div class="twodss-still {self._view.still} tex2jax_ignore '
            f'mathjax_ignore"><img alt="{escape(self._summary())}" '
            f'src="data:image/png;base64,{png}">{self._caption()}</div>'
        )
        return {"text/html": page, "image/png": png, "text/plain": f"<{self._summary()}>"}

    def _ipython_display_(self) -> None:
        # Two outputs: of one that holds both, JupyterLab and Sphinx would never show the picture.
        if self.comm is not None:
            display({**self._repr_mimebundle_(), "text/plain": ""}, raw=True)
        display(self._still(), raw=True, display_id=self._view.still)

    def close(self) -> None:
        """Remove the widget from the page and release its memory."""
        parts = list(getattr(self, "children", ()))
        while parts:
            part = parts.pop()
            parts += getattr(part, "children", ())
            parts += [getattr(part, name) for name in ("layout", "style") if hasattr(part, name)]
            part.close()
        if self.comm is not None:
            self.layout.close()
        super().close()

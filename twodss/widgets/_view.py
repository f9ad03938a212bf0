"""The live plots: one widget, so that one message repaints them all in the same frame."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import anywidget
import traitlets

_HERE = Path(__file__).parent


class View(anywidget.AnyWidget):
    """Pieces of HTML, which view.css lays out. Only those that change are sent.

    An element with ``data-tip`` shows that text on hovering. Elements that share a ``data-key``
    light up together and can be clicked. Their text is in `tips`, as plain text:
    ``{"levels": [a phrase per level], "marks": {key: [heading, [a value per level]]}}``.
    """

    # As text: given a path, anywidget would watch the file.
    _esm = (_HERE / "view.js").read_text("utf-8")
    _css = (_HERE / "view.css").read_text("utf-8")

    caution = traitlets.Unicode().tag(sync=True)
    status = traitlets.Unicode().tag(sync=True)
    checks = traitlets.Unicode().tag(sync=True)
    left = traitlets.Unicode().tag(sync=True)
    middle = traitlets.Unicode().tag(sync=True)
    right = traitlets.Unicode().tag(sync=True)
    code = traitlets.Unicode().tag(sync=True)
    tips = traitlets.Dict().tag(sync=True)
    still = traitlets.Unicode(help="The class of the picture that this view hides").tag(sync=True)

    def paint(self, **parts: Any) -> None:
        with self.hold_sync():
            for name, content in parts.items():
                setattr(self, name, content)

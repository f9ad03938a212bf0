"""The dashboard's line on the panel: its size, and how well each size predicts."""

from __future__ import annotations

from html import escape

import ipywidgets as w

from .._core.notes import recorded
from .._core.text import count, in_words, signed
from .._inference.inquiry import Inquiry
from .._inference.panel import Panel
from ._controls import look


class PanelView(w.Box):
    """A button, since a panel takes some seconds; and then a slider over its sizes."""

    def __init__(self) -> None:
        self.button = w.Button(description="Fit a panel", tooltip="A small model for new samples")
        self.size = w.SelectionSlider(options=[0], **look("panel size", "Features to measure"))
        self.text = w.HTML(layout={"flex": "1 1 24em"})
        super().__init__(layout={"flex_flow": "row wrap", "align_items": "center"})
        self._inquiry: Inquiry | None = None
        self._panel: Panel | None = None
        self.button.on_click(lambda _: self._fit())
        self.size.observe(lambda _: self._describe(), "value")

    def show(self, inquiry: Inquiry) -> None:
        if inquiry is self._inquiry and inquiry.answers.panel is self._panel:
            return
        self._inquiry = inquiry
        self._panel = None  # so that moving the slider into place describes nothing
        panel = inquiry.answers.panel
        if panel is None:
            self.text.value = ""
            self.children = [] if inquiry.result.data is None else [self.button, self.text]
            return
        self.size.options = panel.sizes
        self.size.value = len(panel.features)
        self._panel = panel
        self.children = [self.size, self.text]
        self._describe()

    def _fit(self) -> None:
        assert self._inquiry is not None
        self.text.value = "Fitting the panel…"
        try:
            with recorded():
                self._inquiry.panel()
        except (Exception, KeyboardInterrupt) as error:  # a notebook would hide it
            self.text.value = escape(f"There is no panel. {error}")
        self.show(self._inquiry)

    def _describe(self) -> None:
        if self._panel is None or self._inquiry is None:
            return
        panel = self._panel
        size = self.size.value
        text = panel._conclusion()
        if size != len(panel.features):
            result = self._inquiry.result
            names = in_words((result.labels[j] for j in result.path.ranking[:size]), most=6)
            text = (
                f"With {count(size, 'feature')} ({names}), held-out {panel.measure} = "
                f"{signed(panel.curve[size])}. Call panel(size={size}) for that model."
            )
        self.text.value = f'<div style="line-height:1.4">{escape(text)}</div>'

    def close(self) -> None:
        for part in (self.button, self.size, self.text):  # some are not on show
            if part.comm is not None:
                part.layout.close()
                part.style.close()
                part.close()
        super().close()

"""The dashboard's line on the panel: a button that fits it, and a slider for its size."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from html import escape

import ipywidgets as w

from .._core.arguments import check_number
from .._core.notes import recorded
from .._core.text import in_words
from .._inference.inquiry import Inquiry
from .._inference.panel import Panel
from ._controls import Steps, look

AUTO = "auto"
_SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30)


class _Sizes(Steps):
    """0 stands for the panel whose size is not set here."""

    _first_label = AUTO

    def label_first_stop(self, label: str) -> None:
        self._first_label = label
        self.options = self._labelled(self._usual)

    def _labelled(self, values: Iterable[float]) -> list[tuple[str, float]]:
        stops = super()._labelled(values)
        return [(label if size else self._first_label, size) for label, size in stops]


class PanelView(w.Box):
    """Every panel on show is a fitted one, so its features and performance are those of `code`.

    `size` is that of the slider, and `panel` is None until one is asked for. A panel that the
    analysis already had is shown from the start, at the slider's first stop.
    """

    def __init__(self, inquiry: Inquiry) -> None:
        self._most = len(inquiry.result.path.ranking)
        self.button = w.Button(
            description="Fit a panel", tooltip="Fit a small model that predicts new samples"
        )
        self.size = _Sizes(
            [size for size in _SIZES if size <= self._most], 0, "d", continuous_update=False,
            **look("panel size", "Refit the panel with this many features"),
        )  # fmt: skip
        self.text = w.HTML()
        super().__init__()
        self.add_class("twodss-panel")
        self._first = inquiry
        self._given = inquiry.answers.panel
        self.start_over(inquiry)

    def start_over(self, inquiry: Inquiry) -> None:
        """Show the panel that this run came with, if any."""
        self._inquiry = inquiry
        given = self._given if inquiry is self._first else None
        self._fitted: dict[int, Panel] = {} if given is None else {0: given}
        self.size.label_first_stop(AUTO if given is None else "own")
        self._show(0)

    def check_size(self, size: object) -> int:
        """The slider's value for "auto" or a number of features."""
        self._first.result.require_data("Fitting a panel")
        if isinstance(size, str) and size == AUTO:
            return 0
        return check_number("panel_size", size, whole=True, at_least=1, at_most=self._most)

    def fit(self, size: int) -> None:
        self.text.value = "Fitting the panel…"
        try:
            if size not in self._fitted:
                with recorded():
                    self._fitted[size] = self._inquiry.panel(size or None)
            self._size = size
        finally:
            self._show(self._size)

    def _show(self, size: int) -> None:
        self._size = size
        self.size.move_to(size)
        self.panel = self._fitted.get(size)
        # So that the dashboard's analysis saves and reports the panel on show.
        self._inquiry.answers = replace(self._inquiry.answers, panel=self.panel)

    @property
    def _is_given(self) -> bool:
        return self.panel is not None and self.panel is self._given

    def changes(self) -> dict[str, int | str]:
        """The argument of `update` that leads here from the start."""
        return {} if self.panel is None or self._is_given else {"panel_size": self._size or AUTO}

    def code(self, run: str) -> str:
        """The Python that gives this panel, from the expression for the run on show."""
        if self._is_given:
            return f"{run}.panel_"
        return f"{run}.panel({f'size={self._size}' if self._size else ''})"

    def words(self, run: str) -> str:
        """HTML that describes the panel; empty without one."""
        if self.panel is None:
            return ""
        names = in_words(map(self._inquiry.result.label, self.panel.features), most=5)
        text = f"{self.panel._conclusion()} It uses {names}."
        if not self._size and not self._is_given:
            text += " Its size was chosen by cross-validation, inside each held-out fold too."
        return f"{escape(text)} <code>{escape(self.code(run))}</code>"

    def redraw(self, run: str) -> None:
        self.text.value = self.words(run)
        control = self.button if self.panel is None else self.size
        has_data = self._inquiry.result.data is not None
        self.children = [control, self.text] if has_data else [self.text]

    def close(self) -> None:
        for part in (self.button, self.size, self.text):  # some are not on show
            if part.comm is not None:
                part.layout.close()
                part.style.close()
                part.close()
        super().close()

"""Plots as PNG, drawn without pyplot so that no window or notebook shows them.

Most are drawn at the width of a phone's screen, so that their text is legible there. A wider page
shows two of them side by side. Those that need the whole page are drawn at both widths.
"""

from __future__ import annotations

import base64
import io
import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .._plots.style import LITERAL, SMALL

# In inches. A screen of 390 px leaves 358 px, in which text of 8 points is then 10 px high.
NARROW = 3.9
WIDE = 8.0
_DPI = {NARROW: 200, WIDE: 160}
_LETTERS_IN_A_LINE = 36  # of a narrow figure's title or axis label
_LETTERS_IN_A_COLUMN = 19  # of a legend in two columns
_SHORT_NAME = 8  # letters in a label of the y axis
_LEGEND_ROW = 0.19  # inches

Drawing = Callable[[Figure], Any]


@dataclass(frozen=True)
class Picture:
    """`wide_source` is empty unless the picture takes a whole row of a wide page."""

    source: str
    name: str
    caption: str
    wide_source: str = ""


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def on_axes(draw: Callable[[Axes], Any]) -> Drawing:
    return lambda figure: draw(figure.subplots())


def picture(
    draw: Drawing, name: str, caption: str = "", height: float = 3.0, wide_height: float = 0.0
) -> Picture:
    """With a `wide_height`, the picture is drawn at the page's full width too."""
    wide_source = rendered(draw, WIDE, wide_height) if wide_height else ""
    return Picture(rendered(draw, NARROW, height), name, caption, wide_source)


def rendered(draw: Drawing, width: float, height: float, dpi: int | None = None) -> str:
    """The drawing as a data URL."""
    layout = ConstrainedLayoutEngine(hspace=0.08)
    figure = Figure(figsize=(width, height), dpi=dpi or _DPI[width], layout=layout)
    canvas = FigureCanvasAgg(figure)
    draw(figure)
    if width == NARROW:
        _fit_to_a_phone(figure)
    png = io.BytesIO()
    canvas.print_png(png, metadata={"Software": None})  # `savefig` would draw it all twice
    return data_url("image/png", png.getvalue())


def _fit_to_a_phone(figure: Figure) -> None:
    for ax in figure.axes:
        ax.title.set_fontsize(SMALL + 1)
        for label in (ax.title, ax.xaxis.label, ax.yaxis.label):
            lines = label.get_text().splitlines()
            label.set_text("\n".join(textwrap.fill(line, _LETTERS_IN_A_LINE) for line in lines))
        if any(len(name.get_text()) > _SHORT_NAME for name in ax.get_yticklabels()):
            # Names push the Axes to the right, where centred text would run off the figure.
            for label in (ax.title, ax.xaxis.label):
                label.set(x=1.0, horizontalalignment="right")
    if len(figure.axes) == 1:
        _move_legend_below(figure, figure.axes[0])


def _move_legend_below(figure: Figure, ax: Axes) -> None:
    """A narrow plot has no room for a legend, either inside or beside it."""
    legend = ax.get_legend()
    if legend is None:
        return
    labels = [text.get_text() for text in legend.get_texts()]
    handles: Any = legend.legend_handles
    legend.remove()
    n_columns = 2 if max(map(len, labels)) <= _LETTERS_IN_A_COLUMN else 1
    moved = figure.legend(
        handles,
        ["-"] * len(labels),  # matplotlib would drop a label that starts with an underscore
        loc="outside lower center",
        ncols=n_columns,
        fontsize=SMALL,
        frameon=False,
        labelspacing=0.35,
        columnspacing=1.0,
    )
    for text, label in zip(moved.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)
    n_rows = math.ceil(len(labels) / n_columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * n_rows)

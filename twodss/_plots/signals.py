"""Each signal's probability, and how its members share it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._core.text import count
from .._core.typing import Floats
from .labels import short_names
from .style import BLUE, GREY, INK, LITERAL, PALE, SKY, SMALL, axes, finish

_WIDTH_OF_A_LETTER = 0.017  # as a share of the axis, at the usual figure size


class SetBar(NamedTuple):
    """A set's members, the lead first, with the inclusion probability of each."""

    names: list[str]
    inclusion: Floats
    probability: float
    is_signal: bool


def draw_signals(ax: Axes | None, bars: list[SetBar], title: str) -> Axes:
    ax = axes(ax, rows=2 * len(bars))
    row_names = short_names([bar.names[0] for bar in bars])
    for row, bar in enumerate(bars):
        _draw_bar(ax, row, bar)
        if len(bar.names) > 1:
            row_names[row] += f"\nor {count(len(bar.names) - 1, 'other')}"
        if not bar.is_signal:
            row_names[row] += "\n(misses the FDR)"
    if not bars:
        ax.text(0.5, 0.5, "Nothing found", ha="center", color=GREY, transform=ax.transAxes)
    ax.set_yticks(range(len(bars)), row_names, **LITERAL)
    ax.tick_params(axis="y", length=0)
    margin = 0.6 + max(3 - len(bars), 0) / 2
    ax.set(xlim=(0, 1.1), ylim=(len(bars) - 1 + margin, -margin), xticks=np.linspace(0, 1, 6))
    return finish(ax, title, "probability that the set holds a true feature, shared by its members")


def _draw_bar(ax: Axes, row: int, bar: SetBar) -> None:
    # Two members can be in one model, so their probabilities add up to more than the set's.
    widths = bar.probability * bar.inclusion / bar.inclusion.sum()
    starts = widths.cumsum() - widths
    lead_colour, other_colour = (BLUE, SKY) if bar.is_signal else (GREY, PALE)
    colours = [lead_colour] + [other_colour] * (len(widths) - 1)
    ax.barh(row, widths, 0.6, starts, color=colours, edgecolor="white", linewidth=0.8)
    look = {"va": "center", "fontsize": SMALL - 1, **LITERAL}
    for place, name in enumerate(short_names(bar.names)):
        if len(name) * _WIDTH_OF_A_LETTER < widths[place]:
            middle = starts[place] + widths[place] / 2
            ax.text(middle, row, name, ha="center", color=INK if place else "white", **look)
    ax.text(bar.probability + 0.01, row, f"{min(bar.probability, 0.99):.2f}", color=INK, **look)

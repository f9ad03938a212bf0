"""The look that all plots share. It is set on each artist, never in rcParams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

# Okabe and Ito's palette without its yellow, which is too pale for a line.
COLOURS = BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
)  # fmt: skip
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY, PALE = "#222222", "#8C8C8C", "#DADADA"
SMALL = 9

# Keywords for any text that holds a user's words.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None, rows: int | None = None) -> Axes:
    """The given Axes, or those of a new pyplot figure that is tall enough for `rows` names."""
    if ax is None:
        import matplotlib.pyplot as plt

        height = 4.2 if rows is None or rows > 60 else max(0.24 * rows, 2.8)
        return plt.subplots(figsize=(7.0, height), layout="constrained")[1]
    check_axes(ax)
    return ax


def check_axes(ax: object) -> None:
    if not isinstance(ax, Axes | None):
        raise TypeError(
            f"ax must be one matplotlib Axes, such as plt.subplots()[1]; got {type(ax).__name__}."
        )


def finish(ax: Axes, title: str, xlabel: str, ylabel: str = "") -> Axes:
    ax.set_title(title, y=1.0, fontsize=SMALL + 2, **LITERAL)
    ax.set_xlabel(xlabel, fontsize=SMALL + 1, **LITERAL)
    ax.set_ylabel(ylabel, fontsize=SMALL + 1, **LITERAL)
    ax.tick_params(labelsize=SMALL)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def log_scale(ax: Axes, which: str, low: float, high: float) -> None:
    """A logarithmic axis from `low` to `high` with plain numbers on it, however short its span."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    span = max(high / low, low / high)
    axis.set_major_locator(
        LogLocator(subs=(1,) if span > 300 else (1, 2, 5), numticks=5 if span > 1e4 else 9)
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))
    axis.set_minor_locator(NullLocator())


def _plain(value: float) -> str:
    return f"{value:,g}".replace("e-0", "e-").replace("-", "−")


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> Legend:
    """A legend whose labels appear as typed, even those that start with an underscore."""
    options: dict[str, Any] = {
        "fontsize": SMALL,
        "framealpha": 1,
        "edgecolor": PALE,
        "labelspacing": 0.35,
        "handlelength": 1.8,
    }
    handles = [handle for handle, _ in entries]
    legend = ax.legend(handles, ["-"] * len(entries), **options | placement)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)
    return legend

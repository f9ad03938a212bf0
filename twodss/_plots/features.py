"""The data behind features: a subplot for each, drawn from a `FeatureView`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.typing import Floats
from .labels import short_names
from .style import GREY, INK, LITERAL, SMALL, add_legend, finish

_COLUMNS = 3
_MOST_NAMES = 3


def grid_of(n_panels: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = 2 if n_panels == 4 else min(n_panels, _COLUMNS)
    return math.ceil(n_panels / columns), columns


def draw_features(
    figure: Figure | None, views: Sequence[Any], colours: Sequence[str], title: str = ""
) -> Figure:
    rows, columns = grid_of(len(views))
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(0.6 + 3 * columns, 0.3 + 2.6 * rows), layout="constrained")
    elif not isinstance(figure, Figure):
        raise TypeError(
            "figure must be a matplotlib Figure, such as plt.figure(); got "
            f"{type(figure).__name__}. To choose what is drawn, write features=[...]."
        )
    for place, (view, colour) in enumerate(zip(views, colours, strict=True)):
        ax = figure.add_subplot(rows, columns, place + 1)
        label = short_names([view.label])[0]
        target = short_names([view.target])[0]
        finish(ax, label, *_KINDS[view.kind](ax, view, colour, target))
    if title:
        figure.suptitle(title, fontsize=SMALL + 2, **LITERAL)
    return figure


def _points(ax: Axes, view: Any, colour: str, target: str) -> tuple[str, str]:
    _scatter(ax, view.x, view.y, view, colour)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    return "value of the feature", target


def _boxes(ax: Axes, view: Any, colour: str, target: str) -> tuple[str, str]:
    at = np.arange(len(view.classes))
    lines = {f"{part}props": {"color": GREY} for part in ("box", "whisker", "cap")}
    ax.boxplot(
        [view.x[view.y == k] for k in at], positions=at, widths=0.6, showfliers=False,
        medianprops={"color": INK}, **lines,  # type: ignore[arg-type]
    )  # fmt: skip
    # The golden ratio spreads the points evenly, and the same way each time.
    aside = 0.44 * (np.arange(len(view.x)) * 0.618034 % 1 - 0.5)
    _scatter(ax, view.y + aside, view.x, view, colour)
    names = short_names(view.classes)
    slant: Any = {"rotation": 35, "ha": "right"} if len(names) * max(map(len, names)) > 28 else {}
    ax.set_xticks(at, names, **slant, **LITERAL)
    return target, "value of the feature"


def _curves(ax: Axes, view: Any, colour: str, target: str) -> tuple[str, str]:
    entries = []
    for (label, times, survival, censored), shade in zip(view.curves, (GREY, colour), strict=False):
        (line,) = ax.step(times, survival, where="post", color=shade, linewidth=1.5)
        ax.plot(times[censored], survival[censored], "|", color=shade, markersize=5)
        entries.append((line, label))
    ax.set(xlim=(0, None), ylim=(0, 1.03))
    add_legend(ax, entries, loc="best", fontsize=SMALL - 1, framealpha=0.8)
    if len(far := np.flatnonzero(view.outliers)):
        names = short_names([view.ids[row] for row in far[:_MOST_NAMES]])
        target += f"\noutliers: {', '.join(names)}{', …' * (len(far) > _MOST_NAMES)}"
    return target, "share without an event"


def _scatter(ax: Axes, x: Floats, y: Floats, view: Any, colour: str) -> None:
    """Every sample, with a ring round each outlier, and the names of a few of those."""
    size = 4 if len(x) < 500 else 2
    ax.plot(x, y, "o", color=colour, ms=size, mew=0, alpha=0.7, gid="samples")
    far = np.flatnonzero(view.outliers)
    ax.plot(x[far], y[far], "o", mfc="none", mec=INK, ms=9, gid="outliers")
    ax.margins(0.08)
    for row in far if len(far) <= _MOST_NAMES else ():
        side = -1 if x[row] > (x.min() + x.max()) / 2 else 1
        ax.annotate(
            short_names([view.ids[row]])[0], (x[row], y[row]), (7 * side, 0),
            textcoords="offset points", ha="left" if side > 0 else "right", va="center",
            fontsize=SMALL - 1, in_layout=False, **LITERAL,
        )  # fmt: skip


_KINDS = {"points": _points, "boxes": _boxes, "curves": _curves}

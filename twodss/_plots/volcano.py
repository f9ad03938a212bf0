"""Each feature's marginal effect against its p-value, coloured by its stability score."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from .._core.linear import ranking
from .._core.text import count
from .._core.typing import Floats
from .labels import short_names
from .style import GREY, INK, LITERAL, SMALL, axes, finish

_MOST_NAMED = 8
_MOST_PLAIN_DOTS = 2500


def draw_volcano(
    ax: Axes | None,
    effects: Floats,
    p_values: Floats,
    passes: np.ndarray,
    scores: Floats,
    labels: Sequence[str],
    xlabel: str,
    fdr: float,
) -> Axes:
    import seaborn as sns

    ax = axes(ax)
    heights = -np.log10(np.maximum(p_values, 1e-300))
    widest = np.abs(effects[np.isfinite(effects)]).max(initial=1e-9)
    effects = np.clip(effects, -widest, widest)  # an infinite ratio stands at the edge
    order = ranking(scores)[::-1]  # the best scores on top
    order = order[np.isfinite(heights[order])]
    if len(order) > 2 * _MOST_PLAIN_DOTS:  # the others lie on top of each other, at the bottom
        is_notable = heights[order] >= np.sort(heights[order])[-_MOST_PLAIN_DOTS]
        is_notable[-_MOST_PLAIN_DOTS:] = True
        is_notable[:: len(order) // _MOST_PLAIN_DOTS] = True
        order = order[is_notable]
    dots = ax.scatter(
        effects[order],
        heights[order],
        c=scores[order],
        s=8 + 40 * scores[order] / (scores.max() or 1.0),
        cmap=sns.color_palette("flare", as_cmap=True),
        vmin=0,
        linewidths=0,
        rasterized=len(order) > 2000,
    )
    bar = ax.figure.colorbar(dots, ax=ax, aspect=30, pad=0.02)
    bar.set_label("stability score", fontsize=SMALL + 1)
    bar.ax.tick_params(labelsize=SMALL)
    ax.margins(x=0.12, y=0.08)
    if passes.any():
        ax.axhline(heights[passes].min(), color=GREY, linestyle="--", linewidth=1, zorder=0)
    _name_best(ax, effects, heights, order[::-1][:_MOST_NAMED], labels)
    title = f"{count(passes.sum(), 'feature')} with q ≤ {fdr:g}"
    if passes.any():
        title += ", above the line"
    return finish(ax, title, xlabel, "−log₁₀ p")


def _name_best(ax: Axes, x: Floats, y: Floats, best: np.ndarray, labels: Sequence[str]) -> None:
    """Toward the middle, where a volcano is empty, and never over an earlier name."""
    taken: list[tuple[bool, float]] = []
    room = 0.05 * np.nanmax(y, initial=1.0)
    halo = [withStroke(linewidth=2.5, foreground="white")]  # a name can lie over other dots
    for j, name in zip(best, short_names([labels[j] for j in best]), strict=True):
        is_right = bool(x[j] > 0)
        if any(side == is_right and abs(height - y[j]) < room for side, height in taken):
            continue
        taken.append((is_right, y[j]))
        ax.annotate(
            name, (x[j], y[j]), (-6 if is_right else 6, 0), textcoords="offset points",
            ha="right" if is_right else "left", va="center", fontsize=SMALL - 1, color=INK,
            path_effects=halo, in_layout=False, **LITERAL,
        )  # fmt: skip

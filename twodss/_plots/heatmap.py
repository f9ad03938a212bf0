"""The frequencies of the best features as a table of colours."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from .._core.typing import Ints
from .._method.path import NoisePath
from .._method.rules import Selection
from .colours import feature_colours
from .labels import is_cut, level_label, level_names, lines_that_fit, name_rows, rows_to_show
from .style import RED, SMALL, finish


def draw_heatmap(
    ax: Axes,
    path: NoisePath,
    selection: Selection,
    highlight: Ints | None = None,
    n_features: int = 20,
    *,
    labels: Sequence[str] | None = None,
    tied_sizes: Sequence[int] = (),
) -> Axes:
    """One row per feature, best first, with a line under the last one selected.

    A dotted line marks each other one of `tied_sizes`, at which a nearly equal gap would cut.
    """
    import seaborn as sns

    marked = np.array([], dtype=int) if highlight is None else highlight
    rows = rows_to_show(path, n_features, marked, selection.indices)
    forward = slice(None, None, path._axis.direction)
    # seaborn renders the whole figure to measure tick labels, and has none here to measure.
    visible = ax.figure.get_visible()
    ax.figure.set_visible(False)
    try:
        sns.heatmap(
            path.frequencies[forward, rows].T,
            vmin=0,
            vmax=1,
            cmap="mako_r",
            cbar=False,
            xticklabels=False,
            yticklabels=False,
            ax=ax,
        )
    finally:
        ax.figure.set_visible(visible)
    # An inset follows the Axes wherever a layout moves them, and goes when they go.
    key = ax.inset_axes((1.025, 0, 0.035, 1))
    ax.figure.colorbar(ax.collections[-1], cax=key, ticks=[0, 0.5, 1])
    key.tick_params(labelsize=SMALL)
    key.spines[:].set_visible(False)

    every = math.ceil(len(rows) / lines_that_fit(ax))
    at = np.arange(0.5, len(rows), every)
    named = rows[::every]
    name_rows(ax, at, labels or path.names, named, selection.indices, marked)
    # The features that the paths colour have a dot of that colour between name and row.
    dotted = np.isin(named, np.append(selection.indices, marked))
    beside = ax.get_yaxis_transform() + ScaledTranslation(-6 / 72, 0, ax.figure.dpi_scale_trans)
    ax.scatter(
        np.zeros(dotted.sum()), at[dotted], 30, feature_colours(path)[named[dotted]],
        transform=beside, clip_on=False, gid="colours",
    ).set(in_layout=False)  # fmt: skip
    ax.tick_params(axis="y", pad=12)
    levels = level_names(path)[forward]
    # Layout may yet give half of the width to the names.
    points = 0.5 * ax.bbox.width * 72 / ax.figure.dpi
    every = math.ceil(len(levels) * (max(map(len, levels)) + 1) * 0.6 * SMALL / points)
    ax.set_xticks(np.arange(0.5, len(levels), every), levels[::every], rotation=0)

    chosen = int(np.isin(rows, selection.indices).sum())
    if 0 < chosen < len(rows) and is_cut(path, selection.indices):
        ax.axhline(chosen, color="white", linewidth=4)
        ax.axhline(chosen, color=RED, linewidth=1.8)
    for size in set(tied_sizes) - {chosen}:
        if size < len(rows) and is_cut(path, rows[:size]):
            ax.axhline(size, color="white", linewidth=4)
            ax.axhline(size, color=RED, linewidth=1.8, linestyle=":", gid="tied gap")
    return finish(ax, f"Frequencies, {len(rows):,} of {path.n_features:,}", level_label(path))

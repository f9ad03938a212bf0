"""The selection against the penalty λ: a row for each feature and a column for each λ."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._core.typing import Floats, Ints
from .._method.result import Result
from .colours import feature_colours
from .cv import stack_heights
from .labels import lines_that_fit, name_rows
from .style import GREY, INK, PALE, RED, SKY, SMALL, add_legend, axes, finish, log_scale

_MOST_ROWS = 16
_FEWEST_ROWS = 6
_SPLIT_ROWS = 2.5  # the height of the strip for the splits, in rows


def _rows(result: Result, selections: Mapping[float, Ints]) -> Ints:
    """Every feature that some λ selects: the analysis's own first, then the most often selected."""
    times = np.bincount(np.concatenate([*selections.values()]), minlength=result.path.n_features)
    is_other = ~np.isin(np.arange(len(times)), result.selection.indices)
    order = np.lexsort((-result.path.scores, -times * is_other, is_other))
    return order[times[order] > 0]


def _mark_splits(ax: Axes, lams: Floats, foot: float) -> tuple[Artist, str]:
    heights = stack_heights(lams)
    step = (_SPLIT_ROWS - 1) / max(heights.max(), 3)
    places = foot - 0.4 - step * heights
    (marks,) = ax.plot(lams, places, "^", color=RED, markersize=5, alpha=0.8, gid="splits")
    return marks, f"λ of each of {len(lams)} cross-validation splits"


def draw_lam_sensitivity(
    ax: Axes | None,
    result: Result,
    selections: Mapping[float, Ints],
    split_lams: Floats | None,
    n_replicates: int,
) -> Axes:
    """A dot wherever a feature is selected, with large λ on the left as in the other plots.

    `n_replicates` is the B of the runs at the other values of λ.
    """
    lams = np.array(list(selections))
    ever_selected = _rows(result, selections)
    is_new = ax is None
    ax = axes(ax, rows=min(len(ever_selected), _MOST_ROWS) + 8)
    room = _MOST_ROWS if is_new else max(lines_that_fit(ax) - 6, 3)
    rows = ever_selected[:room]
    y = np.arange(len(rows))

    own = result.selection.indices
    colours = np.where(np.isin(rows, own), feature_colours(result.path)[rows], GREY)
    is_selected = np.column_stack([np.isin(rows, chosen) for chosen in selections.values()])
    row, column = np.nonzero(is_selected)
    ax.scatter(lams[column], row, 42, colours[row].tolist(), zorder=3, gid="selected")
    row, column = np.nonzero(~is_selected)
    ax.scatter(lams[column], row, 4, PALE, zorder=2, gid="not selected")
    name_rows(ax, y, result.labels, rows, own, own[:0])

    ax.axvline(result.lam, color=SKY, alpha=0.3, linewidth=12, zorder=0)
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=INK, marker="o", linestyle="none"), "selected"),
        (Patch(color=SKY, alpha=0.3, linewidth=0), f"λ used = {result.lam:.3g}"),
    ]
    foot = max(len(rows), _FEWEST_ROWS) - 0.3
    marked = lams
    if split_lams is not None:
        foot += _SPLIT_ROWS
        marked = np.append(lams, split_lams)
        entries.append(_mark_splits(ax, split_lams, foot))
    log_scale(ax, "x", marked.max() * 1.08, marked.min() / 1.08)
    ax.set_xticks(lams, [f"{lam:.3g}" for lam in lams])
    ax.set_ylim(foot, -2)
    for lam, chosen in selections.items():
        size = f"{len(chosen):,}"
        ax.text(lam, -1.2, size, ha="center", va="center", fontsize=SMALL + 1, fontweight="bold")

    add_legend(
        ax,
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=len(entries),
        frameon=False,
        fontsize=SMALL - 1,
    )
    title = f"Number of features selected at each λ ({result.selection.rule})"
    cut = f"{len(rows)} of the {len(ever_selected):,} features ever selected"
    xlabel = "penalty λ"
    if (B := result.path.n_replicates) != n_replicates:
        xlabel += f" (B = {B:,} at the λ used, and {n_replicates:,} at the others)"
    return finish(ax, title, xlabel, cut if len(rows) < len(ever_selected) else "")

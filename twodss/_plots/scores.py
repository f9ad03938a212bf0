"""The sorted scores, with the gap, the threshold and its band of Monte Carlo doubt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._core.typing import Floats, Ints
from .._method.path import NoisePath
from .._method.rules import Selection
from ..theory import HoeffdingBudget
from .colours import feature_colours
from .labels import is_cut, lines_that_fit, name_rows, rows_to_show, score_label
from .style import GREY, INK, ORANGE, PALE, RED, SMALL, add_legend, finish


def _draw_threshold(ax: Axes, tau: float, budget: HoeffdingBudget) -> list[tuple[Artist, str]]:
    line = ax.axvline(tau, color=INK, linestyle="--", linewidth=1.2, zorder=2, gid="threshold")
    entries: list[tuple[Artist, str]] = [(line, f"τ = {tau:.3f}")]
    epsilon = budget.epsilon_sharp
    band = ax.axvspan(tau - epsilon, tau + epsilon, color=ORANGE, alpha=0.22, lw=0, gid="band")
    entries.append((band, f"± {'sharper ' if budget.pooled else ''}ε = {epsilon:.3f}"))
    if budget.epsilon > epsilon:
        for edge in (tau - budget.epsilon, tau + budget.epsilon):
            line = ax.axvline(edge, color=ORANGE, linestyle=":", linewidth=1.3, zorder=1)
        entries.append((line, f"± paper's ε = {budget.epsilon:.3f}"))
    return entries


def _legend_place(ax: Axes, positions: Floats, n_entries: int) -> dict[str, Any]:
    """The lower right corner if no dot lies there, and otherwise beside the Axes."""
    width = ax.bbox.width * 72 / ax.figure.dpi  # in points
    height = ax.bbox.height * 72 / ax.figure.dpi
    covered_rows = math.ceil(len(positions) * (12 * n_entries + 15) / height)
    if positions[-covered_rows:].max() < 1 - 150 / width:
        return {"loc": "lower right"}
    return {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def draw_scores(
    ax: Axes,
    path: NoisePath,
    selection: Selection,
    budget: HoeffdingBudget,
    highlight: Ints | None = None,
    n_features: int | None = None,
    *,
    labels: Sequence[str] | None = None,
    colours: np.ndarray | None = None,
) -> Axes:
    """One dot per feature, best on top. Ranks replace the names when those do not fit."""
    size = len(selection.indices)
    room = lines_that_fit(ax)
    tau = selection.threshold
    if n_features is None:
        n_features = min(max(20, size + 5), room) if size < room else size + max(size // 2, 5)
    marked = np.array([], dtype=int) if highlight is None else highlight
    named = min(n_features, path.n_features) <= room
    rows = rows_to_show(path, n_features, marked if named else marked[:0], selection.indices)
    scores = path.scores[rows]
    y = np.arange(1, len(rows) + 1)
    chosen = np.isin(rows, selection.indices)

    if named:
        ax.hlines(y, 0, scores, color=PALE, linewidth=1, zorder=1)
        name_rows(ax, y, labels or path.names, rows, selection.indices, marked)
    else:
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    colours = feature_colours(path) if colours is None else colours
    starred = np.isin(rows, marked)
    # Unclipped, an empty set of dots would count for the layout as lying at the figure's corner.
    dots: dict[str, Any] = {"s": 36 if named else 9, "zorder": 3, "clip_on": False}
    for gid, these in (("selected", chosen), ("others", ~chosen)):
        edges: Any = np.where(chosen | starred, colours[rows], GREY)[these]
        faces = edges if gid == "selected" else "white"
        ax.scatter(scores[these], y[these], c=faces, edgecolors=edges, gid=gid, **dots).set(
            in_layout=False
        )
    if not named:
        ax.scatter(scores[starred], y[starred], 90, colours[rows[starred]], marker="*", zorder=4)

    entries = _draw_threshold(ax, tau, budget) if is_cut(path, selection.indices) else []
    if selection.gap > 0 and 0 < chosen.sum() < len(rows):
        last = path.scores[selection.indices[-1]]
        ends = [last - selection.gap, last]
        between = [chosen.sum() + 0.5] * 2
        (line,) = ax.plot(ends, between, "|-", color=RED, lw=1.8, mew=1.8, zorder=3, gid="gap")
        entries.append((line, f"gap = {selection.gap:.3f}"))

    right = min(1.15 * max(scores.max(), tau + budget.epsilon_sharp), 1.02)
    ax.set(xlim=(0, right), ylim=(len(rows) + 0.5, 0.5))
    if entries:
        add_legend(
            ax, entries, fontsize=SMALL - 1, **_legend_place(ax, scores / right, len(entries))
        )
    title = f"Scores: {size:,} selected ({selection.rule})"
    return finish(ax, title, score_label(path), "" if named else "rank")

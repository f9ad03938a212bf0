"""The sorted scores, with the gap, the threshold and the bounds on Monte Carlo error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._core.typing import Floats, Ints
from .._method.path import NoisePath
from .._method.rules import Selection
from ..theory import HoeffdingBudget
from .certainty import CERTAIN, EXCLUDED, POSSIBLE, Certainty, other_cuts
from .colours import feature_colours
from .labels import is_cut, lines_that_fit, name_rows, rows_to_show, score_label
from .style import GREY, INK, ORANGE, PALE, RED, SMALL, add_legend, finish

_SHADES = {CERTAIN: "#B3D5E8", POSSIBLE: "#E3F0F7", EXCLUDED: "white"}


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


def _shade_rows(ax: Axes, names: list[str], certainty: Certainty) -> list[tuple[Artist, str]]:
    """Shade each run of certain rows, and more lightly each run of possible ones."""
    edge = 0.5
    for kind, run in groupby(map(certainty.kind, names)):
        height = len(list(run))
        if kind != EXCLUDED:
            ax.axhspan(edge, edge + height, color=_SHADES[kind], linewidth=0, zorder=0, gid=kind)
        edge += height
    return [
        (Patch(facecolor=_SHADES[kind], edgecolor=GREY, linewidth=0.5), label)
        for kind, label in certainty.legend()
    ]


def _draw_gap(ax: Axes, score: float, gap: float, rank: int, style: str, gid: str) -> Artist:
    look: dict[str, Any] = {"color": RED, "lw": 1.8, "mew": 1.8, "zorder": 3, "gid": gid}
    return ax.plot([score - gap, score], [rank + 0.5] * 2, marker="|", linestyle=style, **look)[0]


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
    tied = other_cuts(path, selection, budget)
    if n_features is None:
        deepest = max([size, *tied])
        beyond = deepest + max(deepest // 2, 5)
        n_features = min(max(20, deepest + 5), room) if deepest < room else beyond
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
        fills = np.where(chosen, INK, "white")[starred].tolist()
        stars: dict[str, Any] = {"edgecolors": INK, "lw": 0.7, "zorder": 4, "gid": "stars"}
        ax.scatter(scores[starred], y[starred], 80, fills, marker="*", **stars)

    entries = _draw_threshold(ax, tau, budget) if is_cut(path, selection.indices) else []
    if selection.gap > 0 and 0 < chosen.sum() < len(rows):
        last = path.scores[selection.indices[-1]]
        line = _draw_gap(ax, last, selection.gap, chosen.sum(), "-", "gap")
        entries.append((line, f"gap = {selection.gap:.3f}"))
    for rank, gap in tied.items():
        n_above = np.isin(rows, path.ranking[:rank]).sum()
        line = _draw_gap(ax, path.scores[path.ranking[rank - 1]], gap, n_above, ":", "tied gap")
        line.set_visible(n_above == rank < len(rows))
        entries.append((line, f"gap after rank {rank:,} = {gap:.3f}"))
    if certainty := Certainty.of(budget):
        entries += _shade_rows(ax, [path.names[j] for j in rows], certainty)
    if starred.any():
        star = Line2D([], [], color=INK, marker="*", markersize=8, linestyle="none")
        entries.append((star, "highlighted" if named else "highlighted (filled if selected)"))

    right = min(1.15 * max(scores.max(), tau + budget.epsilon_sharp), 1.02)
    ax.set(xlim=(0, right), ylim=(len(rows) + 0.5, 0.5))
    if entries:
        add_legend(
            ax, entries, fontsize=SMALL - 1, **_legend_place(ax, scores / right, len(entries))
        )
    title = f"Scores: {size:,} selected ({selection.rule})"
    return finish(ax, title, score_label(path), "" if named else "rank")

"""Selection frequencies along δ or λ, one line per feature."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .._core.typing import Floats, Ints
from .._method.path import NoisePath
from .._method.rules import Selection
from .colours import feature_colours, feature_marker
from .crowd import crowd_of
from .labels import level_label, level_names, lines_that_fit, short_names
from .style import GREY, INK, ORANGE, SKY, add_legend, finish, log_scale

_MOST_NAMED = 12


def _lines(ax: Axes, x: Floats, frequencies: Floats, colours: Any, **look: Any) -> None:
    lines = [np.column_stack([x, column]) for column in frequencies.T]
    ax.add_collection(LineCollection(lines, colors=colours, **look))


def shaded_range(x: Floats, span: tuple[int, int]) -> Floats:
    """From a little before the first level in use to after the last, so that one alone shows."""
    return np.interp([span[0] - 0.15, span[1] + 0.15], range(len(x)), x)


def place_levels(ax: Axes, path: NoisePath) -> Floats:
    """Set up the x axis, and return where the levels lie on it."""
    x = path.levels
    if len(x) == 1:
        ax.set_xticks([0], level_names(path))
        ax.set_xlim(-1.2, 1.2)
        return np.array([-1.0, 1.0])
    if not path._axis.is_noise and x[0] > 0:
        pad = (x[-1] / x[0]) ** 0.02
        log_scale(ax, "x", x[-1] * pad, x[0] / pad)
    else:
        pad = 0.02 * (x[-1] - x[0])
        ax.set_xlim(x[0] - pad, x[-1] + pad)
        ax.locator_params(axis="x", nbins=6)
        ax.xaxis.set_inverted(not path._axis.is_noise)
    return x


def _mark_measured(ax: Axes, low: float, typical: float, high: float) -> tuple[Artist, str]:
    start, end = ax.get_xlim()
    ax.axvspan(low, high, color=ORANGE, alpha=0.14, linewidth=0, zorder=0, gid="measured range")
    line = ax.axvline(typical, color=INK, linestyle="-.", linewidth=1.1, zorder=2, gid="measured")
    ax.set_xlim(min(start, 0.9 * typical), max(end, 1.02 * typical))
    return line, f"measured error, δ = {typical:.2g}"


def draw_paths(
    ax: Axes,
    path: NoisePath,
    selection: Selection,
    highlight: Ints | None = None,
    legend: bool = True,
    *,
    besides: Ints | None = None,
    span: tuple[int, int] | None = None,
    labels: Sequence[str] | None = None,
    colours: np.ndarray | None = None,
    measured: Sequence[float] | None = None,
) -> Axes:
    """Colour the selected features, or those in `highlight`, over the others in grey.

    The features in `besides` are coloured too. `span` holds the first and last level to shade, and
    `measured` the δ of the known error in a low, a typical and a high feature.
    """
    x = place_levels(ax, path)
    labels = labels or path.names
    colours = feature_colours(path) if colours is None else colours
    # A single level has no course to follow, so each frequency is drawn as a flat line.
    frequencies = np.broadcast_to(path.frequencies, (len(x), path.n_features))
    coloured = selection.indices if highlight is None else highlight
    kind = "selected" if highlight is None else "highlighted"
    if besides is not None and len(besides):
        coloured = np.append(besides, coloured[~np.isin(coloured, besides)])
        kind = "in colour"
    room = max(min(_MOST_NAMED, lines_that_fit(ax) - 6), 1)
    named = coloured[:room]
    unnamed = coloured[room:]

    entries: list[tuple[Artist, str]] = []
    for i, (j, name) in enumerate(zip(named, short_names([labels[j] for j in named]), strict=True)):
        (line,) = ax.plot(
            x,
            frequencies[:, j],
            color=colours[j],
            marker=feature_marker(j),
            markersize=4.5,
            markevery=max(len(x) // 10, 1),
            linewidth=1.7,
            zorder=5 - i / len(named),
            gid=path.names[j],
        )
        entries.append((line, name))
    if len(unnamed):
        _lines(ax, x, frequencies[:, unnamed], colours[unnamed], linewidths=0.7, zorder=2)
        handle = Line2D([], [], color=colours[unnamed[0]], linewidth=0.7)
        entries.append((handle, f"{len(unnamed):,} more {kind}"))
    crowd = crowd_of(path, coloured)
    for (label, low, high), shade in zip(crowd.bands, (0.16, 0.5), strict=False):
        edges = np.resize(low, len(x)), np.resize(high, len(x))
        band = ax.fill_between(x, *edges, color=GREY, alpha=shade, linewidth=0, zorder=1, gid=label)
        entries.append((band, label))
    if len(crowd.lines):
        _lines(ax, x, frequencies[:, crowd.lines], GREY, linewidths=0.6, alpha=0.7, zorder=1)
        entries.append((Line2D([], [], color=GREY, linewidth=0.8), crowd.label))
    if span is not None and span[1] - span[0] + 1 < path.n_levels:
        ax.axvspan(*shaded_range(x, span), color=SKY, alpha=0.16, linewidth=0, zorder=0)
    if measured is not None and path.n_levels > 1:
        entries.append(_mark_measured(ax, *measured))
    chance = np.broadcast_to(path.chance, len(x))
    entries.append(
        (ax.plot(x, chance, "--", color=INK, linewidth=1.2, zorder=3)[0], "chance level")
    )
    if not path._axis.is_noise:
        line = ax.axhline(selection.threshold, color=INK, linestyle=":", linewidth=1.2, zorder=3)
        entries.append((line, f"τ = {selection.threshold:.3g}"))

    ax.set_ylim(-0.02, 1.03)
    if legend:
        add_legend(
            ax, entries, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2, frameon=False
        )
    title = path._axis.title
    return finish(ax, title, level_label(path), "selection frequency")

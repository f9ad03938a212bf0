"""Measurement error, and what it does to a coefficient."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._core.typing import Floats
from .colours import PALETTE
from .labels import short_names
from .style import BLUE, GREY, PALE, SKY, add_legend, axes, finish, log_scale

_WIDE_RANGE = 30  # a ratio of errors beyond which the axis is logarithmic


def draw_error(ax: Axes | None, sds: Floats, own_sds: Floats) -> Axes:
    ax = axes(ax)
    order = np.argsort(sds)[: np.count_nonzero(np.isfinite(sds))]
    rank = np.arange(1, len(order) + 1)
    (line,) = ax.plot(rank, sds[order], ".-" if len(rank) < 50 else "-", color=BLUE, zorder=3)
    entries: list[tuple[Artist, str]] = [(line, "total error")]
    if not np.allclose(sds[order], own_sds[order]):
        (dots,) = ax.plot(rank, own_sds[order], ".", color=SKY, markersize=3)
        entries.append((dots, "without the part that features share"))
    positive = sds[sds > 0]
    if positive.size and positive.max() > _WIDE_RANGE * positive.min():
        log_scale(ax, "y", positive.min() / 3, positive.max() * 1.3)
    else:
        ax.set_ylim(bottom=0)
    add_legend(ax, entries, loc="upper left")
    xlabel = "features, from the smallest error to the largest"
    return finish(ax, "Measured error", xlabel, "standard deviation, in the data's units")


def draw_simex(
    ax: Axes | None,
    names: Sequence[str],
    variances: Floats,
    simulated: Floats,
    extrapolated: Floats,
    margins: Floats,
    measure: str,
) -> Axes:
    ax = axes(ax)
    grid = np.linspace(0, variances[-1], len(extrapolated))
    entries: list[tuple[Artist, str]] = []
    for j, name in enumerate(short_names(names[: len(PALETTE)])):
        colour = PALETTE[j]
        ax.plot(grid[grid <= 1], extrapolated[grid <= 1, j], "--", color=colour, linewidth=1.2)
        ax.plot(grid[grid >= 1], extrapolated[grid >= 1, j], color=colour, linewidth=1.2)
        (dots,) = ax.plot(variances, simulated[:, j], "o", color=colour, markersize=4.5)
        ax.errorbar(-0.025 * j, extrapolated[0, j], margins[j], fmt="D", color=colour, markersize=5)
        entries.append((dots, name))
    ax.axhline(0, color=PALE, linewidth=1, zorder=0)
    ax.axvline(1, color=GREY, linestyle=":", linewidth=1, zorder=0)
    ax.set_xticks([0, 1, 2, 3], ["0\ncorrected", "1\nas measured", "2", "3"])
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    xlabel = "error variance, in multiples of the measured one"
    return finish(ax, "SIMEX: add error, then extrapolate to no error", xlabel, measure)

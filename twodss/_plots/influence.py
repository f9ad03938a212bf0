"""The samples that weigh most on the selection."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._core.text import count
from .labels import short_names
from .style import BLUE, INK, LITERAL, PALE, RED, SMALL, add_legend, finish


def draw_influence(ax: Axes, table: pd.DataFrame, n_samples: int) -> Axes:
    """A bar for each row of an influence table with a `name`, and what each rerun changed."""
    y = np.arange(len(table))
    colours = np.select([table["decisive"], table["rerun"]], [RED, BLUE], PALE)
    ax.barh(y, table["influence"], 0.7, color=colours)
    ax.set_yticks(y, short_names(list(table["name"])), **LITERAL)
    ax.tick_params(axis="y", length=0)
    for at, row in enumerate(table[table["rerun"]].itertuples()):
        text = "same selection without it"
        if row.lost or row.gained:
            text = f"without it: {len(row.lost)} lost, {len(row.gained)} gained"
            text += "" if row.decisive else ", with similar scores"
        ax.annotate(
            text, (row.influence, at), (4, 0), textcoords="offset points", va="center",
            fontsize=SMALL - 1, color=RED if row.decisive else INK,
        )  # fmt: skip
    line = ax.axvline(1 / n_samples, color=INK, linestyle=":", linewidth=1)
    add_legend(ax, [(line, "an equal share")], loc="lower right", fontsize=SMALL - 1)
    ax.set(xlim=(0, 1.7 * table["influence"].max()), ylim=(len(table) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    title = f"The {len(table)} most influential of {count(n_samples, 'sample')}"
    return finish(ax, title, "share of the estimated influence on the leading features")

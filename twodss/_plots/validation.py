"""How often the folds of a validation selected each feature."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .labels import short_names
from .style import BLUE, LITERAL, PALE, SMALL, add_legend, finish


def draw_validation(ax: Axes, table: pd.DataFrame, n_folds: int, figures: str) -> Axes:
    """A bar for each row of `table`, which has the columns `share`, `label` and `selected`."""
    y = np.arange(len(table))
    ax.barh(y, table["share"], 0.7, color=np.where(table["selected"], BLUE, PALE))
    ax.set_yticks(y, short_names(list(table["label"])), **LITERAL)
    ax.tick_params(axis="y", length=0)
    for text, bold in zip(ax.get_yticklabels(), table["selected"], strict=True):
        text.set_fontweight("bold" if bold else "normal")
    ax.set(xlim=(0, 1), ylim=(max(len(table), 1) - 0.4, -0.6))
    if table.empty:
        ax.text(0.5, 0.5, "No fold selected a feature.", ha="center", transform=ax.transAxes)
    elif not table["selected"].all():
        entries = [
            (Patch(color=BLUE), "selected from all samples"),
            (Patch(color=PALE), "not selected"),
        ]
        add_legend(ax, entries, loc="lower right", fontsize=SMALL - 1)
    return finish(ax, f"Held-out {figures}", f"share of the {n_folds} folds that selected it")

"""Methods side by side, from a study's summary."""

from __future__ import annotations

import textwrap
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .style import COLOURS, INK, LITERAL, MARKERS, PALE, SMALL, add_legend, axes, finish

_LABELS = {
    "f1": "F1",
    "fdp": "false discovery proportion",
    "error": "held-out error",
    "size": "number of features selected",
}
_SETTINGS = {"delta_obs": "measurement error in X (delta_obs)"}


def draw_comparison(ax: Axes | None, rows: pd.DataFrame, metric: str) -> Axes:
    """Lines along one numeric setting; otherwise a row of dots for each setting or method."""
    settings = [name for name in rows if name not in ("method", "metric", "mean", "se", "n")]
    varied = [name for name in settings if rows[name].nunique(dropna=False) > 1]
    label = _LABELS.get(metric, metric)
    title = f"{label[:1].upper()}{label[1:]}, ± 1 standard error"
    along = len(varied) == 1 and pd.api.types.is_numeric_dtype(rows[varied[0]])
    if along:
        places = rows[varied[0]].to_numpy(dtype=float)
        ax = finish(axes(ax), title, _SETTINGS.get(varied[0], varied[0]), label)
        if len(set(places)) <= 8:
            ax.set_xticks(np.unique(places))
    else:
        cells = rows[varied or ["method"]].apply(lambda row: ", ".join(map(str, row)), axis=1)
        places, names = pd.factorize(cells)
        ax = finish(axes(ax, rows=min(2 * len(names), 40)), title, label, ", ".join(varied))
        wrapped = [textwrap.fill(name, 36) for name in names]
        ax.set_yticks(range(len(names)), wrapped, fontsize=SMALL, **LITERAL)
        ax.set_ylim(len(names) - 0.5, -0.5)
        for between in range(1, len(names)):
            ax.axhline(between - 0.5, color=PALE, linewidth=0.6)

    methods = rows["method"].unique()
    entries = []
    shifts = (np.arange(len(methods)) - (len(methods) - 1) / 2) * 0.7 / len(methods) * bool(varied)
    for method, shift, colour, marker in zip(methods, shifts, cycle(COLOURS), cycle(MARKERS)):
        own = (rows["method"] == method).to_numpy()
        order = np.argsort(places[own])
        at, mean, se = (np.asarray(v)[own][order] for v in (places, rows["mean"], rows["se"]))
        look: dict[str, Any] = {
            "color": colour if varied else INK,
            "marker": marker if varied else "o",
            "ms": 4.5,
        }
        if along:
            bars = ax.errorbar(at, mean, yerr=se, capsize=2, **look)
        else:
            bars = ax.errorbar(mean, at + shift, xerr=se, linestyle="none", **look)
        entries.append((bars.lines[0], str(method)))
    if varied:
        add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1.01, 1.0))
    return ax

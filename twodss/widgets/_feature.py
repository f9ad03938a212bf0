"""The live plot of one feature's data against y, and of the features that could replace it."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from .._core.typing import Floats, Ints
from .._inference.effects.features import FeatureView
from .._plots.labels import short_names
from .._plots.style import GREY
from ._chart import INK, Axis, Chart

_MOST_DOTS = 1000
_VALUE = "value of the feature"


def _samples(chart: Chart, x: Floats, y: Floats, view: FeatureView, colour: str) -> Chart:
    """Of many samples, an even share and the outliers."""
    step = -(-len(x) // _MOST_DOTS)
    usual = np.flatnonzero(~view.outliers)[::step]
    for rows, look in ((usual, "sample"), (np.flatnonzero(view.outliers), "far")):
        tips = [
            f"{view.ids[i]}{', an outlier' if look == 'far' else ''}\nvalue {view.x[i]:.4g}, "
            f"{view.target} = "
            + (view.classes[int(view.y[i])] if view.classes else f"{view.y[i]:.4g}")
            for i in rows
        ]
        chart.dots(x[rows], y[rows], colour, tips, look)
    chart.title += f": 1 sample in {step}" if step > 1 else ""
    return chart


def _points(view: FeatureView, colour: str) -> Chart:
    chart = Chart(view.label, Axis.around(_VALUE, view.x, 4), Axis.around(view.target, view.y))
    return _samples(chart, view.x, view.y, view, colour)


def _boxes(view: FeatureView, colour: str) -> Chart:
    """A strip for each class, with its name above it, where a narrow panel has room."""
    names = short_names(view.classes)
    classes = Axis(view.target, len(names) - 0.6, -0.3 - 0.12 * len(names), ticks=[])
    chart = Chart(view.label, values := Axis.around(_VALUE, view.x, 4), classes)
    for k in np.unique(view.y).astype(int):
        low, middle, high = np.quantile(view.x[view.y == k], [0.25, 0.5, 0.75])
        chart.band([low, high], [k - 0.25] * 2, [k + 0.25] * 2, GREY, "dense")
        chart.line([middle] * 2, [k - 0.25, k + 0.25], INK, "guide")
        chart.write(values.start, k - 0.22, f"\N{NBSP}{names[k]}")
    # The golden ratio spreads the points evenly, and the same way each time.
    aside = 0.4 * (np.arange(len(view.x)) * 0.618034 % 1 - 0.5)
    return _samples(chart, view.x, view.y + aside, view, colour)


def _curves(view: FeatureView, colour: str) -> Chart:
    time = Axis(view.target, 0, 1.03 * view.y.max() or 1, n_ticks=4)
    chart = Chart(view.label, time, Axis("share without an event", 0, 1.03))
    for (label, times, survival, _), shade in zip(view.curves, (GREY, colour), strict=False):
        chart.line(times.repeat(2)[1:], survival.repeat(2)[:-1], shade, label=f"value {label}")
        some = slice(None, None, -(-len(times) // _MOST_DOTS))
        tips = [
            f"value {label}\n{share:.0%} without an event at {at:.4g}"
            for at, share in zip(times[some], survival[some], strict=True)
        ]
        chart.dots(times[some], survival[some], shade, tips, "latent")
    return chart


def data_panel(view: FeatureView, colour: str) -> str:
    return {"points": _points, "boxes": _boxes, "curves": _curves}[view.kind](view, colour).html()


def q_value_note(j: int, q_values: Floats | None) -> str:
    if q_values is None or np.isnan(q_values[j]):
        return ""
    q_value = "&lt;&nbsp;0.001" if q_values[j] < 0.001 else f"=&nbsp;{q_values[j]:.2g}"
    return f"<p>Its marginal effect has q&nbsp;{q_value}.</p>"


def signal_note(j: int, sets: list[tuple[Ints, float]], fdr: float, labels: Sequence[str]) -> str:
    """The signal that holds feature j. Its other members can be hovered over and pinned."""
    for members, probability in sets:
        if j in members:
            mates = [
                f'<span class="mate" data-key="{k}" data-tip="{escape(labels[k])}">'
                f"{escape(labels[k])}</span>"
                for k in members[members != j]
            ]
            chance = f"{probability:.2f}" if probability < 0.995 else "over 0.99"
            return (
                f"<p>{'Leads' if j == members[0] else 'Belongs to'} a signal at FDR {fdr:g}. "
                f"It holds a true feature with probability {chance}.</p>"
                f"<p><b>Interchangeable with:</b> {', '.join(mates) or 'no other feature'}</p>"
            )
    return f'<p class="soft">Not part of a distinct signal at FDR {fdr:g}.</p>'

"""The live paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._core.typing import Floats
from .._method.path import NoisePath
from .._plots.labels import is_cut, level_label, level_names, short_names
from .._plots.paths import shaded_range
from .._plots.style import GREY, ORANGE, SKY
from ._chart import INK, Axis, Chart
from ._scene import Scene


def _level_axis(path: NoisePath) -> tuple[Axis, Floats]:
    """The x axis, and where the levels lie on it. One level is stretched to a flat line."""
    x = path.levels
    label = level_label(path)
    if len(x) == 1:
        return Axis(label, -1.2, 1.2, ticks=[(0, level_names(path)[0])]), np.array([-1.0, 1.0])
    if not path._axis.is_noise and x[0] > 0:
        pad = (x[-1] / x[0]) ** 0.02
        return Axis(label, x[-1] * pad, x[0] / pad, log=True), x
    pad = 0.02 * (x[-1] - x[0])
    ends = [x[0] - pad, x[-1] + pad][:: path._axis.direction]
    return Axis(label, ends[0], ends[1], n_ticks=6), x


def paths_chart(scene: Scene, named: bool = False) -> Chart:
    """Every level, with those in use shaded. `named` puts the coloured lines in the legend."""
    whole = scene.whole
    crowd = scene.crowd
    axis, x = _level_axis(whole)
    title = whole._axis.title
    chart = Chart(title, axis, Axis("selection frequency", -0.02, 1.02, n_ticks=6))
    frequencies = np.broadcast_to(whole.frequencies, (len(x), whole.n_features))

    if scene.path.n_levels < whole.n_levels:
        start, end = shaded_range(x, scene.span)
        chart.shade(start, end, SKY)
    for (label, low, high), look in zip(crowd.bands, ("", "dense"), strict=False):
        chart.band(x, np.resize(low, len(x)), np.resize(high, len(x)), GREY, look, label)
    for place, j in enumerate(crowd.lines):
        chart.line(x, frequencies[:, j], GREY, "thin", key=j, label="" if place else crowd.label)
    # These are drawn only while the pointer is on their row.
    for j in set(scene.rows).difference(scene.coloured, crowd.lines.tolist()):
        chart.line(x, frequencies[:, j], GREY, "latent", key=j)
    chart.line(x, np.resize(whole.chance, len(x)), INK, "guide dashed", label="chance level")
    if not whole._axis.is_noise and is_cut(scene.path, scene.selection.indices):
        chart.across(
            scene.selection.threshold, INK, "dotted", f"τ = {scene.selection.threshold:.3f}"
        )

    for j in reversed(scene.coloured):
        look = "pinned" if j == scene.pinned else "" if named or j in scene.selected else "dashed"
        label = scene.labels[j] if named else ""
        chart.line(x, frequencies[:, j], scene.colours[j], look, key=j, label=label)
    if scene.pinned is not None:
        peak = int(frequencies[:, scene.pinned].argmax())
        (name,) = short_names([scene.labels[scene.pinned]])
        chart.write(x[peak], frequencies[peak, scene.pinned], name)
    return chart


def paths_panel(scene: Scene, measured: Sequence[float] | None = None) -> str:
    """`measured` is the δ of the known error in a low, a typical and a high feature."""
    chart = paths_chart(scene)
    levels = scene.whole.levels
    if measured is not None and len(levels) > 1:
        low, typical, high = np.clip(measured, levels[0], levels[-1])
        chart.shade(low, high, ORANGE)
        chart.upright(typical, INK, "dotted", label=f"measured error, δ = {measured[1]:.2g}")
    return chart.html(levels if len(levels) > 1 else [0])

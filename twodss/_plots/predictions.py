"""Predictions against what was observed, for each kind of outcome."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from .._core.typing import Floats
from .._families.survival import kaplan_meier
from .colours import PALETTE
from .labels import short_names
from .style import BLUE, GREY, LITERAL, ORANGE, RED, SMALL, add_legend, axes, finish

_SAMPLES_PER_BIN = 15  # fewer make a calibration curve mostly noise
_MOST_BINS = 10
_FEWEST_FOR_THIRDS = 45


def draw_classes(
    ax: Axes | None, y: Floats, probabilities: Floats, weights: Floats, names: list[str], title: str
) -> Axes:
    """Each class against the rest; of two, only the second."""
    calibration = None
    if ax is None:
        import matplotlib.pyplot as plt

        figure, (ax, calibration) = plt.subplots(1, 2, figsize=(7.0, 3.7), layout="constrained")
        figure.suptitle(title, fontsize=SMALL + 2, **LITERAL)
    ax = axes(ax)
    names = short_names(names)
    shown = [1] if len(names) == 2 else np.unique(y).astype(int).tolist()
    entries: list[tuple[Artist, str]] = []
    for place, k in enumerate(shown):
        colour = PALETTE[place % len(PALETTE)]
        false_rate, true_rate, _ = roc_curve(y == k, probabilities[:, k], sample_weight=weights)
        entries.append((ax.plot(false_rate, true_rate, color=colour)[0], names[k]))
        if calibration is not None:
            _draw_calibration(calibration, y == k, probabilities[:, k], weights, colour)
    if len(shown) > 1:
        add_legend(ax, entries, loc="lower right")
    for each in filter(None, [ax, calibration]):
        each.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1, zorder=0)
        each.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    what = names[1] if len(names) == 2 else "the class"
    if calibration is not None:
        finish(calibration, "Calibration", f"predicted probability of {what}", "observed share")
        title = "ROC curve"
    return finish(ax, title, "1 − specificity", f"sensitivity for {what}")


def _draw_calibration(
    ax: Axes, is_case: np.ndarray, probability: Floats, weights: Floats, colour: str
) -> None:
    n_bins = int(np.clip(len(is_case) // _SAMPLES_PER_BIN, 2, _MOST_BINS))
    bins = np.array_split(np.argsort(probability, kind="stable"), n_bins)
    predicted = [np.average(probability[rows], weights=weights[rows]) for rows in bins]
    observed = [np.average(is_case[rows], weights=weights[rows]) for rows in bins]
    ax.plot(predicted, observed, "o-", color=colour, markersize=4)


def draw_observed(ax: Axes | None, y: Floats, predicted: Floats, target: str, title: str) -> Axes:
    ax = axes(ax)
    ax.plot(predicted, y, "o", color=BLUE, markersize=4, alpha=0.7, mew=0)
    diagonal = ax.axline((y.mean(), y.mean()), slope=1, color=GREY, linestyle="--", linewidth=1)
    add_legend(ax, [(diagonal, "a perfect prediction")], loc="best")
    target = short_names([target])[0]
    return finish(ax, title, f"predicted {target}", f"observed {target}")


def draw_risk_groups(
    ax: Axes | None,
    time: Floats,
    event: Floats,
    risk: Floats,
    weights: Floats,
    name: str,
    title: str,
) -> Axes:
    """Kaplan–Meier curves of equal groups by predicted risk."""
    ax = axes(ax)
    looks = {"low": BLUE, "middle": ORANGE, "high": RED}
    if len(time) < _FEWEST_FOR_THIRDS:
        del looks["middle"]
    groups = np.array_split(np.argsort(risk, kind="stable"), len(looks))
    entries: list[tuple[Artist, str]] = []
    for (label, colour), rows in zip(looks.items(), groups, strict=True):
        times, survival, censored = kaplan_meier(time[rows], event[rows], weights[rows])
        (line,) = ax.step(times, survival, where="post", color=colour)
        ax.plot(times[censored], survival[censored], "|", color=colour, markersize=5)
        entries.append((line, f"{label} risk (n = {len(rows):,})"))
    ax.set(xlim=(0, None), ylim=(0, 1.03))
    add_legend(ax, entries, loc="best")
    return finish(ax, title, short_names([name])[0], "share without an event")

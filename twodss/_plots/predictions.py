"""Predictions against what was observed, for each kind of outcome."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.typing import Floats, Mask
from .colours import PALETTE
from .labels import short_names
from .style import BLUE, GREY, INK, LITERAL, ORANGE, RED, SMALL, add_legend, axes, finish

Curves = Mapping[str, tuple[Any, Any]]  # x and y, by the name of the class

_WIDTHS = {1: 7.0, 2: 8.0, 3: 9.0}  # in inches, by the number of subplots
_NARROW = 5.0  # a figure below this width has its subplots one above the other
_RISK_COLOURS = {"low": BLUE, "middle": ORANGE, "high": RED}


class RiskGroup(NamedTuple):
    """A Kaplan–Meier curve, and the time for which each of its samples was followed."""

    name: str
    times: Floats
    survival: Floats
    censored: Mask
    follow_up: Floats


def draw_alone(ax: Axes, subplot: Callable[[Axes], object], title: str) -> Axes:
    subplot(axes(ax))
    ax.set_title(title, y=1.0, fontsize=SMALL + 2, **LITERAL)
    return ax


def draw_together(
    figure: Figure | None, subplots: Sequence[Callable[[Axes], object]], title: str
) -> Figure:
    """Fill an empty figure, or a new one, and give it the height that suits its width."""
    n = len(subplots)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(_WIDTHS[n], 4.0), layout="constrained")
    is_narrow = figure.get_figwidth() < _NARROW
    if is_narrow:
        figure.set_figheight(0.4 + 3.4 * n)
        title = title.replace(" (", "\n(")
    else:
        figure.set_figheight(0.6 + figure.get_figwidth() / 3 if n == 3 else 4.2)
    grid = figure.subplots(*((n, 1) if is_narrow else (1, n)), squeeze=False).ravel()
    if n == 1:
        draw_alone(grid[0], subplots[0], title)
        return figure
    for subplot, ax in zip(subplots, grid, strict=True):
        subplot(ax)
    figure.suptitle(title, fontsize=SMALL + 2, **LITERAL)
    return figure


def draw_roc(ax: Axes, curves: Curves) -> Axes:
    entries = _draw_in_unit_square(ax, curves, "-")
    if len(entries) > 1:
        add_legend(ax, entries, loc="lower right")
    what = entries[0][1] if len(entries) == 1 else "the class"
    return finish(ax, "ROC curve", "1 − specificity", f"sensitivity for {what}")


def draw_calibration(ax: Axes, curves: Curves, what: str) -> Axes:
    """Each point is a bin of samples with similar predictions."""
    _draw_in_unit_square(ax, curves, "o-")
    return finish(ax, "Calibration", f"predicted {what}", f"observed {what}")


def _draw_in_unit_square(ax: Axes, curves: Curves, style: str) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for place, (name, curve) in enumerate(
        zip(short_names(list(curves)), curves.values(), strict=True)
    ):
        (line,) = ax.plot(*curve, style, color=PALETTE[place % len(PALETTE)], markersize=4)
        entries.append((line, name))
    ax.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1, zorder=0)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return entries


def draw_decision_curve(
    ax: Axes, thresholds: Floats, by_panel: Floats, for_all: Floats, cutoff: float | None
) -> Axes:
    """The net benefit of treating those above each threshold, everyone, or no one."""
    entries: list[tuple[Artist, str]] = [
        (ax.plot(thresholds, by_panel, color=BLUE, gid="net benefit")[0], "panel"),
        (ax.plot(thresholds, for_all, color=GREY, linewidth=1)[0], "treat all"),
        (ax.axhline(0, color=INK, linewidth=1), "treat none"),
    ]
    if cutoff is not None:
        entries.append((ax.axvline(cutoff, color=RED, linestyle=":", linewidth=1), "cut-off"))
    top = max(by_panel.max(), for_all.max(), 0.01)
    ax.set(xlim=(0, 1), ylim=(-0.15 * top, 1.5 * top))
    add_legend(ax, entries, loc="upper right", fontsize=SMALL - 1, ncols=2, columnspacing=0.8)
    return finish(ax, "Decision curve", "threshold probability", "net benefit")


def draw_observed(ax: Axes, y: Floats, predicted: Floats, target: str) -> Axes:
    ax.plot(predicted, y, "o", color=BLUE, markersize=4, alpha=0.7, mew=0)
    diagonal = ax.axline((y.mean(), y.mean()), slope=1, color=GREY, linestyle="--", linewidth=1)
    add_legend(ax, [(diagonal, "a perfect prediction")], loc="best")
    target = short_names([target])[0]
    return finish(ax, "", f"predicted {target}", f"observed {target}")


def draw_risk_groups(ax: Axes, groups: list[RiskGroup], target: str, are_fixed: bool) -> Axes:
    """Kaplan–Meier curves, with the numbers at risk below them."""
    entries: list[tuple[Artist, str]] = []
    for group in groups:
        colour = _RISK_COLOURS[group.name]
        (line,) = ax.step(group.times, group.survival, where="post", color=colour)
        censored = group.times[group.censored], group.survival[group.censored]
        ax.plot(*censored, "|", color=colour, markersize=5)
        entries.append((line, f"{group.name} risk"))
    last = max(group.times[-1] for group in groups) or 1.0
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, last))
    ax.set(xticks=ticks[ticks <= last], xlim=(0, 1.03 * last), ylim=(0, 1.03))
    add_legend(ax, entries, loc="best")
    _write_numbers_at_risk(ax, groups)
    title = f"Risk groups, {'fixed in the first' if are_fixed else 'cut in this'} cohort"
    return finish(ax, title, short_names([target])[0], "probability of no event")


def _write_numbers_at_risk(ax: Axes, groups: list[RiskGroup]) -> None:
    def write(text: str, time: float, line: int, shift: float = 0, **look: Any) -> None:
        ax.annotate(
            text,
            (time, 0),
            (shift, -42 - 11 * line),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            fontsize=SMALL - 1,
            **look,
        )

    write("Number at risk", 0, 0, shift=-48, color=INK)
    for line, group in enumerate(groups, 1):
        colour = _RISK_COLOURS[group.name]
        write(group.name, 0, line, shift=-48, color=colour)
        for time in ax.get_xticks():
            number = np.sum(group.follow_up >= time)
            write(f"{number:,}", time, line, color=colour, ha="center", gid="at risk")

"""The irrepresentable value along δ."""

from __future__ import annotations

import textwrap

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..theory import ICResult
from .style import BLUE, GREEN, INK, LITERAL, RED, SMALL, add_legend, finish, log_scale


def ic_limits(result: ICResult) -> list[tuple[str, float, str, str]]:
    """The δ up to which half the margin is kept, each with a label, a colour and a line style."""
    limits = [
        (result.certified_delta, "Theorem 1", RED, ":"),
        (result.certified_delta_sharp, "Theorem 1, sharper", RED, "-."),
        (result.simulated_delta, "simulation", GREEN, "--"),
    ]
    end = result.path.index[-1]
    return [
        (f"{label}: kept to δ {'≥' if delta == end else '='} {delta:.2g}", delta, colour, style)
        # Theorem 1 says nothing about the raw Gram matrix.
        for delta, label, colour, style in (limits if result.centered_gram else limits[2:])
        if delta
    ]


def _finding(result: ICResult) -> str:
    """What the curve shows, at δ = 0 and by the median of the draws beyond it."""
    if not result.holds:
        return "violated without noise"
    median = result.path["median"]
    failing = median.index[median >= 1]
    if len(failing):
        return f"holds without noise, fails at δ = {failing[0]:.2g}"
    return f"holds without noise and up to δ = {median.index[-1]:.2g}"


def draw_ic(ax: Axes, result: ICResult, gaussian: bool = True) -> Axes:
    """The simulated values against the limit of 1, with the noise levels that are certified."""
    title = f"Irrepresentable condition, |S| = {len(result.support):,}"
    if result.draws.empty:
        words = textwrap.fill(result.verdict, 44)
        ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes, **LITERAL)
        ax.set_axis_off()
        return finish(ax, title, "")

    table = result.path
    x = table.index.to_numpy()
    gram = "centred" if result.centered_gram else "raw"
    (median,) = ax.plot(x, table["median"], ".-", color=BLUE, markersize=4, gid="median")
    band = ax.fill_between(x, table["low"], table["high"], color=BLUE, alpha=0.2, linewidth=0)
    entries: list[tuple[Artist, str]] = [
        (median, f"median, {gram} Gram matrix"),
        (band, "90% of draws"),
        (ax.axhline(1, color=INK, linewidth=1.2), "the condition holds below 1"),
    ]
    if result.holds:
        line = ax.axhline(1 - result.margin / 2, color=INK, linestyle="--", linewidth=1)
        entries.append((line, "half the margin"))
    marks = []
    for label, delta, colour, style in ic_limits(result):
        marks.append(delta)
        entries.append((ax.axvline(delta, color=colour, linestyle=style, linewidth=1.4), label))

    if x[0] > 0:
        log_scale(ax, "x", min([x[0], *marks]) / 1.5, x[-1] * 1.2)
    # The centred Gram matrix passes through singularity, where the value has no bound.
    ax.set_ylim(0, 2.6 * max(result.value, 1))
    add_legend(ax, entries, loc="upper left", fontsize=SMALL - 1)
    xlabel = "noise level δ" if gaussian else "δ of plain Gaussian noise, not used in this analysis"
    ylabel = f"IC value ({result.value:.2f} at δ = 0)"
    return finish(ax, f"{title}\n{_finding(result)}", xlabel, ylabel)

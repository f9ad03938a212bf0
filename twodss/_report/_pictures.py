"""Which plots each of the report's sections shows, and their captions."""

from __future__ import annotations

from functools import partial
from typing import Any

from .._inference.checks import diagnostics
from .._inference.effects.features import feature_views
from .._inference.inquiry import Inquiry
from .._inference.verdict.shortlist import fdr_of
from .._inference.verdict.summary import plot_volcano
from .._method.result import Result
from .._plots import draw_budget, draw_heatmap, draw_ic, draw_paths, draw_scores
from .._plots.colours import feature_colours
from .._plots.features import draw_features
from ..theory import ICResult
from ._drawing import Drawing, Picture, on_axes, picture

_MOST_FEATURES = 8  # whose values are plotted


def paths_drawing(result: Result) -> Drawing:
    draw = partial(
        draw_paths,
        path=result.path,
        selection=result.selection,
        labels=result.labels,
        measured=result.measured_delta,
    )
    return on_axes(draw)


def selection_pictures(result: Result) -> list[Picture]:
    """The paths first, then the scores with their gap."""
    path = result.path
    shown: dict[str, Any] = {"path": path, "selection": result.selection, "labels": result.labels}
    height = max(0.2 * min(path.n_features, 20) + 0.8, 2.8)
    budget = diagnostics.budget(result)
    along = f" {path._axis.course}" if path.n_levels > 1 else ""
    pictures = [
        picture(
            paths_drawing(result),
            "Paths",
            f"How often each feature was selected{along}. The dashed line is the frequency that "
            "fits would give if they picked features at random.",
            height=3.2,
            wide_height=4.0,
        ),
        picture(
            on_axes(partial(draw_scores, **shown, budget=budget)),
            "Scores",
            "The highest stability scores in order. The wider the gap below the last selected "
            "feature, the clearer the selection.",
            height,
        ),
    ]
    if path.n_levels > 1:
        caption = "The selection frequencies of the leading features, one row for each."
        draw = partial(draw_heatmap, **shown, tied_sizes=budget.tied_sizes)
        pictures.append(picture(on_axes(draw), "Heatmap", caption, height))
    return pictures


def theory_pictures(result: Result, condition: ICResult | None) -> list[Picture]:
    draw = partial(draw_budget, budget=diagnostics.budget(result))
    caption = (
        "The Hoeffding budget: a bound on the Monte Carlo error of every score, against the number "
        "of replicates. It concerns the random fits, not the number of samples."
    )
    pictures = [picture(on_axes(draw), "Monte Carlo error", caption)]
    if condition is not None and not condition.draws.empty:
        gaussian = diagnostics.used_gaussian_noise(result)
        draw = partial(draw_ic, result=condition, gaussian=gaussian)
        caption = (
            "The value of the irrepresentable condition under simulated noise. The condition holds "
            "where the value is below 1."
        )
        pictures.append(picture(on_axes(draw), "Irrepresentable condition", caption))
    return pictures


def effect_pictures(inquiry: Inquiry) -> list[Picture]:
    if inquiry.effects() is None:
        return []
    caption = (
        "Each feature's marginal effect against its p-value. Darker points have higher stability "
        "scores."
    )
    draw = on_axes(partial(plot_volcano, inquiry, fdr=fdr_of(inquiry)))
    return [picture(draw, "Volcano plot", caption, height=3.4, wide_height=3.6)]


def panel_pictures(inquiry: Inquiry, include_data: bool) -> list[Picture]:
    panel = inquiry.answers.panel
    if panel is None:
        return []
    caption = "Held-out performance of the panel at each size."
    if panel.size_was_fixed:
        caption += " The size of this panel was fixed beforehand."
    elif panel.size_was_fixed is not None:
        caption += (
            " For this panel's own estimate each fold also chose the size, so it can lie off the "
            "curve."
        )
    pictures = [picture(on_axes(panel.plot), "Panel", caption)]
    if panel.cohort_rows:
        caption = "The performance in each cohort, of a panel that was made without that cohort."
        height = 1.6 + 0.3 * len(panel.cohort_rows)
        pictures.append(picture(on_axes(panel.plot_cohorts), "Cohorts", caption, height))
    if include_data and panel.held_out is not None:
        caption = "Each sample was predicted by a panel that was made without it."
        pictures.append(picture(panel._draw, "Held-out predictions", caption, wide_height=3.8))
    if include_data and inquiry.cohort is not None:
        caption = "The predictions for the second cohort."
        pictures.append(picture(inquiry.cohort._draw, "Second cohort", caption, wide_height=3.8))
    return pictures


def sample_pictures(inquiry: Inquiry) -> list[Picture]:
    """The plots that show samples' values and ids."""
    result = inquiry.result
    result.require_data("A report with the data")
    signals = inquiry.answers.signals
    influence = inquiry.answers.influence
    pictures = []
    if influence is not None:
        caption = "The most influential samples, and what changes when each is left out."
        draw = on_axes(influence.plot)
        pictures.append(picture(draw, "Influence", caption, height=3.8, wide_height=3.6))
    names = dict.fromkeys([*result.selected, *(signals.leads if signals else ())])
    features = [result.path.names.index(name) for name in list(names)[:_MOST_FEATURES]]
    colours = feature_colours(result.path)
    for j, view in zip(features, feature_views(result, features), strict=True):
        draw = partial(draw_features, views=[view], colours=[colours[j]])
        pictures.append(picture(draw, "Features", height=2.5))
    return pictures


def signal_pictures(inquiry: Inquiry) -> list[Picture]:
    """None where every signal is a single feature, which the sentences say as well."""
    signals = inquiry.answers.signals
    if signals is None:
        return []
    if not signals.missed_members and all(len(members) == 1 for members in signals.members):
        return []
    caption = (
        "The probability of each set, divided among its members, with the lead in the darker "
        "colour. An association need not be causal."
    )
    n_bars = len(signals.members) + len(signals.missed_members)
    height = min(1.5 + 0.5 * n_bars, 8)
    return [picture(on_axes(signals.plot), "Signals", caption, height + 0.4, height)]

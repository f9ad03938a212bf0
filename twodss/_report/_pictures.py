"""The report's plots as PNG, drawn without pyplot so that no window or notebook shows them."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .._inference.checks.diagnostics import budget
from .._inference.effects.features import feature_views
from .._inference.inquiry import Inquiry
from .._inference.verdict.shortlist import fdr_of
from .._inference.verdict.summary import plot_volcano
from .._method.result import Result
from .._plots import draw_heatmap, draw_paths, draw_scores
from .._plots.colours import feature_colours
from .._plots.features import draw_features, grid_of

_MOST_PANELS = 9


@dataclass(frozen=True)
class Picture:
    source: str
    name: str
    caption: str


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def picture(draw: Callable[..., Any], name: str, caption: str = "", height: float = 4.0) -> Picture:
    """Let `draw` fill an Axes of the page's width."""
    return _picture(lambda figure: draw(figure.subplots()), name, caption, height)


def _picture(draw: Callable[[Figure], Any], name: str, caption: str, height: float) -> Picture:
    figure = Figure(figsize=(8.0, height), dpi=160, layout=ConstrainedLayoutEngine(hspace=0.08))
    canvas = FigureCanvasAgg(figure)
    draw(figure)
    png = io.BytesIO()
    canvas.print_png(png, metadata={"Software": None})  # `savefig` would draw it all twice
    return Picture(data_url("image/png", png.getvalue()), name, caption)


def result_pictures(result: Result) -> list[Picture]:
    """The plots that show the selection itself."""
    path = result.path
    shown: Any = {"path": path, "selection": result.selection, "labels": result.labels}
    along = path._axis.course
    rows = max(0.22 * min(path.n_features, 20) + 0.6, 2.8)
    pictures = [
        picture(
            partial(draw_scores, **shown, budget=budget(result)),
            "Scores",
            "The best features in order, and the threshold τ that divides them. A wide gap at the "
            "threshold means a clear choice.",
            rows,
        )
    ]
    if path.n_levels > 1:
        pictures += [
            picture(
                partial(draw_paths, **shown, measured=result.measured_delta),
                "Paths",
                f"How often each feature was selected {along}. A robust feature stays above the "
                "crowd and above chance.",
            ),
            picture(
                partial(draw_heatmap, **shown),
                "Heatmap",
                "The same frequencies for the best features, one row each.",
                rows,
            ),
        ]
    return pictures


def signal_pictures(inquiry: Inquiry) -> list[Picture]:
    """None where every signal is one sure feature, which the sentences say as well."""
    signals = inquiry.answers.signals
    if signals is None:
        return []
    if not signals.missed_members and all(len(members) == 1 for members in signals.members):
        return []
    caption = (
        "A signal is a set of features of which at least one matters, beyond the other signals. "
        "Its lead is dark. A relation need not be a cause."
    )
    n_bars = len(signals.members) + len(signals.missed_members)
    return [picture(signals.plot, "Signals", caption, min(1.5 + 0.5 * n_bars, 9))]


def feature_pictures(inquiry: Inquiry) -> list[Picture]:
    if inquiry.effects() is None:
        return []
    caption = "Each feature's own effect and evidence. Darker ones better survive added noise."
    return [picture(partial(plot_volcano, inquiry, fdr=fdr_of(inquiry)), "Volcano plot", caption)]


def panel_pictures(inquiry: Inquiry, include_data: bool) -> list[Picture]:
    panel = inquiry.answers.panel
    if panel is None:
        return []
    caption = (
        "How well panels of each size predicted samples that took no part in making them. For this "
        "panel's own score each fold also chose the size, so it can lie off the curve."
    )
    pictures = [picture(panel.plot, "Panel", caption, 3.4)]
    if include_data and panel.held_out is not None:
        caption = "Each sample was predicted by a panel made without it."
        pictures.append(picture(panel.plot_predictions, "Held-out predictions", caption, 3.8))
    if include_data and inquiry.cohort is not None:
        pictures.append(picture(inquiry.cohort.plot, "Second cohort", "The second cohort.", 3.8))
    return pictures


def sample_pictures(inquiry: Inquiry) -> list[Picture]:
    """The plots that show samples' values and ids."""
    result = inquiry.result
    result.require_data("A report with the data")
    signals = inquiry.answers.signals
    influence = inquiry.answers.influence
    names = dict.fromkeys([*(signals.leads if signals else ()), *result.selected])
    features = [result.path.names.index(name) for name in list(names)[:_MOST_PANELS]]
    pictures = []
    if features:
        colours = feature_colours(result.path)[features].tolist()
        caption = (
            "The measured values of the signals' leads, then of other selected features, with no "
            "allowance for covariates. Gross outliers are marked."
        )
        draw = partial(draw_features, views=feature_views(result, features), colours=colours)
        pictures.append(_picture(draw, "Features", caption, 0.3 + 2.5 * grid_of(len(features))[0]))
    if influence is not None:
        caption = "The samples that weigh most, and what changes when each is left out."
        pictures.append(picture(influence.plot, "Influence", caption, 3.8))
    return pictures

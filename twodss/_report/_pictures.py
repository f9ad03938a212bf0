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

from .._inference.diagnostics import budget
from .._inference.features import feature_views
from .._inference.inquiry import Inquiry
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
    figure = Figure(figsize=(8.0, height), layout=ConstrainedLayoutEngine(hspace=0.08))
    FigureCanvasAgg(figure)
    draw(figure)
    figure.savefig(png := io.BytesIO(), format="png", dpi=160, metadata={"Software": None})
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
                partial(draw_paths, **shown),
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
    result = inquiry.result
    found = inquiry.answers.signals
    if found is None or not found.members or result.path.n_levels == 1:
        return []
    caption = (
        "How often a fit selected any of each signal's features. A line that stays high marks a "
        "signal that survives errors of measurement."
        if result.path._axis.is_noise
        else "How often a fit selected any of each signal's features, along the penalty λ."
    )
    return [picture(found.plot, "Signals", caption, 3.4)]


def sample_pictures(inquiry: Inquiry) -> list[Picture]:
    """The plots that show samples' values and ids."""
    result = inquiry.result
    result.require_data("A report with the data")
    found, influence, pictures = inquiry.answers.signals, inquiry.answers.influence, []
    names = dict.fromkeys([*(found.leads if found else ()), *result.selected])
    if chosen := [result.path.names.index(name) for name in list(names)[:_MOST_PANELS]]:
        views, colours = (
            feature_views(result, chosen),
            feature_colours(result.path)[chosen].tolist(),
        )
        caption = (
            "The measured values of the signals' leads, then of other selected features, with no "
            "allowance for covariates. Gross outliers are marked."
        )
        draw = partial(draw_features, views=views, colours=colours)
        pictures.append(_picture(draw, "Features", caption, 0.3 + 2.5 * grid_of(len(chosen))[0]))
    if influence is not None:
        caption = "The samples that weigh most, and what changes when each is left out."
        pictures.append(picture(influence.plot, "Influence", caption, 3.8))
    return pictures

"""The data behind one feature, ready to be drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._checks import outliers
from ..._core.arguments import Features
from ..._core.typing import Floats, Mask
from ..._families import family_of
from ..._families.survival import kaplan_meier
from ..._method.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Subplots in one figure. More cannot be read on a page.
_MOST_SELECTED = 12
_MOST_GIVEN = 60

Curves = tuple[tuple[str, Floats, Floats, Mask], ...]


@dataclass(frozen=True, eq=False)
class FeatureView:
    """y against one feature, in the user's units, for the samples in which it was measured.

    Attributes
    ----------
    kind : "points" shows y against x, "boxes" x by class, and "curves" survival by x.
    y : the response, or codes into `classes`.
    outliers : the samples that are grossly far out in y, in this feature or in most of X.
    curves : Kaplan–Meier steps as (label, times, survival from each time on, censored then).
    """

    kind: Literal["points", "boxes", "curves"]
    label: str
    target: str
    x: Floats
    y: Floats
    ids: tuple[str, ...]
    outliers: Mask
    classes: tuple[str, ...] = ()
    curves: Curves = ()


def feature_view(result: Result, j: int) -> FeatureView:
    """The view of feature j of the path."""
    return feature_views(result, [j])[0]


def feature_views(result: Result, features: list[int]) -> list[FeatureView]:
    data = result.require_data("plot_features()")
    far_everywhere = [outliers.in_y(data).rows, outliers.in_X(data).rows]
    views = []
    for j in features:
        is_measured = data.row_weights > 0
        if data.gaps is not None:
            is_measured &= ~data.gaps[:, j]
        rows = np.flatnonzero(is_measured)
        x = data.X[rows, j]
        far = np.concatenate([*far_everywhere, rows[outliers.gross(x).rows]])
        view = FeatureView(
            kind=family_of(data).plot_kind,
            label=result.labels[j],
            target=data.target,
            x=x,
            y=data.y[rows],
            ids=tuple(f"row {row}" if data.ids is None else data.ids[row] for row in rows),
            outliers=np.isin(rows, far),
            classes=data.classes or (),
        )
        if data.event is not None:
            curves = _curves_by_half(x, view.y, data.event[rows], data.row_weights[rows])
            view = replace(view, curves=curves)
        views.append(view)
    return views


def _curves_by_half(x: Floats, time: Floats, event: Floats, weights: Floats) -> Curves:
    median = np.median(x)
    if (x > median).any():
        halves = {f"≤ {median:.3g}": x <= median, f"> {median:.3g}": x > median}
    else:
        halves = {f"< {median:.3g}": x < median, f"= {median:.3g}": x == median}
    return tuple(
        (f"{label} (n = {rows.sum():,})", *kaplan_meier(time[rows], event[rows], weights[rows]))
        for label, rows in halves.items()
        if rows.any()
    )


def plot_features(result: Result, features: Features | None, figure: Figure | None) -> Figure:
    from ..._plots.colours import feature_colours
    from ..._plots.features import draw_features

    chosen = result.selection.indices
    title = ""
    if features is not None:
        chosen = result.locate(features, "features")
    elif len(chosen) > _MOST_SELECTED:
        title = f"The best {_MOST_SELECTED} of {len(chosen):,} selected features"
        chosen = chosen[:_MOST_SELECTED]
    if not len(chosen):
        why = "No feature is selected" if features is None else "features holds no feature"
        raise ValueError(f"{why}, so there is nothing to draw. Name some: plot_features([...]).")
    if len(chosen) > _MOST_GIVEN:
        raise ValueError(f"{len(chosen):,} subplots cannot be read. Name {_MOST_GIVEN} or fewer.")
    views = feature_views(result, chosen.tolist())
    return draw_features(figure, views, feature_colours(result.path)[chosen].tolist(), title)

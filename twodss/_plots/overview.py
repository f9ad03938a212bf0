"""The frame of the overview figure."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import LITERAL


class OverviewFigure(Figure):
    """A figure that a notebook shows once, whether or not it is the value of its cell."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        # Jupyter calls this as it displays the value. Left open, the figure would follow again.
        if "inline" in mpl.get_backend():
            import matplotlib.pyplot as plt

            plt.close(self)


def overview_axes(figure: Figure | None, title: str, n_lower: int) -> tuple[Figure, list[Axes]]:
    """Two Axes on top and `n_lower` below, in reading order."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(12.5, 8), layout="constrained", FigureClass=OverviewFigure)
    elif not isinstance(figure, Figure):
        raise TypeError(f"figure must be a matplotlib Figure; got {type(figure).__name__}.")
    elif figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
    figure.suptitle(title, fontsize=13, fontweight="bold", **LITERAL)
    # Subfigures keep the long names of one row from squeezing the other.
    top, bottom = figure.subfigures(2, 1, hspace=0.03, squeeze=False)[:, 0]
    upper = top.subplots(1, 2, width_ratios=[1.15, 1])
    return figure, [*upper, *bottom.subplots(1, n_lower, gridspec_kw={"wspace": 0.06})]

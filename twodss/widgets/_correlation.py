"""A teaching widget for the irrepresentable condition."""

from __future__ import annotations

from functools import lru_cache

import ipywidgets as w
import numpy as np
from matplotlib.figure import Figure

from .._core.arguments import check_number
from .._core.data import Dataset
from .._method.path import NoisePath
from .._method.rules import choose
from .._plots import draw_ic, draw_paths
from .._plots.colours import PALETTE
from .._plots.irrepresentable import ic_limits
from .._plots.style import GREY, PINK
from ..theory import ICResult, check_ic
from ._board import Board
from ._chart import INK, Axis, Chart
from ._controls import Steps, look
from ._example import lasso_path
from ._paths import paths_chart
from ._scene import Scene

_N_SAMPLES = 60
_N_OTHERS = 37
_N_REPLICATES = 40
_LAM = 0.6
_NAMES = ("true 1", "true 2", "decoy", *(f"noise {j + 1}" for j in range(_N_OTHERS)))
_DELTAS = np.arange(11) / 4
_CAST = np.arange(3)
_COLOURS = np.resize(PALETTE, len(_NAMES))
_MOST_CORRELATION = 0.7  # two uncorrelated features leave room for 1/√2


def _example(correlation: float) -> Dataset:
    """Data whose sample correlations are exact, so that the value is 2ρ to the digit."""
    normal = np.random.default_rng(0).standard_normal((_N_SAMPLES, len(_NAMES) + 1))
    columns = np.linalg.qr(normal - normal.mean(axis=0))[0] * np.sqrt(_N_SAMPLES)
    X = np.array(columns[:, :-1], order="F")
    error = columns[:, -1]
    signal = X[:, 0] + X[:, 1]
    X[:, 2] = correlation * signal + np.sqrt(1 - 2 * correlation**2) * X[:, 2]
    return Dataset(X, 2 * signal + error, _NAMES, "y", np.empty((_N_SAMPLES, 0)))


@lru_cache(maxsize=32)
def _noise_path(correlation: float) -> NoisePath:
    return lasso_path(_example(correlation), _LAM, _DELTAS, _N_REPLICATES)


@lru_cache(maxsize=64)
def _condition(correlation: float, centered_gram: bool) -> ICResult:
    X = _example(correlation).X
    return check_ic(X, [0, 1], deltas=_DELTAS, centered_gram=centered_gram)


def _condition_chart(ic: ICResult) -> Chart:
    table = ic.path
    top = 2.6 * max(ic.value, 1)
    chart = Chart(
        "Irrepresentable condition",
        Axis("noise level δ", -0.05, _DELTAS[-1] + 0.05, n_ticks=6),
        Axis(f"IC value ({ic.value:.2f} at δ = 0)", 0, top),
    )
    gram = "centred" if ic.centered_gram else "raw"
    chart.band(
        _DELTAS, table["low"].to_numpy(), table["high"].to_numpy(), PINK, label="90% of draws"
    )
    chart.line(_DELTAS, table["median"], PINK, label=f"median, {gram} Gram")
    chart.across(1, INK, label="the condition holds below 1")
    if ic.holds:
        chart.across(1 - ic.margin / 2, INK, "dashed", "half the margin")
    for label, delta, colour, style in ic_limits(ic):
        chart.upright(delta, colour, {"--": "dashed", ":": "dotted"}.get(style, ""), label)
    seen = table[table["median"] <= top]
    tips = [
        f"δ = {row.Index:g}\nmedian {row.median:.2f}, 90% within {row.low:.2f} to {row.high:.2f}\n"
        f"holds in {row.share_holds:.0%} of draws"
        for row in seen.itertuples()
    ]
    chart.dots(seen.index, seen["median"], PINK, tips, "sample")
    return chart


class CorrelationExplorer(Board):
    """Sliders for correlation and δ against the irrepresentable condition and the noise paths.

    The widget simulates its own data: 60 samples and 40 features, of which two uncorrelated
    features determine y. A third, the decoy, has no effect on y but has correlation ρ with
    both. The value of the irrepresentable condition (IC) is then 2ρ, so on noise-free data
    the Lasso selects the decoy as soon as ρ exceeds one half.

    Parameters
    ----------
    correlation : float, default=0.3
        ρ, from 0 to 0.7.
    delta : float, default=0.5
        The noise level to read off, from 0 to 2.5. It moves to the nearest multiple of 0.25.
    centered_gram : bool, default=True
        Follow the centred Gram matrix of Theorem 1, or else the raw one.

    Attributes
    ----------
    ic : twodss.theory.ICResult
        The condition for the two true features.
    frequencies : dict
        Each feature's selection frequency at the δ on show.

    Examples
    --------
    >>> explorer = CorrelationExplorer(correlation=0.6, delta=0)
    >>> explorer.ic.holds, explorer.frequencies["decoy"]
    (False, 1.0)
    """

    ic: ICResult
    frequencies: dict[str, float]

    def __init__(
        self, *, correlation: float = 0.3, delta: float = 0.5, centered_gram: bool = True
    ) -> None:
        super().__init__()
        self._correlation = Steps(
            [i / 20 for i in range(15)], 0.3, ".2f",
            **look("correlation ρ", "Between the decoy and each true feature"),
        )  # fmt: skip
        self._delta = Steps(
            _DELTAS.tolist(),
            0.5,
            ".2f",
            **look("noise level δ", "The noise level that is marked in both plots"),
        )
        self._gram = w.Dropdown(
            options=[("centred, as in Theorem 1", True), ("raw, as the Lasso sees it", False)],
            **look("Gram matrix", "Whether the noise's variance is taken off the diagonal"),
        )
        controls = [self._correlation, self._delta, self._gram]
        self._assemble(controls)
        self._accept_typing(correlation=self._correlation, delta=self._delta)
        self.add_class("twodss-pair")
        for control in controls:
            self._watch(control)
        self.update(correlation=correlation, delta=delta, centered_gram=centered_gram)

    def update(
        self,
        *,
        correlation: float | None = None,
        delta: float | None = None,
        centered_gram: bool | None = None,
    ) -> None:
        """Set controls from Python. Those that are not named keep their values."""
        if correlation is not None:
            check_number("correlation", correlation, at_least=0, at_most=_MOST_CORRELATION)
        if delta is not None:
            check_number("delta", delta, at_least=0, at_most=_DELTAS[-1])
        with self._one_redraw():
            if correlation is not None:
                self._correlation.move_to(float(correlation))
            if delta is not None:
                self._delta.move_near(delta)
            if centered_gram is not None:
                self._gram.value = bool(centered_gram)

    def _redraw(self) -> None:
        correlation = self._correlation.value
        delta = self._delta.value
        level = self._delta.index
        path = _noise_path(correlation)
        ic = _condition(correlation, self._gram.value)
        self.ic = ic
        self.frequencies = dict(zip(_NAMES, path.frequencies[level].tolist(), strict=True))
        status = (
            f"<b>Without noise the IC value is {ic.value:.2f}: the condition "
            f"{'holds' if ic.holds else 'is violated'}.</b> At δ = {delta:g} it holds in "
            f"{ic.path['share_holds'].iloc[level]:.0%} of draws. The Lasso selects the true "
            f"features in {path.frequencies[level, :2].mean():.0%} of fits and the decoy in "
            f"{self.frequencies['decoy']:.0%}."
        )
        span = (0, len(_DELTAS) - 1)
        scene = Scene(path, path, span, choose(path), _NAMES, _COLOURS, _CAST, self._pinned)
        charts = _condition_chart(ic), paths_chart(scene, named=True)
        for chart in charts:
            chart.shade(delta - 0.04, delta + 0.04, INK)
        self._scene = scene
        self._view.paint(
            status=self._status_line(status),
            left=charts[0].html(),
            middle=charts[1].html(_DELTAS),
            tips=scene.tips(),
        )

    def _draw(self, figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        draw_ic(left, self.ic)
        draw_paths(right, self._scene.path, self._scene.selection, _CAST, colours=_COLOURS)
        for ax in (left, right):
            ax.axvline(self._delta.value, color=GREY, linewidth=7, alpha=0.3, zorder=0)

    def _code(self) -> str:
        gram = "" if self._gram.value else ", centered_gram=False"
        return (
            f"CorrelationExplorer(correlation={self._correlation.value!r}, "
            f"delta={self._delta.value!r}{gram})"
        )

    def _summary(self) -> str:
        return (
            f"CorrelationExplorer: ρ = {self._correlation.value:g}, δ = {self._delta.value:g}, "
            f"value {self.ic.value:.2f}"
        )

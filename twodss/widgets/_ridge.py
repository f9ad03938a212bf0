"""A teaching widget for why heavy noise helps: jitter acts like a ridge penalty."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.linear_model import ElasticNet

from .._core.arguments import check_number
from .._core.data import Dataset
from .._core.typing import Floats, Ints
from .._inference.inquiry import Holder
from .._method.path import NoisePath
from .._plots.labels import level_names
from .._plots.style import BLUE, GREY, ORANGE, add_legend, finish
from .._run.engine import one_thread
from ..datasets import make_table1
from ..selectors import Lasso
from ._board import Board, name_in_notebook
from ._chart import INK, Axis, Chart
from ._controls import Steps, look
from ._example import lasso_path

_NET = "elastic net"
_MARGINAL = "marginal correlation"
_COLOURS = {_NET: BLUE, _MARGINAL: ORANGE}
_MEASURES = {_NET: "|coefficient| in the elastic net", _MARGINAL: "|correlation with y|"}
_FREQUENCY = "selection frequency"
_TOPS = (5, 10, 15, 20, 30, 40, 50)
_DOTS_PER_TOP = 3  # the scatter plots show the first 3 · n_top features of each ranking
_EXAMPLE_LAM = 1.0
_EXAMPLE_DELTAS = np.arange(1, 11) / 4


@dataclass(frozen=True, eq=False)
class Rankings:
    """At each level of a path, the features in three orders, best first.

    `measures[method]` is what a rival method ranks by, and `orders[method]` is its order. Both
    are levels × features, as is `by_frequency`.
    """

    path: NoisePath
    labels: tuple[str, ...]
    by_frequency: Ints
    measures: dict[str, Floats]
    orders: dict[str, Ints]

    def shared(self, method: str, n_top: int) -> list[int]:
        tops = zip(self.by_frequency[:, :n_top], self.orders[method][:, :n_top], strict=True)
        return [len(np.intersect1d(*pair)) for pair in tops]


def _elastic_nets(design: Floats, y: Floats, lam: float, deltas: Floats) -> Floats:
    """For each δ, the β that minimises RSS/(2n) + λ‖β‖₁ + δ²‖β‖²/2."""
    model = ElasticNet(fit_intercept=False, tol=1e-7, max_iter=100_000, warm_start=True)
    coefs = np.empty((len(deltas), design.shape[1]))
    for level, delta in reversed(list(enumerate(deltas))):
        penalty = lam + delta**2
        model.set_params(alpha=penalty, l1_ratio=lam / penalty)
        coefs[level] = model.fit(design, y).coef_
    return coefs


def _rankings(
    data: Dataset, standardize: bool, lam: float, path: NoisePath, labels: tuple[str, ...]
) -> Rankings:
    design = data.design(standardize)
    y = data.y - data.y.mean()
    with one_thread():
        coefs = _elastic_nets(design, y, lam, path.levels)
    # A feature's covariance with the residual is λ + δ²|β| if it is in the model and less
    # otherwise, so it continues the order of the coefficients among those that are zero.
    covariances = np.abs((y - coefs @ design.T) @ design)
    correlations = np.abs(y @ data.design(True)) / (len(y) * y.std())
    correlations = np.broadcast_to(correlations, coefs.shape)
    scores = np.broadcast_to(path.scores, coefs.shape)
    return Rankings(
        path,
        labels,
        by_frequency=np.lexsort((-scores, -path.frequencies)),
        measures={_NET: np.abs(coefs), _MARGINAL: correlations},
        orders={
            _NET: np.lexsort((-covariances, -np.abs(coefs))),
            _MARGINAL: np.argsort(-correlations, kind="stable"),
        },
    )


@cache
def _example() -> Rankings:
    X, y, _ = make_table1(delta_obs=0.5, random_state=0)
    data = Dataset(np.asfortranarray(X), y.to_numpy(), tuple(X), "y", np.empty((len(y), 0)))
    path = lasso_path(data, _EXAMPLE_LAM, _EXAMPLE_DELTAS, 100)
    return _rankings(data, True, _EXAMPLE_LAM, path, data.names)


def _of_analysis(analysis: Any) -> Rankings:
    if not isinstance(analysis, Holder):
        raise TypeError(
            f"analysis must be a fitted NoisePathAnalysis; got {type(analysis).__name__}."
        )
    result = analysis._result_()
    settings = result.settings
    data = result.require_data("RidgeExplorer")
    obstacles = {
        "Stability Selection": not result.path._axis.is_noise,
        "a selector other than the Lasso": type(settings.selector) is not Lasso,
        "noise other than plain Gaussian noise": not settings.noise.is_gaussian,
        "restandardize=True": settings.params.get("restandardize"),
        "covariates or strata": data.adjusters.size or data.study.baselines is not None,
        "sample weights or an offset": data.weights is not None or data.offset is not None,
    }
    for obstacle, applies in obstacles.items():
        if applies:
            raise ValueError(
                "The ridge term δ² describes the plain Lasso under Gaussian noise, but this "
                f"analysis uses {obstacle}."
            )
    return _rankings(data, settings["standardize"], result.lam, result.path, result.labels)


class RidgeExplorer(Board):
    """A slider for δ that compares the ranking by selection frequency with two other rankings.

    Adding noise of level δ to X raises the Lasso's expected loss by δ²‖β‖²/2, which is the ridge
    term of an elastic net. The widget fits that elastic net once to the data without noise, and
    counts how many of its top features are also the most frequently selected ones at δ. The
    ranking by marginal correlation with y is shown for comparison. The agreement is an empirical
    finding, not a theorem. On the paper's simulation the two rival rankings become alike at large
    δ. On the rat data, whose features are strongly correlated, they stay far apart.

    Parameters
    ----------
    analysis : NoisePathAnalysis, optional
        A fitted analysis with the Lasso and Gaussian noise, without covariates. By default the
        widget runs one on the paper's simulation (``make_table1(delta_obs=0.5)``) at λ = 1.
    delta : float, default=1.0
        The noise level to show. It moves to the nearest level of the analysis.
    n_top : int, default=20
        How many features from the top of each ranking are compared.

    Attributes
    ----------
    shared : DataFrame
        For each δ, how many of the `n_top` most frequently selected features are also in the top
        `n_top` of the "elastic net" and of the "marginal correlation". Equal frequencies are
        ordered by stability score.

    Examples
    --------
    >>> explorer = RidgeExplorer(delta=1.0)
    >>> explorer.shared.loc[1.0].to_dict()
    {'elastic net': 17, 'marginal correlation': 13}
    """

    shared: pd.DataFrame

    def __init__(self, analysis: Any = None, *, delta: float = 1.0, n_top: int = 20) -> None:
        self._rankings = _example() if analysis is None else _of_analysis(analysis)
        super().__init__()
        self._source = "" if analysis is None else f"{name_in_notebook(analysis)}, "
        path = self._rankings.path
        levels = path.levels.tolist()
        self._delta = Steps(
            levels, levels[0], ".3g", **look("noise level δ", "The level whose ranking is shown")
        )
        most = len(path.ranking)
        self._top = Steps(
            [top for top in _TOPS if top < most], most if most <= 50 else 20, "d",
            **look("top features", "How many features of each ranking are compared"),
        )  # fmt: skip
        self._assemble([self._delta, self._top])
        self._accept_typing(delta=self._delta, n_top=self._top)
        self.add_class("twodss-trio")
        self._watch(self._delta)
        self._watch(self._top)
        self.update(delta=delta, n_top=n_top)

    def update(self, *, delta: float | None = None, n_top: int | None = None) -> None:
        """Set sliders from Python. Those that are not named keep their values."""
        if delta is not None:
            delta = check_number("delta", delta, at_least=0)
        if n_top is not None:
            n_top = check_number("n_top", n_top, whole=True, at_least=1)
        with self._one_redraw():
            if delta is not None:
                self._delta.move_near(delta)
            if n_top is not None:
                self._top.move_to(min(n_top, len(self._rankings.path.ranking)))

    def _groups(self, method: str) -> list[tuple[Ints, str, str]]:
        """The features to draw against one method: (columns, colour, label)."""
        level = self._delta.index
        n_top = self._top.value
        ours = self._rankings.by_frequency[level]
        theirs = self._rankings.orders[method][level]
        both = np.intersect1d(ours[:n_top], theirs[:n_top])
        either = np.union1d(ours[:n_top], theirs[:n_top])
        leading = np.union1d(ours[: _DOTS_PER_TOP * n_top], theirs[: _DOTS_PER_TOP * n_top])
        return [
            (np.setdiff1d(leading, either), "#C4C4C4", "runners-up"),
            (np.setdiff1d(either, both), "#6B6B6B", f"in one top {n_top}"),
            (both, _COLOURS[method], "in both"),
        ]

    def _title(self, method: str) -> str:
        shared = self.shared[method].iloc[self._delta.index]
        return f"{method.capitalize()}: {shared} of {self._top.value}"

    def _overlap_chart(self) -> Chart:
        n_top = self._top.value
        levels = self._rankings.path.levels
        chart = Chart(
            f"Agreement with the top {n_top}",
            Axis.around("noise level δ", levels, n_ticks=6),
            Axis("features shared", 0, 1.04 * n_top),
        )
        for method, shared in self.shared.items():
            tips = [f"{method}\n{each} of {n_top} at δ = {at:.3g}" for at, each in shared.items()]
            chart.line(levels, shared, _COLOURS[method], label=method)
            chart.dots(levels, shared, _COLOURS[method], tips, "sample")
        half_width = (chart.x.end - chart.x.start) / 60
        chart.shade(self._delta.value - half_width, self._delta.value + half_width, INK)
        return chart

    def _scatter_chart(self, method: str) -> Chart:
        rankings = self._rankings
        measure = rankings.measures[method][self._delta.index]
        frequencies = rankings.path.frequencies[self._delta.index]
        groups = self._groups(method)
        drawn = np.concatenate([columns for columns, _, _ in groups])
        chart = Chart(
            self._title(method),
            Axis.around(_MEASURES[method], measure[drawn], n_ticks=4),
            Axis.around(_FREQUENCY, np.append(frequencies[drawn], 0), n_ticks=7),
        )
        for columns, colour, label in groups:
            tips = [
                f"{rankings.labels[j]}\nfrequency {frequencies[j]:.2f}, "
                f"{_MEASURES[method]} {measure[j]:.3g}"
                for j in columns
            ]
            chart.dots(measure[columns], frequencies[columns], colour, tips, label=label)
        return chart

    def _redraw(self) -> None:
        rankings = self._rankings
        n_top = self._top.value
        self.shared = pd.DataFrame(
            {method: rankings.shared(method, n_top) for method in _COLOURS},
            index=pd.Index(rankings.path.levels, name="delta"),
        )
        now = self.shared.iloc[self._delta.index]
        delta = self._delta.value
        status = (
            f"<b>At δ = {delta:.3g}, {now[_NET]} of the {n_top} most frequently selected features "
            f"are in the top {n_top} of the elastic net</b> with ridge term δ² = {delta**2:.3g}, "
            f"fitted once without noise. The ranking by marginal correlation shares "
            f"{now[_MARGINAL]}."
        )
        self._view.paint(
            status=self._status_line(status),
            left=self._overlap_chart().html(),
            middle=self._scatter_chart(_NET).html(),
            right=self._scatter_chart(_MARGINAL).html(),
        )

    def _draw(self, figure: Figure) -> None:
        rankings = self._rankings
        level = self._delta.index
        n_top = self._top.value
        left, *scatters = figure.subplots(1, 3)
        lines = [
            (left.plot(shared, "o-", color=_COLOURS[method], markersize=4)[0], method)
            for method, shared in self.shared.items()
        ]
        left.axvline(self._delta.value, color=GREY, linewidth=7, alpha=0.3, zorder=0)
        left.set_ylim(0, 1.04 * n_top)
        left.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        add_legend(left, lines, loc="lower right")
        finish(left, f"Agreement with the top {n_top}", "noise level δ", "features shared")

        frequencies = rankings.path.frequencies[level]
        ylabel = f"{_FREQUENCY} at δ = {level_names(rankings.path)[level]}"
        for ax, method in zip(scatters, _COLOURS, strict=True):
            measure = rankings.measures[method][level]
            dots = [
                (ax.scatter(measure[columns], frequencies[columns], 22, colour), label)
                for columns, colour, label in self._groups(method)
            ]
            ax.set_ylim(bottom=0)
            add_legend(ax, dots[::-1], loc="best")
            finish(ax, self._title(method), _MEASURES[method], ylabel)

    def _code(self) -> str:
        delta = self._delta.value
        return f"RidgeExplorer({self._source}delta={delta:.6g}, n_top={self._top.value})"

    def _summary(self) -> str:
        now = self.shared.iloc[self._delta.index]
        return (
            f"RidgeExplorer: δ = {self._delta.value:.3g}, of the top {self._top.value} the elastic "
            f"net shares {now[_NET]} and marginal correlation {now[_MARGINAL]}"
        )

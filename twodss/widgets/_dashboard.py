"""Sliders over a fitted analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
from IPython import get_ipython
from matplotlib.figure import Figure

from .._core.arguments import check_count, check_number, check_share
from .._core.notes import Note, recorded, warn
from .._core.text import count
from .._core.typing import Ints
from .._inference.effects.features import feature_view
from .._inference.inquiry import Holder
from .._method.algorithm import rerun
from .._method.rules import rule_for
from .._plots import draw_paths, draw_scores
from .._plots.colours import feature_colours
from ..theory._hoeffding import budget_of
from ._board import Board
from ._feature import data_panel, signal_note
from ._panel import PanelView
from ._paths import paths_panel
from ._ranking import ranking_panel
from ._scene import MOST_FOUND, Scene
from ._search import Search
from ._sliders import SIGNALS, TAU, TOP, Sliders


def _name_in_notebook(analysis: object) -> str:
    variables = getattr(get_ipython(), "user_ns", {})
    names = (name for name, value in variables.items() if value is analysis and name[0] != "_")
    return next(names, "analysis")


class Dashboard(Board):
    """Sliders over a fitted analysis, as `explore()` returns them.

    Every control but λ works from the stored fits. Moving λ runs a new analysis on the same data
    with the same seed. The analysis that was passed in never changes. Hover over a feature for its
    numbers, and click to pin it.

    Parameters
    ----------
    analysis : NoisePathAnalysis or StabilitySelection
        A fitted estimator.
    **settings
        Where the controls start, as in `update`.

    Attributes
    ----------
    analysis : NoisePathAnalysis or StabilitySelection
        The run at the λ on show, with all of its levels and replicates.

    Examples
    --------
    >>> from twodss import NoisePathAnalysis, datasets
    >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
    >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
    >>> dashboard = Dashboard(analysis)
    >>> dashboard.update(levels=(0, 1), n_features_to_select=2)
    >>> dashboard
    <Dashboard: 2 of 100 features selected (top 2)>
    >>> dashboard.code.partition(".")[2]
    'explore(levels=(0.05, 0.867), n_features_to_select=2)'
    """

    def __init__(self, analysis: Any, **settings: Any) -> None:
        if not isinstance(analysis, Holder):
            raise TypeError(
                "Dashboard needs a fitted NoisePathAnalysis or StabilitySelection; "
                f"got {type(analysis).__name__}."
            )
        self._first = self._result = result = analysis._result_()
        super().__init__()
        self._name = _name_in_notebook(analysis)
        # A copy, so that extend() or another fit cannot pull the result from under the sliders.
        self._original: Any = analysis._holding_(result, analysis._inquiry_().answers)
        self.analysis = self._original
        self._labels = result.labels
        self._colours = feature_colours(result.path)
        self._search = Search(result.path.names, self._labels)
        self._whole = result.path
        self._problem = ""
        self._data_panels: dict[int, str] = {}
        self._sets: dict[float, list[Any]] = {}
        self._progress = w.Output().add_class("twodss-progress")
        with self._one_redraw():
            self._sliders = sliders = Sliders(result)
            self._panel_view = PanelView()
            self._assemble(sliders.grid(), self._progress)
            self.children = [*self.children, self._panel_view]

        for plain in (sliders.levels, sliders.replicates, sliders.rule, sliders.alpha):
            self._watch(plain)
        self._watch(sliders.search)
        self._watch(sliders.tau, lambda: setattr(sliders.rule, "value", TAU))
        self._watch(sliders.top, lambda: setattr(sliders.rule, "value", TOP))
        self._watch(sliders.fdr, lambda: setattr(sliders.rule, "value", SIGNALS))
        self._watch(sliders.lam, self._follow_lam)
        sliders.reset.on_click(lambda _: self.reset())
        if settings:
            self.update(**settings)

    @property
    def selected(self) -> list[str]:
        """The names selected under the current settings, best first."""
        return [self._scene.path.names[j] for j in self._scene.selection.indices]

    @property
    def threshold(self) -> float:
        """The τ on show."""
        return self._scene.selection.threshold

    @property
    def scores(self) -> pd.Series:
        """Each candidate feature's score over the levels and replicates in use."""
        features = pd.Index(self._scene.path.names, name="feature")
        return pd.Series(self._scene.path.scores, index=features, name="score", copy=True)

    @property
    def pinned(self) -> str | None:
        """The name of the pinned feature."""
        return None if self._pinned is None else self._first.path.names[self._pinned]

    @property
    def code(self) -> str:
        """The line of Python that opens a dashboard just like this one."""
        changes = self._sliders.changes() | ({"pin": self.pinned} if self.pinned else {})
        arguments = ", ".join(f"{name}={value!r}" for name, value in changes.items())
        return f"{self._name}.explore({arguments})"

    def update(
        self,
        *,
        levels: Sequence[float] | None = None,
        n_replicates: int | None = None,
        threshold: str | float | None = None,
        n_features_to_select: int | None = None,
        alpha: float | None = None,
        search: str | None = None,
        lam: float | None = None,
        pin: str | None = None,
        fdr: float | None = None,
    ) -> None:
        """Move controls from Python. Those not named stay where they are.

        Parameters
        ----------
        levels : (low, high), optional
            Use the δ in this range, or the λ of a stability path.
        n_replicates : int, optional
            Use the first so many replicates.
        threshold : str or float, optional
            A rule's name, or a fixed τ.
        n_features_to_select : int, optional
            The top k instead.
        alpha : float, optional
            The probability with which the ε band may fail.
        search : str, optional
            Names or parts of names, separated by commas. An empty string clears the search.
        lam : float, optional
            Refit with this λ.
        pin : str, optional
            The name of a feature to pin. An empty string lets it go.
        fdr : float, optional
            Select the leads of the distinct signals at this false discovery rate.
        """
        sliders = self._sliders
        n_features = self._first.path.n_features
        span = None if levels is None else sliders.span_of(levels)
        if n_replicates is not None:
            sliders.check_replicates(check_count("n_replicates", n_replicates))
        if fdr is not None:
            if threshold not in (None, SIGNALS) or n_features_to_select is not None:
                raise ValueError("fdr is a rule too. Give it, threshold or n_features_to_select.")
            fdr = check_share("fdr", fdr)
            threshold = SIGNALS
        if threshold == SIGNALS and not sliders.has_signals:
            self._first.require_data("Finding signals")
        if callable(threshold) or not (threshold is None or n_features_to_select is None):
            raise ValueError("Give a rule's name or a τ as threshold, or n_features_to_select.")
        rule_for("gap" if threshold is None else threshold, n_features_to_select)
        if (n_features_to_select or 0) > n_features:
            raise ValueError(f"There are only {count(n_features, 'feature')} to select.")
        alpha = None if alpha is None else check_share("alpha", alpha)
        if not isinstance(search, str | None):
            raise ValueError(f"search must be text, such as 'abc, def'; got {search!r}.")
        pinned = self._pinned if pin is None else self._place_of(pin)
        with self._one_redraw():
            if lam is not None:
                self._fit_at(check_number("lam", lam, above=0))
                sliders.lam.move_to(float(lam))
            if span is not None:
                sliders.levels.value = span
            if n_replicates is not None:
                sliders.replicates.value = n_replicates
            sliders.set_rule(threshold, n_features_to_select)
            if fdr is not None:
                sliders.fdr.move_to(fdr)
            if alpha is not None:
                sliders.alpha.move_to(alpha)
            if search is not None:
                sliders.search.value = search
            self._pinned = pinned

    def reset(self) -> None:
        """Go back to the analysis as it was run."""
        with self._one_redraw():
            self._show(self._original)
            self._sliders.go_home()
            self._pinned = None

    def _place_of(self, pin: object) -> int | None:
        if not isinstance(pin, str):
            raise ValueError(f"pin must be the name of one feature; got {pin!r}.")
        if not pin:
            return None
        if not len(places := self._first.locate([pin], "pin")):
            raise ValueError(f"{pin!r} is a covariate, which is in every fit. Pin a feature.")
        return int(places[0])

    def _show(self, analysis: Any) -> None:
        self.analysis = analysis
        self._result = analysis._result_()
        self._whole = self._result.path

    def _fit_at(self, lam: float) -> None:
        if not self._sliders.can_refit:
            self._first.require_data("Changing λ")
            raise ValueError("λ can be changed only for a built-in selector with a single λ.")
        if lam == self._first.lam:
            self._show(self._original)
        elif lam != self._result.lam:
            self._show(self._original._holding_(rerun(self._first, lam=lam, progress=True)))
            for note in self._result.run_notes:
                warn(note)
            if not self._result.path.indices.size:
                warn(Note("rule", self._result.selection.note))

    def _follow_lam(self) -> None:
        """Refit for the slider. A notebook would hide an exception here, so it goes on the page."""
        with self._progress, recorded() as caught:
            try:
                self._fit_at(self._sliders.lam.value)
                said = dict.fromkeys(message for _, message in caught)
                self._problem = " ".join(m for m in said if m != self._result.selection.note)
            except (Exception, KeyboardInterrupt) as error:
                self._problem = f"The refit stopped, so λ is unchanged ({error!r})."
                self._sliders.lam.move_to(self._result.lam)
        self._progress.clear_output()

    def _redraw(self) -> None:
        sliders = self._sliders
        result = self._result
        first, last = span = sliders.levels.value
        if self._whole.n_replicates != sliders.replicates.value:
            self._whole = result.path.restrict(n_replicates=sliders.replicates.value)
        path = self._whole
        if last - first + 1 < path.n_levels:
            path = path.restrict(range(first, last + 1))
        rule = sliders.chosen_rule()
        by_signals = sliders.rule.value == SIGNALS
        pinned = self._pinned
        # The signals do not depend on λ, so the first run keeps them for all.
        result = replace(result, path=path, search=self._first.search)
        wanted = sliders.has_signals and (by_signals or pinned is not None)
        sets = self._signals() if wanted else []
        selection = result.under(rule).selection
        found = self._search(sliders.search.value)
        mates = next((members for members, _ in sets if pinned in members), np.zeros(0, int))
        self._scene = scene = Scene(
            self._whole, path, span, selection, self._labels, self._colours, found, pinned, mates
        )
        self._budget = budget_of(path, selection, sliders.alpha.value, result.settings.paired)
        j = int([*selection.indices[:1], scene.order[0]][0]) if pinned is None else pinned
        note = '<p class="soft">Click a line or a row to pin its feature here.</p>'
        if wanted:
            note = signal_note(j, sets, sliders.fdr.value, self._labels)
        self._view.paint(
            status=self._status(),
            left=paths_panel(scene, self._first.measured_delta),
            middle=ranking_panel(scene, None if by_signals else self._budget),
            right=self._data_panel(j) + note * sliders.has_signals,
            code=f"<code>{escape(self.code)}</code>",
            tips=scene.tips(),
        )
        sliders.follow(selection)
        self._panel_view.show(self.analysis._inquiry_())

    def _signals(self) -> list[tuple[Ints, float]]:
        if not self._sets:
            self._view.paint(status="Looking for the distinct signals…")
        if (fdr := self._sliders.fdr.value) not in self._sets:
            self._sets[fdr] = [each[:2] for each in self._first.evidence.sets(fdr)]
        return self._sets[fdr]

    def _data_panel(self, j: int) -> str:
        if self._first.data is None:
            return '<p class="soft">The analysis was saved without its data.</p>'
        if j not in self._data_panels:
            self._data_panels[j] = data_panel(feature_view(self._first, j), self._colours[j])
        return self._data_panels[j]

    def _headline(self) -> str:
        size = len(self._scene.selection.indices)
        total = self._scene.path.n_features
        return f"{size:,} of {count(total, 'feature')} selected"

    def _status(self) -> str:
        scene = self._scene
        problem = self._problem
        self._problem = ""
        words = [scene.selection.note, self._budget.verdict]
        if self._sliders.rule.value == SIGNALS:
            words = [
                scene.selection.note
                or f"Each leads a distinct signal, at a false discovery rate of "
                f"{self._sliders.fdr.value:g}.",
                "The signals do not depend on the scores, and so not on δ, B or λ.",
            ]
        if self._sliders.search.value.strip():
            cut = f"; the best {MOST_FOUND} are marked" if len(scene.found) > MOST_FOUND else ""
            words.insert(0, f"The search finds {count(len(scene.found), 'feature')}{cut}.")
        return (
            f'<b>{self._headline()}.</b> <span class="problem">{escape(problem)}</span> '
            f"{escape(' '.join(filter(None, words)))}"
        )

    def _draw(self, figure: Figure) -> None:
        scene = self._scene
        (left, right) = figure.subplots(1, 2, width_ratios=[1.1, 1])
        looks: dict[str, Any] = {"labels": scene.labels, "colours": scene.colours}
        marked = scene.marked
        draw_paths(
            left,
            scene.whole,
            scene.selection,
            besides=marked,
            span=scene.span,
            measured=self._first.measured_delta,
            **looks,
        )
        draw_scores(right, scene.path, scene.selection, self._budget, marked, **looks)

    def _summary(self) -> str:
        return f"Dashboard: {self._headline()} ({self._scene.selection.rule})"

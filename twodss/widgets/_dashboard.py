"""Sliders over a fitted analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._core.arguments import check_count, check_number, check_share
from .._core.notes import Note, recorded, warn
from .._core.text import count
from .._core.typing import Ints
from .._inference.checks.penalty import require_single_lam
from .._inference.effects.features import feature_view
from .._inference.inquiry import Holder
from .._inference.panel import Panel
from .._inference.verdict.evidence import Tests, headline
from .._method.algorithm import rerun
from .._method.path import NoisePath
from .._method.rules import rule_for
from .._plots import draw_paths, draw_scores
from .._plots.colours import feature_colours
from .._plots.labels import level_names
from .._plots.style import LITERAL, SMALL
from ..theory._hoeffding import budget_of
from ._board import Board, name_in_notebook
from ._controls import typed_number, typed_range
from ._feature import data_panel, q_value_note, signal_note
from ._panel import AUTO, PanelView
from ._paths import paths_panel
from ._ranking import ranking_panel
from ._scene import MOST_FOUND, Scene
from ._search import Search
from ._sliders import SIGNALS, TAU, TOP, Sliders, check_replicates
from ._status import chance_words, condition_words, settling_words


class Dashboard(Board):
    """An interactive view of a fitted analysis, as returned by `explore()`.

    Moving λ runs the analysis again on the same data with the same seed, and moving the panel's
    size refits the panel. All other controls work from the stored fits. The analysis that was
    passed in never changes. Hover over a feature to see its numbers, and click to pin it.

    Parameters
    ----------
    analysis : NoisePathAnalysis or StabilitySelection
        A fitted estimator.
    **settings
        The initial values of the controls, as in `update`.

    Attributes
    ----------
    analysis : NoisePathAnalysis or StabilitySelection
        A copy of the analysis at the λ on screen, with all of its levels and replicates. It holds
        the panel on screen, so ``dashboard.analysis.save(path)`` saves both.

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
        self._name = name_in_notebook(analysis)
        # A copy, so that extend() or another fit cannot pull the result from under the sliders.
        self._original: Any = analysis._holding_(result, analysis._inquiry_().answers)
        self.analysis = self._original
        self._labels = result.labels
        self._colours = feature_colours(result.path)
        self._search = Search(result.path.names, self._labels)
        inquiry = self._original._inquiry_()
        self._tests = Tests.of(inquiry)
        effects = inquiry.effects()
        self._q_values = None if effects is None else effects.q_values
        self._knows_signals = inquiry.answers.signals is not None
        self._data_panels: dict[int, str] = {}
        self._sets: dict[float, list[Any]] = {}
        self._progress = w.Output().add_class("twodss-progress")
        with self._one_redraw():
            self._sliders = sliders = Sliders(result)
            self._panel_view = panel_view = PanelView(inquiry)
            self._show(self._original)
            self._assemble(sliders.grid(), self._progress)
            self.children = [*self.children, panel_view]

        for plain in (sliders.levels, sliders.replicates, sliders.rule, sliders.alpha):
            self._watch(plain)
        self._watch(sliders.search)
        self._watch(sliders.tau, lambda: setattr(sliders.rule, "value", TAU))
        self._watch(sliders.top, lambda: setattr(sliders.rule, "value", TOP))
        self._watch(sliders.fdr, lambda: setattr(sliders.rule, "value", SIGNALS))
        self._watch(sliders.lam, self._follow_lam)
        self._watch(panel_view.size, self._follow_panel_size)
        self._accept_typing(**sliders.by_argument(), panel_size=panel_view.size)
        sliders.reset.on_click(lambda _: self.reset())
        panel_view.button.on_click(lambda _: self._enter("panel_size", AUTO))
        if settings:
            self.update(**settings)

    @property
    def selected(self) -> list[str]:
        """The names selected under the current settings, best first."""
        return [self._scene.path.names[j] for j in self._scene.selection.indices]

    @property
    def threshold(self) -> float:
        """The threshold τ under the current settings."""
        return self._scene.selection.threshold

    @property
    def scores(self) -> pd.Series:
        """Each candidate feature's stability score over the levels and replicates in use."""
        features = pd.Index(self._scene.path.names, name="feature")
        return pd.Series(self._scene.path.scores, index=features, name="score", copy=True)

    @property
    def pinned(self) -> str | None:
        """The name of the pinned feature."""
        return None if self._pinned is None else self._first.path.names[self._pinned]

    @property
    def panel(self) -> Panel | None:
        """The panel on screen, or None if none has been fitted."""
        return self._panel_view.panel

    @property
    def code(self) -> str:
        """The line of Python that opens a dashboard with the current settings."""
        changes = self._sliders.changes() | ({"pin": self.pinned} if self.pinned else {})
        changes |= self._panel_view.changes()
        arguments = ", ".join(f"{name}={value!r}" for name, value in changes.items())
        return f"{self._name}.explore({arguments})"

    def _code(self) -> str:
        return self.code

    def _code_of_run(self) -> str:
        """The Python expression for the analysis at the λ on screen."""
        if self.analysis is self._original:
            return self._name
        return f"{self._name}.explore(lam={self._result.lam!r}).analysis"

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
        panel_size: int | str | None = None,
    ) -> None:
        """Set controls from Python. Those that are not named keep their values.

        Parameters
        ----------
        levels : (low, high), optional
            Compute the scores from the noise levels δ in this range only. For Stability
            Selection the levels are values of λ.
        n_replicates : int, optional
            Use only this many replicates of each level, starting from the first.
        threshold : str or float, optional
            The name of a selection rule, or a fixed threshold τ.
        n_features_to_select : int, optional
            Select the k features with the highest scores instead.
        alpha : float, optional
            The probability with which the bounds on Monte Carlo error may fail.
        search : str, optional
            Names or parts of names, separated by commas. An empty string clears the search.
        lam : float, optional
            Run the analysis again with this λ. A settled analysis is rerun with B = 100, and is
            not settled again.
        pin : str, optional
            The name of a feature to pin. An empty string removes the pin.
        fdr : float, optional
            Select the lead feature of each distinct signal at this false discovery rate.
        panel_size : int or "auto", optional
            Fit a panel of this many features, or let cross-validation choose the number. The
            panel uses all levels and replicates of the run at the current λ. If the analysis
            already has a panel, "auto" shows that one until λ is changed.
        """
        sliders = self._sliders
        n_features = self._first.path.n_features
        span = None if levels is None else sliders.span_of(levels)
        if n_replicates is not None:
            n_replicates = check_count("n_replicates", n_replicates)
        lam = None if lam is None else check_number("lam", lam, above=0)
        size = None if panel_size is None else self._panel_view.check_size(panel_size)
        if fdr is not None:
            if threshold not in (None, SIGNALS) or n_features_to_select is not None:
                raise ValueError("Give only one of fdr, threshold and n_features_to_select.")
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
        run = self.analysis if lam is None else self._run_at(lam)
        if n_replicates is not None:
            check_replicates(run._result_(), n_replicates)
        with self._one_redraw():
            if run is not self.analysis:
                self._show(run)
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
        if size is not None:
            with self._one_redraw():
                self._panel_view.fit(size)

    def reset(self) -> None:
        """Return every control to the settings of the analysis."""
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

    def _enter(self, argument: str, text: str) -> None:
        if argument == "levels":
            self.update(levels=self._sliders.nearest_levels(typed_range(text)))
        elif argument == "lam":
            lam = check_number("λ", typed_number(text), above=0)
            with self._one_redraw():
                self._sliders.lam.move_to(lam)
                self._follow_lam()
        elif argument == "panel_size":
            size = self._panel_view.check_size(AUTO if AUTO in text else typed_number(text))
            with self._one_redraw():
                self._panel_view.size.move_to(size)
                self._follow_panel_size()
        else:
            super()._enter(argument, text)

    def _show(self, analysis: Any) -> None:
        self.analysis = analysis
        self._result = result = analysis._result_()
        self._whole = self._part = result.path
        self._span = (0, result.path.n_levels - 1)
        self._condition = condition_words(result)
        self._sliders.show_run(result)
        self._panel_view.start_over(analysis._inquiry_())

    def _run_at(self, lam: float) -> Any:
        require_single_lam(self._first)
        if lam == self._first.lam:
            return self._original
        if lam == self._result.lam:
            return self.analysis
        result = rerun(self._first, lam=lam, progress=True)
        for note in result.run_notes:
            warn(note)
        if not result.path.indices.size:
            warn(Note("rule", result.selection.note))
        return self._original._holding_(result)

    def _attempt(self, work: Callable[[], None], failure: str) -> None:
        """Do slow work for a control. A notebook would hide its errors, so they go on the page."""
        with self._progress, recorded() as caught:
            try:
                work()
                said = dict.fromkeys(message for _, message in caught)
                self._problem = " ".join(m for m in said if m != self._result.selection.note)
            except (Exception, KeyboardInterrupt) as error:
                self._problem = f"{failure} {str(error) or 'It was interrupted.'}"
        self._progress.clear_output()

    def _follow_lam(self) -> None:
        def refit() -> None:
            if (run := self._run_at(self._sliders.lam.value)) is not self.analysis:
                self._show(run)

        self._attempt(refit, "The refit stopped, so λ is unchanged.")
        self._sliders.lam.move_to(self._result.lam)

    def _follow_panel_size(self) -> None:
        view = self._panel_view
        self._attempt(lambda: view.fit(view.size.value), "The panel could not be fitted.")

    def _path_in_use(self) -> NoisePath:
        """The levels and replicates that the sliders keep. A long run is cut only if they moved."""
        sliders = self._sliders
        first, last = span = sliders.levels.value
        has_other_replicates = self._whole.n_replicates != sliders.replicates.value
        if has_other_replicates:
            self._whole = self._result.path.restrict(n_replicates=sliders.replicates.value)
        if has_other_replicates or span != self._span:
            self._span = span
            is_whole = last - first + 1 == self._whole.n_levels
            self._part = self._whole if is_whole else self._whole.restrict(range(first, last + 1))
        return self._part

    def _redraw(self) -> None:
        sliders = self._sliders
        path = self._path_in_use()
        rule = sliders.chosen_rule()
        by_signals = sliders.rule.value == SIGNALS
        pinned = self._pinned
        # The signals do not depend on λ, so the first run keeps them for all.
        result = replace(self._result, path=path, search=self._first.search)
        selection_needs_signals = by_signals and sliders.has_signals
        pin_has_signals = pinned is not None and self._knows_signals and sliders.has_signals
        shows_signals = selection_needs_signals or pin_has_signals
        sets = self._signals() if shows_signals else []
        selection = result.under(rule).selection
        found = self._search(sliders.search.value)
        mates = next((members for members, _ in sets if pinned in members), np.zeros(0, int))
        self._scene = scene = Scene(
            self._whole,
            path,
            self._span,
            selection,
            self._labels,
            self._colours,
            found,
            pinned,
            mates,
        )
        self._budget = budget_of(path, selection, sliders.alpha.value, result.settings.paired, rule)

        j = int([*selection.indices[:1], scene.order[0]][0]) if pinned is None else pinned
        notes = q_value_note(j, self._q_values)
        if shows_signals:
            notes += signal_note(j, sets, sliders.fdr.value, self._labels)
        elif pinned is None and self._first.data is not None:
            notes += '<p class="soft">Click a line or a row to see its feature here.</p>'
        self._view.paint(
            status=self._status_line(self._status()),
            caution=escape(self._caution()),
            checks=escape(f"{self._condition} {chance_words(self._tests)}".strip()),
            left=paths_panel(scene, self._first.measured_delta),
            middle=ranking_panel(scene, None if by_signals else self._budget),
            right=self._data_panel(j) + notes,
            code=f"<code>{escape(self.code)}</code>",
            tips=scene.tips(),
        )
        sliders.follow(selection)
        self._panel_view.redraw(self._code_of_run())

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

    def _caution(self) -> str:
        """The verdict's warning of weak or no evidence, given what is on screen."""
        tests = self._tests
        if self.panel is not None:
            tests = replace(tests, predicts_held_out=self.panel.predicts)
        if self._sliders.rule.value == SIGNALS:
            tests = replace(tests, n_signals=tests.n_signals + len(self.selected))
        return headline(tests)

    def _status(self) -> str:
        scene = self._scene
        words = [scene.selection.note, settling_words(self._budget)]
        if self._sliders.rule.value == SIGNALS:
            words = [
                scene.selection.note
                or f"Each is the lead of a distinct signal, at a false discovery rate of "
                f"{self._sliders.fdr.value:g}.",
                "This further analysis does not use the scores, so δ, B and λ do not affect it.",
            ]
        elif self.analysis is not self._original and self._first.settings.settles:
            rerun_with = self._result.path.n_replicates
            words.insert(0, f"This λ was run once with B = {rerun_with:,}, not until settled.")
        if self._sliders.search.value.strip():
            cut = f"; the best {MOST_FOUND} are marked" if len(scene.found) > MOST_FOUND else ""
            words.insert(0, f"The search finds {count(len(scene.found), 'feature')}{cut}.")
        return f"<b>{self._headline()}.</b> {escape(' '.join(filter(None, words)))}"

    def _title(self) -> str:
        """The selection and the settings behind it, so that the still picture explains itself."""
        path = self._scene.path
        settings = [f"λ = {self._result.lam:.3g}"] if isinstance(self._result.lam, float) else []
        if path.n_levels > 1:
            low, *_, high = level_names(path)
            settings.append(f"{path._axis.symbol} from {low} to {high}")
        settings.append(f"B = {path.n_replicates:,}")
        return f"{self._headline()}, with {', '.join(settings)}"

    def _caption(self) -> str:
        paragraphs = [escape(self._caution()), self._panel_view.words(self._code_of_run())]
        caution, panel = (f"<p>{html}</p>" if html else "" for html in paragraphs)
        return caution + super()._caption() + panel

    def _draw(self, figure: Figure) -> None:
        scene = self._scene
        figure.suptitle(self._title(), fontsize=SMALL + 2, fontweight="bold", **LITERAL)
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

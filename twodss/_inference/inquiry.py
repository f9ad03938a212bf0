"""The questions that are put to a Result. Only this file keeps their answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .._core.arguments import check_count, check_share
from .._core.data import Dataset
from .._core.text import count
from .._families import units_of
from .._families.wording import direction_words
from .._method.result import Result
from .._run.engine import one_thread
from .._signals import Regression, global_p_value, regression_of
from .._signals.effects import directions
from .chance.null import NullTest, null_test
from .chance.signals import Signals, signals
from .checks.influence import Influence, influence
from .effects.table import Effects, own_effects
from .heldout.holdout import N_FOLDS, FoldRuns, outer_splits
from .heldout.validation import Validation, validate
from .outline import Outline
from .panel import CohortValidation, Panel, Request, fit_panel


@dataclass(frozen=True, eq=False)
class Answers:
    """The latest answer to each question, or None. The names are part of the archive."""

    signals: Signals | None = None
    null_test: NullTest | None = None
    validation: Validation | None = None
    influence: Influence | None = None
    panel: Panel | None = None
    effects: Effects | None = None
    directions: tuple[str, ...] | None = None
    global_p_value: float | None = None
    outline: Outline | None = None

    def given(self) -> dict[str, Any]:
        answers = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: answer for name, answer in answers.items() if answer is not None}


FOLD_REPLICATES = 30  # in a panel's folds. They rank the features about as well as 100 do
_FEWEST_FOR_A_PANEL = 10
# Those that an estimator shows as attributes, such as `signals_`.
ATTRIBUTES = ("signals", "null_test", "validation", "influence", "panel")


class Inquiry:
    """A Result, its answers so far, and the work that several questions share."""

    def __init__(self, result: Result, answers: Answers | None = None) -> None:
        self.result = result
        self.answers = answers or Answers()
        self.cohort: CohortValidation | None = None  # the command's second cohort; never saved
        self.n_jobs: int | None = 1
        self.progress: bool | str = False
        self._folds = FoldRuns(result)

    def _keep(self, **answers: Any) -> None:
        self.answers = replace(self.answers, **answers)

    def _data(self, question: str) -> Dataset:
        try:
            return self.result.require_data(question)
        except ValueError as error:
            kept = ", ".join(f"{name}_" for name in self.answers.given() if name in ATTRIBUTES)
            hint = f" Its saved answers are in {kept}." if kept else ""
            raise ValueError(f"{error}{hint}") from None

    def _regression(self, question: str) -> Regression:
        return regression_of(self._data(question))

    def extended(self, result: Result) -> Inquiry:
        """For the same run with more replicates, with the answers that still hold."""
        inquiry = Inquiry(result, self.answers)
        inquiry._folds = self._folds
        inquiry._keep(panel=None)  # it follows the ranking
        if set(result.selected) != set(self.result.selected):
            inquiry._keep(validation=None, influence=None, directions=None)
        if self.answers.signals is not None:  # the sets stay, and their noise paths grow
            inquiry.signals(self.answers.signals.fdr)
        return inquiry

    def signals(self, fdr: float) -> Signals:
        fdr = check_share("fdr", fdr)
        kept = self.answers.signals
        if self.result.data is None and kept is not None and kept.fdr == fdr:
            return kept
        with one_thread():
            regression = self._regression("signals()")
            if self.result.evidence.inclusion is None:  # from an archive of version 2
                self.result.search.evidence = None
            answer = signals(self.result, regression, fdr)
        self._keep(signals=answer)
        return answer

    def global_p_value(self) -> float | None:
        """Of the test with which the search for signals begins. None if it cannot be known."""
        result = self.result
        if searched := self.answers.signals or result.search.evidence:
            return searched.p_value
        if self.answers.global_p_value is None and result.data is not None:
            with one_thread():
                self._keep(global_p_value=global_p_value(result.data, result.seed))
        return self.answers.global_p_value

    def outline(self) -> Outline | None:
        """None for an older archive without data."""
        result = self.result
        if result.data is None:
            return self.answers.outline
        return Outline.of(result.data, result.settings.built_in)

    def effects(self) -> Effects | None:
        """None for an archive that has neither them nor the data."""
        if self.answers.effects is None and self.result.data is not None:
            with one_thread():
                self._keep(effects=own_effects(self._regression("summary()")))
        return self.answers.effects

    def directions(self) -> tuple[str, ...]:
        """A word for each feature: beside the other selected ones if it is selected, else alone."""
        result = self.result
        if self.answers.directions is None and result.data is not None:
            with one_thread():
                coef = directions(self._regression("summary()"), result.selection.indices)
            coef[:, result.path.barred] = 0.0
            self._keep(directions=tuple(direction_words(result.data, np.asarray(coef))))
        return self.answers.directions or ("",) * result.path.n_features

    def null_test(self, n_permutations: int, n_replicates: int | None) -> NullTest:
        self._data("null_test()")
        answer = null_test(self.result, n_permutations, n_replicates, self.n_jobs, self.progress)
        self._keep(null_test=answer)
        return answer

    def validate(self, cv: Any, n_replicates: int | None) -> Validation:
        splits = outer_splits(cv, self._data("validate()"), self.result.seed)
        runs = self._folds.get(splits, self._replicates(n_replicates), self.n_jobs, self.progress)
        with one_thread():
            answer = validate(self.result, splits, runs)
        self._keep(validation=answer)
        return answer

    def panel(
        self, size: int | None = None, max_size: int = 30, cohorts: Any = None, time: Any = None
    ) -> Panel:
        result = self.result
        max_size = check_count("max_size", max_size)
        size = None if size is None else check_count("size", size)
        kept = self.answers.panel
        is_plain = cohorts is None and time is None
        if result.data is None and kept and is_plain and size in (None, len(kept.features)):
            return kept
        data = self._data("panel()")
        n_usable = len(result.path.ranking)
        if (size or 1) > n_usable:
            raise ValueError(f"Only {count(n_usable, 'feature')} can be in a panel. Lower size.")
        n_folds = min(N_FOLDS, len(units_of(data)))
        if n_folds < 3 or len(data.y) < _FEWEST_FOR_A_PANEL:
            raise ValueError(
                f"A panel needs {_FEWEST_FOR_A_PANEL} samples or more, in at least 3 groups: it is "
                "tuned on some, and scored on others."
            )
        request = Request.of(data, size, max_size, cohorts, time)
        if request.cohorts is None:
            splits = outer_splits(n_folds, data, result.seed)
        else:
            splits = request.cohorts.splits(data)
        B = min(result.path.n_replicates, FOLD_REPLICATES)
        runs = self._folds.get(splits, B, self.n_jobs, self.progress)
        with one_thread():
            answer = fit_panel(result, splits, runs, request, self.n_jobs)
        self._keep(panel=answer)
        return answer

    def fix_cutoff(self, sensitivity: float | None, specificity: float | None) -> None:
        """Replace the kept panel by its copy with a cut-off."""
        self._keep(panel=(self.answers.panel or self.panel()).with_cutoff(sensitivity, specificity))

    def influence(self, n_reruns: int | None, n_replicates: int | None) -> Influence:
        """With no `n_reruns`, only the samples that stand out are left out."""
        self._data("influence()")
        B = self._replicates(n_replicates)
        answer = influence(self.result, n_reruns, B, self.n_jobs, self.progress)
        self._keep(influence=answer)
        return answer

    def _replicates(self, given: int | None) -> int:
        if given is None:
            return self.result.settings.n_replicates
        return check_count("n_replicates", given)

    def without_samples(self) -> Answers:
        """The answers with no sample's id or value, and those that would need the data."""
        self.effects()
        self.directions()
        answers = replace(
            self.answers, global_p_value=self.global_p_value(), outline=self.outline()
        )
        if answers.influence is not None:
            answers = replace(answers, influence=answers.influence._without_samples())
        if answers.panel is not None:
            answers = replace(answers, panel=replace(answers.panel, held_out=None))
        return answers


class Holder(ABC):
    """What an estimator offers to the floors below it, which never see more of it."""

    @abstractmethod
    def _inquiry_(self) -> Inquiry:
        """Its Result and answers, or a NotFittedError."""

    def _result_(self) -> Result:
        return self._inquiry_().result

    @abstractmethod
    def _holding_(self, result: Result, answers: Answers | None = None) -> Self:
        """A fitted estimator of the same class, with that Result."""

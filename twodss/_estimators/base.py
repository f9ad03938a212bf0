"""What `NoisePathAnalysis` and `StabilitySelection` share: the run and its results.

A fitted estimator is a `Result`. `_install` derives every public attribute from it, so fitting,
extending and loading all end there.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import fields, is_dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectorMixin

from .._checks.data_notes import data_notes
from .._core.arguments import check_count
from .._core.notes import Note, kept_notes, warn
from .._core.sampling import resolve_seed
from .._core.typing import Mask
from .._inference.checks.doubts import selection_note
from .._inference.inquiry import ATTRIBUTES, Answers, Inquiry
from .._inference.verdict.summary import summary
from .._method.algorithm import algorithm_1, prepare
from .._method.error import measured_delta
from .._method.replicates import stored_fits
from .._method.result import Result, Setup
from .._method.rules import Threshold, rule_for
from .._method.settings import Settings, resolve_noise, resolve_selector
from .._method.settling import is_finished, settle
from .._run.job import Fit, Key
from ..noise import Measured
from . import display
from .sharing import SharingMixin
from .transforming import imputed, like_training_data
from .trust import TrustMixin
from .views import ViewsMixin

_RESULTS = ("selected_", "scores_", "frequencies_", "threshold_", "path_", "lam_", "cv_")
_NESTED = {"selector": resolve_selector, "noise": resolve_noise}


class BaseAnalysis(TrustMixin, ViewsMixin, SharingMixin, SelectorMixin, BaseEstimator):
    """The private base of the two estimators."""

    _settings: ClassVar[type[Settings]]
    _inquiry: Inquiry
    selector: Any
    impute: str | None
    n_replicates: int | str
    n_jobs: int | None
    progress: bool | str

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """As in scikit-learn; `deep` also lists the fields of twodss's selectors and noises."""
        params = super().get_params(deep)
        for name in params.keys() & _NESTED if deep else ():
            part = params[name]
            if is_dataclass(part) and not isinstance(part, Measured):  # that holds estimates
                params |= {f"{name}__{f.name}": getattr(part, f.name) for f in fields(part)}
        return params

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. ``selector__l1_ratio`` and the like replace the nested object."""
        super().set_params(**{k: params.pop(k) for k in list(params) if "__" not in k})
        for key in list(params):
            name, _, field = key.partition("__")
            part: Any = _NESTED[name](getattr(self, name, None)) if name in _NESTED else None
            if is_dataclass(part) and field in {f.name for f in fields(part)}:
                setattr(self, name, replace(part, **{field: params.pop(key)}))  # type: ignore[type-var]
            elif part is not None and not hasattr(part, "set_params"):
                raise ValueError(f"The {name} {part!r} has no parameter {field!r}.")
        return super().set_params(**params)

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        strata: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        labels: Any = None,
    ) -> Self:
        """Run every replicate and select features.

        Parameters
        ----------
        X : array, DataFrame or AnnData of shape (n, p)
            Samples in rows. It is copied and never changed. With AnnData, the covariates and the
            other arguments can name columns of ``obs``, and `labels` one of ``var``.
        y : array or Series of shape (n,)
            Numbers, class labels or counts, as the selector takes them. For survival, a DataFrame
            with the columns `time` and `event`, or scikit-survival's array.
        groups : array of shape (n,), optional
            The sample, subject or pair that each row belongs to. A group stays together in folds
            and subsamples, and counts as one in tests. docs/designs.md says what to pass.
        strata : array of shape (n,), optional
            Batches or centres. Folds and subsamples are stratified by them, and each has its own
            baseline (intercept) in every fit and test. In a Cox model it has its own baseline
            hazard.
        sample_weight : array of shape (n,), optional
            How much each row counts in the fits, the scaling of X and cross-validation. Only the
            ratios matter. A row is jittered and subsampled as one, whatever its weight.
        offset : array of shape (n,), optional
            A known part of the linear predictor: for counts, the log of their exposure.
        labels : dict or Series by feature name, or array of shape (p,), optional
            Text to show beside the names, such as gene symbols. By default, `labels` and `groups`
            are those that `read_table` found.

        Returns
        -------
        self

        Warns
        -----
        TrustWarning
            If rows look like repeats, a sample is a gross outlier, λ gives the empty model, or the
            selected scores are near chance.
        """
        settings = self._settings(self.get_params(deep=False))
        with kept_notes() as notes:
            checked = settings.check_data(
                X,
                y,
                groups=groups,
                strata=strata,
                sample_weight=sample_weight,
                offset=offset,
                labels=labels,
            )
            for note in data_notes(checked.data, settings):
                warn(note)
        seed = resolve_seed(settings["random_state"])
        try:
            setup = prepare(settings, checked, seed)
        except KeyboardInterrupt:
            self._forget()
            raise
        noise = settings.noise._for_columns(setup.columns, setup.candidates)
        delta = measured_delta(checked.data, noise, settings["standardize"])
        return self._finish(replace(setup, data_notes=tuple(notes), measured_delta=delta), {})

    def _finish(self, setup: Setup, fits: dict[Key, Fit], n_replicates: int | None = None) -> Self:
        """Run to this B, or else as the settings say."""
        extends = self.__sklearn_is_fitted__() and setup.data is self._result_().data
        result = None
        try:
            if setup.settings.settles and n_replicates is None:
                with closing(settle(setup, fits, self.n_jobs, self.progress)) as looks:
                    for look in looks:
                        result = look
            else:
                result = algorithm_1(setup, fits, self.n_jobs, self.progress, n_replicates)
        except KeyboardInterrupt as interrupt:
            if result is not None:
                self._adopt(result, extends)  # the last look, which can be read and saved
            elif not extends:
                self._forget()  # results of an earlier fit must not pass for this one's
            self._interrupted = setup, fits, n_replicates
            interrupt.add_note(self._interruption())
            raise
        assert result is not None
        for note in self._adopt(result, extends):
            warn(note)
        return self

    def _adopt(self, result: Result, extends: bool) -> list[Note]:
        """Become the estimator of this run, and give the notes on the run."""
        notes = list(result.run_notes)
        if result.selection.note and (result.selection.placed or not result.path.indices.size):
            notes.append(Note("rule", result.selection.note))
        notes += filter(None, [selection_note(result)])
        result = replace(result, run_notes=tuple(notes))
        self._install(self._inquiry.extended(result) if extends else Inquiry(result))
        self.n_replicates = result.settings["n_replicates"]
        return notes

    def _forget(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") or name in ("_inquiry", "_interrupted"):
                delattr(self, name)

    def _install(self, inquiry: Inquiry) -> Self:
        """Become the fitted estimator with this Result and these answers."""
        self._forget()
        self._inquiry = inquiry
        result = inquiry.result
        path = result.path
        self.path_ = path
        self.seed_ = result.seed
        self.cv_ = result.cv
        self.lam_ = result.lam
        self.selected_ = result.selected
        self.threshold_ = result.selection.threshold
        self.notes_ = list(result.notes)
        self.noise_ = result.settings.noise
        self.n_features_in_ = len(result.columns)
        if result.named:
            self.feature_names_in_ = np.array(result.columns, dtype=object)
        if result.versions:
            self.versions_ = result.versions

        features = pd.Index(result.columns, name="feature")
        frequencies = np.ones((path.n_levels, len(features)))  # covariates are in every fit
        frequencies[:, result.candidates] = path.frequencies
        scores = np.ones(len(features))
        scores[result.candidates] = path.scores
        levels = pd.Index(path.levels, name=path._axis.index_name)
        self.frequencies_ = pd.DataFrame(frequencies, index=levels, columns=features)
        self.scores_ = pd.Series(scores, index=features, name="score")
        return self

    def _inquiry_(self) -> Inquiry:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                self._interruption()
                or f"This {type(self).__name__} is not fitted yet. Call fit(X, y) first."
            )
        self._inquiry.n_jobs = self.n_jobs
        self._inquiry.progress = self.progress
        return self._inquiry

    def _holding_(self, result: Result, answers: Answers | None = None) -> Self:
        return type(self)(**result.settings.params)._install(Inquiry(result, answers))

    def __sklearn_is_fitted__(self) -> bool:
        return "_inquiry" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.impute is not None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _interruption(self) -> str:
        """Where an interrupted run stands; empty if there is none."""
        if "_interrupted" not in vars(self):
            return ""
        setup, fits, n_replicates = self._interrupted
        done = f"{len(fits):,}"
        if n_replicates or not setup.settings.settles:
            done += f" of {len(setup.deltas) * (n_replicates or setup.settings.n_replicates):,}"
        return f"The run was interrupted after {done} fits. Call resume() to finish it."

    def __getattr__(self, name: str) -> Any:
        if name in _RESULTS:
            self._result_()  # NotFittedError is also an AttributeError
        answers = self._answer_attributes() if name.endswith("_") else {}
        return answers[name] if name in answers else super().__getattribute__(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._answer_attributes()]

    def _answer_attributes(self) -> dict[str, Any]:
        answers = self._inquiry.answers.given() if self.__sklearn_is_fitted__() else {}
        return {f"{name}_": answers[name] for name in ATTRIBUTES if name in answers}

    def resume(self) -> Self:
        """Finish an interrupted `fit` or `extend`, with the result that it would have had.

        An interrupted run with ``n_replicates="auto"`` holds the results from the last time that it
        checked the bounds. It can be saved, and resumed after it has been loaded.
        """
        if "_interrupted" in vars(self):
            return self._finish(*self._interrupted)
        result = self._result_()
        if result.settings.settles and not is_finished(result):
            result.require_data("resume()")
            return self._finish(result, stored_fits(result))
        return self

    def extend(self, n: int) -> Self:
        """Add `n` replicates at each level, in place.

        The result is that of a fresh run with the new B. A run with ``n_replicates="auto"`` keeps
        that setting and its own kind of draws, and its bounds stay valid however often it grows.
        """
        result = self._result_()
        result.require_data("extend()")
        n_replicates = result.path.n_replicates + check_count("n", n)
        if not result.settings.settles:
            result = replace(result, settings=result.settings.but(n_replicates=n_replicates))
        return self._finish(result, stored_fits(result), n_replicates)

    def select(
        self, threshold: Threshold | None = None, n_features_to_select: int | None = None
    ) -> list[str]:
        """The names that another rule selects, best first. Nothing is refitted or changed.

        Parameters
        ----------
        threshold : str, float or callable, optional
            A rule's name, a fixed τ, or a function from the scores to τ.
        n_features_to_select : int, optional
            Select the top k instead. Features that no fit selected are left out.
        """
        result = self._result_()
        if threshold is None and n_features_to_select is None:
            return result.selected
        if threshold is not None and n_features_to_select is not None:
            raise ValueError("Give threshold or n_features_to_select, not both.")
        rule = rule_for("gap" if threshold is None else threshold, n_features_to_select)
        return result.under(rule).selected

    def _get_support_mask(self) -> Mask:
        result = self._result_()
        mask = ~result.candidates
        mask[np.flatnonzero(result.candidates)[result.selection.indices]] = True
        return mask

    def transform(self, X: Any, *, prepared: bool | None = None) -> Any:
        """Keep the selected features and the covariates. Missing values follow `impute`.

        Parameters
        ----------
        X : array, DataFrame or AnnData
            New samples, in the form in which `fit` had X.
        prepared : bool, optional
            If `twodss.preprocessing` prepared the training samples, whether these have been
            prepared too. With False, those steps are applied first. By default the values are
            taken as prepared, unless they are clearly raw. A warning is issued if that is unclear.
        """
        result = self._result_()
        support = self._get_support_mask()
        kept = super().transform(like_training_data(result, X, support, prepared))
        return kept if result.settings["impute"] is None else imputed(result, kept, support)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate each feature's stability score and marginal effect on y, highest score first.

        Parameters
        ----------
        alpha : float, default=0.05
            Intervals are at the level 1 − `alpha`.

        Returns
        -------
        DataFrame
            `low` and `high` bound the score's Monte Carlo error: they form an interval for the
            score's limit on these data as B grows. They are not confidence limits for the
            population, and say nothing about other samples.

            `direction` is "positive" if high values go with a higher y, the positive class or
            earlier events, and "negative" for the opposite; with several classes it names the class
            in which the feature is highest. For a selected feature it is adjusted for the other
            selected features.

            `effect` is the marginal effect, adjusted for the covariates and the study design, in
            the data's units: a slope, a difference between class means (on log2 values, the log2
            fold change), a rate ratio or a hazard ratio. ``attrs["effect"]`` says which.
            `effect_low` and `effect_high` are its confidence limits, and `q_value` is `p_value`
            adjusted over all features by Benjamini and Hochberg's method.

            With `error`, `reliability` is the proportion of the feature's variance that is not
            error. Slopes and ratios are then corrected for attenuation, or NaN where over 70% is
            error.
        """
        return summary(self._inquiry_(), alpha)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        call = display.constructor_call(self, N_CHAR_MAX)
        return display.as_text(vars(self).get("_inquiry"), call, self._interruption())

    def _repr_html_(self) -> str:
        call = display.constructor_call(self)
        return display.as_html(vars(self).get("_inquiry"), call, self._interruption())

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

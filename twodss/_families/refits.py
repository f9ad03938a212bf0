"""statsmodels results that carry their caveats. Importing this module loads statsmodels."""

from __future__ import annotations

import textwrap
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper, populate_wrapper
from statsmodels.discrete import discrete_model as discrete
from statsmodels.duration.hazard_regression import PHReg, PHRegResults
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults, GLMResultsWrapper
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.regression.linear_model import OLS, WLS, RegressionResultsWrapper

from .._core.cards import Card, Readable, escape
from .._core.linear import with_intercept
from .._core.notes import Note, warn
from .._core.study import StudyDesign, within
from .._core.text import listing
from .._core.typing import Floats, Ints
from .base import Family, Refitting
from .estimates import Estimate, estimate, scaled

_HEADER = ("", "coefficient", "std. error", "p-value")
_WEIGHTED = "Rows are weighted, and the standard errors are robust (sandwich) estimates."
_GROUPED = (
    "The standard errors are cluster-robust, over {} groups. With few groups they are imprecise."
)
_POOLED = "The intercept, and predictions for new samples, take no account of a sample's {}."
_OFFSET = "The offset is in the fit, with its coefficient fixed at 1."


class _AsText:
    as_text: Any

    # statsmodels writes column names into its HTML as they are.
    def as_html(self) -> str:
        return f"<pre>{escape(self.as_text())}</pre>"


class _PlainSummary(_AsText, Summary):
    pass


class _PlainSummary2(_AsText, summary2.Summary):
    pass


class _WithNotes(Readable):
    notes: list[str]
    _title: str
    _results: Any
    _is_in_column_order = True
    _has_constant = True

    def predict(self, exog: Any = None, *args: Any, **kwargs: Any) -> Any:
        """As in statsmodels, but a DataFrame's columns are taken by name, and need no constant."""
        names = self._results.model.exog_names
        if isinstance(exog, pd.DataFrame) and exog.columns.isin(names[-1:] + names[1:]).any():
            if self._has_constant and names[0] not in exog:
                exog = exog.assign(**{names[0]: 1.0})
            absent = [name for name in names if name not in exog]
            if absent:
                raise ValueError(f"To predict, the refit needs the columns {listing(absent)} too.")
            exog = exog[names]
        elif exog is not None and not self._is_in_column_order:
            text = (
                f"These columns have no names, and are taken in the refit's order: {listing(names)}"
                ". That is not the order of transform(). Pass a DataFrame, or use panel().predict."
            )
            warn(Note("data", text))
        return self._results.predict(exog, *args, **kwargs)

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The summary of statsmodels, followed by the notes."""
        summary = _PlainSummary()
        summary.__dict__ = vars(self._results.summary(*args, **kwargs))
        lines = [summary.extra_txt, *(textwrap.fill(note, 78) for note in self.notes)]
        summary.extra_txt = "\n".join(filter(None, lines))
        return summary

    def _names(self) -> list[str]:
        return self._results.model.exog_names

    def _card(self) -> Card:
        fit = self._results
        numbers = (np.ravel(values, order="F") for values in (fit.params, fit.bse, fit.pvalues))
        columns = zip(self._names(), *numbers, strict=True)
        rows = [(name, f"{b:.4g}", f"{se:.3g}", f"{p:.2g}") for name, b, se, p in columns]
        return Card(self._title, rows, self.notes, _HEADER)

    def _described(
        self, y: Family, task: Refitting, kind: str, quality: str, clusters: Ints | None
    ) -> Self:
        self._title = f"{kind} refit of {task.target}: {len(y.y):,} rows, {quality}"
        self.notes = list(task.notes)
        if task.study.baselines is not None and self._has_constant:
            self.notes.append(_POOLED.format("batch" if task.study.sets is None else "set"))
        if y.weights is not None:
            self.notes.append(_WEIGHTED)
        if y.offset is not None:
            self.notes.append(_OFFSET)
        if clusters is not None:
            self.notes.append(_GROUPED.format(len(np.unique(clusters))))
        return self


class LeastSquaresRefit(_WithNotes, RegressionResultsWrapper):
    """The results of `OLS` or `WLS`, with `notes` on how to read them."""


class LogisticRefit(_WithNotes, discrete.BinaryResultsWrapper):
    """The results of `Logit`, with `notes` on how to read them."""


class GLMRefit(_WithNotes, GLMResultsWrapper):
    """The results of `GLM`, with `notes` on how to read them."""


class MultinomialRefit(_WithNotes, discrete.MultinomialResultsWrapper):
    """The results of `MNLogit`, with `notes` on how to read them."""

    def _names(self) -> list[str]:
        names = super()._names()
        classes = self._results.model.data.orig_endog.cat.categories
        return [f"{label}: {name}" for label in classes[1:] for name in names]


class CoxRefit(_WithNotes, ResultsWrapper):
    """The results of `PHReg`, with `notes` on how to read them."""

    _has_constant = False
    _wrap_attrs = dict.fromkeys(("params", "bse", "tvalues", "pvalues"), "columns")
    _wrap_methods = {"cov_params": "cov", "conf_int": "columns"}  # noqa: RUF012

    def summary(self, *args: Any, **kwargs: Any) -> Any:
        """The summary of statsmodels, followed by the notes."""
        summary = _PlainSummary2()
        summary.__dict__ = vars(self._results.summary(*args, **kwargs))
        for note in self.notes:
            summary.add_text(note)
        return summary


populate_wrapper(CoxRefit, PHRegResults)


def _full_rank(model: Any, n_absorbed: int = 0) -> Any:
    # The columns are known to be independent, but statsmodels misjudges that in very unequal units.
    rows, columns = model.exog.shape
    model.df_model = float(columns - 1)
    model.df_resid = float(max(rows - columns - n_absorbed, 1))
    return model


def _endog(values: Any, task: Refitting) -> pd.Series:
    return pd.Series(values, task.exog.index, name=task.target)


def least_squares(y: Family, net: Floats, task: Refitting) -> Any:
    """`net` is y minus the offset. Centring within baselines equals a coefficient for each."""
    exog = task.exog
    baselines = task.study.baselines
    n_absorbed = 0
    if baselines is not None:
        exog = pd.DataFrame(within(exog.to_numpy(), baselines, y.weights), exog.index, exog.columns)
        exog.iloc[:, 0] = 1.0
        net = within(net[:, None], baselines, y.weights)[:, 0]
        n_absorbed = int(baselines.max())
    if y.weights is None:
        model = OLS(_endog(net, task), exog)
        options: dict[str, Any] = {"method": "qr"}
    else:
        model = WLS(_endog(net, task), exog, y.weights)
        options = {"cov_type": "HC1"}
    groups = task.study.groups
    if groups is not None and groups.max() > 0:
        options = {"cov_type": "cluster", "cov_kwds": {"groups": groups}, "use_t": True}
    fit = _full_rank(model, n_absorbed).fit(**options)._results
    quality = f"R² = {abs(fit.rsquared):.3f}"
    return LeastSquaresRefit(fit)._described(y, task, "Least-squares", quality, groups)


def _offset(y: Family, exog: pd.DataFrame, found: Estimate) -> Floats | None:
    """With the batches' baselines, so that fitted values and the likelihood include them."""
    if not found.n_baselines:
        return y.offset
    return y.row_offset + found.eta[0] - exog.to_numpy() @ found.params


def _as_fitted(model: Any, params: Floats, found: Estimate) -> LikelihoodModelResults:
    """What a discrete model's own `fit` would have given."""
    results = LikelihoodModelResults(model, params, found.cov)
    results.mle_retvals = {"converged": True}
    results.mle_settings = {"optimizer": "newton"}
    results.cov_type = "HC0" if found.is_robust else "nonrobust"
    return results


def _null_log_likelihood(y: Family, study: StudyDesign) -> float:
    """Of the baselines alone, so that the likelihood-ratio test is that of the slopes."""
    objective, dummies = y.adjusted_for(study)
    return -float(objective.loss(objective.null_predictor(with_intercept(dummies))))


def _glm(y: Family, task: Refitting, family: Any) -> tuple[GLMRefit, Estimate]:
    exog = task.exog
    found = estimate(y, exog, task.study)
    n_coefficients = len(found.params) + found.n_baselines
    scale = 1.0 if found.is_robust else y.dispersion(found.eta, n_coefficients)
    offset = _offset(y, exog, found)
    model = GLM(_endog(y.y, task), exog, family, offset=offset, var_weights=y.weights)
    model = _full_rank(model, found.n_baselines)
    model.scale = model.scaletype = scale
    fit = GLMResults(model, found.params, found.cov, scale)
    fit.method = "Newton"
    fit.fit_history = {"iteration": 0}
    if found.is_robust:
        fit.cov_type = "HC0" if found.clusters is None else "cluster"
    return GLMRefit(fit), found


def logistic(y: Family, task: Refitting) -> Any:
    if y.weights is not None or y.offset is not None or task.study.groups is not None:
        results, found = _glm(y, task, families.Binomial())
        quality = f"AUC = {y.score(found.eta):.3f}"
        return results._described(y, task, "Logistic", quality, found.clusters)
    exog = task.exog
    found = estimate(y, exog, task.study)
    model = discrete.Logit(_endog(y.y, task), exog, _offset(y, exog, found), check_rank=False)
    model = _full_rank(model, found.n_baselines)
    fit = discrete.LogitResults(model, _as_fitted(model, found.params, found))
    fit.set_null_options(llnull=_null_log_likelihood(y, task.study))
    quality = f"pseudo-R² = {abs(fit.prsquared):.3f}"
    return LogisticRefit(fit)._described(y, task, "Logistic", quality, None)


def poisson(y: Family, task: Refitting) -> Any:
    results, found = _glm(y, task, families.Poisson())
    if results.scale > 1:
        task = task.noting(
            f"The counts vary {results.scale:.3g} times as much as Poisson counts would. The "
            "standard errors allow for that (quasi-Poisson)."
        )
    quality = f"share of deviance = {y.score(found.eta):z.3f}"
    return results._described(y, task, "Poisson", quality, found.clusters)


class _MultinomialResults(discrete.MultinomialResults):
    llf = llnull = 0.0  # set by `multinomial`, since the rows may be weighted


def multinomial(y: Family, labels: pd.Categorical, task: Refitting) -> Any:
    exog = task.exog
    n, k = exog.shape
    found = estimate(y, exog, task.study)
    model = discrete.MNLogit(_endog(labels, task), exog, check_rank=False)
    model.df_model = float((k - 1) * (y.width - 1))
    model.df_resid = float(n - (k + found.n_baselines) * (y.width - 1))
    fit = _MultinomialResults(model, _as_fitted(model, found.params.reshape(-1, k).T, found))
    fit.llf = -float(y.adjusted_for(task.study)[0].loss(found.eta))
    fit.llnull = _null_log_likelihood(y, task.study)
    quality = f"pseudo-R² = {abs(fit.prsquared):.3f}"
    return MultinomialRefit(fit)._described(y, task, "Multinomial", quality, found.clusters)


def cox(y: Family, event: Floats, task: Refitting) -> Any:
    exog = task.exog
    kept: list[int] = []
    design = scaled(exog)[0]
    null = y.information(np.zeros((1, len(design))), design)
    for j in range(1, len(null)):
        if np.linalg.eigvalsh(null[[*kept, j]][:, [*kept, j]])[0] > 1e-11:
            kept.append(j)
    if idle := list(exog.columns.delete([0, *kept])):
        task = task.noting(f"Left out as constant within every risk set: {listing(idle)}.")
    exog = exog.iloc[:, [0, *kept]]
    found = estimate(y, exog, task.study)
    if not kept:  # statsmodels needs a column, and the intercept is one that has no effect
        exog = exog.iloc[:, [0, 0]]
        found = found._replace(params=np.zeros(1), cov=np.full((1, 1), np.nan))
    model = PHReg(_endog(y.y, task), exog.iloc[:, 1:], event, strata=y.strata, offset=y.offset)
    model.groups = None
    covariance_type = "robust" if found.is_robust else "naive"
    fit = PHRegResults(model, found.params, found.cov, covariance_type=covariance_type)
    quality = f"{np.count_nonzero(event):,} events, concordance = {y.score(found.eta):.3f}"
    return CoxRefit(fit)._described(y, task, "Cox", quality, found.clusters)

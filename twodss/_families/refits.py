"""statsmodels results that carry their caveats. Importing this module loads statsmodels."""

from __future__ import annotations

import textwrap
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgError, eigh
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
from .._core.text import listing
from .._core.typing import Floats, Ints, Mask
from .base import Family, Refitting
from .cox import Cox

_HEADER = ("", "coefficient", "std. error", "p-value")
_WEIGHTED = "Rows are weighted, and the standard errors are robust (sandwich) ones."
_GROUPED = "The standard errors allow for the {} groups (cluster-robust). With few, they are rough."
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

    def _described(self, y: Family, task: Refitting, kind: str, quality: str) -> Self:
        self._title = f"{kind} refit of {task.target}: {len(y.y):,} rows, {quality}"
        extra = {_WEIGHTED: y.weights, _OFFSET: y.offset}
        self.notes = [*task.notes, *(note for note, given in extra.items() if given is not None)]
        if task.groups is not None:
            self.notes.append(_GROUPED.format(len(np.unique(task.groups))))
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


def scaled(exog: pd.DataFrame) -> tuple[Floats, Floats]:
    """Columns of one size, where Newton's method is reliable, and the way back to exog's units."""
    values = exog.to_numpy()[:, 1:]
    means = values.mean(axis=0)
    spans = np.ptp(values, axis=0)
    to_units = np.diag([1.0, *1 / spans])
    to_units[0, 1:] = -means / spans
    return with_intercept((values - means) / spans), to_units


def _estimate(
    y: Family, exog: pd.DataFrame, free: Mask, groups: Ints | None
) -> tuple[Floats, Floats, Floats]:
    """The `free` coefficients in exog's units, their covariance, and the linear predictor.

    With several predictors, the first is the reference for the others. statsmodels has no weights
    for two of these models, and takes a diverging fit for a finished one.
    """
    design, to_units = scaled(exog)
    coef = y.fit(design)
    block = np.ix_(free, free)
    eta = coef @ design.T
    information = y.information(eta, design)[block]
    null = y.information(np.outer(y.intercept, np.ones(len(design))), design)[block]
    try:
        finite = not free.any() or eigh(information, null, eigvals_only=True).min() > 1e-8
    except LinAlgError:
        finite = False
    if not finite:
        raise ValueError(
            f"Perfect separation: {listing(exog.columns[1:])} can predict y without error in all "
            "or part of the data, so some coefficients are infinite and have no p-values. Pass "
            "fewer features as support."
        )
    cov = np.linalg.inv(information)
    if _is_robust(y, groups):
        influence = y.row_gradients(eta, design)[:, free] @ cov
        if groups is not None:
            influence = pd.DataFrame(influence).groupby(groups).sum().to_numpy()
            influence = influence * np.sqrt(len(influence) / max(len(influence) - 1, 1))
        cov = influence.T @ influence
    to_units = np.kron(np.eye(y.width), to_units)[block]
    coef = (coef - coef[0] if y.width > 1 else coef).ravel()[free]
    return to_units @ coef, to_units @ cov @ to_units.T, eta


def _is_robust(y: Family, groups: Ints | None) -> bool:
    return y.weights is not None or groups is not None


def least_squares(y: Family, endog: pd.Series, task: Refitting) -> Any:
    kept = y.row_weights > 0
    if y.weights is None:
        model = OLS(endog, task.exog)
        options: dict[str, Any] = {"method": "qr"}
    else:
        model = WLS(endog[kept], task.exog[kept], y.weights[kept])
        options = {"cov_type": "HC1"}
    if task.groups is not None and len(np.unique(task.groups[kept])) > 1:
        options = {"cov_type": "cluster", "cov_kwds": {"groups": task.groups[kept]}, "use_t": True}
    fit = _full_rank(model, task.n_absorbed).fit(**options)._results
    quality = f"R² = {abs(fit.rsquared):.3f}"
    return LeastSquaresRefit(fit)._described(y, task, "Least-squares", quality)


def _glm(y: Family, endog: pd.Series, task: Refitting, family: Any) -> tuple[GLMRefit, Floats]:
    exog = task.exog
    params, cov, eta = _estimate(y, exog, np.ones(exog.shape[1], dtype=bool), task.groups)
    scale = 1.0 if _is_robust(y, task.groups) else y.dispersion(eta, len(params))
    model = _full_rank(GLM(endog, exog, family, offset=y.offset, var_weights=y.weights))
    model.scale = model.scaletype = scale
    fit = GLMResults(model, params, cov, scale)
    fit.method = "Newton"
    fit.fit_history = {"iteration": 0}
    if _is_robust(y, task.groups):
        fit.cov_type = "HC0" if task.groups is None else "cluster"
    return GLMRefit(fit), eta


def logistic(y: Family, endog: pd.Series, task: Refitting) -> Any:
    if _is_robust(y, task.groups) or y.offset is not None:
        results, eta = _glm(y, endog, task, families.Binomial())
        return results._described(y, task, "Logistic", f"AUC = {y.score(eta):.3f}")
    exog = task.exog
    design, to_units = scaled(exog)
    with np.errstate(over="ignore"):
        fit = discrete.Logit(endog.to_numpy(), design).fit(disp=False, maxiter=200)._results
    fit.model = _full_rank(discrete.Logit(endog, exog, check_rank=False))
    fit.params = to_units @ fit.params
    fit.normalized_cov_params = to_units @ fit.normalized_cov_params @ to_units.T
    fit = discrete.LogitResults(fit.model, fit)
    quality = f"pseudo-R² = {abs(fit.prsquared):.3f}"
    return LogisticRefit(fit)._described(y, task, "Logistic", quality)


def poisson(y: Family, endog: pd.Series, task: Refitting) -> Any:
    results, eta = _glm(y, endog, task, families.Poisson())
    if results.scale > 1:
        task = task.noting(
            f"The counts vary {results.scale:.3g} times as much as Poisson counts would. The "
            "standard errors allow for that (quasi-Poisson)."
        )
    quality = f"share of deviance = {abs(y.score(eta)):.3f}"
    return results._described(y, task, "Poisson", quality)


class _MultinomialResults(discrete.MultinomialResults):
    llf = llnull = 0.0  # set by `multinomial`, since the rows may be weighted


def multinomial(y: Family, endog: pd.Series, task: Refitting) -> Any:
    exog = task.exog
    k = exog.shape[1]
    params, cov, eta = _estimate(y, exog, np.arange(y.width * k) >= k, task.groups)
    model = discrete.MNLogit(endog, exog, check_rank=False)
    model.df_model = float((k - 1) * (y.width - 1))
    model.df_resid = float(len(endog) - len(params))
    estimate = LikelihoodModelResults(model, params.reshape(-1, k).T, cov)
    estimate.mle_retvals = {"converged": True}
    estimate.mle_settings = {"optimizer": "newton"}
    estimate.cov_type = "HC0" if _is_robust(y, task.groups) else "nonrobust"
    fit = _MultinomialResults(model, estimate)
    fit.llf = -float(y.loss(eta))
    fit.llnull = fit.llf / (1 - y.score(eta))
    quality = f"pseudo-R² = {abs(fit.prsquared):.3f}"
    return MultinomialRefit(fit)._described(y, task, "Multinomial", quality)


def cox(y: Cox, endog: pd.Series, task: Refitting) -> Any:
    exog = task.exog
    kept: list[int] = []
    design = scaled(exog)[0]
    null = y.information(np.zeros((1, len(design))), design)
    for j in range(1, len(null)):  # a baseline hazard for each stratum can take a column's place
        if np.linalg.eigvalsh(null[[*kept, j]][:, [*kept, j]])[0] > 1e-11:
            kept.append(j)
    if absorbed := list(exog.columns.delete([0, *kept])):
        task = task.noting(f"Left out, since the strata account for them: {listing(absorbed)}.")
    exog = exog.iloc[:, [0, *kept]]
    params, cov, eta = _estimate(y, exog, np.arange(exog.shape[1]) > 0, task.groups)
    if not kept:  # statsmodels needs a column, and the intercept is one that has no effect
        exog = exog.iloc[:, [0, 0]]
        params = np.zeros(1)
        cov = np.full((1, 1), np.nan)
    model = PHReg(endog, exog.iloc[:, 1:], y.event, strata=y.strata, offset=y.offset)
    model.groups = None
    fit = PHRegResults(
        model, params, cov, covariance_type="robust" if _is_robust(y, task.groups) else "naive"
    )
    quality = f"{np.count_nonzero(y.event):,} events, concordance = {y.score(eta):.3f}"
    return CoxRefit(fit)._described(y, task, "Cox", quality)

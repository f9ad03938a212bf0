"""An unpenalised fit on the selected features."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import f_oneway

from .._core.arguments import Features, positions
from .._core.data import Dataset, constant_columns
from .._core.linear import span
from .._core.study import group_means
from .._core.text import count, listing
from .._core.typing import Floats, Ints, Mask
from .._families import Binomial, Gaussian, family_of
from .._families.base import Refitting
from ._arguments import check_tables
from ._gram import SINGULAR

_CAVEAT = (
    "These p-values and intervals ignore the selection. The features were chosen on the same data, "
    "so effects look larger and surer than they are. Confirm them on new data."
)


def _independent(centred: Floats) -> Mask:
    """Which columns add something to those before them."""
    basis = np.empty((len(centred), 0))
    keep = np.zeros(centred.shape[1], dtype=bool)
    for j, column in enumerate(centred.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > SINGULAR * np.linalg.norm(column):
            keep[j] = True
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return keep


def refit_of(data: Dataset, support: Ints) -> Any:
    """Refit on data that are already validated."""
    n = len(data.y)
    values = np.column_stack([data.covariates, data.X[:, support]])
    family = family_of(data)
    study = data.study
    # The Cox model has a baseline for each stratum of its own accord.
    baselines = study.blocks if data.event is None and _blocks_matter(data) else None
    if family.linear and study.sets is not None:
        baselines = study.sets
    if baselines is not None:
        values = _within(values, baselines, data.weights)
    if baselines is not None and isinstance(family, Gaussian):
        net = _within(family.net[:, None], baselines, data.weights)[:, 0]
        family = replace(family, y=net + family.row_offset)
    names = np.array([*data.covariate_names, *(data.names[j] for j in support)], dtype=object)
    if len(names) + 1 >= n:
        raise ValueError(
            f"A refit with an intercept and {count(len(names), 'variable')} needs more than "
            f"{len(names) + 1} rows, and there are {n}. Pass fewer features as support."
        )
    spans = np.where(constant_columns(values), np.inf, np.ptp(values, axis=0))
    keep = _independent((values - values.mean(axis=0)) / spans)

    notes = [_CAVEAT if len(support) else "No feature is selected, so none is in this fit."]
    if not keep.all():
        notes.append(
            f"Left out as constant or as a combination of earlier columns: {listing(names[~keep])}."
        )
    if baselines is not None:
        what = "stratum" if study.sets is None else "matched set"
        notes.append(f"Rows are compared within each {what}: its means are taken out.")
    intercept = "const"
    while intercept in names:
        intercept += "_"
    exog = pd.DataFrame(np.column_stack([np.ones(n), values[:, keep]]))
    exog.columns = [intercept, *names[keep]]
    n_absorbed = 0 if baselines is None else int(baselines.max())
    fitted = family.refit(Refitting(exog, data.target, notes, study.groups, n_absorbed))
    fitted._is_in_column_order = bool(np.all(np.diff(support) > 0)) and not data.covariates.size
    return fitted


def _blocks_matter(data: Dataset) -> bool:
    """Whether y differs among the blocks, by an F test at 5%. If not, they confound nothing."""
    if data.study.blocks is None:
        return False
    family = family_of(data)
    residuals = family.score_residuals(family.null_predictor(span(data.scaled_covariates)))
    blocks = [residuals[:, data.study.blocks == block] for block in np.unique(data.study.blocks)]
    return bool(np.any(f_oneway(*blocks, axis=1).pvalue < 0.05))


def _within(values: Floats, codes: Ints, weights: Floats | None) -> Floats:
    """Each code's mean moved to the overall one (Frisch, Waugh and Lovell)."""
    deviations = values - (group_means(codes, weights) @ values)[codes]
    is_absorbed = np.abs(deviations).max(axis=0) <= 1e-12 * np.abs(values).max(axis=0)
    return deviations * ~is_absorbed + np.average(values, axis=0, weights=weights)


def refit(
    X: Any, y: Any, support: Features, *, covariates: Any = None, binary: bool = False
) -> Any:
    """Fit the chosen features with statsmodels, without a penalty and in the data's own units.

    If the features were chosen on these data, the p-values and intervals are too optimistic. The
    result says so in its repr, in `summary()` and in its `notes`.

    Parameters
    ----------
    X : array or DataFrame of shape (n, p)
    y : array or Series of shape (n,)
    support : list of names, list of column numbers, or mask
        The features to fit. One that is a combination of earlier ones is left out, with a note.
    covariates : array or DataFrame of shape (n, c), optional
        Further numeric columns to include.
    binary : bool, default=False
        Fit a logistic model for the later of y's two labels in sorted order.

    Returns
    -------
    statsmodels results
        Of `OLS` or `Logit`, with the intercept named ``const``.

    Raises
    ------
    ValueError
        If there are too few rows, or the features separate two classes perfectly.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 5))
    >>> y = 1 + 3 * X[:, 2] + rng.normal(scale=0.1, size=200)
    >>> refit(X, y, ["x2"]).params.round(1).to_dict()
    {'const': 1.0, 'x2': 3.0}
    """
    checked = check_tables(X, covariates)
    family = Binomial if binary else Gaussian
    if not binary and not Gaussian.claims(y, checked.column, labels=False):
        raise ValueError("y is not numeric. For two classes, pass binary=True.")
    data = replace(checked.data, family=family.name, **family.encode(y, checked.column))
    return refit_of(data, positions(support, data.names, "support"))

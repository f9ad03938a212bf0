"""An unpenalised fit on the selected features."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Features, positions
from .._core.data import Dataset, constant_columns
from .._core.study import StudyDesign, within
from .._core.text import count, listing
from .._core.typing import Floats, Ints, Mask
from .._families import Binomial, Gaussian, family_of
from .._families.base import Refitting
from .._regression.baselines import as_refitted, require_comparable_sets
from ._arguments import check_tables
from ._gram import SINGULAR

_CAVEAT = (
    "These p-values and intervals ignore the selection. The features were chosen on the same "
    "data, so the coefficients look larger and more precise than they are. Confirm them on new "
    "data."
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


def _varying(values: Floats) -> Mask:
    """Which columns are neither constant nor a combination of those before them."""
    spans = np.where(constant_columns(values), np.inf, np.ptp(values, axis=0))
    return _independent((values - values.mean(axis=0)) / spans)


def refit_of(data: Dataset, support: Ints) -> Any:
    """Refit on data that are already validated."""
    rows = np.flatnonzero(data.row_weights)
    data = as_refitted(data.only(support))
    study = data.study
    n = len(data.y)
    values = np.column_stack([data.covariates, data.X])
    names = np.array([*data.covariate_names, *data.names], dtype=object)
    _require_enough_rows(len(names), study, n)
    require_comparable_sets(data)

    notes = [_CAVEAT if len(support) else "No feature is selected, so none is in this fit."]
    keep = _varying(values)
    if not keep.all():
        notes.append(
            f"Left out as constant or as a combination of earlier columns: {listing(names[~keep])}."
        )
    if study.baselines is not None:
        absorbed = keep & ~_varying(within(values, study.baselines, data.weights))
        keep &= ~absorbed
        notes += _design_notes(study, names[absorbed])
    intercept = "const"
    while intercept in names:
        intercept += "_"
    exog = pd.DataFrame(np.column_stack([np.ones(n), values[:, keep]]))
    exog.columns = [intercept, *names[keep]]
    if study.replicates is None:
        exog.index = pd.Index(rows)
    fitted = family_of(data).refit(Refitting(exog, data.target, notes, study))
    fitted._is_in_column_order = bool(np.all(np.diff(support) > 0)) and not data.covariates.size
    return fitted


def _require_enough_rows(n_variables: int, study: StudyDesign, n_rows: int) -> None:
    n_baselines = 1 if study.baselines is None else int(study.baselines.max()) + 1
    if n_variables + n_baselines >= n_rows:
        baselines = "an intercept" if n_baselines == 1 else count(n_baselines, "baseline")
        raise ValueError(
            f"A refit with {baselines} and {count(n_variables, 'variable')} needs more than "
            f"{n_variables + n_baselines} rows, and there are {n_rows}. Pass fewer features as "
            "support."
        )


def _design_notes(study: StudyDesign, absorbed: np.ndarray) -> Iterator[str]:
    if study.sets is not None:
        yield (
            f"Rows are compared only within each of the {study.sets.max() + 1:,} matched sets, as "
            "in conditional logistic regression, so the sets' baselines have no influence."
        )
    elif study.blocks is not None:
        yield f"Each of the {study.blocks.max() + 1:,} strata (batches) has its own baseline."
    if study.replicates is not None:
        yield "The technical replicates of each sample are averaged."
    if len(absorbed):
        what = "strata" if study.sets is None else "matched sets"
        yield f"Left out, since the {what} account for them: {listing(absorbed)}."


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
        The features to fit. A linear combination of earlier features is left out, with a note.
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

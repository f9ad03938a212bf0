"""What `transform` does to new samples before and after scikit-learn chooses their columns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.annotated import anndata_frame, is_anndata
from .._core.columns import named_frame
from .._core.new_samples import Route, warn_of_empty_columns
from .._core.notes import Note, warn
from .._core.typing import Mask
from .._method.result import Result


def like_training_data(result: Result, X: Any, support: Mask, prepared: bool | None) -> Any:
    """X in the form in which `fit` had it: prepared, and with its columns in order.

    Only the columns in `support` are sure to hold their values. X is returned unchanged where
    there is nothing to do, so that scikit-learn's own checks and types apply.
    """
    if is_anndata(X):
        X = anndata_frame(X, result.settings["covariates"])
    if isinstance(X, pd.DataFrame) and any(isinstance(label, str) for label in X.columns):
        X = X.rename(columns=str)  # scikit-learn refuses labels of mixed types
    preparation = result.preparation
    has_codes = len(preparation.missing_codes) > 0
    if not (preparation.steps or has_codes or _is_renumbered(result, X)):
        return X

    columns = result.columns
    kept = [columns[j] for j in np.flatnonzero(support)]
    positions = {name: j for j, name in enumerate(columns)}
    frame = named_frame(X, positions, len(columns), None, preparation)
    covariates = {columns[j] for j in np.flatnonzero(~result.candidates)}
    route = Route(kept, preparation, categories=covariates, expects_prepared=True)
    new = route.prepare(frame, prepared)
    if not (new.steps or has_codes) and tuple(frame.columns) == columns:
        return X
    table = new.require_all().reindex(columns=columns, fill_value=0.0)
    return table if result.named else table.set_axis(range(len(columns)), axis=1)


def _is_renumbered(result: Result, X: Any) -> bool:
    """Whether X has the analysis's column numbers in another order. scikit-learn ignores those."""
    if result.named or not isinstance(X, pd.DataFrame):
        return False
    labels = [str(label) for label in X.columns]
    numbers = [name.removeprefix("x") for name in result.columns]
    if labels == numbers or sorted(labels) != sorted(numbers):
        return False
    if numbers == list(result.columns):
        return True
    text = (
        "The columns of X are numbered out of order, and the analysis was fitted on columns "
        "without names. They were matched by position. To match them by number, pass "
        "X.sort_index(axis=1)."
    )
    warn(Note("data", text))
    return False


def imputed(result: Result, kept: Any, support: Mask) -> Any:
    """The chosen columns, with the features' missing values imputed from the training samples."""
    dense = kept.toarray() if sparse.issparse(kept) else kept
    table = pd.DataFrame(dense, copy=True)
    features = np.flatnonzero(result.candidates[support])
    is_missing = table.iloc[:, features].isna()
    if not is_missing.any(axis=None):
        return kept
    data = result.require_data("Imputing missing values")
    chosen = np.sort(result.selection.indices)
    warn_of_empty_columns(is_missing.set_axis([data.names[j] for j in chosen], axis=1))
    for j, value in zip(features, data.fill_values(chosen), strict=True):
        table.isetitem(j, table.iloc[:, j].to_numpy(dtype=float, na_value=value))
    return table if isinstance(kept, pd.DataFrame) else table.to_numpy(kept.dtype, copy=True)

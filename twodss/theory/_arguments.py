"""Checks on what users hand to the diagnostics."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._text import count, listing, suggestion
from .._typing import Floats, Ints

Features = str | int | Iterable[Any]


def probability(value: float, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.05; got {value!r}.")
    return float(value)


def positive(value: float, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number; got {value!r}.")
    return float(value)


def whole(value: int, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def matrix(table: Any, name: str, prefix: str = "x") -> tuple[Floats, tuple[str, ...]]:
    """A finite float matrix and its column names, which are x0, x1, … for an array."""
    if isinstance(table, pd.Series):
        table = table.to_frame(f"{prefix}0" if table.name is None else table.name)
    try:
        values = np.asarray(table, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a dense table of numbers ({error}). Drop or encode text columns, "
            "for example with pandas.get_dummies, and impute missing values."
        ) from None
    if values.ndim != 2 or len(values) < 2:
        raise ValueError(
            f"{name} must have one row per sample, at least two, and one column per variable; "
            f"got shape {values.shape}."
        )
    numbered = (f"{prefix}{j}" for j in range(values.shape[1]))
    names = tuple(map(str, getattr(table, "columns", numbered)))
    if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=0))):
        raise ValueError(
            f"{name} has missing or infinite values in {count(len(bad), 'column')} "
            f"({listing(names[j] for j in bad)}). Impute them or drop those rows first."
        )
    if len(set(names)) < len(names):
        repeated = pd.Index(names)[pd.Index(names).duplicated()].unique()
        raise ValueError(f"{name} repeats the column names {listing(repeated)}. Rename them.")
    return values, names


def beside(X: Any, table: Any, name: str) -> None:
    """Check that `table` describes the same rows as X."""
    if len(table) != len(X):
        raise ValueError(f"X has {len(X)} rows but {name} has {len(table)}. They must match.")
    labelled = pd.DataFrame | pd.Series
    if isinstance(X, labelled) and isinstance(table, labelled) and not X.index.equals(table.index):
        raise ValueError(
            f"X and {name} have different indexes. Align them first: {name}.loc[X.index]."
        )


def covariate_matrix(covariates: Any, X: Any) -> tuple[Floats, tuple[str, ...]]:
    """The covariates as a matrix, which has no columns if there are none."""
    if covariates is None:
        return np.empty((len(X), 0)), ()
    beside(X, covariates, "covariates")
    if np.ndim(covariates) == 1 and not isinstance(covariates, pd.Series):
        covariates = np.reshape(covariates, (-1, 1))
    return matrix(covariates, "covariates", prefix="covariate")


def positions(features: Features, names: Sequence[str], argument: str) -> Ints:
    """Column numbers from names, numbers or a mask, in the order given and without repeats."""
    given = (
        list(features) if np.iterable(features) and not isinstance(features, str) else [features]
    )
    if given and all(isinstance(item, bool | np.bool_) for item in given):
        if len(given) != len(names):
            raise ValueError(
                f"{argument} is a mask of length {len(given):,}, but there are "
                f"{count(len(names), 'feature')}. Give one value per feature, or a list of names."
            )
        return np.flatnonzero(np.array(given))
    place = {name: j for j, name in enumerate(names)}
    found = []
    for item in given:
        if isinstance(item, str):
            if item not in place:
                raise ValueError(
                    f"{argument} names {str(item)!r}, which is not among the features "
                    f"({listing(names, 3)}).{suggestion(item, names)}"
                )
            found.append(place[item])
        elif isinstance(item, Integral) and 0 <= int(item) < len(names):
            found.append(int(item))
        else:
            raise ValueError(
                f"{argument} takes feature names, column numbers from 0 to {len(names) - 1} "
                f"or a mask; got {item!r}."
            )
    return np.array(list(dict.fromkeys(found)), dtype=np.intp)

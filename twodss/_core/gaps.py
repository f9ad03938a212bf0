"""Filling missing values, feature by feature."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .text import count, listing
from .typing import Floats, Mask

WAYS = ("median", "mean", "half-minimum")


def numeric_codes(na_values: Iterable[str]) -> Floats:
    """The numbers, such as -999, among the words that stand for a missing value."""
    numbers = pd.to_numeric(pd.Series(list(na_values), dtype=object), errors="coerce")
    return numbers.dropna().to_numpy(dtype=float)


def fill_values(X: Floats, gaps: Mask, how: str) -> Floats:
    """What each column's gaps get, from its other values; 0 for a column that is all gaps."""
    n_seen = len(X) - gaps.sum(axis=0)
    if how == "mean":
        return np.where(gaps, 0.0, X).sum(axis=0) / np.maximum(n_seen, 1)
    gaps_last = np.where(gaps, np.inf, X)
    if how == "half-minimum":
        least = gaps_last.min(axis=0)
        # Half of a negative value would lie above it. `fit` refuses gaps in such a feature, but
        # a new sample can have one.
        return np.where(n_seen > 0, np.minimum(least / 2, least), 0.0)
    # numpy's nanmedian would warn of an empty column, and threads cannot safely silence that.
    ordered = np.sort(gaps_last, axis=0)
    columns = np.arange(X.shape[1])
    middle = (ordered[(n_seen - 1) // 2, columns] + ordered[n_seen // 2, columns]) / 2
    return np.where(n_seen > 0, middle, 0.0)


def fill(X: Floats, gaps: Mask, source: Floats, source_gaps: Mask, how: str) -> None:
    """Fill the gaps of X in place, from the rows of `source`."""
    incomplete = np.flatnonzero(gaps.any(axis=0))
    values = fill_values(source[:, incomplete], source_gaps[:, incomplete], how)
    X[:, incomplete] = np.where(gaps[:, incomplete], values, X[:, incomplete])


def require_amounts(X: Floats, names: Sequence[str]) -> None:
    """Refuse to fill gaps with half of a minimum that is negative, as logarithms can be."""
    unfit = np.flatnonzero(np.isnan(X).any(axis=0) & (X < 0).any(axis=0))
    if unfit.size:
        raise ValueError(
            f"There are missing and negative values in {count(len(unfit), 'feature')} "
            f"({listing(names[j] for j in unfit.tolist())}), and half of a negative minimum lies "
            "above that minimum. Half-minimum imputation is for amounts, before any logarithm, as "
            "in twodss.preprocessing.clean. For other values, pass impute='median'."
        )

"""Metrics that compare a selection with the true features, or several selections with each other.

A selection is a collection of names or column numbers, or a boolean mask.

Examples
--------
>>> from twodss import metrics
>>> metrics.f1(["a", "b", "c"], truth=["a", "b"])
0.8
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ._core.arguments import check_number, check_share

__all__ = ["Stability", "f1", "false_discovery_proportion", "precision", "recall", "stability"]


def _members(selection: Iterable[Any]) -> set[Hashable]:
    if isinstance(selection, str):
        return {selection}
    items = list(selection)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        labels = selection.index if isinstance(selection, pd.Series) else range(len(items))
        return {label for label, chosen in zip(labels, items, strict=True) if chosen}
    if len(items) > 2 and set(items) <= {0, 1}:
        raise ValueError(
            "A mask of 0s and 1s would be read as column numbers. Convert it to bool first."
        )
    return set(items)


def _counts(selected: Iterable[Any], truth: Iterable[Any]) -> tuple[int, int, int]:
    """The numbers of true positives, of selected features and of true ones."""
    chosen = _members(selected)
    true = _members(truth)
    if chosen and true and len({isinstance(item, str) for item in chosen | true}) > 1:
        raise ValueError(
            "One of selected and truth holds names and the other column numbers or a mask. "
            "Give both in one form, for example with X.columns[mask]."
        )
    return len(chosen & true), len(chosen), len(true)


def precision(selected: Iterable[Any], truth: Iterable[Any]) -> float:
    """The proportion of selected features that are true.

    An empty selection has precision 0, or 1 if there are no true features.
    """
    true_positives, n_selected, n_true = _counts(selected, truth)
    return true_positives / n_selected if n_selected else float(not n_true)


def recall(selected: Iterable[Any], truth: Iterable[Any]) -> float:
    """The proportion of true features that are selected, or 1 if there are no true features."""
    true_positives, _, n_true = _counts(selected, truth)
    return true_positives / n_true if n_true else 1.0


def f1(selected: Iterable[Any], truth: Iterable[Any]) -> float:
    """The harmonic mean of precision and recall, or 1 if both sets are empty."""
    true_positives, n_selected, n_true = _counts(selected, truth)
    return 2 * true_positives / (n_selected + n_true) if n_selected + n_true else 1.0


def false_discovery_proportion(selected: Iterable[Any], truth: Iterable[Any]) -> float:
    """The proportion of selected features that are not true, or 0 for an empty selection."""
    true_positives, n_selected, _ = _counts(selected, truth)
    return (n_selected - true_positives) / max(n_selected, 1)


@dataclass(frozen=True, repr=False)
class Stability:
    """The result of `stability`.

    Attributes
    ----------
    value : float
        The estimate of Φ. It is NaN if all selections are empty, or all hold every feature.
    variance : float
        The asymptotic variance of the estimate.
    low, high : float
        The limits of the confidence interval.
    alpha : float
        One minus the confidence level.
    """

    value: float
    variance: float
    low: float
    high: float
    alpha: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if math.isnan(self.value):
            return "Stability is undefined: every selection is empty, or every one is full."
        return (
            f"Stability {self.value:.3f} "
            f"({100 * (1 - self.alpha):g}% interval {self.low:.3f} to {self.high:.3f})"
        )


def _indicators(selections: Any, n_features: int | None) -> tuple[np.ndarray, int]:
    """A 0/1 matrix, which may leave out features that were never selected, and p."""
    rows = list(selections.to_numpy() if isinstance(selections, pd.DataFrame) else selections)
    if len(rows) < 2:
        raise ValueError("Stability compares selections, so it needs at least two.")
    if n_features is None:
        if len(set(map(len, rows))) > 1 or not all(set(row) <= {0, 1} for row in rows):
            raise ValueError(
                "Give a matrix of 0s and 1s with a column per feature, or lists of features "
                "together with n_features."
            )
        return np.array(rows, dtype=float), len(rows[0])
    sets = [_members(row) for row in rows]
    seen = sorted(set().union(*sets), key=str)
    check_number("n_features", n_features, whole=True, at_least=max(len(seen), 1))
    return np.array([[item in row for item in seen] for row in sets], dtype=float), n_features


def stability(selections: Any, n_features: int | None = None, *, alpha: float = 0.05) -> Stability:
    """The stability Φ of Nogueira, Sechidis and Brown (2018), with its confidence interval.

    Φ is 1 when all selections are identical, and near 0 when they agree only as much as random
    selections of the same size would.

    Parameters
    ----------
    selections : (M, p) matrix of 0s and 1s, or M collections of features
        The selections to compare, such as those from M data sets.
    n_features : int, optional
        The number of candidate features, p. Required if `selections` are collections.
    alpha : float, default=0.05
        One minus the confidence level. The interval assumes independent selections.

    Examples
    --------
    >>> stability([["a", "b"], ["a", "b", "c"], ["a"], ["a", "b", "d"]], n_features=5)
    Stability 0.394 (95% interval 0.225 to 0.563)
    """
    check_share("alpha", alpha)
    Z, p = _indicators(selections, n_features)
    M = len(Z)
    frequency = Z.mean(axis=0)
    share = Z.sum(axis=1) / max(p, 1)  # of the features, in each selection
    mean_share = share.mean()
    chance_variance = mean_share * (1 - mean_share)
    if not chance_variance:
        return Stability(math.nan, math.nan, math.nan, math.nan, alpha)
    mean_variance = frequency @ (1 - frequency) / p
    phi = float(1 - M / (M - 1) * mean_variance / chance_variance)
    # The asymptotic variance, from each selection's influence on Φ.
    agreement = Z @ frequency / p - share * mean_share
    influence = agreement + phi / 2 * (2 * share * mean_share - share - mean_share + 1)
    variance = float(4 / M * (influence / chance_variance).var())
    half_width = NormalDist().inv_cdf(1 - alpha / 2) * math.sqrt(variance)
    return Stability(phi, variance, phi - half_width, min(phi + half_width, 1.0), alpha)

"""Choose λ, once, on the data as they are."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from .._core.arguments import check_number
from .._core.console import for_console
from .._core.data import Dataset
from .._core.linear import with_intercept
from .._core.sampling import Purpose, stream
from .._core.text import count
from .._core.typing import Floats, Ints
from .._families import family_of
from ..selectors._builtin import Penalised
from ..selectors._solver import Solver

RULES = ("1se", "min", "universal")


@dataclass(frozen=True, eq=False, repr=False)
class CVCurve:
    """Cross-validated error along λ, from the largest λ to the smallest.

    Attributes
    ----------
    lams, mean, se : ndarray
        The grid, the mean held-out error (squared error, or deviance for other
        outcomes) and its standard error over the folds.
    """

    lams: Floats
    mean: Floats
    se: Floats

    @property
    def lam_min(self) -> float:
        """The λ with the least error."""
        return float(self.lams[self.mean.argmin()])

    @property
    def lam_1se(self) -> float:
        """The largest λ whose error is within one standard error of the least."""
        best = self.mean.argmin()
        return float(self.lams[self.mean <= self.mean[best] + self.se[best]].max())

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table with the columns `lam`, `mean` and `se`."""
        return pd.DataFrame({"lam": self.lams, "mean": self.mean, "se": self.se})

    def __repr__(self) -> str:
        return for_console(f"<CVCurve: λmin = {self.lam_min:.4g}, λ1se = {self.lam_1se:.4g}>")


def make_splits(cv: Any, data: Dataset, seed: int, fewest: int = 2) -> list[tuple[Ints, Ints]]:
    """Training and test rows. A number gives shuffled folds that respect groups and strata."""
    n = len(data.y)
    if isinstance(cv, Integral | float | str) or cv is None:
        check_number("cv", cv, whole=True, at_least=2)
        n_folds = int(cv or 0)
        units = family_of(data).units(data.groups)
        if n_folds > len(units):
            what = count(len(units), "row" if data.groups is None else "group")
            raise ValueError(
                f"{cv}-fold cross-validation needs more than the {what} given. "
                "Lower cv, or give lam as a number."
            )
        fold = units.folds(stream(seed, Purpose.FOLDS), n_folds)
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]
    if getattr(cv, "random_state", 0) is None and getattr(cv, "shuffle", True):
        cv = _seeded_copy(cv, seed)
    given = list(check_cv(cv).split(data.X, data.y, data.groups))
    try:
        splits = [(np.arange(n)[train], np.arange(n)[test]) for train, test in given]
    except (IndexError, TypeError, ValueError):
        raise ValueError(
            f"cv must give pairs of training and test row numbers, each below {n}."
        ) from None
    if len(splits) < fewest or any(len(train) < 2 or not len(test) for train, test in splits):
        raise ValueError("cv must give two or more splits, each with training and test rows.")
    return splits


def _seeded_copy(splitter: Any, seed: int) -> Any:
    """Left unseeded, a shuffling splitter would draw on numpy's global state."""
    splitter = copy(splitter)
    splitter.random_state = int(stream(seed, Purpose.FOLDS).integers(2**31))
    return splitter


def cross_validate(
    selector: Penalised, design: Floats, data: Dataset, splits: list[tuple[Ints, Ints]]
) -> CVCurve:
    """Follow cv.glmnet: one grid of 100 values for all folds, which count by their size."""
    n, p = design.shape
    y = family_of(data)
    covariates = data.scaled_covariates
    solver = Solver()
    # Any λ selects nothing when no feature is correlated with y at all.
    top = selector._start(design, y, covariates, solver).lam_max or 1.0
    lams = top * np.geomspace(1, 1e-2 if n < p else selector._min_lam_ratio, 100)
    # A fold with no event, or no weight, says nothing of a prediction.
    splits = [(train, test) for train, test in splits if y.take(train).size and y.take(test).size]
    if len(splits) < 2:
        raise ValueError(
            "Cross-validation needs two or more folds with an event or a weight above zero, both "
            "in them and outside them. Use other folds, or give lam as a number."
        )
    errors = np.empty((len(splits), len(lams)))
    fixed = with_intercept(covariates)
    for fold, (train, test) in enumerate(splits):
        rows = design.T.take(train, axis=1).T, y.take(train), covariates[train]
        model = selector._start(*rows, solver)
        predictions = np.array([model.predict(lam, design, fixed) for lam in lams])
        errors[fold] = y.held_out(predictions, train, test)
    sizes = [y.take(test).size for _, test in splits]
    mean = np.average(errors, axis=0, weights=sizes)
    variance = np.average((errors - mean) ** 2, axis=0, weights=sizes)
    return CVCurve(lams, mean, np.sqrt(variance / (len(splits) - 1)))


def choose_lam(
    rule: str, selector: Penalised, data: Dataset, standardize: bool, cv: Any, seed: int
) -> tuple[float, CVCurve | None]:
    """Apply one of `RULES`."""
    n, p = data.X.shape
    if rule == "universal":
        return math.sqrt(math.log(max(p, 2)) / n), None  # log 1 = 0 would mean no penalty
    curve = cross_validate(selector, data.design(standardize), data, make_splits(cv, data, seed))
    return curve.lam_1se if rule == "1se" else curve.lam_min, curve


def stability_grid(selector: Penalised, data: Dataset, standardize: bool) -> Floats:
    """20 values down to a fit of √(0.8p) features, which bounds the PFER by 1 at cutoff 0.9.

    With few features that is hardly below λmax, so the grid always reaches a third of it.
    """
    n, p = data.X.shape
    model = selector._start(
        data.design(standardize), family_of(data), data.scaled_covariates, Solver()
    )
    top = model.lam_max or 1.0
    for lam in top * np.geomspace(0.9, 0.01, 50):
        if len(model.solve(lam)[0]) >= min(math.sqrt(0.8 * p), n / 4) and lam <= top / 3:
            break
    return np.geomspace(lam, top, 20)

"""Choose λ, once, on the data as they are."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.console import for_console
from .._core.data import Dataset
from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from .._families import Family, family_of
from .._run.engine import on_threads
from .._run.products import fits_single, tiles_of
from .._run.progress import Progress
from ..selectors._builtin import Penalised
from ..selectors._solver import Solver
from .folds import Fold, as_repeats, make_splits, n_distinct_folds
from .screened_path import ScreenedPath

RULES = ("1se", "min", "universal")

# glmnet's grid: so many values of λ, down to this share of λmax if features outnumber rows. A finer
# or deeper grid takes longer, and changes the λ of every seed.
_N_LAMS = 100
_WIDE_MIN_LAM_RATIO = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class CVCurve:
    """Cross-validated error along λ, from the largest λ to the smallest.

    Attributes
    ----------
    lams, mean, se : ndarray
        The grid, the mean held-out error (squared error, or deviance for other
        outcomes) and its standard error over the folds. With repeated splits, `mean` and `se` are
        the averages of each split's own.
    split_lams_min, split_lams_1se : ndarray or None
        The λ that each of the repeated splits would choose by itself; None for a single split.
    """

    lams: Floats
    mean: Floats
    se: Floats
    split_lams_min: Floats | None = None
    split_lams_1se: Floats | None = None

    @property
    def lam_min(self) -> float:
        """The λ with the least error."""
        return float(self.lams[self.mean.argmin()])

    @property
    def lam_1se(self) -> float:
        """The largest λ whose error is within one standard error of the least."""
        best = self.mean.argmin()
        is_as_good = self.mean <= self.mean[best] + self.se[best]
        return float(self.lams[is_as_good].max())

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table with the columns `lam`, `mean` and `se`."""
        return pd.DataFrame({"lam": self.lams, "mean": self.mean, "se": self.se})

    def __repr__(self) -> str:
        return for_console(f"<CVCurve: λmin = {self.lam_min:.4g}, λ1se = {self.lam_1se:.4g}>")


def _averaged(curves: list[CVCurve]) -> CVCurve:
    """One curve for repeated splits.

    The standard error is averaged, not pooled: it describes the sample, which a further split of
    the same rows does not enlarge.
    """
    if len(curves) == 1:
        return curves[0]
    return CVCurve(
        lams=curves[0].lams,
        mean=np.mean([curve.mean for curve in curves], axis=0),
        se=np.mean([curve.se for curve in curves], axis=0),
        split_lams_min=np.array([curve.lam_min for curve in curves]),
        split_lams_1se=np.array([curve.lam_1se for curve in curves]),
    )


def _curve_of_split(lams: Floats, errors: Floats, folds: list[Fold], y: Family) -> CVCurve:
    """From the held-out `errors`, folds × λ."""
    sizes = [y.take(test).size for _, test in folds]
    mean = np.average(errors, axis=0, weights=sizes)
    variance = np.average((errors - mean) ** 2, axis=0, weights=sizes)
    return CVCurve(lams, mean, np.sqrt(variance / (n_distinct_folds(folds) - 1)))


def _informative(folds: list[Fold], y: Family) -> list[Fold]:
    """A fold with no event, or no weight, says nothing of a prediction."""
    return [(train, test) for train, test in folds if y.take(train).size and y.take(test).size]


class _WholePath:
    """One selector's path on the `train` rows of a design, with every feature in each fit."""

    def __init__(
        self,
        selector: Penalised,
        design: Floats,
        y: Family,
        covariates: Floats,
        solver: Solver,
        train: Ints,
    ) -> None:
        self._design = design
        self._fixed = with_intercept(covariates)
        training = design.T.take(train, axis=1).T
        self._model = selector._start(training, y.take(train), covariates[train], solver)

    def lam_max(self) -> float:
        return self._model.lam_max

    def predictions(self, lams: Floats) -> Floats:
        return self._model.predict_path(lams, self._design, self._fixed)


def cross_validate(
    selector: Penalised,
    data: Dataset,
    standardize: bool,
    splits: list[Fold],
    screened: bool = False,
    n_jobs: int | None = 1,
    progress: bool | str = False,
) -> CVCurve:
    """Follow cv.glmnet: one grid of λ for all folds, which count by their size.

    `screened` is faster on wide data. It gives the same curve, but for rounding and for which of
    two columns is taken that are identical in a fold's training rows.
    """
    n, p = data.X.shape
    y = family_of(data)
    covariates = data.scaled_covariates
    tiles = tiles_of(data, standardize) if screened and selector._convex else None
    path_on: Callable[[Ints], ScreenedPath | _WholePath]
    if tiles is not None and fits_single(tiles):
        path_on = partial(ScreenedPath, selector, tiles, y, covariates)
    else:
        path_on = partial(_WholePath, selector, data.design(standardize), y, covariates, Solver())
        n_jobs = 1  # the folds share the solver

    # Any λ selects nothing when no feature is correlated with y at all.
    lam_max = path_on(np.arange(n)).lam_max() or 1.0
    min_ratio = _WIDE_MIN_LAM_RATIO if n < p else selector._min_lam_ratio
    lams = lam_max * np.geomspace(1, min_ratio, _N_LAMS)

    repeats = [_informative(folds, y) for folds in as_repeats(splits)]
    repeats = [folds for folds in repeats if len(folds) > 1]
    if not repeats:
        raise ValueError(
            "Cross-validation needs two or more folds with an event or a weight above zero, both "
            "in them and outside them. Use other folds, or give lam as a number."
        )

    def held_out_errors(train: Ints, test: Ints) -> Floats:
        return y.held_out(path_on(train).predictions(lams), train, test)

    curves = []
    with Progress(len(repeats), len(repeats) > 1 and progress, "split") as bar:
        for folds in repeats:
            errors = np.array(on_threads(held_out_errors, folds, n_jobs))
            curves.append(_curve_of_split(lams, errors, folds, y))
            bar.update()
    return _averaged(curves)


def choose_lam(
    rule: str,
    selector: Penalised,
    data: Dataset,
    standardize: bool,
    cv: Any,
    seed: int,
    screened: bool = False,
    n_jobs: int | None = 1,
    n_repeats: int = 1,
    progress: bool | str = False,
) -> tuple[float, CVCurve | None]:
    """Apply one of `RULES`."""
    n, p = data.X.shape
    if rule == "universal":
        return math.sqrt(math.log(max(p, 2)) / n), None  # log 1 = 0 would mean no penalty
    splits = make_splits(cv, data, seed, n_repeats=n_repeats)
    curve = cross_validate(selector, data, standardize, splits, screened, n_jobs, progress)
    return curve.lam_1se if rule == "1se" else curve.lam_min, curve


def stability_grid(selector: Penalised, data: Dataset, standardize: bool) -> Floats:
    """20 values down to a fit of √(0.8p) features.

    That bounds the expected number of false selections by 1 at the cutoff 0.9 (Meinshausen and
    Bühlmann, 2010). With few features it is hardly below λmax, so the grid always reaches a third
    of λmax.
    """
    n, p = data.X.shape
    design = data.design(standardize)
    model = selector._start(design, family_of(data), data.scaled_covariates, Solver())
    lam_max = model.lam_max or 1.0
    wanted_size = min(math.sqrt(0.8 * p), n / 4)
    for lam in lam_max * np.geomspace(0.9, 0.01, 50):
        support, _ = model.solve(lam)
        if len(support) >= wanted_size and lam <= lam_max / 3:
            break
    return np.geomspace(lam, lam_max, 20)

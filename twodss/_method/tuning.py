"""Choose λ, once, on the data as they are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.console import for_console
from .._core.data import Dataset
from .._core.typing import Floats, Ints
from .._families import Family, family_of
from .._run.engine import on_threads
from .._run.progress import Progress
from ..selectors._builtin import Penalised
from ..selectors._solver import Solver
from .fold_paths import paths_of
from .folds import Fold, as_repeats, make_splits, n_distinct_folds

RULES = ("1se", "min", "universal")

# glmnet's grid: so many values of λ, down to this share of λmax if features outnumber rows. A finer
# or deeper grid takes longer, and changes the λ of every seed.
_N_LAMS = 100
_WIDE_MIN_LAM_RATIO = 1e-2

# Later splits stop a few values of λ after the first split's error has risen, for good, this many
# standard errors above its minimum. They go on to the end unless the averaged error also
# ends well above its own minimum.
_CUT_MARGIN = 3
_SPARE_LAMS = 3
_CHECK_MARGIN = 2


@dataclass(frozen=True, eq=False, repr=False)
class CVCurve:
    """Cross-validated error along λ, from the largest λ to the smallest.

    Attributes
    ----------
    lams, mean, se : ndarray
        The grid, the mean held-out error (squared error, or deviance for other
        outcomes) and its standard error over the folds. With repeated splits, `mean` and `se` are
        the averages of each split's own. In a settled run, the grid ends early if the error has
        risen far above its minimum.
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


def _joined(start: CVCurve, end: CVCurve) -> CVCurve:
    """One split's curve, from its two parts along the grid."""
    return CVCurve(
        np.r_[start.lams, end.lams], np.r_[start.mean, end.mean], np.r_[start.se, end.se]
    )


def _useful_length(curve: CVCurve, margin: float) -> int:
    """After how many values of λ the error stays `margin` standard errors above its minimum."""
    best = curve.mean.argmin()
    is_close = curve.mean <= curve.mean[best] + margin * curve.se[best]
    return int(np.flatnonzero(is_close).max(initial=best)) + 1


def cross_validate(
    selector: Penalised,
    data: Dataset,
    standardize: bool,
    splits: list[Fold],
    screened: bool = False,
    n_jobs: int | None = 1,
    progress: bool | str = False,
    may_stop_early: bool = False,
) -> CVCurve:
    """Follow cv.glmnet: one grid of λ for all folds, which are weighted by their size.

    With `may_stop_early`, only the first split is certain to cover the grid. If its error rises
    well above its minimum and stays there, the other splits leave out those small values of λ,
    which are the most expensive to fit, and the curve ends there.

    `screened` is faster on wide data. It gives the same curve, except for rounding and for the
    choice between two columns that are identical in a fold's training rows.
    """
    n, p = data.X.shape
    y = family_of(data)
    repeats = [_informative(folds, y) for folds in as_repeats(splits)]
    repeats = [folds for folds in repeats if len(folds) > 1]
    if not repeats:
        raise ValueError(
            "Cross-validation needs at least two folds that have an event (or a positive weight) "
            "in both their training and their test rows. Use other folds, or give lam as a number."
        )
    path_on = paths_of(selector, data, standardize, screened, many=len(repeats) > 1)

    # Any λ selects nothing when no feature is correlated with y at all.
    lam_max = path_on(np.arange(n)).lam_max() or 1.0
    min_ratio = _WIDE_MIN_LAM_RATIO if n < p else selector._min_lam_ratio
    grid = lam_max * np.geomspace(1, min_ratio, _N_LAMS)

    def held_out_errors(lams: Floats, train: Ints, test: Ints) -> Floats:
        return y.held_out(path_on(train).predictions(lams), train, test)

    def curves_of(chosen: list[list[Fold]], lams: Floats) -> Iterator[CVCurve]:
        tasks = [(lams, *fold) for folds in chosen for fold in folds]
        with closing(on_threads(held_out_errors, tasks, n_jobs)) as errors:
            for folds in chosen:
                yield _curve_of_split(lams, np.array([next(errors) for _ in folds]), folds, y)

    [first] = curves_of(repeats[:1], grid)
    if len(repeats) == 1:
        return first

    def later_curves(lams: Floats) -> list[CVCurve]:
        curves = []
        with Progress(len(repeats) - 1, progress, "split") as bar:
            for curve in curves_of(repeats[1:], lams):
                curves.append(curve)
                bar.update()
        return curves

    if not may_stop_early:
        return _averaged([first, *later_curves(grid)])
    length = min(_useful_length(first, _CUT_MARGIN) + _SPARE_LAMS, _N_LAMS)
    starts = later_curves(grid[:length])
    average = _averaged([CVCurve(grid[:length], first.mean[:length], first.se[:length]), *starts])
    if length == _N_LAMS or _useful_length(average, _CHECK_MARGIN) < length:
        return average
    ends = later_curves(grid[length:])  # the first split was not typical
    return _averaged([first, *map(_joined, starts, ends)])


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
    may_stop_early: bool = False,
) -> tuple[float, CVCurve | None]:
    """Apply one of `RULES`."""
    n, p = data.X.shape
    if rule == "universal":
        return math.sqrt(math.log(max(p, 2)) / n), None  # log 1 = 0 would mean no penalty
    splits = make_splits(cv, data, seed, n_repeats=n_repeats)
    curve = cross_validate(
        selector, data, standardize, splits, screened, n_jobs, progress, may_stop_early
    )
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

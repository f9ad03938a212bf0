"""Fit a selector's path along λ on the training rows of a fold."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial

from .._core.data import Dataset
from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from .._families import Family, family_of
from .._run.products import fits_single, tiles_of
from ..selectors._builtin import Penalised
from ..selectors._solver import Solver
from .screened_path import ScreenedPath


class _Buffers(threading.local):
    """One solver for each thread, which its folds use in turn."""

    def __init__(self, many_paths: bool) -> None:
        self.solver = Solver(many_paths)


class WholePath:
    """One selector's path on the `train` rows of a design matrix, fitted on all features."""

    def __init__(
        self,
        selector: Penalised,
        design: Floats,
        y: Family,
        covariates: Floats,
        buffers: _Buffers,
        train: Ints,
    ) -> None:
        self._design = design
        self._fixed = with_intercept(covariates)
        training = design.T.take(train, axis=1).T
        self._model = selector._start(training, y.take(train), covariates[train], buffers.solver)

    def lam_max(self) -> float:
        return self._model.lam_max

    def predictions(self, lams: Floats) -> Floats:
        return self._model.predict_path(lams, self._design, self._fixed)


def paths_of(
    selector: Penalised, data: Dataset, standardize: bool, screened: bool, many: bool
) -> Callable[[Ints], ScreenedPath | WholePath]:
    """A function from training rows to their path, which any thread may call.

    `many` says that there will be enough paths to repay compiling a faster loop over λ.
    """
    y = family_of(data)
    covariates = data.scaled_covariates
    if screened and selector._convex:
        tiles = tiles_of(data, standardize)
        if fits_single(tiles):
            return partial(ScreenedPath, selector, tiles, y, covariates, many=many)
    return partial(WholePath, selector, data.design(standardize), y, covariates, _Buffers(many))

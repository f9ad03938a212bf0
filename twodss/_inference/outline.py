"""The study design in counts, which an archive keeps even when it holds no data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._core.data import Dataset
from .._core.typing import Ints
from .._families import family_of, units_of
from .._regression.baselines import as_fitted

Adjustment = Literal["none", "covariates", "centred", "stratified"]


@dataclass(frozen=True)
class Outline:
    """What a methods paragraph says of the data. The fields are part of the archive.

    Attributes
    ----------
    n_counted : the samples of positive weight.
    n_units : the rows or groups that folds divide.
    n_groups, n_sets, n_blocks : as in `StudyDesign`, among those samples; 0 where there are none.
    adjustment : how the selector's fits allowed for the blocks or the sets.
    arguments : the arguments of `fit` that were given beside X and y.
    fits_ignore_strata : as in `Dataset`.
    """

    target: str
    n_counted: int
    n_units: int
    n_groups: int
    n_sets: int
    n_blocks: int
    adjustment: Adjustment
    arguments: tuple[str, ...]
    fits_ignore_strata: bool

    @classmethod
    def of(cls, data: Dataset, is_built_in: bool) -> Outline:
        counted = data.row_weights > 0

        def number_of(codes: Ints | None) -> int:
            return 0 if codes is None else len(np.unique(codes[counted]))

        given = {
            "groups": data.groups,
            "strata": data.strata,
            "sample_weight": data.weights,
            "offset": data.offset,
        }
        return cls(
            target=data.target,
            n_counted=int(counted.sum()),
            n_units=len(units_of(data)),
            n_groups=number_of(data.study.groups),
            n_sets=number_of(data.study.sets),
            n_blocks=number_of(data.study.blocks),
            adjustment=_adjustment(data, is_built_in),
            arguments=tuple(name for name, values in given.items() if values is not None),
            fits_ignore_strata=data.fits_ignore_strata,
        )


def _adjustment(data: Dataset, is_built_in: bool) -> Adjustment:
    """Read from the data that the selector is given, so that it describes what was really done."""
    fitted = as_fitted(data, is_built_in)
    if fitted.covariates.shape[1] > data.covariates.shape[1]:
        return "covariates"
    if fitted.X is not data.X:
        return "centred"
    if is_built_in and family_of(data).is_stratified and data.strata is not None:
        return "stratified"
    return "none"

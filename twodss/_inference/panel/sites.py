"""Cohorts as folds, and the baselines that a sample from a new site cannot have."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.data import Dataset
from ..._core.linear import with_intercept
from ..._core.text import listing
from ..._core.typing import Floats, Ints, Mask
from ..._core.validation import as_column
from ..._families import units_of
from ..heldout.holdout import Split, outer_splits

_FEWEST_IN_A_COHORT = 3


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The cohort of each row, as a position among the `names`."""

    codes: Ints
    names: tuple[Any, ...]

    @classmethod
    def of(cls, given: Any, data: Dataset) -> Cohorts:
        """From the user's label for each row of X."""
        if isinstance(given, str):
            raise ValueError(
                "cohorts must hold a label for each sample, not the name of a column. Pass the "
                f"column itself, as in cohorts=samples[{given!r}]."
            )
        index = None
        if isinstance(given, pd.Series) and data.ids is not None:
            index = pd.Index(data.ids)
            given = given.set_axis([str(name) for name in given.index])
        codes, labels = pd.factorize(as_column("cohorts", given, len(data.y), index))
        if labels.dtype.kind == "f" and np.all(labels % 1 == 0):  # a file's numbers come as floats
            labels = labels.astype(int)
        names = tuple(labels.tolist() if labels.dtype.kind in "biuf" else map(str, labels))
        if len(names) < 2:
            raise ValueError(f"cohorts needs two or more cohorts, and has only {listing(names)}.")
        sizes = np.bincount(codes, data.row_weights > 0)
        small = [
            name for name, size in zip(names, sizes, strict=True) if size < _FEWEST_IN_A_COHORT
        ]
        if small:
            raise ValueError(
                f"Each cohort needs at least {_FEWEST_IN_A_COHORT} samples, and there are fewer in "
                f"{listing(small)}. Merge small cohorts. For repeated samples of one subject, give "
                "groups= to fit instead."
            )
        if not _is_constant_within(codes, units_of(data).of_row):
            raise ValueError(
                "A group or matched set has samples in more than one cohort, so the cohorts are "
                "not independent. Give all samples of a group the same cohort."
            )
        return cls(codes, names)

    def splits(self, data: Dataset) -> list[Split]:
        """Each cohort is left out in turn."""
        tests = [self.codes == code for code in range(len(self.names))]
        return outer_splits([(np.flatnonzero(~t), np.flatnonzero(t)) for t in tests], data, 0)


@dataclass(frozen=True, eq=False)
class Adjusters:
    """The columns that every model of the panel holds: the intercept, covariates and blocks.

    Attributes
    ----------
    is_local : the columns that say nothing about a sample from elsewhere. They are the study's
        blocks, and the `site_covariates`.
    site_covariates : categorical covariates that have one level in each of the pooled cohorts.
    """

    columns: Floats
    weights: Floats
    is_local: Mask
    site_covariates: tuple[str, ...]

    @classmethod
    def of(cls, data: Dataset, cohorts: Cohorts | None) -> Adjusters:
        columns = with_intercept(data.with_blocks_as_covariates().covariates)
        is_local = np.arange(columns.shape[1]) > len(data.covariate_names)
        site_covariates = []
        for name, levels in (data.covariate_levels or {}).items():
            dummies = [1 + data.covariate_names.index(f"{name}={level}") for level in levels[1:]]
            if cohorts is not None and _is_constant_within(columns[:, dummies], cohorts.codes):
                is_local[dummies] = True
                site_covariates.append(name)
        return cls(columns, data.row_weights, is_local, tuple(site_covariates))

    def as_new_samples(self, train: Ints) -> Floats:
        """The columns, with the local ones at their average over the `train` rows."""
        means = np.average(self.columns[train], axis=0, weights=self.weights[train])
        return np.where(self.is_local, means, self.columns)

    def for_new_samples(self, fixed: Floats) -> Floats:
        """Coefficients of the columns, with the average of the local ones in the intercept."""
        means = np.average(self.columns, axis=0, weights=self.weights)
        moved = fixed * ~self.is_local
        moved[:, 0] += fixed @ (means * self.is_local)
        return moved


def _is_constant_within(values: np.ndarray, codes: Ints) -> bool:
    first = np.unique(codes, return_index=True)[1]
    return np.array_equal(values, values[first][codes])

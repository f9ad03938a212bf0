"""Checked data as plain arrays: what everything below the estimators works on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .error import KnownError
from .gaps import fill, fill_values
from .linear import project_out, span
from .study import Observations, StudyDesign, group_means, indicators, renumbered
from .typing import Floats, Ints, Mask

_BLOCK_WIDTH = 1024  # a block of a hundred rows then stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Dataset:
    """The user's data in the user's units, owned by the analysis.

    Attributes
    ----------
    X : (n, p) candidate features, column-major; `names` are theirs.
    y : (n,) the response, of the kind that `family` names; 0, 1, … stand for `classes`.
    event, weights, offset : (n,) further parts of the outcome, or None.
    gaps : (n, p) where X had no value and was filled by the `impute` of its column, or None.
    ids : the samples' names, if X had any.
    covariates : (n, c) columns kept in every fit, categories as 0/1 dummies; c may be 0.
    class_values : the `classes` as y held them: numbers and booleans are not turned into text.
    covariate_levels : the levels of each categorical covariate; the first has no dummy.
    error : the features' measurement error, if the user gave it.
    groups, strata : (n,) integer codes as the user gave them, or None. `study` says what they mean.
    fits_ignore_strata : true only for an analysis from an archive before version 4. Its fits used
        the strata just to balance folds and subsamples, and further fits must do the same.
    """

    X: Floats
    y: Floats
    names: tuple[str, ...]
    target: str
    covariates: Floats
    covariate_names: tuple[str, ...] = ()
    classes: tuple[str, ...] | None = None
    groups: Ints | None = None
    strata: Ints | None = None
    family: str = "numeric"
    event: Floats | None = None
    weights: Floats | None = None
    offset: Floats | None = None
    ids: tuple[str, ...] | None = None
    gaps: Mask | None = None
    impute: str = "median"
    class_values: tuple[Any, ...] | None = None
    covariate_levels: dict[str, tuple[str, ...]] | None = None
    error: KnownError | None = None
    fits_ignore_strata: bool = False

    def with_study(self, study: StudyDesign, **changes: Any) -> Dataset:
        """A copy with the given design, which is then not inferred from the copy's values."""
        copy = replace(self, **changes)
        vars(copy)["study"] = study
        return copy

    def but(self, **changes: Any) -> Dataset:
        """A copy with other values in the same rows, and so with the same design."""
        return self.with_study(self.study, **changes)

    def take(self, rows: Ints) -> Dataset:
        """Some rows, as data of their own: missing values are imputed from these rows alone."""
        taken: Any = {
            name: value[rows]
            for name in ("y", "covariates", "groups", "strata", "event", "weights", "offset")
            if (value := getattr(self, name)) is not None
        }
        for name in taken.keys() & {"groups", "strata"}:
            taken[name] = renumbered(taken[name])
        ids = None if self.ids is None else tuple(self.ids[row] for row in rows)
        gaps = None if self.gaps is None else self.gaps[rows]
        X = self.held_out(rows, rows)
        return self.with_study(self.study.take(rows), X=X, ids=ids, gaps=gaps, **taken)

    def only(self, features: Ints | Mask) -> Dataset:
        """Some features, as data of their own."""
        places = np.arange(len(self.names))[features]
        names = tuple(self.names[j] for j in places)
        gaps = None if self.gaps is None else self.gaps[:, places]
        error = None if self.error is None else self.error.only(places)
        X = np.asfortranarray(self.X[:, places])
        return self.but(X=X, names=names, gaps=gaps, error=error)

    def with_blocks_as_covariates(self) -> Dataset:
        """With a 0/1 covariate for each block but the first, and no strata but a Cox model's."""
        covariates = self.covariates
        if self.study.blocks is not None:
            covariates = np.column_stack([covariates, _dummies(self.study.blocks)])
        strata = None if self.event is None else self.strata
        groups = self.study.groups
        study = StudyDesign(groups=groups, kept_whole=groups)
        return self.with_study(study, covariates=covariates, groups=groups, strata=strata)

    def counted(self) -> Dataset:
        """Without the rows of zero weight. Those must change no effect, test or score."""
        if self.weights is None or self.weights.all():
            return self
        counted = self.take(np.flatnonzero(self.weights))
        return counted if np.ptp(counted.row_weights) else counted.but(weights=None)

    def averaged(self) -> Dataset:
        """With one row, their mean, for the technical replicates of a sample in a matched set.

        A conditional likelihood would take them for separate samples, and inflate the slopes.
        """
        samples = self.study.replicates
        if samples is None:
            return self
        _, first_rows, sizes = np.unique(samples, return_index=True, return_counts=True)
        means = group_means(samples, self.weights)
        return self.take(first_rows).but(
            X=np.asfortranarray(means @ self.X),
            covariates=means @ self.covariates,
            weights=None if self.weights is None else group_means(samples) @ self.weights,
            gaps=None,
            error=None if self.error is None else self.error.times(float(np.mean(1 / sizes))),
        )

    @property
    def row_weights(self) -> Floats:
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @cached_property
    def study(self) -> StudyDesign:
        """What `groups` and `strata` mean in this study."""
        counted = self.row_weights > 0
        event = None if self.event is None else self.event[counted]
        seen = Observations(self.X, counted, self.y[counted], event, self.classes is not None)
        return StudyDesign.of(seen, self.groups, self.strata)

    @cached_property
    def adjusters(self) -> Floats:
        """The scaled covariates, and a 0/1 column for each of the study's blocks but the first."""
        blocks = self.study.blocks
        if blocks is None:
            return self.scaled_covariates
        return np.column_stack([self.scaled_covariates, _dummies(blocks)])

    def held_out(self, train: Ints, test: Ints) -> Floats:
        """The `test` rows of X, imputed from the `train` rows of positive weight."""
        X = self.X.T.take(test, axis=1).T
        train = train[self.row_weights[train] > 0]
        if self.gaps is not None and not np.array_equal(np.sort(train), np.arange(len(self.X))):
            fill(X, self.gaps[test], self.X[train], self.gaps[train], self.impute)
        return X

    def fill_values(self, features: Ints) -> Floats:
        """What a gap in each of these features is filled with."""
        cells = np.flatnonzero(self.row_weights)[:, None], features
        X = self.X[cells]
        gaps = np.zeros(X.shape, dtype=bool) if self.gaps is None else self.gaps[cells]
        return fill_values(X, gaps, self.impute)

    def constant_within(self, codes: Ints) -> bool:
        """Whether rows with the same code have the same outcome."""
        first = np.unique(codes, return_index=True)[1][codes]
        parts = (self.y, self.event, self.offset)
        return all(part is None or np.array_equal(part, part[first]) for part in parts)

    def design(self, standardize: bool, columns: slice | Ints = slice(None)) -> Floats:
        """A centred copy of X, scaled (divisor n) if asked. Constant columns become zero.

        The scale is the weighted one, so that a weight acts as repeated rows would.
        """
        design = _centred(self.X[:, columns], standardize)
        if standardize and self.weights is not None:
            spread = weighted_sd(design, self.weights)
            design /= np.where(spread > 1e-12, spread, 1.0)
        return design

    @cached_property
    def spreads(self) -> Floats:
        """Each feature's standard deviation, as `design` scales it."""
        spreads = np.empty(len(self.names))
        for block in column_blocks(len(self.names)):
            X = self.X[:, block]
            size = np.abs(X).max(axis=0) + np.finfo(float).tiny  # keeps the squares in range
            spreads[block] = size * weighted_sd(X / size, self.weights)
        return spreads

    @cached_property
    def scaled_covariates(self) -> Floats:
        """The covariates as fits use them. Their span is the same, and their units are gone."""
        return _centred(self.covariates, True)

    @cached_property
    def constant(self) -> Mask:
        """The features that have one value."""
        return constant_columns(self.X)

    @cached_property
    def unselectable(self) -> Mask:
        """The features that have nothing to add to the intercept and the covariates."""
        if not self.covariates.size:
            return self.constant
        basis = span(self.scaled_covariates)
        explained = np.empty(len(self.names), dtype=bool)
        for block in column_blocks(len(self.names)):
            residuals = project_out(self.design(True, block), basis)
            explained[block] = np.abs(residuals).max(axis=0) < 1e-10
        return explained


def column_blocks(n_columns: int) -> list[slice]:
    """Slices that cover the columns, so that work on wide data needs no further copy of X."""
    return [slice(start, start + _BLOCK_WIDTH) for start in range(0, n_columns, _BLOCK_WIDTH)]


def _dummies(codes: Ints) -> Floats:
    return indicators(codes)[:, 1:]


def _centred(X: Floats, standardize: bool) -> Floats:
    design = np.array(X, order="F")
    constant = constant_columns(design)
    design -= design.mean(axis=0)
    design[:, constant] = 0.0
    if standardize:
        # Dividing by the range first keeps the squares from overflowing or vanishing.
        design /= np.where(constant, 1.0, np.ptp(design, axis=0))
        spread = np.sqrt(np.einsum("ij,ij->j", design, design) / len(design))
        design /= np.where(constant, 1.0, spread)
    return design


def weighted_sd(X: Floats, weights: Floats | None) -> Floats:
    """Of each column, with the sum of the weights as divisor."""
    squares = (X - np.average(X, axis=0, weights=weights)) ** 2
    return np.sqrt(np.average(squares, axis=0, weights=weights))


def constant_columns(X: Floats) -> Mask:
    """Columns whose values differ by rounding at most."""
    high = X.max(axis=0)
    low = X.min(axis=0)
    return high - low <= 4 * np.finfo(float).eps * np.maximum(np.abs(high), np.abs(low))

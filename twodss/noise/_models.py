"""The noise models that need no data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from .._compiled.sampler import laplace, standard_normal, student_t
from .._core.arguments import check_number, check_option
from .._core.text import count, listing, suggestion
from .._core.typing import Floats, Mask


@dataclass(frozen=True, eq=False)
class Noise(ABC):
    """Base class of the noise models. To define your own, subclass it and implement `draw`.

    Parameters
    ----------
    scale : float, array, mapping or Series, optional
        A multiplier for each feature; 0 adds no noise to that column. An array follows the order of
        X's columns. A mapping or Series is matched by name, and features that it leaves out get 1.
    units : {"sd", "data"}, default="sd"
        Whether the noise is in standard deviations of each column or in the units of X.
        They are the same under ``standardize=False``, where both mean the units of X.
    """

    _: KW_ONLY
    scale: Any = None
    units: Literal["sd", "data"] = "sd"

    def __post_init__(self) -> None:
        check_option("units", self.units, ("sd", "data"))
        if self.scale is None:
            return
        scale = self.scale
        if isinstance(scale, Mapping | pd.Series):
            scale = {str(name): float(value) for name, value in scale.items()}
            values = np.array(list(scale.values()))
        else:
            values = np.array(scale, dtype=float)
            scale = values if values.ndim else float(values)
        if values.ndim > 1 or not np.all(np.isfinite(values) & (values >= 0)):
            raise ValueError("scale must hold one finite number per feature, each 0 or more.")
        object.__setattr__(self, "scale", scale)

    @abstractmethod
    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        """W before `scale` is applied, in the shape of X: the rows in use, in the user's units."""

    @property
    def is_gaussian(self) -> bool:
        """Whether this is the paper's noise, for which the theory holds."""
        return False

    @property
    def _has_unit_variance(self) -> bool:
        return type(self) in (Gaussian, StudentT, Laplace)

    def _for_columns(self, columns: Sequence[str], candidates: Mask) -> Self:
        """A copy with one entry per candidate feature wherever this has one per column."""
        scale = self.scale
        if isinstance(scale, dict):
            if unknown := sorted(scale.keys() - set(columns)):
                raise ValueError(
                    f"The noise's scale names {listing(unknown)}, not among the columns of X."
                    + suggestion(unknown[0], columns)
                )
            scale = np.array([scale.get(name, 1.0) for name in columns])
        if not isinstance(scale, np.ndarray):
            return self
        matched = copy(self)
        rows = feature_rows("scale", scale, None, columns, candidates)
        object.__setattr__(matched, "scale", scale[rows])
        return matched


def feature_rows(
    what: str, rows: Floats, names: Sequence[str] | None, columns: Sequence[str], candidates: Mask
) -> np.ndarray:
    """Where each candidate is among `rows`: by name, or else in the order of X's columns."""
    if names is not None:
        wanted = np.array(columns, dtype=object)[candidates]
        positions = pd.Index(names).get_indexer(wanted)
        if (positions < 0).any():
            raise ValueError(f"The noise's {what} has no row for {listing(wanted[positions < 0])}.")
        return positions
    if len(rows) == len(columns):
        return np.flatnonzero(candidates)
    if len(rows) == candidates.sum():
        return np.arange(len(rows))
    raise ValueError(
        f"The noise's {what} is for {count(len(rows), 'feature')}, but X has "
        f"{count(len(columns), 'column')}. Give one entry per column."
    )


@dataclass(frozen=True, eq=False)
class Gaussian(Noise):
    """Independent normal noise, as in the paper. Takes `scale` and `units`: see `Noise`."""

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        return standard_normal(rng, *X.shape)

    @property
    def is_gaussian(self) -> bool:
        unscaled = self.scale is None or (isinstance(self.scale, float) and self.scale == 1)
        return type(self) is Gaussian and self.units == "sd" and unscaled


@dataclass(frozen=True, eq=False)
class StudentT(Noise):
    """Heavy-tailed noise: Student's t with `df` degrees of freedom (above 2) and unit variance."""

    df: float = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("df", self.df, above=2)

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        return student_t(rng, self.df, *X.shape)


@dataclass(frozen=True, eq=False)
class Laplace(Noise):
    """Laplace (double-exponential) noise with unit variance."""

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        return laplace(rng, *X.shape)


@dataclass(frozen=True, eq=False)
class Multiplicative(Noise):
    """Error in proportion to the value: x becomes x·(1 + δz), with z standard normal.

    It acts on X as you gave it, before centring, so δ is a coefficient of variation and zeros
    stay zero. Pass small `deltas`: the default grid goes up to 250%.
    """

    _: KW_ONLY
    units: Literal["sd", "data"] = "data"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_option("units for multiplicative noise", self.units, ("data",))

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        return X * standard_normal(rng, *X.shape)


def _store_matrix(noise: Correlated | LowRank, field: str) -> Floats:
    """Keep a table as an array of its own, and a DataFrame's index as `names`."""
    table = getattr(noise, field)
    names = noise.names
    if isinstance(table, pd.DataFrame | pd.Series) and not isinstance(table.index, pd.RangeIndex):
        names = tuple(table.index)
    matrix = np.array(table, dtype=float)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(f"{field} must be a table of finite numbers, one row per feature.")
    if names is not None:
        names = tuple(map(str, names))
        if len(set(names)) != len(matrix):
            raise ValueError(f"Each row of {field} needs a unique name.")
    object.__setattr__(noise, field, matrix)
    object.__setattr__(noise, "names", names)
    return matrix


@dataclass(frozen=True, eq=False)
class Correlated(Noise):
    """Normal noise whose rows have a given covariance between features.

    Parameters
    ----------
    covariance : (p, p) array or DataFrame
        Positive semidefinite. For thousands of features use `LowRank`.
    names : sequence of str, optional
        The feature of each row, if the rows do not follow X's columns. A DataFrame's index gives
        them.
    """

    covariance: Any
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        matrix = _store_matrix(self, "covariance")
        tolerance = 1e-8 * np.abs(matrix).max()
        if matrix.shape != matrix.T.shape or np.abs(matrix - matrix.T).max() > tolerance:
            raise ValueError("covariance must be square and symmetric.")
        smallest = np.linalg.eigvalsh(matrix)[0]
        if smallest < -tolerance * len(matrix):
            raise ValueError(
                f"covariance has the negative eigenvalue {smallest:.3g}, so it is not positive "
                "semidefinite. Clip its eigenvalues at 0."
            )

    @cached_property
    def _root(self) -> Floats:
        # The symmetric root is unique, so a seed gives the same noise with any LAPACK.
        values, vectors = np.linalg.eigh(self.covariance)
        values = np.where(values > 1e-14 * values[-1], values, 0.0)
        return vectors * np.sqrt(values) @ vectors.T

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        return (self._root @ standard_normal(rng, *X.shape).T).T

    def _for_columns(self, columns: Sequence[str], candidates: Mask) -> Self:
        rows = feature_rows("covariance", self.covariance, self.names, columns, candidates)
        block = self.covariance[np.ix_(rows, rows)]
        matched = replace(super()._for_columns(columns, candidates), covariance=block, names=None)
        matched._root  # noqa: B018  (found once here, not by every worker)
        return matched


@dataclass(frozen=True, eq=False)
class LowRank(Noise):
    """Normal noise with covariance FFᵀ + residual²·I, such as batch effects.

    The p × p covariance matrix is never formed, so this suits thousands of features.

    Parameters
    ----------
    factors : (p, k) array or DataFrame
        F, the loadings of each feature on k latent factors.
    residual : float, default=0
        The standard deviation of further, independent noise.
    names : sequence of str, optional
        As in `Correlated`.
    """

    factors: Any
    residual: float = 0.0
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _store_matrix(self, "factors")
        check_number("residual", self.residual, at_least=0)

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        factor_scores = rng.standard_normal((self.factors.shape[1], len(X)))
        shared = (self.factors @ factor_scores).T
        if not self.residual:
            return shared
        return shared + self.residual * standard_normal(rng, *X.shape)

    def _for_columns(self, columns: Sequence[str], candidates: Mask) -> Self:
        rows = feature_rows("factors", self.factors, self.names, columns, candidates)
        matched = super()._for_columns(columns, candidates)
        return replace(matched, factors=self.factors[rows], names=None)


_BY_NAME: dict[str, Noise] = {
    "gaussian": Gaussian(),
    "student-t": StudentT(),
    "laplace": Laplace(),
    "multiplicative": Multiplicative(),
}

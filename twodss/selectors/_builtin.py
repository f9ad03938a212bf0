"""The built-in selectors: small descriptions of a penalty that know how to start a fit."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from .. import _families
from .._core.arguments import check_number
from .._core.typing import Floats
from .._families import Family, check_Xy, family_of
from ._models import LeastSquares, Model
from ._newton import NewtonModel
from ._solver import Columns, Solver


class Penalised(ABC):
    """What the built-in selectors share."""

    _family: ClassVar[type[Family]] = _families.Gaussian
    # How far the grid of cross-validation goes below λmax when there are as many rows as features.
    _min_lam_ratio: ClassVar[float] = 1e-4  # as in glmnet
    # Whether `_start` gives a `ConvexModel`, which can be fitted on a working set of features.
    _convex: ClassVar[bool] = False

    @abstractmethod
    def _start(self, X: Floats | Columns, y: Family, covariates: Floats, solver: Solver) -> Model:
        """Set up a fit to these data."""

    def coef(
        self,
        X: ArrayLike,
        y: ArrayLike,
        lam: float,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Floats:
        """The p coefficients at penalty `lam` (λ), with an intercept. X is centred, not scaled.

        The other arguments are those of `NoisePathAnalysis.fit`. Only `Cox` uses `strata`.
        """
        check_number("lam", lam, above=0)
        by_row: dict[str, Any] = {
            "sample_weight": sample_weight,
            "offset": offset,
            "strata": strata,
        }
        data = check_Xy(X, y, family=self._family, **by_row).data
        model = self._start(data.X, family_of(data), data.covariates, Solver())
        features, values = model.solve(float(lam))
        if not model.converged:
            warnings.warn("The fit did not converge. Try a larger lam.", ConvergenceWarning, 2)
        coef = np.zeros((*values.shape[:-1], data.X.shape[1]))
        coef[..., features] = values
        return coef


class _SquaredError(Penalised):
    """The selectors that the compiled least-squares solver serves."""

    _convex: ClassVar[bool] = True

    def _start(
        self, X: Floats | Columns, y: Family, covariates: Floats, solver: Solver
    ) -> LeastSquares:
        l1_ratio = getattr(self, "l1_ratio", 1.0)
        gamma = getattr(self, "gamma", math.inf)
        response = y.y if y.offset is None else y.y - y.offset
        return LeastSquares(X, response, covariates, solver, l1_ratio, gamma, y.weights)


@dataclass(frozen=True)
class Lasso(_SquaredError):
    """The Lasso: RSS/(2n) + λ‖β‖₁.

    Of identical columns it selects one.

    Examples
    --------
    >>> Lasso().coef([[1, 1], [1, -1], [-1, 1], [-1, -1]], [4, 2, -2, -4], lam=2).round(6)
    array([1., 0.])
    """


@dataclass(frozen=True)
class ElasticNet(_SquaredError):
    """The elastic net as in glmnet: RSS/(2n) + λ[r‖β‖₁ + (1 − r)‖β‖²/(2·sd(y))].

    scikit-learn's version has no sd(y), so the two agree only when y has variance 1.

    Parameters
    ----------
    l1_ratio : float, default=0.5
        r, above 0 and at most 1 (the Lasso).
    """

    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        check_number("l1_ratio", self.l1_ratio, above=0, at_most=1)


@dataclass(frozen=True)
class SCAD(_SquaredError):
    """The smoothly clipped absolute deviation penalty of Fan and Li (2001).

    It is not convex, so the solution depends on the way to it. λ is reached by warm starts down
    from λmax in steps of 20%, and the result is a stationary point, which need not be the global
    minimum. Another program may find another.

    Parameters
    ----------
    gamma : float, default=3.7
        γ, above 2. The penalty is flat beyond γλ; a very large γ gives the Lasso.
    """

    _convex: ClassVar[bool] = False

    gamma: float = 3.7

    def __post_init__(self) -> None:
        if self.gamma != math.inf:
            check_number("gamma", self.gamma, above=2)


@dataclass(frozen=True)
class _Likelihood(Penalised):
    """The selectors that the compiled Newton loop serves."""

    _convex: ClassVar[bool] = True

    l1_ratio: float = 1.0

    def __post_init__(self) -> None:
        check_number("l1_ratio", self.l1_ratio, above=0, at_most=1)

    def _start(self, X: Floats | Columns, y: Family, covariates: Floats, solver: Solver) -> Model:
        return NewtonModel(X, y, covariates, solver, self.l1_ratio)


@dataclass(frozen=True)
class Logistic(_Likelihood):
    """For two classes: mean negative log-likelihood + λ[r‖β‖₁ + (1 − r)‖β‖²/2].

    Labels may be numbers or strings. The coefficients are for the class that sorts last.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        r, above 0 and at most 1. Below 1 the Lasso becomes the elastic net.
    """

    _family: ClassVar[type[Family]] = _families.Binomial
    # glmnet goes to 1e-4, but saved seeds rely on this grid.
    _min_lam_ratio: ClassVar[float] = 1e-2


@dataclass(frozen=True)
class Multinomial(_Likelihood):
    """For several classes, with glmnet's grouped penalty: a feature is in or out for all of them.

    The penalty is λ·Σ[r‖βⱼ‖₂ + (1 − r)‖βⱼ‖₂²/2], where βⱼ holds feature j's coefficient for each
    class. `coef` gives classes × features, the classes in sorted order; each column sums to zero.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        r, above 0 and at most 1.
    """

    _family: ClassVar[type[Family]] = _families.Multinomial


@dataclass(frozen=True)
class Poisson(_Likelihood):
    """For counts, with a log link: mean negative log-likelihood + λ[r‖β‖₁ + (1 − r)‖β‖²/2].

    For counts over unequal times or sizes, pass the log of that exposure as `offset`.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        r, above 0 and at most 1. Below 1 the Lasso becomes the elastic net.
    """

    _family: ClassVar[type[Family]] = _families.Poisson


@dataclass(frozen=True)
class Cox(_Likelihood):
    """For survival: mean negative log partial likelihood + λ[r‖β‖₁ + (1 − r)‖β‖²/2].

    y is a DataFrame with the columns `time` and `event`, or scikit-survival's array. Ties are
    Breslow's, and each of the `strata` has its own baseline hazard. A positive coefficient means
    a higher hazard.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        r, above 0 and at most 1. Below 1 the Lasso becomes the elastic net.

    Examples
    --------
    >>> import pandas as pd
    >>> y = pd.DataFrame({"time": [2, 3, 5, 8], "event": [1, 1, 1, 0]})
    >>> Cox().coef([[1, 0], [1, 1], [0, 0], [0, 1]], y, lam=0.2).round(2)
    array([0.76, 0.  ])
    """

    _family: ClassVar[type[Family]] = _families.Cox


BY_NAME: dict[str, Penalised] = {
    "lasso": Lasso(),
    "enet": ElasticNet(),
    "scad": SCAD(),
    "logistic": Logistic(),
    "multinomial": Multinomial(),
    "poisson": Poisson(),
    "cox": Cox(),
}

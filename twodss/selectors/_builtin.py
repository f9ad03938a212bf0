"""The built-in selectors. Each describes a penalised model, and sets up its solver."""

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
    """Base class of the built-in selectors."""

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
        """Fit the model once, without noise, and return its coefficients.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The design matrix. Its columns are centred but not standardised.
        y : array-like
            The outcome.
        lam : float
            The penalty λ, above 0.
        sample_weight, offset, strata : array-like of shape (n_samples,), optional
            As in `NoisePathAnalysis.fit`. Only `Cox` uses `strata`.

        Returns
        -------
        coef : ndarray of shape (n_features,)
            The joint coefficients, without the unpenalised intercept. `Multinomial` returns one
            row for each class.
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
    """Linear regression with the Lasso penalty.

    It minimises RSS/(2n) + λ‖β‖₁, where RSS is the residual sum of squares. If several columns
    are identical, at most one of them is selected.

    Examples
    --------
    >>> Lasso().coef([[1, 1], [1, -1], [-1, 1], [-1, -1]], [4, 2, -2, -4], lam=2).round(6)
    array([1., 0.])
    """


@dataclass(frozen=True)
class ElasticNet(_SquaredError):
    """Linear regression with the elastic net penalty, as defined in glmnet.

    It minimises RSS/(2n) + λ[r‖β‖₁ + (1 − r)‖β‖²/(2·sd(y))]. scikit-learn's objective has no
    sd(y), so the two agree only when y has variance 1.

    Parameters
    ----------
    l1_ratio : float, default=0.5
        The mixing parameter r, above 0 and at most 1. A value of 1 gives the Lasso.
    """

    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        check_number("l1_ratio", self.l1_ratio, above=0, at_most=1)


@dataclass(frozen=True)
class SCAD(_SquaredError):
    """Linear regression with the smoothly clipped absolute deviation penalty (Fan and Li, 2001).

    The penalty is not convex, so the solution depends on the starting point. The solver lowers λ
    from λmax in steps of 20%, with warm starts. The result is a stationary point, which need not
    be the global minimum, and other software may find a different one.

    Parameters
    ----------
    gamma : float, default=3.7
        The concavity parameter γ, above 2. The penalty is constant for coefficients larger than
        γλ, so a very large γ gives the Lasso.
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
    """Penalised logistic regression, for an outcome with two classes.

    It minimises the mean negative log-likelihood plus λ[r‖β‖₁ + (1 − r)‖β‖²/2]. Labels may be
    numbers or strings. The coefficients are log odds ratios for the class that sorts last.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        The mixing parameter r, above 0 and at most 1. A value of 1 gives the Lasso penalty, and
        smaller values give the elastic net.
    """

    _family: ClassVar[type[Family]] = _families.Binomial
    # glmnet goes to 1e-4, but saved seeds rely on this grid.
    _min_lam_ratio: ClassVar[float] = 1e-2


@dataclass(frozen=True)
class Multinomial(_Likelihood):
    """Penalised multinomial regression, for an outcome with several classes.

    It uses glmnet's grouped penalty λ·Σ[r‖βⱼ‖₂ + (1 − r)‖βⱼ‖₂²/2], where βⱼ holds the coefficients
    of feature j for all classes. A feature is therefore selected for all classes or for none.
    `coef` returns one row for each class, in sorted order, and each column sums to zero.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        The mixing parameter r, above 0 and at most 1. A value of 1 gives the Lasso penalty, and
        smaller values give the elastic net.
    """

    _family: ClassVar[type[Family]] = _families.Multinomial


@dataclass(frozen=True)
class Poisson(_Likelihood):
    """Penalised Poisson regression with a log link, for counts.

    It minimises the mean negative log-likelihood plus λ[r‖β‖₁ + (1 − r)‖β‖²/2]. If the samples
    differ in exposure, such as follow-up time, pass the logarithm of the exposure as `offset`.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        The mixing parameter r, above 0 and at most 1. A value of 1 gives the Lasso penalty, and
        smaller values give the elastic net.
    """

    _family: ClassVar[type[Family]] = _families.Poisson


@dataclass(frozen=True)
class Cox(_Likelihood):
    """Penalised Cox proportional hazards regression, for survival times.

    It minimises the mean negative log partial likelihood plus λ[r‖β‖₁ + (1 − r)‖β‖²/2].
    y is a DataFrame with the columns `time` and `event`, or a scikit-survival structured array.
    Tied times are handled by Breslow's method, and each of the `strata` has its own baseline
    hazard. A positive coefficient means a higher hazard.

    Parameters
    ----------
    l1_ratio : float, default=1.0
        The mixing parameter r, above 0 and at most 1. A value of 1 gives the Lasso penalty, and
        smaller values give the elastic net.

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

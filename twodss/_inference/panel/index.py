"""A ridge index of the best features, and the choice of its size and shrinkage.

The index has the coefficients (ZᵀZ/n + d·I)⁻¹Zᵀr/n, for scaled features Z and the residuals r that
the covariates leave of y. They minimise the expected squared error under jitter with δ² = d. The
outcome's own likelihood then turns the index into a prediction. Its slope is fitted to held-out
values of the index, which undoes both the shrinkage and the optimism of selection (Copas, 1983).

Known measurement error is added to ZᵀZ/n, as if each sample were measured once more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ..._core.data import Dataset
from ..._core.linear import with_intercept
from ..._core.typing import Floats, Ints
from ..._families import family_of
from ..._regression.adjusted import working_outcome
from ..._regression.ridge import ridge_fit

SHRINKAGES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0])
# Held-out performance is noisy at a hundred samples, so the choice leans to what did best in other
# cohorts. A departure must gain this much log-likelihood for each factor of e. Lower prices give
# smaller panels where a few features explain y, and worse ones where effects are many and small.
# docs/evidence/cohorts.md says on which studies they were tuned.
USUAL_SIZE = 20
USUAL_SHARE = 0.2  # of the features at most, or a narrow table would go in whole
_USUAL_SHRINKAGE = 30.0
_PRICE_OF_FEWER = 3.0
_PRICE_OF_MORE = 8.0
_PRICE_OF_SHRINKAGE = 1.3
# The least slope for one standard deviation of the index, in those of y or as a log ratio. An index
# without evidence then still ranks samples, and says next to nothing about each.
_LEAST_SLOPE = 0.1
_SLOPE_RIDGE = 0.2  # a fifth of a sample's weight keeps the slope finite under perfect separation


class Fold(NamedTuple):
    """Rows, and the features in the order in which the training rows alone rank them."""

    train: Ints
    test: Ints
    ranking: Ints


class Coefficients(NamedTuple):
    """Of scaled columns, with a row for each linear predictor."""

    features: Ints
    fixed: Floats  # the intercept and the adjusters
    coef: Floats
    shrinkage: float


class IndexSearch:
    """Every size and shrinkage on one set of rows, judged by its folds.

    `data` holds only the features that some fold or the whole `ranking` may use.
    """

    def __init__(
        self, data: Dataset, ranking: Ints, folds: list[Fold], sizes: list[int], usual_size: float
    ) -> None:
        self._data = data
        self._ranking = ranking
        self._sizes = sizes
        self._usual_size = usual_size
        self._root_weights = np.sqrt(data.row_weights / data.row_weights.mean())[:, None]
        self._fixed = with_intercept(data.adjusters)
        X = data.design(True)
        self._on_fixed = self._regress_on_fixed(X)
        self._Z = X - self._fixed @ self._on_fixed
        outcome = working_outcome(data)[1]
        outcome = outcome - self._fixed @ self._regress_on_fixed(outcome)
        self._R = outcome @ orth((self._root_weights * outcome).T, rcond=1e-7)
        self._error = None if data.error is None else data.error.in_units_of(data.spreads)

        # Sizes × shrinkages × rows × dimensions.
        self._held_out = np.zeros((len(sizes), len(SHRINKAGES), *self._R.shape))
        self._added_variance = np.zeros(self._held_out.shape[:2])
        for fold in folds:
            for place, size in enumerate(sizes):
                features = fold.ranking[:size]
                coef = self._index_coefficients(features, fold.train)
                self._held_out[place][:, fold.test] = self._Z[np.ix_(fold.test, features)] @ coef
                added = np.einsum("dkw,dkw->d", coef, self._error_covariance(features) @ coef)
                self._added_variance[place] += len(fold.test) * added
        self._merits = self._held_out_gains() - self._prices()

    def _regress_on_fixed(self, values: Floats) -> Floats:
        weights = self._root_weights
        return np.linalg.lstsq(weights * self._fixed, weights * values, rcond=1e-10)[0]

    def _error_covariance(self, features: Ints) -> Floats:
        if self._error is None:
            return np.zeros((len(features), len(features)))
        return self._error.only(features).covariance()

    def _index_coefficients(self, features: Ints, rows: Ints) -> Floats:
        """Shrinkages × features × dimensions, each stretched until it fits these rows best."""
        Z = self._root_weights[rows] * self._Z[np.ix_(rows, features)]
        gram = Z.T @ Z / len(rows)
        products = Z.T @ (self._root_weights[rows] * self._R[rows]) / len(rows)
        error = self._error_covariance(features)
        # Where shrinkage is heavy the error hardly adds to it, so it scales the shrinkage too.
        scales = 1 / np.sqrt(1 + error.diagonal())[:, None]
        eigenvalues, axes = np.linalg.eigh(scales * (gram + error) * scales.T)
        axes = scales * axes
        coef = axes @ (axes.T @ products / (eigenvalues + SHRINKAGES[:, None])[..., None])
        covariances = np.einsum("dkw,kw->d", coef, products)
        variances = np.einsum("dkw,dkw->d", coef, gram @ coef)
        return coef * (covariances / np.maximum(variances, 1e-300))[:, None, None]

    def _held_out_gains(self) -> Floats:
        """In normal log-likelihood, from the pooled correlation of the index with the residuals."""
        index = self._root_weights * self._held_out
        R = self._root_weights * self._R
        products = np.maximum(np.einsum("sdiw,iw->sd", index, R), 0.0)
        squares = np.einsum("sdiw,sdiw->sd", index, index) + self._added_variance
        explained = products**2 / np.maximum(squares * (R**2).sum(), 1e-300)
        groups = self._data.study.groups
        n_units = min(self._data.row_weights.sum(), np.inf if groups is None else groups.max() + 1)
        return -n_units * R.shape[1] / 2 * np.log1p(-np.minimum(explained, 1 - 1e-12))

    def _prices(self) -> Floats:
        growth = np.log(np.array(self._sizes) / self._usual_size)
        of_size = np.where(growth < 0, -_PRICE_OF_FEWER, _PRICE_OF_MORE) * growth
        of_shrinkage = _PRICE_OF_SHRINKAGE * np.abs(np.log(SHRINKAGES / _USUAL_SHRINKAGE))
        return of_size[:, None] + of_shrinkage

    def best_size(self) -> int:
        return self._sizes[int(self._merits.max(axis=1).argmax())]

    def fit(self, size: int) -> Coefficients:
        """The panel of this size, at its best shrinkage."""
        data = self._data
        place = self._sizes.index(size)
        best = int(self._merits[place].argmax())
        features = self._ranking[:size]
        index_coef = self._index_coefficients(features, np.arange(len(data.y)))[best]

        held_out = self._held_out[place, best]
        spread = np.sqrt(np.mean((self._root_weights * held_out) ** 2)) if held_out.size else 0.0
        spread = spread or 1.0
        family = family_of(data)
        ridge = 1e-8 if family.linear else _SLOPE_RIDGE * data.row_weights.mean()
        fixed, slopes = ridge_fit(family, data.adjusters, held_out / spread, ridge)
        coef = slopes @ index_coef.T / spread
        if coef.shape[0] == 1 and index_coef.size:
            # R's sign is arbitrary, so the index is turned to rise with the outcome.
            outcome = working_outcome(data)[1][:, 0]
            rising = index_coef[:, 0] * np.sign(outcome @ (data.row_weights * self._R[:, 0]))
            unit = (self._R.std() if family.linear else 1.0) / self._spread_of(features, rising)
            if coef[0] @ rising < _LEAST_SLOPE * unit * (rising @ rising):
                coef = _LEAST_SLOPE * unit * rising[None]
        fixed = fixed - coef @ self._on_fixed[:, features].T
        return Coefficients(features, fixed, coef, float(SHRINKAGES[best]))

    def _spread_of(self, features: Ints, coef: Floats) -> float:
        return float((self._Z[:, features] @ coef).std()) or 1.0

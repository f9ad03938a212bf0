"""Follow the path of λ on wide data, with a few hundred features in each fit.

As with the strong rules of Tibshirani and others (2012), the features whose gradients are largest
at one λ are the working set for the next stretch of the path. The optimality conditions of all the
others are checked afterwards, and the stretch is solved again if one fails. So the solutions are
those of the whole design, of which no copy in double precision is made.
"""

from __future__ import annotations

import numpy as np

from .._compiled.tiles import Tiles
from .._core.linear import with_intercept
from .._core.typing import Floats, Ints
from .._families import Family
from .._run.products import SharedProduct, rounding_bound
from ..selectors._builtin import Penalised
from ..selectors._models import Model
from ..selectors._solver import Solver

# These were tuned at 120 × 30,000. They settle speed alone, never the result.
_STRETCH = 20  # values of λ that are solved between two checks
_INACTIVE = 3  # features at zero in the working set, as a multiple of n
_VECTORS = 6  # gradients multiplied with X at a time


class ScreenedPath:
    """One selector's path on the `train` rows of a design."""

    def __init__(
        self,
        selector: Penalised,
        tiles: Tiles,
        y: Family,
        covariates: Floats,
        train: Ints,
        many: bool = False,
    ) -> None:
        self._selector = selector
        self._tiles = tiles
        self._train = train
        self._y = y.take(train)
        self._covariates = covariates[train]
        self._fixed = with_intercept(covariates)
        self._solver = Solver(many)
        self._product = SharedProduct(tiles, max(_VECTORS, y.width))
        self._n_inactive = _INACTIVE * len(train)
        self._solver.room = 2 * self._n_inactive  # so that most stretches share its buffers
        self._largest_length = float(tiles.lengths.max())

    def lam_max(self) -> float:
        features = _largest(self._null_gradients(), self._n_inactive)
        return self._start(self._tiles.columns(features)).lam_max

    def predictions(self, lams: Floats) -> Floats:
        """The linear predictors of all rows at each λ, from the largest λ down."""
        features = _largest(self._null_gradients(), self._n_inactive)
        accepted: list[Floats] = []
        while len(accepted) < len(lams):
            stretch = lams[len(accepted) :][:_STRETCH]
            X = self._tiles.columns(features)
            eta = self._start(X).predict_path(stretch, X, self._fixed)
            duals = self._residuals(eta) / stretch[:, None, None]
            n_optimal, ratios = self._check(duals, features)
            accepted.extend(eta[:n_optimal])
            if n_optimal < len(stretch):
                ratios[features] = -1.0
                entrants = _largest(ratios, max(self._n_inactive, len(features) // 2))
                features = np.union1d(features, entrants)
            else:
                n_active = int(np.count_nonzero(ratios > 0.999))  # which is 1, but for rounding
                features = _largest(ratios, n_active + max(self._n_inactive, n_active))
        return np.array(accepted)

    def _start(self, X: Floats) -> Model:
        training = X.T.take(self._train, axis=1).T
        return self._selector._start(training, self._y, self._covariates, self._solver)

    def _residuals(self, eta: Floats) -> Floats:
        """Score residuals, zero outside the training rows: x stays out if ‖this @ x‖ ≤ λ."""
        scale = self._y.row_weights.sum() * getattr(self._selector, "l1_ratio", 1.0)
        residuals = np.zeros_like(eta)
        residuals[..., self._train] = self._y.gradient(eta[..., self._train]) / scale
        return residuals

    def _null_gradients(self) -> Floats:
        """Each feature's, in size and up to a common factor, in the fit with no feature."""
        nothing = np.zeros((len(self._fixed), 1))
        eta = self._start(nothing).predict_path(np.ones(1), nothing, self._fixed)
        residuals = self._residuals(eta)
        return self._ratios(residuals / (np.abs(residuals).max() or 1.0))[0]

    def _ratios(self, duals: Floats) -> Floats:
        """‖dual @ x‖ for each of a few duals and every feature."""
        count, width, n = duals.shape
        products = self._product.of(duals.reshape(-1, n))
        if width == 1:
            return np.abs(products)
        return np.linalg.norm(products.reshape(count, width, -1), axis=1)

    def _check(self, duals: Floats, features: Ints) -> tuple[int, Floats]:
        """How many solutions in a row are optimal, and the features' ratios of gradient to λ.

        The ratios are those at the last λ, or the largest seen if a solution is not optimal.

        Most solutions need no product with X. The largest ratio outside the working set is convex
        in the dual, and moves by no more than the longest column times the dual's own move. So two
        duals that have been checked bound it near the segment between them.
        """
        flat = duals.reshape(len(duals), -1)
        lengths = np.linalg.norm(flat, axis=1)
        rounding = rounding_bound(duals.shape[-1]) * self._largest_length * lengths
        if len(features) == len(self._tiles.X):  # none is left to fail
            rounding[:] = 0.0
        at_a_time = max(1, _VECTORS // duals.shape[1])
        bounds = np.full(len(duals), np.inf)  # on the largest ratio outside the working set
        checked = np.zeros(len(duals), dtype=bool)
        largest = np.zeros(len(self._tiles.X), np.float32)
        n_optimal = len(duals)
        while len(undecided := np.flatnonzero(bounds[:n_optimal] > 1)):
            spread = np.linspace(len(undecided) - 1, 0, at_a_time).round().astype(int)
            chosen = np.unique(undecided[spread])
            ratios = self._ratios(duals[chosen])
            if not checked.any():
                last = ratios[-1].copy()
            np.maximum(largest, ratios.max(axis=0), out=largest)
            ratios[:, features] = 0.0
            bounds[chosen] = ratios.max(axis=1) + rounding[chosen]
            checked[chosen] = True
            n_optimal = int(chosen[bounds[chosen] > 1].min(initial=n_optimal))
            self._interpolate(bounds, checked, flat)
        return n_optimal, last if n_optimal == len(duals) else largest

    def _interpolate(self, bounds: Floats, checked: np.ndarray, duals: Floats) -> None:
        """Bound the ratios of each dual that lies between two checked ones."""
        anchors = np.flatnonzero(checked)
        between = np.flatnonzero(~checked[: anchors[-1]])
        after = np.searchsorted(anchors, between)
        start = anchors[np.maximum(after - 1, 0)]
        end = anchors[after]
        segment = duals[end] - duals[start]
        offset = duals[between] - duals[start]
        share = np.sum(offset * segment, axis=1) / (np.sum(segment**2, axis=1) + 1e-300)
        share = np.clip(share, 0.0, 1.0)
        distance = np.linalg.norm(offset - share[:, None] * segment, axis=1)
        on_segment = (1 - share) * bounds[start] + share * bounds[end]
        bounds[between] = on_segment + self._largest_length * distance


def _largest(values: Floats, count: int) -> Ints:
    """The positions of the `count` largest values, in increasing order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(values, -count)[-count:])

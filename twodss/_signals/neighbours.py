"""What the other features tell of each one: the factors that all share, and a few neighbours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.data import column_blocks
from .._core.linear import unit_columns
from .._core.typing import Floats, Ints

NO_NEIGHBOUR = -1
# Among thousands of features, only a strong correlation is beyond chance, and error weakens that of
# a poorly measured feature until it is not. Among a few suspects less will do. These are z values,
# tuned on the correlated designs of `twodss.study.SUITE`. Lower ones blur independent features.
_Z_WITH_A_LIKELY_FEATURE = 2.6
_Z_WITH_A_NEIGHBOUR_OF_A_NEIGHBOUR = 2.0
_BLOCK = 100  # features whose neighbours are sought at once


class Factors(NamedTuple):
    """Principal components above the bulk, and what shrinks each to the bulk's level."""

    axes: Floats
    shrinkage: Floats

    def flatten(self, X: Floats) -> Floats:
        """X with each factor shrunk to the bulk's level."""
        return X - (self.axes * (1 - self.shrinkage)) @ (self.axes.T @ X)


def common_factors(design: Floats, df_resid: float, margin: float) -> Factors:
    """The components above `margin` times the bulk's edge (Marchenko and Pastur, 1967)."""
    is_wide = len(design) <= design.shape[1]
    gram = design @ design.T if is_wide else design.T @ design
    eigenvalues, axes = np.linalg.eigh(gram.astype(float))
    bulk = eigenvalues[eigenvalues > 1e-6 * eigenvalues[-1]]
    edge = (1 + np.sqrt(len(bulk) / max(df_resid, design.shape[1]))) ** 2
    is_factor = eigenvalues > margin * edge * np.median(bulk)
    axes = axes[:, is_factor] if is_wide else unit_columns(design @ axes[:, is_factor])
    return Factors(axes, np.sqrt(np.median(bulk) / eigenvalues[is_factor]))


class Neighbourhood:
    """Finds the features that resemble each wanted one, once the factors are flattened."""

    def __init__(
        self, design: Floats, factors: Factors, wanted: Ints, most: int, df_resid: float
    ) -> None:
        self._n_features = design.shape[1]
        self._wanted = wanted
        self._df_resid = df_resid
        self._size = min(most, self._n_features - 1, int(df_resid) // 10)
        self._unit = np.empty(design.shape, dtype=np.float32, order="F")
        for columns in column_blocks(self._n_features):
            self._unit[:, columns] = unit_columns(factors.flatten(design[:, columns]))

    def beyond_chance(self) -> Ints:
        """Wanted features × their neighbours, with `NO_NEIGHBOUR` where they have fewer."""
        return self._nearest([])

    def with_suspects(self, likely: Ints) -> Ints:
        """The same, with a lower bar for the likely features and for neighbours of neighbours."""
        n_wanted = len(self._wanted)
        likely_for_each = np.tile(likely, (n_wanted, 1))
        suspects = [(likely_for_each, _Z_WITH_A_LIKELY_FEATURE)]
        first = self._nearest(suspects)

        # The last row stands for `NO_NEIGHBOUR`.
        of_feature = np.full((self._n_features + 1, self._size), NO_NEIGHBOUR)
        of_feature[self._wanted] = first
        second = of_feature[first].reshape(n_wanted, -1)
        return self._nearest([*suspects, (second, _Z_WITH_A_NEIGHBOUR_OF_A_NEIGHBOUR)])

    def _nearest(self, suspects: list[tuple[Ints, float]]) -> Ints:
        """`suspects` are features for each wanted one, with the z value that admits them."""
        neighbours = np.full((len(self._wanted), self._size), NO_NEIGHBOUR)
        if not self._size:
            return neighbours
        # A little above the largest among so many unrelated features.
        z_of_chance = np.sqrt(2 * np.log(self._n_features)) + 0.3
        for start in range(0, len(self._wanted), _BLOCK):
            block = slice(start, start + _BLOCK)
            features = self._wanted[block]
            similarity = np.abs(self._unit[:, features].T @ self._unit)
            similarity[np.arange(len(features)), features] = 0.0
            is_related = similarity > self._correlation_at(z_of_chance)
            for columns, z in suspects:
                rows, places = np.nonzero(columns[block] != NO_NEIGHBOUR)
                pairs = rows, columns[block][rows, places]
                is_related[pairs] |= similarity[pairs] > self._correlation_at(z)

            rows = np.flatnonzero(is_related.any(axis=1))
            remoteness = np.where(is_related[rows], -similarity[rows], 0.0)
            nearest = np.argpartition(remoteness, self._size - 1, axis=1)[:, : self._size]
            is_neighbour = is_related[rows[:, None], nearest]
            neighbours[start + rows] = np.where(is_neighbour, nearest, NO_NEIGHBOUR)
        return neighbours

    def _correlation_at(self, z: float) -> float:
        return float(np.tanh(z / np.sqrt(self._df_resid)))

    def residuals(self, X: Floats, neighbours: Ints, ridge: float) -> Floats:
        """What a ridge regression on its neighbours leaves of each wanted column, given as X."""
        is_neighbour = neighbours != NO_NEIGHBOUR
        regressors = self._unit.T[neighbours] * is_neighbour[..., None]
        gram = regressors @ regressors.swapaxes(1, 2) + ridge * np.eye(self._size)
        slopes = np.linalg.solve(gram, regressors @ X.T[..., None])
        return X - (slopes * regressors).sum(axis=1).T

"""Turn weighted least squares into ordinary least squares."""

import numpy as np

from .._core.typing import Floats


class Weighting:
    """A linear map of the rows, after which the plain fit with an intercept is the weighted fit.

    Rows are multiplied by the roots of their weights. That leaves the roots in the place of the
    intercept's ones. A Householder reflection, which keeps all sums of squares, turns them back.
    """

    def __init__(self, weights: Floats) -> None:
        self._root = np.sqrt(weights / (weights.mean() or 1.0))
        # The reflection across this vector, with its sign changed, swaps the roots and the ones.
        self._normal = self._root + 1
        self._projection = 2 * self._normal * self._root / (self._normal @ self._normal)

    def apply(self, values: Floats) -> Floats:
        """Map a vector, or each column of a matrix."""
        reflected = np.multiply.outer(self._projection @ values, self._normal)
        return (reflected - values.T * self._root).T

    def transpose(self, residual: Floats) -> Floats:
        """The vector whose product with any x is that of `residual` with ``apply(x)``."""
        return self._projection * (self._normal @ residual) - self._root * residual

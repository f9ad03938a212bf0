"""The elastic net when far more than n features are active.

This is the semismooth Newton method on the dual, as in Li, Sun and Toh (2018). On the rat data with
600 active features, a fit takes a fifth of the time of the active-set method.
"""

import numpy as np
from scipy.optimize import brentq

from .._core.typing import Floats

_MAX_STEPS = 500  # a guard against cycling; a fit that reaches it is reported as not converged


def _soft_threshold(values: Floats, threshold: float) -> Floats:
    return values - np.clip(values, -threshold, threshold)


def _step_length(
    correlations: Floats, change: Floats, slope_at_0: float, curvature: float, l1: float, l2: float
) -> float:
    """Minimise the dual along a direction, no further than the Newton step."""

    def slope(t: float) -> float:
        return float(
            slope_at_0
            + t * curvature
            + change @ _soft_threshold(correlations + t * change, l1) / l2
        )

    if slope(0.0) < 0 < slope(1.0):
        return float(brentq(slope, 0.0, 1.0, xtol=1e-15))
    return 1.0


def solve_dense(
    X: Floats, y: Floats, l1: float, l2: float, residual: Floats
) -> tuple[Floats, Floats, bool]:
    """Return the coefficients, the residual, and whether they are optimal.

    The coefficients are soft(Xᵀr, l1)/l2, where the residual r minimises a piecewise quadratic
    in n unknowns. Newton's method on r is exact once a step leaves the signs as they were, and
    its systems are n × n however many features are active.
    """
    for _ in range(_MAX_STEPS):
        correlations = residual @ X
        signs = np.sign(_soft_threshold(correlations, l1))
        active = X[:, signs != 0]
        hessian = active @ active.T / l2 + np.eye(len(y))
        direction = np.linalg.solve(hessian, y + X @ signs * l1 / l2) - residual
        change = direction @ X
        coef = _soft_threshold(correlations + change, l1) / l2
        if np.array_equal(np.sign(coef), signs) or direction @ direction < 1e-28:
            return coef, residual + direction, True
        slope_at_0 = float(direction @ (residual - y))
        curvature = float(direction @ direction)
        step = _step_length(correlations, change, slope_at_0, curvature, l1, l2)
        residual = residual + step * direction
    return _soft_threshold(residual @ X, l1) / l2, residual, False

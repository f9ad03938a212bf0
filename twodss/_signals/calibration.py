"""What each feature would be without measurement error: regression calibration.

Measured with error, a true feature leaves part of its effect to the features that resemble it,
and they pass for signals of their own. The cure is to regress y on the true values' expectations.
For normal features of variance 1, of which the share u is error, that is x − (u/ψ)·r, where r is
what the other features leave of x, and ψ is r's variance.
"""

from __future__ import annotations

import numpy as np

from .._core.linear import unit_columns
from .._core.typing import Floats, Ints

MOST_ERROR = 0.65
_NEIGHBOURS = 6
_BLOCK = 100
_DOUBT = 5.0  # how fast y's variance along a factor grows with u; tuned


def _factors(design: Floats, freedom: float) -> tuple[Floats, Floats]:
    """The principal components above Marchenko and Pastur's bulk, and the share of each one's
    length that is left at the bulk's level."""
    wide = len(design) <= design.shape[1]
    values, axes = np.linalg.eigh(design @ design.T if wide else design.T @ design)
    bulk = values[values > 1e-10 * values[-1]]
    edge = (1 + np.sqrt(len(bulk) / max(freedom, design.shape[1]))) ** 2
    above = values > 1.1 * edge * np.median(bulk)
    axes = axes[:, above] if wide else unit_columns(design @ axes[:, above])
    return axes, np.sqrt(np.median(bulk) / values[above])


def _without_neighbours(left: Floats, wanted: Ints, freedom: float) -> Floats:
    """Regress each wanted column on the few others that resemble it beyond chance."""
    unit, found = unit_columns(left).astype(np.float32), left[:, wanted]
    most = min(_NEIGHBOURS, left.shape[1] - 1, int(freedom) // 10)
    chance = np.tanh((np.sqrt(2 * np.log(left.shape[1])) + 0.3) / np.sqrt(freedom))
    for start in range(0, len(wanted) if most else 0, _BLOCK):
        block = wanted[start : start + _BLOCK]
        alike = np.abs(unit[:, block].T @ unit)
        alike[np.arange(len(block)), block] = 0.0
        rows = np.flatnonzero(alike.max(axis=1) > chance)
        nearest = np.argpartition(-alike[rows], most - 1, axis=1)[:, :most]
        Z = unit.T[nearest] * (alike[rows[:, None], nearest] > chance)[..., None]
        gram = Z @ Z.swapaxes(1, 2) + 0.05 * np.eye(most)
        slopes = np.linalg.solve(gram, Z @ left.T[block[rows], :, None])
        found[:, start + rows] -= (slopes * Z).sum(axis=1).T
    return found


def possible_errors(chosen: Floats, Y: Floats, freedom: float) -> Floats:
    """Shares u from 0 to Frisch's bound: features with more error could not fit Y so well."""
    values, axes = np.linalg.eigh(chosen.T @ chosen)
    squares, grid = (Y.T @ chosen @ axes) ** 2, np.geomspace(0.01, MOST_ERROR, 40)
    explained = (squares / np.maximum(values - grid[:, None, None], 1e-12)).sum(axis=2).max(axis=1)
    bound = grid[np.argmax([*(explained[:-1] >= 1), True])]
    # The features were chosen for their fit, which makes it look closer than it is.
    return np.linspace(0, min(bound * (1.2 + 4 * len(values) / freedom), MOST_ERROR), 5)


def calibrated(
    design: Floats, Y: Floats, wanted: Ints, errors: Floats, freedom: float
) -> tuple[Floats, Floats]:
    """The wanted columns and Y under each share of error: errors × columns × rows."""
    # Whiten, regress, and whiten again: r is then uncorrelated with the neighbours themselves.
    axes, left = _factors(design, freedom)
    own = _without_neighbours(design - axes * (1 - left) @ (axes.T @ design), wanted, freedom)
    design = design[:, wanted]
    own = (own - axes * (1 - left) @ (axes.T @ own)).T
    errors, unexplained = errors[:, None, None], np.einsum("ji,ij->j", own, design)
    removed = errors / np.maximum(unexplained[:, None], 1e-9 + errors / 0.9)
    versions = (design.T - removed * own) / np.sqrt(1 - errors)

    # Error along a factor cannot be told from the feature's loading, so it stays, and the fit is
    # less sure there. Scaling Y by the determinant keeps the versions' likelihoods comparable.
    variances = 1 + _DOUBT * errors * (1 - left**2)
    X, Y = (part - (part @ axes * (1 - variances**-0.5)) @ axes.T for part in (versions, Y.T))
    return X, Y * np.exp(np.log(variances).sum(axis=2, keepdims=True) / (2 * freedom))

"""What each feature would be without measurement error: regression calibration.

Measured with error, a true feature leaves part of its effect to the features that resemble it,
and they pass for signals of their own. The cure is to regress y on the true values' expectations
(Carroll, Ruppert, Stefanski and Crainiceanu, 2006, chapter 4). For normal features of variance 1,
of which the share u is error, that is x − (u/ψ)·r, where r is what the other features leave of x,
and ψ is r's variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.data import column_blocks
from .._core.linear import unit_columns
from .._core.typing import Floats, Ints

# The numbers here were tuned on half of the designs in `twodss.study.SUITE`.
MOST_ERROR = 0.65  # the highest share that is weighed where the error is unknown
_N_NEIGHBOURS = 6  # more of them fit noise at a hundred samples
_NEIGHBOUR_RIDGE = 0.05  # keeps near-copies among the neighbours from cancelling out
_MOST_REMOVED = 0.9  # of r. At 1 a feature would be nothing but its neighbours
# How fast y's variance along a factor grows with u. More gives wider sets on real data.
VARIANCE_INFLATION = 5.0
_BLOCK = 100  # features whose neighbours are sought at once


class Factors(NamedTuple):
    """Principal components above the bulk, and what shrinks each to the bulk's level."""

    axes: Floats
    shrinkage: Floats

    def flatten(self, X: Floats) -> Floats:
        """X with each factor shrunk to the bulk's level."""
        return X - (self.axes * (1 - self.shrinkage)) @ (self.axes.T @ X)


def _factors(design: Floats, df_resid: float) -> Factors:
    """The bulk ends at the edge of Marchenko and Pastur (1967), with a tenth to spare."""
    is_wide = len(design) <= design.shape[1]
    gram = design @ design.T if is_wide else design.T @ design
    eigenvalues, axes = np.linalg.eigh(gram.astype(float))
    bulk = eigenvalues[eigenvalues > 1e-6 * eigenvalues[-1]]
    edge = (1 + np.sqrt(len(bulk) / max(df_resid, design.shape[1]))) ** 2
    is_factor = eigenvalues > 1.1 * edge * np.median(bulk)
    axes = axes[:, is_factor] if is_wide else unit_columns(design @ axes[:, is_factor])
    return Factors(axes, np.sqrt(np.median(bulk) / eigenvalues[is_factor]))


def _chance_correlation(n_features: int, df_resid: float) -> float:
    """A little above the largest correlation among so many unrelated features."""
    return float(np.tanh((np.sqrt(2 * np.log(n_features)) + 0.3) / np.sqrt(df_resid)))


def _residuals_on_neighbours(
    design: Floats, factors: Factors, wanted: Ints, df_resid: float
) -> Floats:
    """Regress each wanted column, flattened, on the few others that resemble it beyond chance."""
    n_features = design.shape[1]
    residuals = factors.flatten(design[:, wanted])
    n_neighbours = min(_N_NEIGHBOURS, n_features - 1, int(df_resid) // 10)
    if not n_neighbours:
        return residuals
    unit = np.empty(design.shape, dtype=np.float32, order="F")
    for columns in column_blocks(n_features):
        unit[:, columns] = unit_columns(factors.flatten(design[:, columns]))
    chance = _chance_correlation(n_features, df_resid)
    for start in range(0, len(wanted), _BLOCK):
        block = wanted[start : start + _BLOCK]
        similarity = np.abs(unit[:, block].T @ unit)
        similarity[np.arange(len(block)), block] = 0.0
        rows = np.flatnonzero(similarity.max(axis=1) > chance)
        nearest = np.argpartition(-similarity[rows], n_neighbours - 1, axis=1)[:, :n_neighbours]
        is_related = similarity[rows[:, None], nearest] > chance
        neighbours = unit.T[nearest] * is_related[..., None]
        gram = neighbours @ neighbours.swapaxes(1, 2) + _NEIGHBOUR_RIDGE * np.eye(n_neighbours)
        slopes = np.linalg.solve(gram, neighbours @ residuals.T[start + rows, :, None])
        residuals[:, start + rows] -= (slopes * neighbours).sum(axis=1).T
    return residuals


def possible_errors(likely: Floats, Y: Floats, df_resid: float) -> Floats:
    """Shares u from 0 to Frisch's (1934) bound: with more error, Y could not be fitted so well."""
    eigenvalues, axes = np.linalg.eigh(likely.T @ likely)
    squares = (Y.T @ likely @ axes) ** 2
    shares = np.geomspace(0.01, MOST_ERROR, 40)
    true_variances = np.maximum(eigenvalues - shares[:, None, None], 1e-12)
    explained = (squares / true_variances).sum(axis=2).max(axis=1)
    impossible = shares[explained >= 1]
    bound = impossible[0] if impossible.size else MOST_ERROR
    # The features were chosen for their fit, which makes it look closer than it is.
    allowance = 1.2 + 4 * len(eigenvalues) / df_resid
    return np.linspace(0, min(bound * allowance, MOST_ERROR), 5)


def calibrated(
    design: Floats,
    columns: Floats,
    wanted: Ints,
    Y: Floats,
    error_shares: Floats,
    df_resid: float,
) -> tuple[Floats, Floats]:
    """The wanted `columns` of the design and Y, in versions × columns × rows.

    `error_shares` has a row for each version: one share for all columns, or one for each.
    """
    # Flatten, regress, and flatten again: r is then uncorrelated with the neighbours themselves.
    factors = _factors(design, df_resid)
    residuals = factors.flatten(_residuals_on_neighbours(design, factors, wanted, df_resid)).T
    residual_variance = np.einsum("ji,ij->j", residuals, columns)[:, None]
    error_share = error_shares[:, :, None]
    removed = error_share / np.maximum(residual_variance, 1e-9 + error_share / _MOST_REMOVED)
    X = (columns.T - removed * residuals) / np.sqrt(1 - error_share)

    # Error along a factor cannot be told from the feature's loading, so it stays, and the fit is
    # less sure there. Scaling Y by the determinant keeps the versions' likelihoods comparable.
    typical_share = error_share.mean(axis=1, keepdims=True)
    variances = 1 + VARIANCE_INFLATION * typical_share * (1 - factors.shrinkage**2)
    discount = 1 - variances**-0.5
    X = X - (X @ factors.axes * discount) @ factors.axes.T
    Y = Y.T - (Y.T @ factors.axes * discount) @ factors.axes.T
    log_determinant = np.log(variances).sum(axis=2, keepdims=True)
    return X, Y * np.exp(log_determinant / (2 * df_resid))

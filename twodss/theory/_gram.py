"""The irrepresentable value of X, exact and under noise, from the support's columns only."""

from __future__ import annotations

import numpy as np

from .._core.linear import project_out
from .._core.typing import Floats, Ints

# Columns of unit length that come this close to dependence leave Σ_SS⁻¹ with no reliable digits.
SINGULAR = 1e-7
_CACHED_VALUES = 2**17  # a product of this many stays in the cache until it is summed


def row_sums(matrix: Floats) -> Floats:
    return np.abs(matrix) @ np.ones(matrix.shape[1])


def simulate(
    design: Floats,
    support: Ints,
    basis: Floats,
    deltas: Floats,
    n_draws: int,
    centered: bool,
    rng: np.random.Generator,
) -> Floats:
    """Draw the irrepresentable value under Gaussian noise: deltas × draws.

    `design` has `basis` projected out, and so has the noise. Given the noisy support columns Z, the
    noise w of another column matters only through Zᵀw ~ N(0, δ²ZᵀZ). Drawing that directly takes
    |S| normals per column and not n. One draw serves every δ, which makes the curves smooth.
    """
    n = len(design)
    size = len(support)
    identity = np.eye(size)
    inside = design[:, support]
    outside = np.delete(design, support, axis=1)
    cross_products = inside.T @ outside
    # The projection leaves the noise with fewer than n degrees of freedom.
    df_noise = n - basis.shape[1]
    expected_noise_gram = identity * df_noise if centered else np.zeros_like(identity)
    values = np.empty((len(deltas), n_draws))
    for draw in range(n_draws):
        noise = project_out(rng.standard_normal((n, size)), basis)
        # The noisy cross products are these three terms, times 1, δ and δ·cholesky.
        outside_noise = rng.standard_normal(cross_products.shape)
        terms = np.vstack([cross_products, noise.T @ outside, outside_noise])
        transforms = []
        for delta in deltas:
            cholesky = np.transpose(np.linalg.qr(inside + delta * noise, mode="r"))
            gram = cholesky @ cholesky.T - delta**2 * expected_noise_gram
            multipliers = np.hstack([identity, delta * identity, delta * cholesky])
            transforms.append(np.linalg.solve(gram, multipliers))
        values[:, draw] = _largest_l1_norms(np.array(transforms), terms)
    return values


def _largest_l1_norms(transforms: Floats, terms: Floats) -> Floats:
    """For each transform, among the columns of its product with `terms`."""
    n_levels, size, n_terms = transforms.shape
    stacked = transforms.reshape(n_levels * size, n_terms)
    width = max(_CACHED_VALUES // max(len(stacked), 1), 64)
    largest = np.zeros(n_levels)
    for start in range(0, terms.shape[1], width):
        coefficients = stacked @ terms[:, start : start + width]
        np.abs(coefficients, out=coefficients)
        l1_norms = coefficients.reshape(n_levels, size, coefficients.shape[1]).sum(axis=1)
        largest = np.maximum(largest, l1_norms.max(axis=1))
    return largest

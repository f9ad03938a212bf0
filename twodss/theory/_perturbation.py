"""Lemma 1 and Theorem 1: how much noise the irrepresentable condition provably survives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from .._core.arguments import check_count, check_number, check_share

# The constant that the paper leaves unnamed. Laurent and Massart's χ² bound gives 2 on the diagonal
# of WᵀW/n; off it, a product of two normals is sub-gamma with variance and scale 1, and needs less.
_C_T = 2.0


@dataclass(frozen=True)
class GramError:
    """Theorem 1's bound on the error of the Gram matrix: ε = linear·δ + quadratic·δ²."""

    linear: float
    quadratic: float

    @classmethod
    def of(cls, n: int, p: int, columns: int, scale: float, alpha: float) -> GramError:
        rate = (math.log(4 * p**2) - math.log(alpha)) / n
        t1 = 2 * scale * math.sqrt(2 * rate)
        t2 = _C_T * (math.sqrt(rate) + rate)
        return cls(columns * t1, columns * t2)

    def at(self, delta: float) -> float:
        return self.linear * delta + self.quadratic * delta**2

    def solve(self, epsilon: float) -> float:
        # This form of the root keeps its precision when ε is tiny, as it always is.
        discriminant = self.linear**2 + 4 * self.quadratic * epsilon
        return 2 * epsilon / (self.linear + math.sqrt(discriminant))


def gram_error_bound(
    delta: float,
    *,
    n_samples: int,
    n_features: int,
    support_size: int | None = None,
    scale: float = 1.0,
    alpha: float = 0.05,
) -> float:
    """Bound how far Gaussian noise moves the centred Gram matrix (ε of Theorem 1).

    Parameters
    ----------
    delta : float
        The standard deviation of the noise.
    n_samples, n_features : int
        n and p.
    support_size : int, optional
        Bound only that many columns, as Lemma 1 needs no more: ``ε = |S|(t₁ + t₂)``. By default
        the result is the paper's p(t₁ + t₂).
    scale : float, default=1.0
        M, the largest root mean square of a column; 1 for a standardised design matrix.
    alpha : float, default=0.05
        The probability with which the bound may fail.

    Returns
    -------
    float
        A bound on the largest absolute row sum of the error.

    Examples
    --------
    >>> round(gram_error_bound(0.01, n_samples=100, n_features=1000), 2)
    12.19
    >>> round(gram_error_bound(0.01, n_samples=100, n_features=1000, support_size=5), 3)
    0.061
    """
    if not isinstance(delta, Real) or not 0 <= float(delta) < math.inf:
        raise ValueError(f"delta is a standard deviation, so it is 0 or more; got {delta!r}.")
    n = check_count("n_samples", n_samples)
    p = check_count("n_features", n_features)
    columns = p if support_size is None else check_count("support_size", support_size)
    if columns > p:
        raise ValueError(f"support_size is {columns}, but it cannot exceed n_features = {p}.")
    scale = check_number("scale", scale, above=0)
    alpha = check_share("alpha", alpha)
    return GramError.of(n, p, columns, scale, alpha).at(float(delta))


def tolerated_error(margin: float, inverse_norm: float, cross_norm: float) -> float:
    """ε₀ of Lemma 1, from η, ‖Σ_SS⁻¹‖∞ and ‖Σ_SᶜS‖∞.

    Lemma 1's δ₀ is ε₀/(C₁ + C₂), capped at 1 because its proof replaces δ² by δ. ε₀ bounds the
    error directly, and needs no cap.
    """
    a = inverse_norm * (1 + 2 * inverse_norm * cross_norm)
    return min(1 / (2 * inverse_norm), margin / (4 * a), math.sqrt(margin / 8) / inverse_norm)

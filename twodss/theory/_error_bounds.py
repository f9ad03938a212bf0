"""Stability Selection's bounds on the expected number of false selections.

They are those of Meinshausen and Bühlmann (2010) and of Shah and Samworth (2013). The per-family
error rate (PFER) is that expected number, θ is q/p, and B counts complementary pairs.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .._core.arguments import check_count, check_number, check_option
from .._core.cards import Card, Readable

_NAMES = {
    "none": "Meinshausen–Bühlmann",
    "unimodal": "Shah–Samworth, unimodal",
    "r-concave": "Shah–Samworth, r-concave",
}


@dataclass(frozen=True, repr=False)
class ErrorBound(Readable):
    """The result of `error_bound`: `q`, `cutoff` and the `pfer` that they guarantee."""

    n_features: int
    q: float
    cutoff: float
    pfer: float
    assumption: str
    n_pairs: int

    def _card(self) -> Card:
        text = [
            f"For half-samples that select q = {self.q:.4g} of {self.n_features:,} features, "
            f"and a cutoff of {self.cutoff:.3g}.",
            "It bounds the expected number of selected features that a half-sample picks no more "
            "often than chance. It does not hold for jittered scores or for the gap rule.",
        ]
        return Card(f"PFER ≤ {self.pfer:.3g} ({_NAMES[self.assumption]})", (), text)


def _concave_tail(eta: float, t: int, N: int, r: float) -> float:
    """The most that P(X ≥ t) can be for an r-concave X on 0..N with mean at most ηN."""
    mean = eta * N
    least_k = math.ceil(2 * mean) + 1
    if t < least_k or least_k >= N:
        return 1.0

    # The worst case has masses proportional to (a + i)^(1/r) on 0..k, and what is left at k + 1.
    def masses(log_a: float, k: int) -> np.ndarray:
        return (1 + np.arange(k + 1) / math.exp(log_a)) ** (1 / r)

    def log_a_with_nothing_left(k: int) -> float:
        def excess_mean(log_a: float) -> float:
            return float((np.arange(k + 1) - mean) @ masses(log_a, k))

        return float(brentq(excess_mean, -40, 25))

    def mass_below_t(log_a: float, k: int) -> float:
        mass = masses(log_a, k)
        return float((k + 1 - mean) * mass[:t].sum() / ((k + 1 - np.arange(k + 1)) @ mass))

    # A distribution on 0..k+1 has no tail from t unless k + 1 ≥ t.
    start = max(least_k, t - 1)
    log_a_limits = {k: log_a_with_nothing_left(k) for k in range(start, N + 1)}
    least_mass = 1.0
    for k in range(start, N):
        bounds = sorted([log_a_limits[k + 1], log_a_limits[k]])
        interior = minimize_scalar(mass_below_t, bounds=bounds, args=(k,), method="bounded").fun
        at_bounds = [mass_below_t(log_a, k) for log_a in bounds]
        least_mass = min(least_mass, interior, *at_bounds)
    return 1 - least_mass


def _lowest_cutoff(theta: float, assumption: str, B: int) -> float:
    """The bound holds above this cutoff."""
    if assumption == "unimodal":
        start = 0.5 + min(theta**2, 1 / (2 * B) + 0.75 * theta**2)
        return max(start - 1e-12, 0.5 + 1 / (4 * B))
    return 0.5 if assumption == "none" else theta


def _too_dense(theta: float, assumption: str) -> bool:
    return assumption == "unimodal" and 3 * theta**2 > 1


def _pfer(p: int, q: float, cutoff: float, assumption: str, B: int) -> float:
    """The bound, or infinity outside its range."""
    theta = q / p
    if cutoff <= _lowest_cutoff(theta, assumption, B) or _too_dense(theta, assumption):
        return math.inf
    if assumption == "none":
        return q * theta / (2 * cutoff - 1)
    if assumption == "unimodal":
        if cutoff <= 0.75:
            return q * theta / (2 * (2 * cutoff - 1 - 1 / (2 * B)))
        return q * theta * 4 * (1 - cutoff + 1 / (2 * B)) / (1 + 1 / B)
    t = math.ceil(2 * B * cutoff - 1e-9)
    in_both_halves = _concave_tail(theta**2, t - B, B, r=-0.5)
    in_one_half = _concave_tail(theta, t, 2 * B, r=-0.25)
    return p * min(in_both_halves, in_one_half)


def error_bound(
    n_features: int,
    *,
    q: float | None = None,
    cutoff: float | None = None,
    pfer: float | None = None,
    assumption: str = "none",
    n_pairs: int = 50,
) -> ErrorBound:
    """Given two of `q`, `cutoff` and `pfer`, find the third for Stability Selection.

    Parameters
    ----------
    n_features : int
        p.
    q : float, optional
        The mean number of features per fit. If omitted, the largest whole q that meets `pfer`.
    cutoff : float, optional
        The threshold on frequencies. If omitted, the lowest that meets `pfer`: for Shah and
        Samworth's bounds, the lowest multiple of 1/(2·n_pairs).
    pfer : float, optional
        The expected number of false selections to tolerate. The result holds the bound that is
        attained, which can be lower.
    assumption : {"none", "unimodal", "r-concave"}, default="none"
        The assumption on the distribution of a noise feature's selection frequency. "none" is
        Meinshausen and Bühlmann's bound; the others are Shah and Samworth's, for complementary
        pairs.
    n_pairs : int, default=50
        B, the number of complementary pairs.

    Examples
    --------
    >>> round(error_bound(100, q=5, cutoff=0.6).pfer, 6)
    1.25
    >>> error_bound(1000, cutoff=0.75, pfer=1, assumption="unimodal").q
    31
    """
    p = n_features
    B = n_pairs
    check_count("n_features", p)
    check_count("n_pairs", B)
    check_option("assumption", assumption, _NAMES)
    if [q, cutoff, pfer].count(None) != 1:
        raise ValueError("Give exactly two of q, cutoff and pfer; the third is solved for.")
    if q is not None:
        check_number("q", q, above=0, at_most=p)
        if _too_dense(q / p, assumption):
            raise ValueError(
                f"The unimodal bound needs q/p ≤ 1/√3; got {q / p:.3g}. Lower q, or use "
                "assumption='none'."
            )
    if cutoff is not None:
        check_number("cutoff", cutoff, above=0, at_most=1)
        lowest = _lowest_cutoff((q or 1) / p, assumption, B)
        if cutoff <= lowest:
            raise ValueError(
                f"The {_NAMES[assumption]} bound needs a cutoff above {lowest:.4g} here; got "
                f"{cutoff:g}. Raise the cutoff{'' if assumption == 'none' else ' or lower q'}."
            )
    if pfer is not None:
        check_number("pfer", pfer, above=0)
        q, cutoff = _solve(p, q, cutoff, pfer, assumption, B)
    assert q is not None and cutoff is not None
    return ErrorBound(p, q, cutoff, float(_pfer(p, q, cutoff, assumption, B)), assumption, B)


def _solve(
    p: int, q: float | None, cutoff: float | None, pfer: float, assumption: str, B: int
) -> tuple[float, float]:
    def meets(q: float, cutoff: float) -> bool:
        return _pfer(p, q, cutoff, assumption, B) <= pfer * (1 + 1e-12)

    if not meets(q or 1, cutoff or 1):
        raise ValueError(
            f"A PFER of {pfer:g} is out of reach: even q = {q or 1:g} with a cutoff of "
            f"{cutoff or 1:g} gives {_pfer(p, q or 1, cutoff or 1, assumption, B):.3g}. Allow a "
            f"larger pfer, or {'lower q' if q else 'raise the cutoff'}."
        )
    if q is None:
        largest_q = bisect_left(range(1, p + 1), True, key=lambda k: not meets(k, cutoff or 1))
        return largest_q, cutoff or 1
    if assumption == "none":
        return q, min((q * q / (p * pfer) + 1) / 2, 1.0)
    least_count = bisect_left(range(2 * B + 1), True, key=lambda t: meets(q, t / (2 * B)))
    return q, least_count / (2 * B)

"""An interval for every limiting score, valid at all numbers of replicates at once."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaln, xlog1py, xlogy

from ..._core.typing import Floats
from .draws import Draws

_HALVINGS = 32  # of the bisection, which rounds outward


def score_intervals(draws: Draws, alpha: float) -> tuple[Floats, Floats]:
    """Lower and upper limits that hold for all features together with probability 1 − α."""
    path = draws.path
    alpha_each = alpha / max(len(path.ranking), 1)
    if path._axis.is_noise:
        return confidence_sequence(draws.sums.sum(axis=0), draws.total, alpha_each)
    # Along λ a score is the highest frequency, and the levels share their subsamples.
    return confidence_sequence(draws.sums.max(axis=0), draws.per_level, alpha_each / path.n_levels)


def confidence_sequence(sums: Floats, n: int, alpha: float) -> tuple[Floats, Floats]:
    """The means q that the beta-binomial mixture test (Robbins, 1970) does not reject.

    Each of `sums` is a sum of `n` independent values between 0 and 1.
    """
    if not n:
        return np.zeros(len(sums)), np.ones(len(sums))
    successes, inverse = np.unique(sums, return_inverse=True)
    failures = n - successes
    log_mixture = betaln(successes + 0.5, failures + 0.5) - betaln(0.5, 0.5)
    least_log_likelihood = log_mixture + math.log(alpha)

    inside = np.array([successes, successes]) / n
    outside = np.array([np.zeros(len(successes)), np.ones(len(successes))])
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        log_likelihood = xlogy(successes, middle) + xlog1py(failures, -middle)
        is_kept = log_likelihood > least_log_likelihood
        inside = np.where(is_kept, middle, inside)
        outside = np.where(is_kept, outside, middle)
    lower, upper = outside
    return lower[inverse], upper[inverse]

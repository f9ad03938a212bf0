"""Choose how a settled run draws its noise."""

from __future__ import annotations

from typing import Any, NamedTuple

from .. import noise as noise_models
from ..selectors._builtin import Penalised
from .lazy import LAZY_FROM

# A lazy fit draws about 4n columns, and spends more time in Python than a full one. So it is
# faster only if the design matrix is both wide and large. Changing these limits changes the
# scores that a seed gives in a settled run.
_LAZY_FEATURES_PER_SAMPLE = 15
_LAZY_CELLS = 200_000

# The models under which W and −W have the same distribution. A subclass may draw anything.
_SYMMETRIC = (
    noise_models.Gaussian,
    noise_models.StudentT,
    noise_models.Laplace,
    noise_models.Multiplicative,
    noise_models.Correlated,
    noise_models.LowRank,
    noise_models.Measured,
)


class SettledDraws(NamedTuple):
    """The values of `Job.lazy` and `Job.antithetic`."""

    lazy: bool
    antithetic: bool


def settled_draws(
    n_samples: int,
    n_features: int,
    selector: Any,
    noise: noise_models.Noise,
    subsample: float | None = None,
) -> SettledDraws:
    """The draws that reduce the variance of a stability score at the lowest cost.

    The choice depends on the arguments alone, so a seed gives the same result on any machine.
    Antithetic pairs are not used with subsampling: a pair shares its rows, which adds at least
    as much variance as the opposite noise removes.
    """
    is_wide = n_features >= _LAZY_FEATURES_PER_SAMPLE * n_samples
    is_large = n_samples * n_features >= _LAZY_CELLS
    pays = n_features >= LAZY_FROM or (is_wide and is_large)
    has_all_rows = subsample is None or subsample == 1
    return SettledDraws(
        lazy=pays and can_draw_lazily(selector, noise),
        antithetic=has_all_rows and type(noise) in _SYMMETRIC,
    )


def can_draw_lazily(selector: Any, noise: noise_models.Noise) -> bool:
    """Lazy draws need independent normal noise and a convex built-in selector."""
    is_convex = isinstance(selector, Penalised) and selector._convex
    return is_convex and type(noise) is noise_models.Gaussian

"""What goes into one fit, and what comes out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.notes import Caught
from .._core.typing import Floats, Ints
from .._families import Family

Key = tuple[int, int]  # (level, replicate)


class Replicate(NamedTuple):
    """Everything that a fit needs except its design matrix.

    `rng` draws the noise, and `rows` is a slice if the fit has all rows. The two members of an
    antithetic pair have generators in the same state, and the `sign` +1 and −1.
    """

    rng: np.random.Generator
    delta: float
    rows: Ints | slice
    y: Family
    covariates: Floats
    sign: int | None = None  # None if the replicate is not one of a pair

    @property
    def signed_delta(self) -> float:
        """The factor by which the drawn noise is multiplied."""
        return -self.delta if self.sign == -1 else self.delta

    @property
    def n_rows(self) -> int:
        return len(self.covariates)


class Fit(NamedTuple):
    """A replicate's support for each λ, and the warnings that it met, as (category, text)."""

    supports: tuple[Ints, ...]
    warnings: tuple[Caught, ...] = ()


def standardized(centred: Floats) -> Floats:
    """Scale the columns to variance 1, in place. One of zeros stays."""
    sd = centred.std(axis=0)
    centred /= np.where(sd > 0, sd, 1.0)
    return centred

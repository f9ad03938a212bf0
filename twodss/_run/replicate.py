"""What goes into one fit, and what comes out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.notes import Caught
from .._core.typing import Floats, Ints
from .._families import Family

Key = tuple[int, int]  # (level, replicate)


class Replicate(NamedTuple):
    """All of a fit but its design: `rng` draws the noise, and `rows` is a slice if it has all."""

    rng: np.random.Generator
    delta: float
    rows: Ints | slice
    y: Family
    covariates: Floats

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

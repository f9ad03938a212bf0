"""The runs behind the teaching widgets."""

from __future__ import annotations

import numpy as np

from .._core.data import Dataset
from .._core.typing import Floats
from .._method.path import NoisePath
from .._run import engine
from .._run.job import Fit, Job
from ..noise import Gaussian
from ..selectors import Lasso


def lasso_path(data: Dataset, lam: float, deltas: Floats, n_replicates: int) -> NoisePath:
    """The paper's procedure on standardised data, with seed 0."""
    job = Job(data, Lasso(), 0, deltas, Gaussian(), True, np.array([lam]))
    fits: dict[engine.Key, Fit] = {}
    keys = list(np.ndindex(len(deltas), n_replicates))
    engine.complete(job, keys, fits, n_jobs=1, progress=False)
    supports = [
        [fits[level, b].supports[0] for b in range(n_replicates)] for level in range(len(deltas))
    ]
    return NoisePath.from_supports(deltas, data.names, supports)

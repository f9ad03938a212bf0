"""The supports of a long run, in a form that the zip file compresses better."""

from __future__ import annotations

import numpy as np

from .._core.typing import Ints

# A shorter run keeps its plain indices, which are easier to read without twodss.
PACKED_FROM = 250_000


def pack(indices: Ints, n_features: int) -> np.ndarray:
    """The steps between the indices, modulo p, with a row for each of their four bytes."""
    steps = np.diff(indices, prepend=0) % n_features
    return steps.astype("<u4").view(np.uint8).reshape(-1, 4).T.copy()


def unpack(packed: np.ndarray, n_features: int) -> Ints:
    steps = np.ascontiguousarray(packed.T).view("<u4").ravel()
    return steps.cumsum(dtype=np.int64) % n_features

"""A permutation test that there is any signal at all. It needs no model of the errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from .._core.linear import project_out, unit_columns
from .._core.typing import Floats
from .regression import Regression

PERMUTATIONS = 999
_BLOCK = 37


def _evidence(responses: Floats, design: Floats, freedom: float) -> Floats:
    """For each response (draws × dimensions × rows), the log of its summed likelihood ratios."""
    products = (responses.reshape(-1, len(design)) @ design).reshape(*responses.shape[:2], -1)
    explained = np.minimum(np.einsum("dkj,dkj->dj", products, products), 1)
    return logsumexp(np.log1p(-0.99 * explained) * np.float32(-freedom / 2), axis=1)


def p_value(regression: Regression, rng: np.random.Generator) -> float:
    """How often shuffled rows give as much evidence, one feature at a time, as those observed."""
    regression = replace(regression, weights=None).given(np.zeros(0, dtype=np.intp))
    design, response = regression.design.astype(np.float32), regression.response
    (n, width), cells = response.shape, regression.cells
    home, reached = np.argsort(cells, kind="stable"), 0
    observed = _evidence(response.T[None].astype(np.float32), design, regression.freedom)[0]
    for _ in range(PERMUTATIONS // _BLOCK):
        rows = np.empty((_BLOCK, n), dtype=np.intp)
        rows[:, home] = np.argsort(cells + rng.random((_BLOCK, n)), axis=1)
        moved = unit_columns(project_out(response[rows.T].reshape(n, -1), regression.basis))
        moved = moved.T.reshape(_BLOCK, width, n).astype(np.float32)
        reached += np.sum(_evidence(moved, design, regression.freedom) >= observed - 1e-3)
    return float((1 + reached) / (1 + PERMUTATIONS))

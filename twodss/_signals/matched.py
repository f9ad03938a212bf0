"""Features that change within matched sets, by the paired t test.

Where the design sets the class, as before and after a treatment, every feature that responds
follows y. The first few explain nearly all of y, so the regression cannot show that a further one
adds to them. Such a feature is a signal of its own if its noise is its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc

from .._core.linear import project_out, ranking, unit_columns
from .._core.typing import Ints
from .._regression.adjusted import Regression
from .sets import LARGEST_SET

# Two features whose noise correlates this much are one signal. At 25 pairs, chance gives it to one
# couple in a hundred.
_SHARED_NOISE = 0.5
_MOST_CHANGES = 500  # bounds the time; summary() lists every feature


@dataclass(frozen=True, eq=False)
class Change:
    """Features that change together, the strongest first, and their Bonferroni p-values."""

    members: Ints
    p_values: np.ndarray


def changes(regression: Regression) -> list[Change]:
    """None unless the study has classes in matched sets."""
    data = regression.predictors.data
    if data.study.sets is None or data.classes is None:
        return []
    Y = regression.response
    width = Y.shape[1]
    explained = np.minimum(((Y.T @ regression.predictors.design) ** 2).sum(axis=0), 1.0)
    p_values = betaincc(width / 2, max(regression.df_resid - width, 1) / 2, explained)
    p_values *= len(explained)
    hits = ranking(explained)[: min(np.count_nonzero(p_values < 0.5), _MOST_CHANGES)]
    noise = unit_columns(project_out(regression.predictors.columns(hits), Y))
    is_shared = np.abs(noise.T @ noise) >= _SHARED_NOISE
    np.fill_diagonal(is_shared, True)

    is_free = np.ones(len(hits), dtype=bool)
    clusters: list[Change] = []
    while is_free.any() and len(clusters) < regression.df_resid // 2:
        together = is_free & is_shared[is_free.argmax()]
        members = hits[together][:LARGEST_SET]
        clusters.append(Change(members, p_values[members]))
        is_free &= ~together
    return clusters

"""Choose the probability from which a panel predicts the positive class."""

from __future__ import annotations

import numpy as np
from sklearn.metrics import roc_curve

from ..._core.arguments import check_number
from ..._core.typing import Floats
from .observed import Observed


def check_targets(sensitivity: float | None, specificity: float | None) -> None:
    if (sensitivity is None) == (specificity is None):
        raise ValueError(
            "Give either sensitivity or specificity, as in with_cutoff(sensitivity=0.9). A "
            "cut-off that fixes one of them decides the other."
        )
    for name, target in (("sensitivity", sensitivity), ("specificity", specificity)):
        if target is not None:
            check_number(name, target, above=0, at_most=1)


def choose_cutoff(
    observed: Observed, probability: Floats, sensitivity: float | None, specificity: float | None
) -> float:
    """Of the cut-offs that reach the one target, that which does best on the other measure.

    It lies midway between two samples' probabilities, so that rounding cannot move a sample.
    """
    false_rate, true_rate, thresholds = roc_curve(
        observed.y, probability, sample_weight=observed.weights, drop_intermediate=False
    )
    rounding = 1e-12
    if sensitivity is not None:
        best = np.flatnonzero(true_rate >= sensitivity - rounding)[0]
    else:
        assert specificity is not None
        best = np.flatnonzero(1 - false_rate >= specificity - rounding)[-1]
    edges = np.r_[1.0, thresholds[1:], 0.0]
    midway = (edges[best] + edges[best + 1]) / 2
    return float(midway if midway > edges[best + 1] else edges[best])

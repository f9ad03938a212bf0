"""How each kind of outcome is spoken of. The families themselves hold statistics only."""

from __future__ import annotations

import numpy as np

from .._core.data import Dataset
from .._core.typing import Floats

# What a coefficient of the linear predictor is, by family.
COEFFICIENTS = {
    "numeric": "slope",
    "binary": "log odds ratio",
    "classes": "log odds ratio",
    "counts": "log rate ratio",
    "survival": "log hazard ratio",
}


def direction_words(data: Dataset, coef: Floats) -> np.ndarray:
    """A word for each column of `coef`, which has one row, or one for each of several classes."""
    if len(coef) == 1:
        signs = np.sign(np.nan_to_num(coef[0])).astype(int)
        return np.array(["negative", "", "positive"], dtype=object)[signs + 1]
    words = np.array([f"highest in {name}" for name in data.classes or ()], dtype=object)
    return np.where(np.ptp(coef, axis=0) > 0, words[coef.argmax(axis=0)], "")


def goes_with(data: Dataset, direction: str) -> str:
    """What high values of a feature in that direction go with: 'lower weight'."""
    is_positive = direction == "positive"
    if direction.startswith("highest in "):
        return f"{data.target} = {direction.removeprefix('highest in ')}"
    if data.classes is not None:
        return f"{data.target} = {data.classes[is_positive]}"
    if data.event is not None:
        return f"{'earlier' if is_positive else 'later'} events"
    return f"{'higher' if is_positive else 'lower'} {data.target}"

"""A numeric y, fitted by least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.notes import Note, warn
from .._core.study import within
from .._core.text import count, listing
from .._core.typing import Floats, Ints
from .._core.validation import is_numeric
from .base import Column, Family, Refitting, refuse_constant, response

_MOST_CODES = 6  # more values than this are taken for a scale or for counts


def looks_like_classes(y: Floats) -> bool:
    """Whether y holds just a few whole numbers that count up from 0 or 1."""
    levels = np.unique(y)
    are_few = 2 < len(levels) <= min(_MOST_CODES, len(y) / 5)
    return bool(are_few and levels[0] in (0, 1) and np.all(np.diff(levels) == 1))


class Gaussian(Family):
    name = "numeric"
    score_name = "R²"
    loss_name = "squared error"
    effect_name = "slope"
    estimator_type = "regressor"
    linear = True

    @classmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        return not labels and is_numeric(response(y, column))

    @classmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        categorical = isinstance(getattr(y, "dtype", None), pd.CategoricalDtype)
        y = response(y, column)
        if not is_numeric(y):
            fitting = "two classes use selector='logistic'"
            if y.nunique() > 2:
                fitting = "several classes use selector='multinomial'"
            raise ValueError(
                f"y holds text or labels ({listing(y.unique(), 3)}), not numbers. For "
                f"{fitting}; otherwise convert it with pandas.to_numeric."
            )
        values = np.array(y, dtype=float)
        if np.isinf(values).any():
            raise ValueError(
                f"y has {count(np.isinf(values).sum(), 'infinite value')}, in rows "
                f"{listing(y.index[np.isinf(values)])}. Drop those rows from X and y."
            )
        refuse_constant(values, y)
        if categorical and y.nunique() > 2 and not looks_like_classes(values):
            warn(
                Note(
                    "data",
                    f"y is categorical, but its values ({listing(np.unique(y))}) are fitted as "
                    "numbers. For classes use selector='multinomial'; otherwise pass "
                    "y.astype(float).",
                )
            )
        return {"y": values, "target": y.name}

    @property
    def net(self) -> Floats:
        """y less the offset: what the columns have to explain."""
        return self.y if self.offset is None else self.y - self.offset

    def within(self, batches: Ints) -> Self:
        net = within(self.net[:, None], batches, self.weights)[:, 0]
        return replace(self, y=net + self.row_offset)

    def conditional(self, sets: Ints) -> Self:
        return self.within(sets)

    def for_selector(self) -> np.ndarray:
        return self.y.copy()

    def loss(self, eta: Floats) -> Floats:
        return (eta[..., 0, :] - self.net) ** 2 @ self.row_weights / 2

    def gradient(self, eta: Floats) -> Floats:
        return self.row_weights * (eta - self.net)

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        return self.row_weights * directions

    def score(self, eta: Floats) -> float:
        mean = np.average(self.net, weights=self.weights)
        return float(1 - self.loss(eta) / self.loss(np.full_like(eta, mean)))

    def residuals(self, eta: Floats) -> Floats:
        return self.y - eta[0] - (0.0 if self.offset is None else self.offset)

    def refit(self, task: Refitting) -> Any:
        from . import refits

        return refits.least_squares(self, self.net, task)

"""Outcomes beside their predictions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.data import Dataset
from ..._core.study import renumbered
from ..._core.typing import Floats, Ints
from ..._families import family_of


@dataclass(frozen=True, eq=False)
class Observed:
    """Arrays with an entry for each sample. The fields are part of the archive.

    Attributes
    ----------
    eta : the linear predictors, predictors × samples, with any offset added.
    groups : the independent units, if samples are dependent.
    strata : those with a baseline hazard of their own.
    risk : for survival, the predicted probability of an event by `time`.
    """

    ids: tuple[str, ...] | None
    rows: Ints
    y: Floats
    event: Floats | None
    weights: Floats
    eta: Floats
    groups: Ints | None = None
    strata: Ints | None = None
    risk: Floats | None = None
    time: float | None = None

    @classmethod
    def of(cls, data: Dataset, rows: Ints, eta: Floats) -> Observed:
        """These rows' outcomes, and their linear predictors without the offset."""
        family = family_of(data).take(rows)
        groups = data.study.groups
        return cls(
            ids=None if data.ids is None else tuple(data.ids[row] for row in rows),
            rows=rows,
            y=family.y,
            event=family.event,
            weights=family.row_weights,
            eta=eta + family.row_offset,
            groups=None if groups is None else renumbered(groups[rows]),
            strata=family.strata if family.is_stratified else None,
        )

    @property
    def index(self) -> pd.Index:
        if self.ids is None:
            return pd.Index(self.rows, name="row")
        return pd.Index(self.ids, name="sample")

    def take(self, rows: Ints) -> Observed:
        taken: Any = {
            name: value[..., rows]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        ids = None if self.ids is None else tuple(self.ids[row] for row in rows)
        return replace(self, ids=ids, **taken)

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))

"""Outcomes beside their predictions."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..._core.typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class Observed:
    """For each sample, with `eta` as predictors × samples. The fields are part of the archive."""

    ids: tuple[str, ...] | None
    rows: Ints
    y: Floats
    event: Floats | None
    weights: Floats
    eta: Floats

    @property
    def index(self) -> pd.Index:
        if self.ids is None:
            return pd.Index(self.rows, name="row")
        return pd.Index(self.ids, name="sample")

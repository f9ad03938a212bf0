"""One feature for each distinct signal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._core.typing import Ints
from .base import Rule, Run, Selection


@dataclass
class Leads(Rule):
    """Select the lead of each signal, whatever its score."""

    fdr: float = 0.1
    label = "leads of signals"

    def __call__(self, result: Run) -> Selection:
        sets = result.evidence.sets(self.fdr)
        leads = np.array([each.members[0] for each in sets], dtype=np.intp)
        lowest = float(result.path.scores[leads].min(initial=1.0))
        note = "" if sets else f"No signal was found at a false discovery rate of {self.fdr:g}."
        return Selection(leads, lowest, 0.0, f"{self.label}, FDR {self.fdr:g}", note, placed=False)

    def counterparts(self, result: Run, features: Ints) -> Ints:
        leads = np.arange(result.path.n_features)
        for each in result.evidence.sets(self.fdr):
            leads[each.members] = each.members[0]
        return np.unique(leads[features])

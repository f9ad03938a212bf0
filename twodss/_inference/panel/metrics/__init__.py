"""What a paper reports of a model's predictions: one table and one figure for each outcome.

The jackknife computes each metric up to 200 times. Plain weighted means are therefore written out:
scikit-learn's checks of its arguments would take longer than everything else.
"""

from __future__ import annotations

from ..model import PanelModel
from .base import Assessment
from .classes import SeveralClasses, TwoClasses
from .numbers import Counts, Numbers
from .survival import Survival
from .table import Row, metrics_frame

_BY_OUTCOME: dict[str, type[Assessment]] = {
    "numeric": Numbers,
    "counts": Counts,
    "binary": TwoClasses,
    "classes": SeveralClasses,
    "survival": Survival,
}


def assessment_of(model: PanelModel) -> Assessment:
    return _BY_OUTCOME[model.outcome](model)


__all__ = ["Assessment", "Row", "assessment_of", "metrics_frame"]

"""What a panel gives for a sample, from its linear predictors: one class for each outcome."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.typing import Floats, Ints
from .model import PanelModel
from .observed import Observed
from .risk import risk_groups


@dataclass(frozen=True, eq=False)
class Output:
    """The output for a numeric outcome. The other outcomes override what differs."""

    model: PanelModel

    def meaning(self) -> str:
        """What the linear predictor is, as a phrase."""
        return f"the predicted {self.model.target}"

    def predict(self, eta: Floats) -> np.ndarray:
        """The predicted class, the expected number or count, or the log of the relative hazard."""
        return eta[0]

    def table(self, eta: Floats, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame({"predicted": self.predict(eta)}, index)

    def beside(self, observed: Observed) -> pd.DataFrame:
        """What was observed of each sample, beside what was predicted."""
        outcome = pd.DataFrame(self._outcome(observed), observed.index)
        predicted = self.table(observed.eta, observed.index)
        if observed.risk is not None:
            predicted[f"risk by {observed.time:g}"] = observed.risk
        return pd.concat([outcome, predicted], axis=1)

    def _outcome(self, observed: Observed) -> dict[str, Any]:
        return {"observed": observed.y}


class _Counts(Output):
    def meaning(self) -> str:
        return f"the logarithm of the expected {self.model.target}"

    def predict(self, eta: Floats) -> np.ndarray:
        return np.exp(eta[0])


class _SeveralClasses(Output):
    @property
    def classes(self) -> tuple[Any, ...]:
        return self.model.classes or ()

    def meaning(self) -> str:
        return "a number for each class, whose probability is in proportion to EXP(that)"

    def predict(self, eta: Floats) -> np.ndarray:
        return _named(self.model.class_codes(eta), self.classes, eta)

    def table(self, eta: Floats, index: pd.Index) -> pd.DataFrame:
        table = super().table(eta, index)
        table[[f"probability of {name}" for name in self.classes]] = self.model.probabilities(eta)
        return table

    def _outcome(self, observed: Observed) -> dict[str, Any]:
        return {"observed": np.array(self.classes)[observed.y.astype(int)]}


class _TwoClasses(_SeveralClasses):
    def meaning(self) -> str:
        return f"the log odds of {self.classes[1]}, whose probability is 1/(1+EXP(-that))"

    def table(self, eta: Floats, index: pd.Index) -> pd.DataFrame:
        table = super().table(eta, index)
        table[f"log odds of {self.classes[1]}"] = eta[0]
        return table


class _Survival(Output):
    def meaning(self) -> str:
        return "the log hazard ratio to an average sample: higher means an earlier event"

    def table(self, eta: Floats, index: pd.Index) -> pd.DataFrame:
        table = pd.DataFrame({"risk score": eta[0], "hazard ratio": np.exp(eta[0])}, index)
        if self.model.absolute_risk is not None:
            codes, names = risk_groups(eta[0], self.model.absolute_risk.group_limits)
            table["risk group"] = _named(codes, names, eta)
        return table

    def _outcome(self, observed: Observed) -> dict[str, Any]:
        assert observed.event is not None
        return {"time": observed.y, "event": observed.event.astype(bool)}


_BY_OUTCOME: dict[str, type[Output]] = {
    "numeric": Output,
    "counts": _Counts,
    "binary": _TwoClasses,
    "classes": _SeveralClasses,
    "survival": _Survival,
}


def output_of(model: PanelModel) -> Output:
    return _BY_OUTCOME[model.outcome](model)


def _named(codes: Ints, names: tuple[Any, ...], eta: Floats) -> np.ndarray:
    """The name for each code, or None for a sample without a prediction."""
    named = np.array(names)[codes]
    is_unknown = np.isnan(eta[0])
    if is_unknown.any():
        named = named.astype(object)
        named[is_unknown] = None
    return named

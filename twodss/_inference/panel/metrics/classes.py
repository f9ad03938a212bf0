"""The metrics of predicted classes and their probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from ...._core.text import count, in_words
from ...._core.typing import Floats
from ..observed import Observed
from .base import Assessment, Statistic, Subplot, bins_of, proportion
from .table import Row, exact

_RARE = 0.25  # a class's share of the samples, below which the default cut-off tends to miss it
_THRESHOLDS = np.linspace(0.01, 0.99, 99)


class SeveralClasses(Assessment):
    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.model.classes or ()]

    def counts(self, observed: Observed) -> dict[str, int]:
        return {
            f"samples of {name}": int(np.sum(observed.y == k)) for k, name in enumerate(self.names)
        }

    def describe(self, rows: Sequence[Row]) -> str:
        sizes = {name: estimate for name, estimate, *_ in rows}
        parts = [f"{sizes[f'samples of {name}']:,.0f} {name}" for name in self.names]
        return f"{super().describe(rows)} ({in_words(parts, most=8)})"

    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        probabilities = self.model.probabilities(observed.eta)
        is_class = observed.y[:, None] == np.arange(len(self.names))
        brier = observed.mean(((probabilities - is_class) ** 2).sum(axis=1))
        return {"Brier score": Statistic(brier, "positive")}

    def further_rows(self, observed: Observed, inflation: float) -> list[Row]:
        is_right = self.model.class_codes(observed.eta) == observed.y
        rows = [proportion("accuracy", is_right, np.ones_like(is_right), observed, inflation)]
        for k, name in enumerate(self.names):
            among = observed.y == k
            rows.append(proportion(f"sensitivity for {name}", is_right, among, observed, inflation))
        return rows

    def subplots(self, observed: Observed) -> list[Subplot]:
        return self._curves(observed, np.unique(observed.y).astype(int).tolist())

    def _curves(self, observed: Observed, shown: list[int]) -> list[Subplot]:
        """The ROC and calibration curves of each of these classes against the rest."""
        from ...._plots.predictions import draw_calibration, draw_roc

        probabilities = self.model.probabilities(observed.eta)
        roc = {}
        calibration = {}
        for k in shown:
            is_class = observed.y == k
            probability = probabilities[:, k]
            roc[self.names[k]] = roc_curve(is_class, probability, sample_weight=observed.weights)[
                :2
            ]
            bins = bins_of(probability, len(probability))
            predicted = [observed.take(rows).mean(probability[rows]) for rows in bins]
            seen = [observed.take(rows).mean(is_class[rows]) for rows in bins]
            calibration[self.names[k]] = predicted, seen
        return [
            partial(draw_roc, curves=roc),
            partial(draw_calibration, curves=calibration, what="probability"),
        ]


class TwoClasses(SeveralClasses):
    """The second class is the case."""

    counted = "cases"

    def counts(self, observed: Observed) -> dict[str, int]:
        n_cases = int(observed.y.sum())
        control, case = self.names
        return {f"cases ({case})": n_cases, f"controls ({control})": len(observed.y) - n_cases}

    def describe(self, rows: Sequence[Row]) -> str:
        sizes = {name: int(estimate) for name, estimate, *_ in rows if name.endswith(")")}
        control, case = self.names
        cases = count(sizes[f"cases ({case})"], "case")
        controls = count(sizes[f"controls ({control})"], "control")
        return (
            f"{Assessment.describe(self, rows)}, with {cases} ({case}) and {controls} ({control})"
        )

    def _probability(self, observed: Observed) -> Floats:
        return self.model.probabilities(observed.eta)[:, 1]

    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        brier = observed.mean((observed.y - self._probability(observed)) ** 2)
        return {"Brier score": Statistic(brier, "probability"), **self.calibration(observed)}

    def further_rows(self, observed: Observed, inflation: float) -> list[Row]:
        is_case = observed.y == 1
        is_positive = self.model.class_codes(observed.eta) == 1
        is_right = is_case == is_positive
        share = partial(proportion, is_hit=is_right, observed=observed, inflation=inflation)
        return [
            exact("cut-off", 0.5 if self.model.cutoff is None else self.model.cutoff),
            share("sensitivity", among=is_case),
            share("specificity", among=~is_case),
            share("positive predictive value", among=is_positive),
            share("negative predictive value", among=~is_positive),
            exact("true positives", int(np.sum(is_case & is_positive))),
            exact("false negatives", int(np.sum(is_case & ~is_positive))),
            exact("false positives", int(np.sum(~is_case & is_positive))),
            exact("true negatives", int(np.sum(~is_case & ~is_positive))),
        ]

    def missed_class(self, metrics: pd.DataFrame) -> str:
        if self.model.cutoff is not None:
            return ""
        counts = metrics["estimate"]
        control, case = self.names
        for name, found, missed, target in (
            (case, counts["true positives"], counts["false negatives"], "sensitivity"),
            (control, counts["true negatives"], counts["false positives"], "specificity"),
        ):
            if found < missed and found + missed < _RARE * counts["samples"]:
                return (
                    f"At the default cut-off of 0.5, predict finds {found:,.0f} of the "
                    f"{count(int(found + missed), 'sample')} of the rare class {name!r}. Choose "
                    f"another cut-off with panel.with_cutoff({target}=0.9), or with --{target} 0.9 "
                    "in the command."
                )
        return ""

    def subplots(self, observed: Observed) -> list[Subplot]:
        from ...._plots.predictions import draw_decision_curve

        is_treated = self._probability(observed) >= _THRESHOLDS[:, None]
        decision_curve = partial(
            draw_decision_curve,
            thresholds=_THRESHOLDS,
            by_panel=_net_benefit(observed, is_treated),
            for_all=_net_benefit(observed, np.ones_like(is_treated)),
            cutoff=self.model.cutoff,
        )
        return [*self._curves(observed, [1]), decision_curve]


def _net_benefit(observed: Observed, is_treated: np.ndarray) -> Floats:
    """Vickers and Elkin's: true positives minus false positives times the threshold's odds."""
    odds = _THRESHOLDS / (1 - _THRESHOLDS)
    worth = observed.y - odds[:, None] * (1 - observed.y)
    return np.average(is_treated * worth, axis=1, weights=observed.weights)

"""The metrics of predicted survival."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...._core.data import weighted_sd
from ...._core.text import count
from ...._core.typing import Floats
from ...._families.survival import kaplan_meier
from ..observed import Observed
from ..risk import group_limits, risk_groups
from .base import Assessment, Statistic, Subplot, bins_of, side_of
from .risk_sets import RiskSets
from .table import Row, exact

_TREND = "proportional hazards trend"
_RATIO = "observed/expected risk"


class Survival(Assessment):
    counted = "events"

    def counts(self, observed: Observed) -> dict[str, int]:
        return {"events": int(_events(observed).sum())}

    def describe(self, rows: Sequence[Row]) -> str:
        n_events = next(int(estimate) for name, estimate, *_ in rows if name == "events")
        return f"{super().describe(rows)}, with {count(n_events, 'event')}"

    def statistics(self, observed: Observed) -> dict[str, Statistic]:
        risk_sets = RiskSets(observed)
        slope = risk_sets.slope()
        spread = weighted_sd(observed.eta.T, observed.weights)[0]
        statistics = {
            "hazard ratio per SD": Statistic(float(np.exp(slope * spread)), "positive"),
            "calibration slope": Statistic(slope),
            _TREND: Statistic(risk_sets.trend(slope)),
        }
        if observed.risk is None or observed.time is None:
            return statistics
        brier = seen = math.nan
        if observed.y.max() > observed.time:
            brier = _brier_score(observed, observed.risk, observed.time)
            seen = _observed_risk(observed, observed.time)
        expected = observed.mean(observed.risk)
        return statistics | {
            "Brier score": Statistic(brier, "probability"),
            "observed risk": Statistic(seen, "probability"),
            _RATIO: Statistic(seen / expected if expected else math.nan, "positive"),
        }

    def further_rows(self, observed: Observed, inflation: float) -> list[Row]:
        if observed.risk is None or observed.time is None:
            return []
        return [exact("expected risk", observed.mean(observed.risk)), exact("time", observed.time)]

    def remarks(self, metrics: pd.DataFrame) -> list[str]:
        remarks = super().remarks(metrics)
        if "time" in metrics.index:
            time = metrics.at["time", "estimate"]
            text = f"The Brier score and the risks are those of an event by time {time:g}."
            if math.isnan(metrics.at["Brier score", "estimate"]):
                text += " No sample was followed for longer, so choose an earlier time."
            if level := side_of(metrics, _RATIO, 1):
                text += f" The predicted risk is too {'low' if level > 0 else 'high'} on average."
            remarks.insert(0, text)
        if trend := side_of(metrics, _TREND, 0):
            remarks.append(
                "The hazards are not proportional: the effect of the risk score "
                f"{'grows' if trend > 0 else 'fades'} with time."
            )
        return remarks

    def subplots(self, observed: Observed) -> list[Subplot]:
        from ...._plots.predictions import RiskGroup, draw_calibration, draw_risk_groups

        fixed = self.model.absolute_risk
        limits = group_limits(observed.eta[0]) if fixed is None else fixed.group_limits
        codes, names = risk_groups(observed.eta[0], limits)
        groups = []
        for code in np.unique(codes):
            part = observed.take(np.flatnonzero(codes == code))
            curve = kaplan_meier(part.y, _events(part), part.weights)
            groups.append(RiskGroup(names[code], *curve, follow_up=part.y))
        curves = partial(
            draw_risk_groups, groups=groups, target=self.model.target, are_fixed=fixed is not None
        )
        risk = observed.risk
        time = observed.time
        if risk is None or time is None or observed.y.max() <= time:
            return [curves]

        parts = [observed.take(rows) for rows in bins_of(risk, int(_events(observed).sum()))]
        predicted = [part.mean(part.risk) for part in parts if part.risk is not None]
        seen = [_observed_risk(part, time) for part in parts]
        what = f"risk by time {time:g}"
        return [curves, partial(draw_calibration, curves={"": (predicted, seen)}, what=what)]


def _events(observed: Observed) -> Floats:
    assert observed.event is not None
    return observed.event


def _observed_risk(observed: Observed, time: float) -> float:
    """One minus the Kaplan–Meier estimate."""
    times, survival, _ = kaplan_meier(observed.y, _events(observed), observed.weights)
    return float(1 - survival[np.searchsorted(times, time, side="right") - 1])


def _brier_score(observed: Observed, risk: Floats, time: float) -> float:
    """Graf et al. (1999): with known outcomes weighted by the inverse probability of censoring."""
    event = _events(observed)
    distinct, rank = np.unique(observed.y, return_inverse=True)
    # At equal times the events come first, and are not at risk of censoring.
    order, uncensored, _ = kaplan_meier(rank + (1 - event) / 2, 1 - event, observed.weights)
    last_rank = np.searchsorted(distinct, np.minimum(observed.y, time), side="right") - 1
    steps = np.searchsorted(order, last_rank + 0.5, side="right") - 1
    had_event = (observed.y <= time) & (event > 0)
    is_known = had_event | (observed.y > time)
    return observed.mean(is_known * (had_event - risk) ** 2 / uncensored[np.maximum(steps, 0)])

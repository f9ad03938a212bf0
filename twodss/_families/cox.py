"""Right-censored survival times: Cox's partial likelihood, with Breslow's ties and strata.

The linear predictor is the log of a hazard ratio. A row censored at the time of an event is still
at risk of it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import xlogy

from .._compiled.newton.likelihood import Likelihood, apply, rows
from .._core.typing import Floats, Ints
from .base import Column, Family, Refitting
from .survival import is_survival, read_survival

_EVENTS_AT_ONCE = 256  # bounds the memory of the concordance

# The table lists each stratum's rows from the latest time to the earliest, so that a risk set is
# all rows up to the last of a tie; that row has the tie's _DEATHS. A row's risk is its _SHARE of
# the risk so far, and earlier rows _KEEP the rest. Shares cannot overflow, however large eta is.
_ROW, _WEIGHT, _EVENT, _DEATHS, _FIRST, _SHARE, _KEEP, _EXPECTED, _MEAN = range(9)


def _derivatives(table: Floats, eta: Floats, out: Floats, n: int) -> float:
    """The loss of Cox (1972). `out` gets its gradient, and the diagonal of its Hessian."""
    loss = top = risk = 0.0  # the risk so far is risk·exp(top)
    for at in range(n):
        value = eta[0, int(table[_ROW, at])]
        row_risk = table[_WEIGHT, at]
        if not row_risk:
            continue
        if table[_FIRST, at]:
            top = value
            risk = 0.0
        if value > top:
            risk *= math.exp(top - value)
            top = value
        else:
            row_risk *= math.exp(value - top)
        table[_SHARE, at] = row_risk / (risk + row_risk)
        table[_KEEP, at] = risk / (risk + row_risk)
        risk += row_risk
        loss -= table[_EVENT, at] * value
        if table[_DEATHS, at]:
            loss += table[_DEATHS, at] * (top + math.log(risk))
    hazard = square = 0.0
    for at in range(n - 1, -1, -1):
        row = int(table[_ROW, at])
        share = table[_SHARE, at]
        keep = table[_KEEP, at]
        hazard = hazard + table[_DEATHS, at]
        square = square + table[_DEATHS, at]
        table[_EXPECTED, at] = share * hazard
        out[0, row] = share * hazard - table[_EVENT, at]
        out[1, row] = abs(share * (hazard - share * square))
        hazard = hazard * keep
        square = square * keep * keep
    return loss


def _curvature(table: Floats, direction: Floats, out: Floats, n: int) -> float:
    """The whole Hessian times a direction, at the predictor that `_derivatives` saw last."""
    mean = behind = 0.0
    for at in range(n):
        mean = table[_KEEP, at] * mean + table[_SHARE, at] * direction[0, int(table[_ROW, at])]
        table[_MEAN, at] = mean
    for at in range(n - 1, -1, -1):
        row = int(table[_ROW, at])
        behind += table[_DEATHS, at] * table[_MEAN, at]
        out[0, row] = table[_EXPECTED, at] * direction[0, row] - table[_SHARE, at] * behind
        behind *= table[_KEEP, at]
    return 0.0


class Cox(Family):
    name = "survival"
    score_name = "concordance"
    loss_name = "partial-likelihood deviance"
    effect_name = "hazard ratio"
    plot_kind = "curves"
    is_stratified = True
    event: Floats

    @classmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        return is_survival(y)

    @classmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        time, event = read_survival(y, column)
        return {"y": np.array(time, dtype=float), "event": event, "target": time.name}

    def balance(self) -> Ints:
        return self.event.astype(int)

    def conditional(self, sets: Ints) -> Self:
        return replace(self, strata=sets)

    def is_exact_within(self, sets: Ints | None) -> bool:
        return sets is not None

    def for_selector(self) -> np.ndarray:
        y = np.empty(len(self.y), dtype=[("event", bool), ("time", float)])
        y["event"] = self.event
        y["time"] = self.y
        return y

    @property
    def size(self) -> float:
        return float(self.event @ self.row_weights)

    @property
    def _strata(self) -> Ints:
        return np.zeros(len(self.y), dtype=np.intp) if self.strata is None else self.strata

    @cached_property
    def _table(self) -> Floats:
        strata = np.where(self.row_weights > 0, self._strata, -1)  # rows of no weight stand apart
        order = np.lexsort((-self.y, strata))
        weights = self.row_weights[order]
        strata = strata[order]
        time = self.y[order]
        first, last = np.ones((2, len(order)), dtype=bool)
        first[1:] = strata[1:] != strata[:-1]
        last[:-1] = first[1:] | (time[1:] != time[:-1])
        events = weights * self.event[order]
        deaths = np.zeros(len(order))
        deaths[last] = np.bincount(last.cumsum() - last, events)
        return np.array([order, weights, events, deaths, first])

    def likelihood(self) -> Likelihood:
        table = rows(*self._table, spare=4)
        return Likelihood.of(_derivatives, table, self.row_offset, self.intercept, _curvature)

    def loss(self, eta: Floats) -> Floats:
        return apply(self.likelihood(), eta)[0]

    def gradient(self, eta: Floats) -> Floats:
        return apply(self.likelihood(), eta)[1]

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        # A constant changes nothing. Taking one out makes that exact, for the intercept's sake.
        return apply(self.likelihood(), eta, directions - directions[..., :1])[2]

    def information(self, eta: Floats, Z: Floats) -> Floats:
        # A column that is constant but for rounding would get a huge step, and drown the offset.
        first = Z[..., :1, :]
        return super().information(eta, (Z - first) * (np.abs(Z - first) > 1e-12 * np.abs(first)))

    def row_gradients(self, eta: Floats, Z: Floats) -> Floats:
        """Minus the score residuals: a row counts as an event, and in the risk sets of others."""
        likelihood = self.likelihood()
        gradients = np.zeros_like(Z)
        order, _, events, deaths, _ = self._table
        ends = np.flatnonzero(deaths)
        dead = np.flatnonzero(events)
        row = order[dead].astype(int)
        end = ends[np.searchsorted(ends, dead)]
        for j, column in enumerate(Z.T):
            gradients[:, j] = apply(likelihood, eta, column[None])[2][0]
            gradients[row, j] -= events[dead] * (column[row] - likelihood.table[_MEAN, end])
        return gradients

    def _deviance(self, eta: Floats) -> Floats:
        deaths = self._table[_DEATHS]
        return 2 * (self.loss(eta) - xlogy(deaths, deaths).sum())

    def held_out(self, eta: Floats, train: Ints, test: Ints) -> Floats:
        # Verweij and van Houwelingen's: a fold alone has risk sets too small to judge by.
        both = np.union1d(train, test)
        whole, rest = (self.take(part)._deviance(eta[..., part]) for part in (both, train))
        return (whole - rest) / self.take(test).size

    def score(self, eta: Floats) -> float:
        """Harrell's: of pairs in one stratum whose order is known, the share ranked rightly."""
        risk = eta[0] + self.row_offset
        time = self.y
        weights = self.row_weights
        events = np.flatnonzero(self.event)
        right = pairs = 0.0
        for start in range(0, len(events), _EVENTS_AT_ONCE):
            i = events[start : start + _EVENTS_AT_ONCE, None]
            outlived = (time > time[i]) | ((time == time[i]) & (self.event == 0))
            counted = weights[i] * weights * (outlived & (self._strata == self._strata[i]))
            right += (counted * (1 + np.sign(risk[i] - risk))).sum() / 2
            pairs += counted.sum()
        return float(right / pairs) if pairs else math.nan

    def refit(self, task: Refitting) -> Any:
        from . import refits

        units = "Coefficients are logarithms of hazard ratios."
        stratified = replace(self, strata=task.study.baselines)
        return refits.cox(stratified, self.event, task.noting(units))

"""A Cox or a Poisson regression for each feature, all at once.

One likelihood serves both: given each stratum's total, Poisson counts have Breslow's partial
likelihood with a single time (Whitehead, 1980), and so the same estimates and information.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from .._core.data import Dataset
from .._core.study import group_means
from .._core.typing import Floats, Ints
from .marginal import Estimates, effective_df, group_sums, two_sided

_MOST_STEPS = 25  # Newton's method needs five, unless the estimate is infinite
_LONGEST_STEP = 1.0  # on scaled columns; longer ones overshoot on skewed features
_TOLERANCE = 1e-5  # of the last step, which leaves an error of its square


class _State(NamedTuple):
    """At some coefficients. Arrays have the features last."""

    gradient: Floats  # features × columns
    information: Floats  # features × columns × columns
    risk: Floats  # rows
    hazard: Floats  # rows: at the row's place, if an event ends a tie there
    expected: Floats  # rows: events
    risk_set_means: list[Floats]  # for each column, event times


class RateTests:
    """Rows are kept by stratum, from the latest time to the earliest, so risk sets are sums."""

    def __init__(self, data: Dataset) -> None:
        study = data.study
        n = len(data.y)
        codes = study.blocks if study.sets is None else study.sets
        strata = np.zeros(n, dtype=np.intp) if codes is None else codes
        time = np.ones(n) if data.event is None else data.y
        order = np.lexsort((-time, strata))
        self._data = data
        self._order = order
        self._strata = strata[order]
        self._weights = data.row_weights[order, None]
        self._events = (data.y if data.event is None else data.event)[order, None]
        offset = np.zeros(n) if data.offset is None else data.offset - data.offset.mean()
        self._offset = offset[order, None]
        self._first_rows = np.searchsorted(self._strata, self._strata)
        self._last_rows = np.searchsorted(self._strata, self._strata, "right") - 1

        ends_tie = np.append((np.diff(self._strata) != 0) | (np.diff(time[order]) != 0), True)
        tie_of_row = ends_tie.cumsum() - ends_tie
        deaths = np.bincount(tie_of_row, (self._weights * self._events)[:, 0])
        self._event_ends = np.flatnonzero(ends_tie)[deaths > 0]
        self._deaths = deaths[deaths > 0, None]
        self._time_of_row = np.maximum((deaths > 0).cumsum() - 1, 0)[tie_of_row]

        covariates = self._centred(data.scaled_covariates)
        if covariates.size:
            covariates = orth(covariates, rcond=1e-10) * np.sqrt(n) * covariates.any()
        self._covariates = [column[:, None] for column in covariates.T if column.any()]
        self._null_coef: Floats = np.zeros((1, len(self._covariates)))
        if self._covariates:
            self._null_coef = self._maximise(self._covariates, self._null_coef)[0]

    def _centred(self, X: Floats) -> Floats:
        X = X[self._order]
        X = X - (group_means(self._strata) @ X)[self._strata]
        return X * (np.abs(X).max(axis=0) > 1e-10)

    def _risk_sums(self, values: Floats) -> Floats:
        """Over the risk set of each event time."""
        running = values.cumsum(axis=0)
        if not self._strata[-1]:
            return running[self._event_ends]
        first = self._first_rows[self._event_ends]
        return running[self._event_ends] - running[first] + values[first]

    def _accumulated(self, at_event_times: Floats) -> Floats:
        """For each row, the sum over the event times at which it was at risk."""
        running = np.zeros((len(self._event_ends) + 1, at_event_times.shape[1]))
        running[:-1] = at_event_times[::-1].cumsum(axis=0)[::-1]
        start = np.searchsorted(self._event_ends, np.arange(len(self._order)))
        if not self._strata[-1]:
            return running[start]
        return running[start] - running[np.searchsorted(self._event_ends, self._last_rows, "right")]

    def _state(self, columns: list[Floats], coef: Floats) -> _State:
        eta = sum((column * b for column, b in zip(columns, coef.T, strict=True)), self._offset)
        risk = self._weights * np.exp(np.clip(eta, -30, 30))
        at_risk = np.maximum(self._risk_sums(risk), 1e-300)
        hazard = self._deaths / at_risk
        expected = risk * self._accumulated(hazard)
        means: list[Floats] = [self._risk_sums(risk * column) / at_risk for column in columns]
        martingale = self._weights * self._events - expected
        gradient = np.column_stack([(martingale * column).sum(axis=0) for column in columns])
        information = np.empty((len(coef), len(columns), len(columns)))
        for a, first in enumerate(columns):
            for b, second in enumerate(columns[: a + 1]):
                entry = (expected * first * second).sum(axis=0)
                entry -= self._deaths[:, 0] @ (means[a] * means[b])
                information[:, a, b] = information[:, b, a] = entry
        information += 1e-12 * np.eye(len(columns))
        return _State(gradient, information, risk, hazard, expected, means)

    def _maximise(self, columns: list[Floats], coef: Floats) -> tuple[Floats, Ints]:
        """Newton's method. Gives the coefficients, and the features for which it did not end."""
        coef = coef.copy()
        active = np.arange(len(coef))
        for _ in range(_MOST_STEPS):
            state = self._state([*columns[:-1], columns[-1][:, active]], coef[active])
            step = np.linalg.solve(state.information, state.gradient[..., None])[..., 0]
            coef[active] += step / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)[:, None]
            # A covariate that decides some rows never settles, but the likelihood does.
            is_moving = np.abs(step[:, -1]) > _TOLERANCE
            is_moving |= np.einsum("jk,jk->j", step, state.gradient) > _TOLERANCE**2
            active = active[is_moving]
            if not active.size:
                break
        return coef, active

    def log_ratios(self, block: slice) -> Estimates:
        """For one standard deviation of each feature."""
        X = self._centred(self._data.design(True, block))
        columns = [*self._covariates, X]
        start = np.zeros((X.shape[1], len(columns)))
        start[:, :-1] = self._null_coef
        coef, unsettled = self._maximise(columns, start)
        se, df = self._standard_errors(columns, self._state(columns, coef))
        estimates = np.where(X.any(axis=0), coef[:, -1], np.nan)
        p_values = two_sided(estimates, se, df)

        # Where an estimate is infinite, Wald's test sees nothing. The score test still does.
        infinite = np.union1d(unsettled, np.flatnonzero((se > 1e3) & (np.abs(estimates) > 1)))
        if infinite.size:
            columns = [*self._covariates, X[:, infinite]]
            state = self._state(columns, start[infinite])
            step = np.linalg.solve(state.information, state.gradient[..., None])[:, -1, 0]
            p_values[infinite] = two_sided(step, *self._standard_errors(columns, state))
            estimates[infinite] = np.copysign(np.inf, step)
            se[infinite] = np.nan
        return Estimates(estimates, se, p_values, df)

    def _standard_errors(
        self, columns: list[Floats], state: _State
    ) -> tuple[Floats, Floats | float]:
        data = self._data
        last_row = np.linalg.inv(state.information)[:, -1]
        groups = data.study.groups
        # The conditional likelihood of matched sets already treats each as one unit.
        is_conditional = data.event is not None and data.study.sets is not None
        if data.weights is not None or (groups is not None and not is_conditional):
            return self._sandwich(columns, state, last_row)
        variance = np.abs(last_row[:, -1])
        if data.event is None:  # quasi-Poisson
            pearson = (self._events - state.expected) ** 2 / np.maximum(state.expected, 1e-300)
            df_resid = len(data.y) - len(columns) - self._strata[-1] - 1
            variance *= np.maximum(pearson.sum(axis=0) / max(df_resid, 1), 1.0)
        return np.sqrt(variance), np.inf

    def _sandwich(
        self, columns: list[Floats], state: _State, last_row: Floats
    ) -> tuple[Floats, Floats | float]:
        """Lin and Wei's (1989), with each unit's score raised by its share of the information."""
        z = np.sum([np.multiply(c, b) for c, b in zip(columns, last_row.T, strict=True)], axis=0)
        means = sum(m * b for m, b in zip(state.risk_set_means, last_row.T, strict=True))
        mean_at_risk = state.risk * self._accumulated(state.hazard * means)
        square_at_risk = state.risk * self._accumulated(state.hazard * means**2)
        scores = self._weights * self._events * (z - np.asarray(means)[self._time_of_row])
        scores -= state.expected * z - mean_at_risk
        information = state.expected * z**2 - 2 * z * mean_at_risk + square_at_risk

        groups = self._data.study.groups
        sums = group_sums(self._order if groups is None else groups[self._order])
        leverage = np.clip(sums @ information / information.sum(axis=0), 0.0, 0.99)
        se = np.sqrt(((sums @ scores / (1 - leverage)) ** 2).sum(axis=0))
        return se, effective_df(leverage)

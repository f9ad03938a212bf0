"""A Cox or a Poisson regression for each feature, all at once.

One likelihood serves both: given each stratum's total, Poisson counts have Breslow's partial
likelihood with a single time (Whitehead, 1980), and so the same estimates and information.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import orth

from .._core.data import Dataset
from .._core.study import group_means, group_sums
from .._core.typing import Floats, Ints
from .._families import Cox, family_of
from .marginal import Estimates, effective_df, two_sided

_MOST_STEPS = 80  # Newton's method needs five, and some dozens for a very skewed feature
_FIRST_RADIUS = 1.0  # the longest first step, on scaled columns
_TOLERANCE = 1e-5  # of the last step, which leaves an error of its square
_INFINITE_SE = 1e3  # for one standard deviation: the likelihood has become flat
# Wald's test in a Cox model is too bold when the sample with an outlying value has an early event.
# A small p-value of such a feature must therefore be confirmed by the likelihood-ratio test.
_OUTLYING_SDS = 3.5
_SMALL_P = 0.01
_EVENTS_PER_COEFFICIENT = 20  # with fewer, its normal limit is too bold and Student's t is used


class _State(NamedTuple):
    """At some coefficients. Arrays have the features last."""

    loss: Floats
    gradient: Floats  # features × columns
    information: Floats  # features × columns × columns
    risk: Floats  # rows
    hazard: Floats  # event times
    expected: Floats  # rows: events
    risk_set_means: list[Floats]  # for each column, event times


class RateTests:
    """Rows are kept by stratum, from the latest time to the earliest, so risk sets are sums."""

    def __init__(self, data: Dataset) -> None:
        study = data.study
        n = len(data.y)
        strata = np.zeros(n, dtype=np.intp) if study.baselines is None else study.baselines
        family = family_of(data)
        survival = family.conditional(strata)
        assert isinstance(survival, Cox)
        is_exact = study.groups is None or family.is_exact_within(study.sets)
        self.is_robust = data.weights is not None or not is_exact
        self.estimates_dispersion = family.has_dispersion and not self.is_robust

        time = survival.y
        order = np.lexsort((-time, strata))
        self._data = data
        self._order = order
        self._strata = strata[order]
        self._weights = data.row_weights[order, None]
        self._events = survival.event[order, None]
        self._offset = family.row_offset[order, None]
        self._bounds = np.searchsorted(self._strata, np.arange(strata.max() + 2))

        ends_tie = np.append((np.diff(self._strata) != 0) | (np.diff(time[order]) != 0), True)
        tie_of_row = ends_tie.cumsum() - ends_tie
        deaths = np.bincount(tie_of_row, (self._weights * self._events)[:, 0])
        self._event_ends = np.flatnonzero(ends_tie)[deaths > 0]
        self._deaths: Floats = deaths[deaths > 0, None].astype(float)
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

    def _running_sums(self, values: Floats, step: int) -> Floats:
        """Within each stratum, forwards or backwards. Differences of one sum would lose digits."""
        sums = np.empty_like(values)
        for start, stop in pairwise(self._bounds.tolist()):
            values[start:stop][::step].cumsum(axis=0, out=sums[start:stop][::step])
        return sums

    def _risk_sums(self, values: Floats) -> Floats:
        """Over the risk set of each event time."""
        return self._running_sums(values, 1)[self._event_ends]

    def _accumulated(self, at_event_times: Floats) -> Floats:
        """For each row, the sum over the event times at which it was at risk."""
        by_row = np.zeros((len(self._order), at_event_times.shape[1]))
        by_row[self._event_ends] = at_event_times
        return self._running_sums(by_row, -1)

    def _state(self, columns: list[Floats], coef: Floats) -> _State:
        eta = sum((column * b for column, b in zip(columns, coef.T, strict=True)), self._offset)
        highest = np.maximum.reduceat(eta, self._bounds[:-1])
        eta = np.maximum(eta - highest[self._strata], -600.0)  # so that no risk set underflows
        risk = self._weights * np.exp(eta)
        at_risk = self._risk_sums(risk)
        hazard = self._deaths / at_risk
        expected = risk * self._accumulated(hazard)
        means: list[Floats] = [self._risk_sums(risk * column) / at_risk for column in columns]
        observed = self._weights * self._events
        loss = self._deaths[:, 0] @ np.log(at_risk) - observed[:, 0] @ eta
        martingale = observed - expected
        gradient = np.column_stack([(martingale * column).sum(axis=0) for column in columns])
        information = np.empty((len(coef), len(columns), len(columns)))
        for a, first in enumerate(columns):
            for b, second in enumerate(columns[: a + 1]):
                entry = (expected * first * second).sum(axis=0)
                entry -= self._deaths[:, 0] @ (means[a] * means[b])
                information[:, a, b] = information[:, b, a] = entry
        information += 1e-12 * max(self._deaths.sum(), 1.0) * np.eye(len(columns))
        return _State(loss, gradient, information, risk, hazard, expected, means)

    def _maximise(self, columns: list[Floats], coef: Floats) -> tuple[Floats, Ints]:
        """Newton's method in a trust region, since full steps overshoot on skewed features.

        Gives the coefficients, and the features for which it did not converge.
        """
        coef = coef.copy()
        steps = np.zeros_like(coef)
        losses = np.full(len(coef), np.inf)
        radii = np.full(len(coef), _FIRST_RADIUS / 2)
        active = np.arange(len(coef))
        for _ in range(_MOST_STEPS):
            state = self._state([*columns[:-1], columns[-1][:, active]], (coef + steps)[active])
            is_better = state.loss <= losses[active] + 1e-11 * np.abs(state.loss)
            worse = active[~is_better]
            steps[worse] /= 4
            radii[worse] = np.abs(steps[worse]).max(axis=1)

            better = active[is_better]
            coef[better] += steps[better]
            losses[better] = state.loss[is_better]
            radii[better] *= 2
            gradient = state.gradient[is_better]
            inverse = np.linalg.inv(state.information[is_better])
            step = np.einsum("jab,jb->ja", inverse, gradient)
            steps[better] = step / np.maximum(np.abs(step).max(axis=1) / radii[better], 1)[:, None]

            # A covariate that decides some rows never settles, but the likelihood does.
            is_moving = np.abs(step[:, -1]) > _TOLERANCE
            is_moving |= np.einsum("jk,jk->j", step, gradient) > _TOLERANCE**2
            is_moving &= np.abs(inverse[:, -1, -1]) < (10 * _INFINITE_SE) ** 2
            active = np.union1d(worse, better[is_moving])
            if not active.size:
                break
        return coef + steps, active

    def log_ratios(self, block: slice) -> Estimates:
        """For one standard deviation of each feature."""
        X = self._centred(self._data.design(True, block))
        if not self._deaths.size:
            return Estimates.unknown(X.shape[1])
        columns = [*self._covariates, X]
        start = np.zeros((X.shape[1], len(columns)))
        start[:, :-1] = self._null_coef
        coef, unsettled = self._maximise(columns, start)
        state = self._state(columns, coef)
        se, df = self._standard_errors(columns, state)
        estimates = np.where(X.any(axis=0), coef[:, -1], np.nan)
        p_values = two_sided(estimates, se, df)

        if not self.is_robust and not self.estimates_dispersion:
            has_outlier = np.abs(X).max(axis=0) > _OUTLYING_SDS * X.std(axis=0)
            doubtful = has_outlier & (p_values < _SMALL_P)
            ratio_tests = self._likelihood_ratio_tests(state.loss[doubtful])
            p_values[doubtful] = np.maximum(p_values[doubtful], ratio_tests)

        # Where an estimate is infinite, Wald's test sees nothing. The score test still does.
        is_flat = np.abs(np.linalg.inv(state.information)[:, -1, -1]) > _INFINITE_SE**2
        infinite = np.union1d(unsettled, np.flatnonzero(is_flat & (np.abs(estimates) > 1)))
        if infinite.size:
            columns = [*self._covariates, X[:, infinite]]
            state = self._state(columns, start[infinite])
            step = np.linalg.solve(state.information, state.gradient[..., None])[:, -1, 0]
            p_values[infinite] = two_sided(step, *self._standard_errors(columns, state))
            estimates[infinite] = np.copysign(np.inf, step)
            se[infinite] = np.nan
        return Estimates(estimates, se, p_values, df)

    def _likelihood_ratio_tests(self, losses: Floats) -> Floats:
        """Their p-values, from the loss with each feature."""
        no_feature = [*self._covariates, np.zeros_like(self._offset)]
        null_loss = self._state(no_feature, np.c_[self._null_coef, 0.0]).loss
        return special.chdtrc(1, 2 * np.maximum(null_loss - losses, 0.0))

    def _standard_errors(
        self, columns: list[Floats], state: _State
    ) -> tuple[Floats, Floats | float]:
        last_row = np.linalg.inv(state.information)[:, -1]
        if self.is_robust:
            return self._sandwich(columns, state, last_row)
        variance = np.abs(last_row[:, -1])
        if not self.estimates_dispersion:
            n_events = float(self._deaths.sum())
            are_few = n_events < _EVENTS_PER_COEFFICIENT * len(columns)
            return np.sqrt(variance), max(n_events - len(columns), 1.0) if are_few else np.inf
        pearson = (self._events - state.expected) ** 2 / np.maximum(state.expected, 1e-300)
        df_resid = float(len(self._order) - len(columns) - self._strata[-1] - 1)
        dispersion = np.maximum(pearson.sum(axis=0) / max(df_resid, 1), 1.0)
        return np.sqrt(dispersion * variance), df_resid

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

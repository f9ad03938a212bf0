"""A resampling test that there is any signal at all. It needs no model of the errors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._core.data import column_blocks
from .._core.linear import project_out, unit_columns
from .._core.typing import Floats, Ints
from .._regression.adjusted import Regression

LEAST_P_VALUE = 1e-3
# Resampling stops at this many exceedances (Besag and Clifford, 1991), which fixes p to 6% of
# itself, or at the limit. It also stops once p is plainly below any rate that one would ask for.
_ENOUGH_EXCEEDANCES = 300
_MOST_RESAMPLES = 4995
_PLAINLY_SMALL = 0.01
_SHRINKAGE = 0.99  # of each fit, which keeps the ratio of an exact one finite
_TIE = 1e-3  # log evidence within this of the observed differs by single-precision rounding
_BATCH = 111  # nine batches and the observed data make 1,000
# A rival comparison takes over if its log evidence is this much above twice the usual one's.
# Under a common effect the usual one is best, so a rival must show that the effects differ.
_RIVAL_MARGIN = 3.0

# From a generator to each regression's resampled responses: rows × draws × dimensions.
Scheme = Callable[[np.random.Generator], list[Floats]]


def log_evidence(regression: Regression, responses: Floats) -> Floats:
    """For each draw of the response, the log of the mean likelihood ratio of single features."""
    n_rows, n_draws, width = responses.shape
    flat = unit_columns(project_out(responses.reshape(n_rows, -1), regression.predictors.basis))
    flat = flat.T.astype(np.float32)
    design = regression.predictors.design
    total = np.full(n_draws, -np.inf)
    for block in column_blocks(design.shape[1]):
        explained = np.square(flat @ design[:, block])
        if width > 1:
            explained = explained.reshape(n_draws, width, -1).sum(axis=1)
        log_ratios = np.log(1 - np.float32(_SHRINKAGE) * np.minimum(explained, 1))
        log_ratios *= np.float32(-regression.df_resid / 2)
        highest = log_ratios.max(axis=1)
        log_ratios -= highest[:, None]
        sums = np.exp(np.maximum(log_ratios, -60, out=log_ratios), out=log_ratios).sum(axis=1)
        total = np.logaddexp(total, highest + np.log(sums))
    return total - np.log(design.shape[1])


def most_telling(regressions: list[Regression]) -> Regression:
    """The usual comparison, unless the evidence lies within groups alone, or between them alone."""
    if len(regressions) == 1 or not regressions[0].is_informative:
        return regressions[0]
    evidence = [log_evidence(each, each.response[:, None])[0] for each in regressions]
    best = int(np.argmax(evidence))
    is_decisive = evidence[best] > 2 * max(evidence[0], 0) + _RIVAL_MARGIN
    return regressions[best if is_decisive else 0]


def global_null_test(regressions: list[Regression], rng: np.random.Generator) -> float:
    """The p-value of "no feature is related to y", over all the comparisons together.

    Where either of two schemes may be the valid one, the larger p-value is safe under both.
    """
    return max(_p_value(regressions, scheme, rng) for scheme in _schemes(regressions))


def _p_value(regressions: list[Regression], scheme: Scheme, rng: np.random.Generator) -> float:
    def statistic(responses: list[Floats]) -> Floats:
        return np.logaddexp.reduce(list(map(log_evidence, regressions, responses)), axis=0)

    observed = statistic([each.response[:, None] for each in regressions])[0]
    exceedances = 0
    n_resamples = 0
    while exceedances < _ENOUGH_EXCEEDANCES and n_resamples < _MOST_RESAMPLES:
        exceedances += int(np.sum(statistic(scheme(rng)) >= observed - _TIE))
        n_resamples += _BATCH
        p_value = (1 + exceedances) / (1 + n_resamples)
        if 1 + n_resamples >= 1 / LEAST_P_VALUE and p_value < _PLAINLY_SMALL:
            break
    return p_value


def _schemes(regressions: list[Regression]) -> list[Scheme]:
    """Permutations need exchangeable rows. Sign flips need only independent units."""
    whitening = regressions[0].predictors.whitening
    if whitening.comparison in ("within", "mixed") or np.ptp(whitening.weights) > 0:
        return [_sign_flips(regressions)]
    if np.ptp(np.bincount(whitening.groups)) > 0:  # a small group's mean varies more
        return [_permutations(regressions[0]), _sign_flips(regressions)]
    return [_permutations(regressions[0])]


def _sign_flips(regressions: list[Regression]) -> Scheme:
    """Each unit's residuals change sign together (Hemerik, Goeman and Finos, 2020)."""
    n_units = regressions[0].predictors.whitening.groups.max() + 1

    def resample(rng: np.random.Generator) -> list[Floats]:
        signs = rng.choice([-1.0, 1.0], (n_units, _BATCH, 1))
        return [
            signs[each.predictors.whitening.units] * each.response[:, None] for each in regressions
        ]

    return resample


def _permutations(regression: Regression) -> Scheme:
    """Residuals trade places (Freedman and Lane, 1983), within categories if those are all."""
    cells = _cells(regression)
    by_cell = np.argsort(cells, kind="stable")

    def resample(rng: np.random.Generator) -> list[Floats]:
        rows = np.empty((_BATCH, len(cells)), dtype=np.intp)
        rows[:, by_cell] = np.argsort(cells + rng.random(rows.shape), axis=1)
        return [regression.response[rows.T]]

    return resample


def _cells(regression: Regression) -> Ints:
    """Each row's category if the fixed columns only code categories, and otherwise 0."""
    predictors = regression.predictors
    fixed = predictors.whitening(predictors.fixed)
    cells = np.unique(fixed.round(10), axis=0, return_inverse=True)[1].ravel()
    return cells if cells.max() < predictors.basis.shape[1] else np.zeros_like(cells)

"""Each feature's marginal effect, given the covariates, with an interval and a q-value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from ..._core.data import Dataset, column_blocks
from ..._core.typing import Floats, Ints
from ..._families import family_of
from ..._regression.adjusted import Regression
from ..._regression.marginal import Estimates, LinearTests
from ..._regression.marginal_rates import RateTests
from ..._regression.ridge import baseline
from .attenuation import LEAST_RELIABILITY

# Counts that vary so many times as much as Poisson counts, before any feature, get a second test.
# Below it that test would only cost power, most of all for small counts of unequal exposure.
_OVERDISPERSED = 2.0


@dataclass(frozen=True, eq=False)
class Effects:
    """One entry for each feature. The fields are part of the archive.

    Attributes
    ----------
    name : what an effect is: "slope", "difference", "rate ratio" or "hazard ratio".
    meaning : the same in a sentence.
    coef, se : in the data's units. Of a ratio, they are those of its logarithm.
    standardized : `coef` in terms of the feature's standard deviation.
    df : of Student's t; infinite for a normal interval.
    reliabilities : the share of each feature's variance that is not error, if that is known.
    method : the test, as a phrase for a methods section. Older archives have none.
    """

    name: str
    meaning: str
    coef: Floats
    se: Floats
    standardized: Floats
    p_values: Floats
    df: Floats
    reliabilities: Floats | None = None
    method: str = ""

    @property
    def q_values(self) -> Floats:
        """Benjamini and Hochberg's (1995), over the features that could be tested."""
        q_values = np.full(len(self.p_values), np.nan)
        tested = np.isfinite(self.p_values)
        q_values[tested] = stats.false_discovery_control(self.p_values[tested])
        return q_values

    def with_interval(self, alpha: float = 0.05) -> Floats:
        """Three rows: the effects, and their lower and upper confidence limits."""
        dfs, place = np.unique(np.minimum(self.df, 1e15), return_inverse=True)
        margin = -special.stdtrit(dfs, alpha / 2)[place] * self.se
        limits = np.array([self.coef, self.coef - margin, self.coef + margin])
        with np.errstate(over="ignore"):
            return np.exp(limits) if self.name.endswith("ratio") else limits


class _Test(NamedTuple):
    """`is_of_the_feature` if the feature is the response, and `uses_rows` if none are averaged."""

    estimate: Callable[[slice], Estimates]
    method: str
    meaning: str
    is_of_the_feature: bool = False
    uses_rows: bool = False


def own_effects(regression: Regression) -> Effects:
    """Rows are compared as the signals' regression compares them.

    A feature is tested on the samples in which it was measured. A value that was filled in with
    the mean or the median is the same in every class and batch, and would shrink the effect.
    """
    with np.errstate(all="ignore"):  # a feature that cannot be tested gets NaN
        effects = _effects(regression)
        for features, rows in _measured_together(regression.predictors.data):
            part = None if len(rows) < 3 else _effects(regression.restricted(features, rows))
            for name, values in vars(effects).items():
                if isinstance(values, np.ndarray):
                    values[features] = np.nan if part is None else getattr(part, name)
    return effects


def _measured_together(data: Dataset) -> Iterator[tuple[Ints, Ints]]:
    """Features with the same gaps, and their other rows. Half-minimum values stand for low ones."""
    if data.gaps is None or data.impute == "half-minimum":
        return
    alike: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(data.gaps.any(axis=0)).tolist():
        alike.setdefault(data.gaps[:, j].tobytes(), []).append(j)
    for features in alike.values():
        yield np.array(features), np.flatnonzero(~data.gaps[:, features[0]])


def _effects(regression: Regression) -> Effects:
    data = regression.predictors.data
    name = family_of(data).effect_name
    test = _TESTS[name](regression)
    blocks = column_blocks(len(data.names))
    coefs, ses, p_values, dfs = zip(*map(test.estimate, blocks), strict=True)
    df = np.concatenate([np.resize(df, len(se)) for df, se in zip(dfs, ses, strict=True)])
    is_testable = ~data.unselectable & (df >= 1)
    standardized = np.where(is_testable, np.concatenate(coefs), np.nan)
    unit = data.spreads if test.is_of_the_feature else 1 / data.spreads
    effects = Effects(
        name=name,
        meaning=test.meaning,
        coef=standardized * unit,
        se=np.concatenate(ses) * unit,
        standardized=standardized,
        p_values=np.where(np.isnan(standardized), np.nan, np.concatenate(p_values)),
        df=df,
        method=test.method,
    )
    return effects if data.error is None else _corrected(effects, regression, test)


def _corrected(effects: Effects, regression: Regression, test: _Test) -> Effects:
    """Divided by the reliability of what the covariates leave (Rosner and others, 1989).

    The tests stay as they are, and so does a difference of means, which error does not bias.
    """
    predictors = regression.predictors
    data = predictors.data
    assert data.error is not None
    shares = data.error.in_units_of(data.spreads).variances
    effects = replace(effects, reliabilities=np.where(data.spreads > 0, 1 - shares, np.nan).clip(0))
    if test.is_of_the_feature:
        return effects
    if test.uses_rows:
        comparison: Any = "rows" if data.study.sets is None else "within"
        predictors = replace(
            predictors, whitening=replace(predictors.whitening, comparison=comparison)
        )
    blocks = column_blocks(len(shares))
    shares = np.concatenate([predictors.error_shares(shares[block], block) for block in blocks])
    reliabilities = np.where(1 - shares >= LEAST_RELIABILITY, 1 - shares, np.nan)
    coef = effects.coef / reliabilities
    # The share is a ratio of two variances, each of which was estimated.
    share_se = shares * np.sqrt(2 / data.error.df + 2 / len(predictors.basis))
    se = np.hypot(effects.se, coef * share_se) / reliabilities
    meaning = f"{effects.meaning}, corrected for measurement error"
    return replace(effects, coef=coef, se=se, meaning=meaning)


def _method(model: str, is_robust: bool) -> str:
    return f"{model} with sandwich standard errors" if is_robust else model


def _slopes(regression: Regression) -> _Test:
    tests = LinearTests(regression.predictors)
    return _Test(
        partial(tests.slopes, regression.outcome[:, 0]),
        _method("linear regression", tests.is_robust),
        f"the change in {regression.predictors.data.target} for one unit more of the feature",
    )


def _differences(regression: Regression) -> _Test:
    """Odds ratios would be infinite for just the best markers, which separate the classes."""
    data = regression.predictors.data
    tests = LinearTests(regression.predictors)
    other, positive, *more = data.classes or ()
    meaning = f"the feature's mean in {positive} minus its mean in {other}"
    return _Test(
        partial(tests.differences, data.y.astype(int), not more),
        _method("a linear model of the feature on the class", tests.is_robust),
        "the feature's highest class mean minus its lowest" if more else meaning,
        is_of_the_feature=True,
    )


def _ratios(tests: RateTests, method: str, ratio: str) -> _Test:
    meaning = f"the {ratio} for one unit more of the feature"
    return _Test(tests.log_ratios, _method(method, tests.is_robust), meaning, uses_rows=True)


def _hazard_ratios(regression: Regression) -> _Test:
    return _ratios(RateTests(regression.predictors.data), "Cox regression", "hazard ratio")


def _rate_ratios(regression: Regression) -> _Test:
    """A feature that happens to fit a few large counts hides their overdispersion.

    The quasi-Poisson p-value is then far too small. So for overdispersed counts it is never
    reported below that of a linear regression of the transformed counts, which is exact for a
    normal feature whatever the counts' distribution.
    """
    data = regression.predictors.data
    tests = RateTests(data)
    if not tests.estimates_dispersion:
        return _ratios(tests, "Poisson regression", "rate ratio")
    quasi = _ratios(tests, "quasi-Poisson regression", "rate ratio")
    if family_of(data).dispersion(baseline(data), 1 + data.adjusters.shape[1]) < _OVERDISPERSED:
        return quasi
    linear = _slopes(regression)

    def estimate(block: slice) -> Estimates:
        ratios = tests.log_ratios(block)
        p_values = np.maximum(ratios.p_values, linear.estimate(block).p_values)
        return ratios._replace(p_values=p_values)

    method = (
        "quasi-Poisson regression (or by linear regression of the variance-stabilised counts, "
        "where that gave a larger p-value)"
    )
    return quasi._replace(estimate=estimate, method=method)


_TESTS = {
    "slope": _slopes,
    "difference": _differences,
    "rate ratio": _rate_ratios,
    "hazard ratio": _hazard_ratios,
}

"""Each feature's own effect, given the covariates, with an interval and a q-value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..._core.data import Dataset, column_blocks
from ..._core.typing import Floats
from ..._families import family_of
from ..._families.wording import COEFFICIENTS
from ..._regression.adjusted import Regression
from ..._regression.marginal import Estimates, LinearTests
from ..._regression.marginal_rates import RateTests
from .attenuation import LEAST_RELIABILITY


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
    """

    name: str
    meaning: str
    coef: Floats
    se: Floats
    standardized: Floats
    p_values: Floats
    df: Floats
    reliabilities: Floats | None = None

    @property
    def q_values(self) -> Floats:
        """Benjamini and Hochberg's (1995), over the features that could be tested."""
        q_values = np.full(len(self.p_values), np.nan)
        tested = np.flatnonzero(np.isfinite(self.p_values))
        tested = tested[np.argsort(self.p_values[tested])]
        bounds = self.p_values[tested] * len(tested) / np.arange(1, len(tested) + 1)
        q_values[tested] = np.minimum.accumulate(bounds[::-1])[::-1]
        return q_values

    def with_interval(self, alpha: float = 0.05) -> Floats:
        """Three rows: the effects, and their lower and upper confidence limits."""
        dfs, place = np.unique(np.minimum(self.df, 1e15), return_inverse=True)
        margin = -special.stdtrit(dfs, alpha / 2)[place] * self.se
        limits = np.array([self.coef, self.coef - margin, self.coef + margin])
        with np.errstate(over="ignore"):
            return np.exp(limits) if self.name.endswith("ratio") else limits


def own_effects(regression: Regression) -> Effects:
    """Rows are compared as the signals' regression compares them."""
    data = regression.predictors.data
    name, estimate = _test_for(regression)
    blocks = column_blocks(len(data.names))
    with np.errstate(all="ignore"):  # a feature that cannot be tested gets NaN
        coefs, ses, p_values, dfs = zip(*map(estimate, blocks), strict=True)
        df = np.concatenate([np.resize(df, len(se)) for df, se in zip(dfs, ses, strict=True)])
        is_testable = ~data.unselectable & (df >= 1)
        standardized = np.where(is_testable, np.concatenate(coefs), np.nan)
        unit = data.spreads if name == "difference" else 1 / data.spreads
        effects = Effects(
            name=name,
            meaning=_meaning(data, name),
            coef=standardized * unit,
            se=np.concatenate(ses) * unit,
            standardized=standardized,
            p_values=np.where(np.isnan(standardized), np.nan, np.concatenate(p_values)),
            df=df,
        )
        return effects if data.error is None else _corrected(effects, regression)


def _corrected(effects: Effects, regression: Regression) -> Effects:
    """Divided by the reliability of what the covariates leave (Rosner and others, 1989).

    The tests stay as they are, and so does a difference of means, which error does not bias.
    """
    predictors = regression.predictors
    data = predictors.data
    assert data.error is not None
    shares = data.error.in_units_of(data.spreads).variances
    effects = replace(effects, reliabilities=np.where(data.spreads > 0, 1 - shares, np.nan).clip(0))
    if effects.name == "difference":
        return effects
    if effects.name != "slope":  # these models compare single rows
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


def _test_for(regression: Regression) -> tuple[str, Callable[[slice], Estimates]]:
    data = regression.predictors.data
    if data.classes is not None:
        # Odds ratios are infinite for just the best markers, which part the classes.
        tests = LinearTests(regression.predictors)
        return "difference", partial(tests.differences, data.y.astype(int))
    if family_of(data).linear:
        y = data.y if data.offset is None else data.y - data.offset
        return "slope", partial(LinearTests(regression.predictors).slopes, y)
    return COEFFICIENTS[data.family].removeprefix("log "), RateTests(data).log_ratios


def _meaning(data: Dataset, name: str) -> str:
    if data.classes is None:
        what = f"change in {data.target}" if name == "slope" else name
        return f"the {what} for one unit more of the feature"
    if len(data.classes) > 2:
        return "the feature's highest class mean less its lowest"
    other, positive = data.classes
    return f"the feature's mean in {positive} less that in {other}"

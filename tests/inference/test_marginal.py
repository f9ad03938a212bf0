"""Tests of single features are finite, use measured values only, and hold their level.

benchmarks/q_values.py measures the level for every outcome and design.
"""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from twodss import NoisePathAnalysis
from twodss._families import FAMILIES, check_Xy
from twodss._inference.effects.table import own_effects
from twodss._signals import regression_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def effects(X, y, family, **design):
    return own_effects(regression_of(check_Xy(X, y, family=FAMILIES[family], **design).data))


@pytest.mark.parametrize("seed", range(3))
def test_skewed_features_have_the_ratios_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    X = rng.lognormal(0, 2, (200, 4))
    batch = np.arange(200) % 2
    rate = np.ones(200)
    rate[X.argmax(axis=0)] = 40
    counts = rng.poisson(2 * rate)
    poisson = sm.families.Poisson()
    fits = [sm.GLM(counts, np.c_[x, np.eye(2)[batch]], poisson).fit(tol=1e-12) for x in X.T]
    found = effects(X, counts, "counts", strata=batch)
    np.testing.assert_allclose(found.coef, [fit.params[0] for fit in fits], rtol=1e-6)

    # statsmodels' own iteration can diverge here, so its score is checked at the estimate.
    time = rng.exponential(1 / rate)
    found = effects(X, pd.DataFrame({"time": time, "event": True}), "survival", strata=batch)
    for x, coef, se in zip(X.T, found.coef, found.se, strict=True):
        assert abs(sm.PHReg(time, x[:, None], strata=batch).score(np.array([coef]))[0]) * se < 1e-6


def test_a_cox_test_of_few_events_uses_students_t(simulate):
    X, y = simulate("cox", n=20, p=3, effect=0.5)
    fit = sm.PHReg(y["time"], X[["up"]], y["event"]).fit()
    expected = 2 * stats.t.sf(abs(fit.tvalues[0]), y["event"].sum() - 1)
    assert effects(X, y, "survival").p_values[0] == pytest.approx(expected)


def overdispersed(rng):
    return rng.normal(size=(12, 300)), rng.negative_binomial(2, 0.05, 12), "counts", {}


def weighted_classes(rng):
    weights = {"sample_weight": rng.uniform(0.7, 1.3, 24)}
    return rng.normal(size=(24, 300)), np.arange(24) % 6, "classes", weights


def skewed_features(rng):
    y = pd.DataFrame({"time": rng.exponential(size=50), "event": True})
    return rng.lognormal(size=(50, 200)), y, "survival", {}


@pytest.mark.parametrize("noise", [overdispersed, weighted_classes, skewed_features])
def test_noise_seldom_gives_a_discovery(noise):
    alarms = 0
    for seed in range(40):
        X, y, family, design = noise(np.random.default_rng(seed))
        alarms += np.nanmin(effects(X, y, family, **design).q_values) < 0.05
    assert alarms <= stats.binom.ppf(0.99, 40, 0.05)


@pytest.mark.parametrize("design", [None, "strata", "groups", "sample_weight"])
def test_a_feature_is_tested_where_it_was_measured(simulate, selector, design):
    X, y = simulate(selector, p=3)
    rows = np.arange(90)
    by_row = {"strata": rows % 3, "groups": rows // 2, "sample_weight": 1.0 + rows % 4}
    by_row = {design: by_row[design]} if design else {}
    if design == "groups":
        y = y.iloc[rows // 2 * 2].set_axis(y.index)
    seen = rows % 5 > 1
    family = {"lasso": "numeric", "logistic": "binary", "multinomial": "classes"}
    family = (family | {"poisson": "counts", "cox": "survival"})[selector]
    gappy = X.assign(up=X["up"].where(seen), x2=X["x2"].where(rows < 2))
    found = effects(gappy, y, family, impute="median", **by_row)
    expected = effects(X[seen], y[seen], family, **{k: v[seen] for k, v in by_row.items()})
    assert (found.coef[0], found.se[0]) == pytest.approx((expected.coef[0], expected.se[0]))
    assert np.isnan(found.q_values[2])


def test_a_feature_measured_in_one_class_only_has_no_difference():
    X, y = np.random.default_rng(0).normal(size=(20, 2)), np.arange(20) % 2
    X[y == 1, 0] = np.nan
    found = effects(X, y, "binary", impute="mean")
    assert np.isnan([found.coef[0], found.p_values[0]]).all() and np.isfinite(found.p_values[1])


def test_the_summary_takes_memory_in_proportion_to_the_rows():
    X = np.random.default_rng(0).normal(size=(4000, 4))
    analysis = NoisePathAnalysis(lam=0.1, n_replicates=1, deltas=[0.1]).fit(X, X[:, :2].sum(axis=1))
    tracemalloc.start()
    analysis.summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(X) ** 2  # an eighth of one square matrix

"""Each feature's own effect, against statsmodels, feature by feature."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

import twodss

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COLUMNS = ["effect", "effect_low", "effect_high", "p_value"]


def by_statsmodels(selector, x, y, fixed, strata, offset):
    """The effect, its limits and its p-value."""
    with_strata = np.column_stack([fixed, np.eye(3)[strata]])
    if selector == "cox":
        exog = np.column_stack([x, fixed])
        fit = sm.PHReg(y["time"], exog, y["event"], strata=strata, ties="breslow").fit()
    elif selector == "poisson":
        model = sm.GLM(y, np.column_stack([x, with_strata]), sm.families.Poisson(), offset=offset)
        fit = model.fit(scale="X2", tol=1e-12, use_t=True)
        fit = fit if fit.scale > 1 else model.fit(tol=1e-12, use_t=True)
    elif selector == "logistic":
        fit = sm.OLS(x, np.column_stack([y == "sick", with_strata])).fit()
    else:
        fit = sm.OLS(y, np.column_stack([x, with_strata])).fit()
    limits = np.array([np.asarray(fit.params)[0], *np.asarray(fit.conf_int())[0]])
    return [
        *(np.exp(limits) if selector in ("cox", "poisson") else limits),
        np.asarray(fit.pvalues)[0],
    ]


@pytest.mark.parametrize("selector", ["lasso", "logistic", "poisson", "cox"])
def test_effects_intervals_and_q_values(simulate, small, selector):
    X, y = simulate(selector, p=12)
    X["x2"] = np.exp(X["x2"]) * 50 + 1000
    strata = np.arange(90) % 3
    offset = np.linspace(0, 1, 90) if selector == "poisson" else None
    if selector == "cox":
        y["time"] = y["time"].round(1)  # ties
    analysis = small(selector, covariates=["x11"]).fit(X, y, strata=strata, offset=offset)
    table = analysis.summary().loc[X.columns[:11]]
    expected = [
        by_statsmodels(selector, X[name], y, X["x11"], strata, offset) for name in table.index
    ]
    if selector == "poisson":
        fixed = np.column_stack([X["x11"], np.eye(3)[strata]])
        mean = sm.GLM(y, fixed, sm.families.Poisson(), offset=offset).fit(tol=1e-12).fittedvalues
        stabilised = np.arcsinh(np.sqrt(y)) - np.arcsinh(np.sqrt(mean))
        for row, name in zip(expected, table.index, strict=True):
            linear = sm.OLS(stabilised, np.column_stack([X[name], fixed, offset])).fit()
            row[-1] = max(row[-1], linear.pvalues.iloc[0])
    np.testing.assert_allclose(table[COLUMNS], expected, rtol=1e-5)
    np.testing.assert_allclose(
        table["q_value"], multipletests(table["p_value"], method="fdr_bh")[1]
    )


def test_several_classes_get_the_analysis_of_variance(simulate, small):
    X, y = simulate("multinomial", p=8)
    table = small("multinomial").fit(X, y).summary().loc[X.columns]
    dummies = sm.add_constant(pd.get_dummies(y, drop_first=True).astype(float))
    np.testing.assert_allclose(table["p_value"], [sm.OLS(X[c], dummies).fit().f_pvalue for c in X])
    means = X.groupby(y).mean()
    np.testing.assert_allclose(table["effect"], means.max() - means.min())
    assert list(table["direction"]) == [f"highest in {name}" for name in means.idxmax()]


def test_weights_get_the_hc3_standard_error(simulate, small):
    X, y = simulate(p=6)
    weights = np.random.default_rng(0).lognormal(size=90)
    effects = small().fit(X, y, sample_weight=weights)._inquiry_().effects()
    fits = [sm.WLS(y, sm.add_constant(X[name]), weights).fit(cov_type="HC3") for name in X]
    np.testing.assert_allclose(effects.coef, [fit.params.iloc[1] for fit in fits])
    np.testing.assert_allclose(effects.se, [fit.bse.iloc[1] for fit in fits])


def test_technical_replicates_are_a_test_of_their_means(simulate, small):
    X, y = simulate("logistic", n=40, p=6)
    rows = np.repeat(np.arange(40), 3)
    noisy = X.iloc[rows] + np.random.default_rng(0).normal(size=(120, 6))
    grouped = small("logistic").fit(noisy, y.iloc[rows], groups=rows).summary()
    averaged = small("logistic").fit(noisy.groupby(rows).mean(), y.to_numpy()).summary()
    np.testing.assert_allclose(grouped.loc[X.columns, COLUMNS], averaged.loc[X.columns, COLUMNS])


def test_an_infinite_hazard_ratio_keeps_its_evidence_and_a_constant_has_none(simulate, small):
    X, y = simulate("cox", p=6)
    table = small("cox").fit(X.assign(x2=~y["event"] * 1.0, x3=1.0), y).summary()
    assert table.loc["x2", "effect"] == 0 and table.loc["x2", "q_value"] < 0.01
    assert table.loc["x3", [*COLUMNS, "q_value"]].isna().all()


def test_the_positive_class_turns_directions_and_effects(simulate, small):
    X, y = simulate("logistic")
    sick, healthy = (small("logistic", positive=c).fit(X, y).summary() for c in ("sick", "healthy"))
    assert (sick["direction"]["up"], healthy["direction"]["up"]) == ("positive", "negative")
    np.testing.assert_allclose(sick["effect"][X.columns], -healthy["effect"][X.columns])
    assert healthy.attrs["effect"] == "the feature's mean in healthy minus its mean in sick"
    with pytest.raises(ValueError, match="Did you mean 'sick'"):
        small("logistic", positive="Sick").fit(X, y)


def test_the_volcano_draws_the_summary_even_without_the_data(simulate, small, tmp_path):
    analysis = small().fit(*simulate())
    analysis.save(tmp_path / "a", include_data=False)
    dots = twodss.load(tmp_path / "a").plot_volcano().collections[0]
    table = analysis.summary()[::-1]
    np.testing.assert_allclose(
        dots.get_offsets(), np.c_[table["effect"], -np.log10(table["p_value"])]
    )
    np.testing.assert_allclose(dots.get_array(), table["score"])

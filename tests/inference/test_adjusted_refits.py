"""Refits and corrected effects in awkward designs. test_design_grid.py has the ordinary ones."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from statsmodels.discrete.conditional_models import ConditionalLogit

from twodss import NoisePathAnalysis
from twodss._inference.effects import attenuation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(X, y, selector="logistic", error=None, **design):
    quick = {"lam": 0.05, "n_replicates": 1, "deltas": [0.3], "random_state": 0, "error": error}
    return NoisePathAnalysis(selector, **quick).fit(X, y, **design)


def frame(values):
    return pd.DataFrame(values).add_prefix("x")


def pairs(n_pairs, rng):
    """One unit of x0 multiplies the odds of being the pair's case by e."""
    pair = np.arange(2 * n_pairs) // 2
    X = frame(2 * rng.normal(size=(n_pairs, 2))[pair] + rng.normal(size=(2 * n_pairs, 2)))
    is_first = rng.random(n_pairs) < expit(-np.diff(X["x0"])[::2])
    return X, np.column_stack([is_first, ~is_first]).ravel().astype(int), pair


def test_a_batch_of_one_class_informs_nothing_and_hinders_nothing():
    rng = np.random.default_rng(0)
    X, batch = frame(rng.normal(size=(120, 3))), np.arange(120) // 30
    y = ((rng.random(120) < expit(2 * X["x0"])) | (batch == 0)).astype(int)
    analysis = fit(X, y, strata=batch)
    rest = batch > 0
    expected = sm.Logit(y[rest], np.c_[X["x0"], np.eye(4)[batch, 1:]][rest]).fit(disp=False)
    baselines = sm.Logit(y[rest], np.eye(4)[batch[rest], 1:]).fit(disp=False)
    refit = analysis.refit(["x0"])
    assert analysis.scores_["x0"] == 1
    assert refit.params["x0"] == pytest.approx(expected.params.iloc[0])
    assert refit.bse["x0"] == pytest.approx(expected.bse.iloc[0])
    assert refit.llf == pytest.approx(expected.llf)
    assert refit.llr_pvalue == pytest.approx(stats.chi2.sf(expected.llr - baselines.llr, 1))
    assert "Logit" in str(refit.summary())
    assert refit.predict(X).mean() == pytest.approx(y.mean())


def test_sets_of_any_size_and_mix_are_conditional():
    rng = np.random.default_rng(0)
    sets = np.repeat(np.arange(30), np.tile([2, 3, 4, 6, 8], 6))
    X = frame(rng.normal(size=(len(sets), 2)) + rng.normal(size=(30, 2))[sets])
    y = (X["x0"] + rng.logistic(size=len(sets))).groupby(sets).rank(pct=True) > 0.5
    refit = fit(X, y, groups=sets).refit(["x0", "x1"])
    expected = ConditionalLogit(y, X, groups=sets).fit(method="newton", disp=False)
    np.testing.assert_allclose(refit.params[["x0", "x1"]], expected.params, rtol=1e-6)
    assert "30 matched sets" in " ".join(refit.notes) and refit.cov_type == "cluster"


def test_counts_in_pairs_have_the_slope_of_a_baseline_for_each():
    rng = np.random.default_rng(0)
    X, _, pair = pairs(40, rng)
    y = rng.poisson(np.exp(2 + X["x0"] / 3 + rng.normal(size=40)[pair]))
    expected = sm.GLM(y, np.c_[X["x0"], np.eye(40)[pair]], sm.families.Poisson()).fit(tol=1e-12)
    refit = fit(X, y, "poisson", strata=pair).refit(["x0"])
    assert refit.params["x0"] == pytest.approx(expected.params[0])


def test_matched_groups_stratify_a_cox_refit():
    X, y, pair = pairs(60, np.random.default_rng(0))
    survival = pd.DataFrame({"time": 2.0 - y, "event": y})
    cox, logistic = fit(X, survival, "cox", groups=pair), fit(X, y, groups=pair)
    first, second = cox.refit(["x0"]), logistic.refit(["x0"])
    assert (first.params["x0"], first.bse["x0"]) == pytest.approx(
        (second.params["x0"], second.bse["x0"])
    )


def test_what_the_pairs_were_matched_on_is_left_out():
    X, y, pair = pairs(40, np.random.default_rng(0))
    refit = fit(X.assign(age=pair), y, groups=pair).refit(["x0", "age"])
    assert list(refit.params.index) == ["const", "x0"]
    assert "matched sets account for them: 'age'" in " ".join(refit.notes)


def test_separation_within_pairs_is_refused():
    X, y, pair = pairs(20, np.random.default_rng(0))
    with pytest.raises(ValueError, match="Perfect separation"):
        fit(X.assign(x1=pair + 0.1 * y), y, groups=pair).refit(["x1"])


def test_one_huge_set_among_pairs_is_refused():
    X, y, pair = pairs(200, np.random.default_rng(0))
    with pytest.raises(ValueError, match="largest matched set has 200 rows"):
        fit(X, y, groups=np.minimum(pair, 100)).refit(["x0"])


def test_technical_replicates_within_pairs_are_averaged():
    rng = np.random.default_rng(0)
    X, y, pair = pairs(60, rng)
    sample = np.arange(360) // 3
    thrice = X.iloc[sample].reset_index(drop=True) + rng.normal(0, 0.3, (360, 2))
    refit = fit(thrice, y[sample], groups=sample, strata=pair[sample]).refit(["x0"])
    means = thrice.groupby(sample).mean()
    expected = ConditionalLogit(y, means[["x0"]], groups=pair).fit(method="newton", disp=False)
    assert refit.params["x0"] == pytest.approx(expected.params["x0"])
    assert refit.bse["x0"] == pytest.approx(expected.bse["x0"], rel=1e-4)


def test_the_correction_in_pairs_recovers_the_fit_without_error(monkeypatch):
    monkeypatch.setattr(attenuation, "_RESAMPLES", 25)
    monkeypatch.setattr(attenuation, "_SIMULATIONS", 6)
    rng = np.random.default_rng(0)
    X, y, pair = pairs(1000, rng)
    exact = fit(X, y, groups=pair).refit(["x0"]).params["x0"]
    noisy = fit(X + rng.normal(0, 0.6, X.shape), y, error=0.6, groups=pair)
    row = noisy.corrected_effects(["x0"]).table.loc["x0"]
    assert row["observed"] < row["corrected_low"] < exact < row["corrected_high"]


def test_rows_of_zero_weight_are_as_if_absent(simulate, selector):
    X, y = simulate(selector, p=4, effect=0.7)
    X.iloc[:10, 0] = np.nan
    X.iloc[60:] += 50
    options = {"lam": 0.05, "n_replicates": 1, "impute": "mean", "error": 0.2, "random_state": 0}
    weighted = NoisePathAnalysis(selector, **options).fit(X, y, sample_weight=np.arange(90) < 60)
    without = NoisePathAnalysis(selector, **options).fit(X[:60], y[:60])
    columns = ["effect", "effect_low", "p_value", "reliability"]
    np.testing.assert_allclose(*(a.summary().loc[X.columns, columns] for a in (weighted, without)))
    refits = [analysis.refit(["up", "down"]) for analysis in (weighted, without)]
    np.testing.assert_allclose(*([refit.params, refit.bse] for refit in refits))

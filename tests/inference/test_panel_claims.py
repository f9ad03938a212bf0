"""What a panel may claim of other cohorts: its gain, their overlap, and sites left out in turn."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import twodss
from twodss._inference.panel.overlap import Checksums

pytestmark = pytest.mark.filterwarnings("ignore::twodss.TrustWarning")


@pytest.fixture
def tiny(small):
    return lambda *given, **options: small(*given, n_replicates=3, **options)


def delong_se(is_case, first, second):
    """Of the difference between two AUCs in the same samples."""
    wins = [np.sign(s[is_case, None] - s[~is_case]) / 2 for s in (first, second)]
    difference = wins[0] - wins[1]
    return np.hypot(stats.sem(difference.mean(axis=0)), stats.sem(difference.mean(axis=1)))


def test_the_gain_is_over_the_covariates_own_model_with_a_paired_interval(simulate, tiny):
    X, y = simulate("logistic", n=260, p=10, effect=0.6)
    panel = tiny("logistic", covariates=["up"]).fit(X[:100], y[:100]).panel()
    X, is_case = X[100:], (y[100:] == "sick").to_numpy()
    cohort = panel.validate(X, y[100:])
    assert cohort.gain == pytest.approx(cohort.score - roc_auc_score(is_case, X["up"]))
    se = delong_se(is_case, panel.decision_function(X), X["up"].to_numpy())
    assert np.ptp(cohort.gain_interval) == pytest.approx(2 * 1.96 * se, rel=0.03)
    assert cohort.baseline == 0.5 and "The panel adds to the covariates" in repr(cohort)


def test_the_covariates_own_model_is_fitted_in_the_first_cohort(simulate, tiny):
    X, y = simulate(n=200, p=10)
    X["sex"] = np.resize(["f", "m"], 200)
    y += 2.0 * (X["sex"] == "m")
    panel = tiny(covariates=["up", "sex"]).fit(X[:100], y[:100]).panel()
    exog = sm.add_constant(np.c_[X["up"], X["sex"] == "m"])
    alone = sm.OLS(y[:100], exog[:100]).fit().predict(exog[100:])
    cohort = panel.validate(X[100:], y[100:])
    r2_alone = 1 - np.mean((y[100:] - alone) ** 2) / y[100:].var(ddof=0)
    assert cohort.score - cohort.gain == pytest.approx(r2_alone, abs=0.002)  # a slight ridge


@pytest.mark.parametrize("selector", ["logistic", "cox"])
def test_noise_beside_a_true_covariate_adds_nothing(simulate, tiny, selector):
    X, y = simulate(selector, n=160, p=12, effect=1)
    X = X.assign(up=X["up"] - X["down"]).drop(columns="down")
    panel = tiny(selector, covariates=["up"]).fit(X[:80], y[:80]).panel()
    cohort = panel.validate(X[80:], y[80:])
    assert cohort.interval[0] > 0.6 and not cohort.predicts
    assert "no clear evidence that the panel adds to the covariates" in repr(cohort)


def test_replicates_are_no_surer_than_their_samples(simulate, tiny):
    X, y = simulate("logistic", n=90, p=10)
    panel = tiny("logistic").fit(X[:70], y[:70]).panel()
    sample = np.repeat(np.arange(70, 90), 5)
    copies = X.iloc[sample].to_numpy(), y.iloc[sample].to_numpy()
    once = panel.validate(X[70:], y[70:]).metrics
    repeated = panel.validate(*copies, groups=sample).metrics
    uncertain = once.index[once["low"] < once["high"]]
    assert repeated.at["groups", "estimate"] == 20 and len(uncertain) > 5
    pd.testing.assert_frame_equal(repeated.loc[uncertain], once.loc[uncertain])


def test_one_event_gives_a_wide_interval(simulate, tiny):
    X, y = simulate("cox", n=100, p=10)
    panel = tiny("cox").fit(X[:70], y[:70]).panel()
    order = stats.rankdata(-panel.decision_function(X[70:]))
    cohort = panel.validate(X[70:], y[70:].assign(time=order, event=order == 1))
    assert cohort.score == 1 and cohort.interval[0] < 0.5 and not cohort.predicts
    assert "no clear evidence" in repr(cohort)


def test_a_difference_between_batches_is_no_validation(simulate, tiny):
    X, y = simulate("logistic", n=220, p=10)
    panel = tiny("logistic").fit(X[:100], y[:100]).panel()
    batch = np.arange(120) % 2
    new = X[100:].assign(up=X["up"][100:] + 3 * batch)
    is_sick = np.random.default_rng(0).random(120) < 0.15 + 0.7 * batch
    y = np.where(is_sick, "sick", "healthy")
    assert panel.validate(new, y).predicts
    assert "its batches may explain" in repr(panel.validate(new, y, strata=batch))


@pytest.mark.parametrize("size", [2, 8])
def test_samples_of_the_first_cohort_are_noticed_from_the_file(simulate, tiny, tmp_path, size):
    X, y = simulate(n=160, p=10)
    X.iloc[::7, 0] = np.nan
    tiny(impute="median").fit(X[:80], y[:80]).panel(size).save(tmp_path / "panel.json")
    panel = twodss.load(tmp_path / "panel.json")
    assert panel.validate(X[80:], y[80:]).n_overlapping == 0

    renamed = X[71:].round(6).set_axis([f"p{i}" for i in range(71, 160)])
    with pytest.warns(twodss.DesignWarning, match="of these 89 samples match.*'p71'"):
        cohort = panel.validate(renamed, y[71:].to_numpy(), rescale=True)
    assert cohort.n_overlapping in (8, 9)  # a sample with an imputed value may go unrecorded
    assert not cohort.predicts and repr(cohort).startswith("This is not an independent")

    numbers = []
    json.loads((tmp_path / "panel.json").read_text("utf-8"), parse_float=numbers.append)
    assert not np.isin(np.array(numbers, dtype=float), X.drop(columns="up")).any()


DRAWS = {
    "one rounded feature": lambda rng: rng.normal(size=(200, 1)).round(3),
    "mutations": lambda rng: (rng.random((200, 20)) < 0.1) * 1.0,
    "sparse shares": lambda rng: rng.random((200, 5)).round(2) * (rng.random((200, 5)) < 0.3),
    "near copies": lambda rng: (rng.normal(size=(200, 1)) + rng.normal(0, 0.05, (200, 6))).round(1),
}


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_equal_values_by_chance_are_no_overlap(draw):
    alarms = []
    for seed in range(40):
        first, second = np.split(draw(np.random.default_rng(seed)), 2)
        checksums = Checksums.of(first)
        alarms.append((checksums.overlap(second).any(), checksums.overlap(first).any()))
    false_alarms, true_alarms = np.sum(alarms, axis=0)
    assert false_alarms == 0 and true_alarms >= 36


@pytest.fixture
def pooled(simulate):
    X, y = simulate("logistic", n=150, p=10, effect=0.8)
    return X, y, pd.Series(np.repeat(["Oslo", "Lima", "Pune"], 50), X.index)


@pytest.mark.parametrize("n_cohorts", [2, 3])
def test_each_cohort_is_scored_by_a_panel_that_has_not_seen_it(pooled, tiny, n_cohorts):
    X, y, site = (part[: 50 * n_cohorts] for part in pooled)
    panel = tiny("logistic").fit(X, y).panel(cohorts=site)
    for name, rows in panel.predictions.groupby(site):
        auc = roc_auc_score(rows["observed"] == "sick", rows["log odds of sick"])
        n_cases = (rows["observed"] == "sick").sum()
        row = panel.by_cohort.loc[name]
        assert (row["samples"], row["cases"], row["score"]) == pytest.approx((50, n_cases, auc))
        assert row["low"] < auc < row["high"]
    assert panel.predicts and "predicts new cohorts" in repr(panel)
    np.testing.assert_allclose(panel.plot_cohorts().lines[0].get_xdata(), panel.by_cohort["score"])
    plt.close("all")

    shuffled = y.mask(site == "Lima", y.to_numpy()[::-1])
    other = tiny("logistic").fit(X, shuffled).panel(cohorts=site)
    before, after = (
        each.predictions["log odds of sick"][site == "Lima"] for each in (panel, other)
    )
    np.testing.assert_allclose(after, before)


@pytest.mark.parametrize("role", ["strata", "covariate"])
def test_a_new_site_can_be_predicted(simulate, tiny, role):
    X, y = simulate(n=200, p=10)
    site = pd.Series(np.repeat(list("abcd"), 50), X.index)
    y += site.map({"a": 3.0, "b": 0.0, "c": -3.0, "d": 0.0})
    if role == "strata":
        analysis = tiny().fit(X[:150], y[:150], strata=site[:150])
    else:
        X = X.assign(site=site)
        analysis = tiny(covariates=["site"]).fit(X[:150], y[:150])
    panel = analysis.panel(cohorts=site[:150])
    assert panel.validate(X[150:], y[150:]).score > 0.7
    errors = panel.predictions.eval("observed - predicted").groupby(site).mean()
    np.testing.assert_allclose(errors, [4.5, 0, -4.5], atol=0.6)  # the average of the other two


def test_features_that_only_mark_the_site_do_not_predict(tiny):
    rng = np.random.default_rng(0)
    level = np.repeat(np.linspace(-2, 2, 5), 40)
    X = rng.normal(size=(200, 10)) + 2 * level[:, None]
    panel = tiny("logistic").fit(X, rng.random(200) < expit(level)).panel(cohorts=level)
    assert panel.interval[0] > 0.5 and not panel.predicts


def test_bad_cohorts_are_named(pooled, tiny):
    X, y, site = pooled
    analysis = tiny("logistic").fit(X, y, groups=np.arange(150) // 2)
    for cohorts, message in [
        ("site", "not the name of a column"),
        (site[::-1], "same labels in another order"),
        (site[1:], "149 values"),
        (["one"] * 150, "two or more cohorts"),
        (np.arange(150) // 2, "at least 3 samples"),
        (np.arange(150) % 3, "more than one cohort"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis.panel(cohorts=cohorts)


@pytest.mark.parametrize("how", ["file", "archive", "archive without data"])
def test_all_of_it_survives_saving(simulate, tiny, tmp_path, how):
    X, y = simulate("cox", n=130, p=10)
    analysis = tiny("cox", covariates=["x9"]).fit(X[:90], y[:90])
    panel = analysis.panel(cohorts=np.arange(90) % 3, time=0.75)
    if how == "file":
        panel.save(tmp_path / "saved")
        loaded = twodss.load(tmp_path / "saved")
    else:
        analysis.save(tmp_path / "saved", include_data=how == "archive")
        loaded = twodss.load(tmp_path / "saved").panel_
    assert loaded.model == panel.model and repr(loaded) == repr(panel)
    pd.testing.assert_frame_equal(loaded.metrics, panel.metrics)
    pd.testing.assert_frame_equal(loaded.by_cohort, panel.by_cohort)
    if how == "archive":
        pd.testing.assert_frame_equal(loaded.predictions, panel.predictions)

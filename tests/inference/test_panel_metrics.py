"""Every metric against scikit-learn, statsmodels or scikit-survival, on the same predictions."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn import metrics as sk
from sksurv.linear_model.coxph import BreslowEstimator
from sksurv.metrics import brier_score, concordance_index_censored
from sksurv.nonparametric import kaplan_meier_estimator
from sksurv.util import Surv
from statsmodels.stats.proportion import proportion_confint

import twodss

pytestmark = pytest.mark.filterwarnings("ignore::twodss.TrustWarning")


@pytest.fixture
def study(simulate, small):
    """Makes a panel from 100 samples, and gives it with its own samples and with 80 new ones."""

    def make(selector, change=lambda y: y):
        X, y = simulate(selector, n=180, p=10, effect=0.6)
        y = change(y)
        panel = small(selector, n_replicates=3).fit(X[:100], y[:100]).panel()
        return panel, (X[:100], y[:100]), (X[100:], y[100:])

    return make


def assert_estimates(result, expected):
    estimates = result.metrics["estimate"]
    assert estimates[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=1e-8)
    assert list(result.metrics) == ["estimate", "low", "high"]
    assert result.metrics.eval("low <= estimate <= high").all()


def calibration(y, eta, family, weights=None):
    slope = sm.GLM(y, sm.add_constant(eta), family, var_weights=weights).fit().params[1]
    level = sm.GLM(y, np.ones(len(y)), family, offset=eta, var_weights=weights).fit().params[0]
    return {"calibration slope": slope, "calibration intercept": level}


def test_two_classes(study):
    panel, _, (X, y) = study("logistic")
    panel = panel.with_cutoff(sensitivity=0.9)
    weights = np.resize([1.0, 2.0, 5.0], len(y))
    for result, w in [
        (panel, None),
        (panel.validate(X, y), None),
        (panel.validate(X, y, sample_weight=weights), weights),
    ]:
        table = result.predictions
        is_case = (table["observed"] == "sick").to_numpy()
        probability = table["probability of sick"].to_numpy()
        is_positive = probability >= panel.cutoff
        tn, fp, fn, tp = sk.confusion_matrix(is_case, is_positive).ravel()
        eta = table["log odds of sick"].to_numpy()
        expected = calibration(is_case * 1.0, eta, sm.families.Binomial(), w) | {
            "cases (sick)": tp + fn,
            "controls (healthy)": tn + fp,
            "AUC": sk.roc_auc_score(is_case, probability, sample_weight=w),
            "Brier score": sk.brier_score_loss(is_case, probability, sample_weight=w),
            "sensitivity": sk.recall_score(is_case, is_positive, sample_weight=w),
            "specificity": sk.recall_score(~is_case, ~is_positive, sample_weight=w),
            "positive predictive value": sk.precision_score(is_case, is_positive, sample_weight=w),
            "negative predictive value": sk.precision_score(
                ~is_case, ~is_positive, sample_weight=w
            ),
            "true positives": tp,
            "false positives": fp,
            "false negatives": fn,
            "true negatives": tn,
        }
        assert_estimates(result, expected)


def test_intervals_agree_with_wilsons_and_with_the_sandwich(study):
    panel, _, (X, y) = study("logistic")
    metrics = panel.validate(X, y).metrics
    found, missed = metrics.loc[["true positives", "false negatives"], "estimate"]
    wilson = proportion_confint(found, found + missed, method="wilson")
    assert tuple(metrics.loc["sensitivity", ["low", "high"]]) == pytest.approx(wilson)

    exog = sm.add_constant(panel.decision_function(X))
    fit = sm.Logit((y == "sick").to_numpy(), exog).fit(disp=0, cov_type="HC0")
    low, high = metrics.loc["calibration slope", ["low", "high"]]
    assert 1 < (high - low) / np.ptp(fit.conf_int()[1]) < 1.2  # a jackknife errs on the wide side


def test_the_decision_curve(study):
    panel, _, (X, y) = study("logistic")
    figure = panel.validate(X, y).plot().figure
    thresholds, benefit = figure.axes[2].lines[0].get_data()
    for threshold, drawn in zip(thresholds[::20], benefit[::20], strict=True):
        is_positive = panel.predict_proba(X)[:, 1] >= threshold
        _, fp, _, tp = sk.confusion_matrix(y == "sick", is_positive).ravel()
        assert drawn == pytest.approx((tp - fp * threshold / (1 - threshold)) / len(y))
    plt.close(figure)


@pytest.mark.parametrize("selector", ["lasso", "poisson"])
def test_numbers_and_counts(study, selector):
    panel, _, new = study(selector)
    for result in (panel, panel.validate(*new)):
        y, predicted = result.predictions.to_numpy().T
        expected = {"samples": len(y), "mean absolute error": sk.mean_absolute_error(y, predicted)}
        if selector == "lasso":
            expected["R²"] = sk.r2_score(y, predicted)
            expected["root mean squared error"] = sk.root_mean_squared_error(y, predicted)
            expected |= calibration(y, predicted, sm.families.Gaussian())
        else:
            expected["share of deviance"] = sk.d2_tweedie_score(y, predicted, power=1)
            expected |= calibration(y, np.log(predicted), sm.families.Poisson())
        assert_estimates(result, expected)


def test_several_classes(study):
    panel, _, new = study("multinomial")
    for result in (panel, panel.validate(*new)):
        table = result.predictions
        y = table["observed"]
        probabilities = table.filter(like="probability").to_numpy()
        briers = [sk.brier_score_loss(y == c, probabilities[:, k]) for k, c in enumerate("abc")]
        expected = {
            "samples of b": (y == "b").sum(),
            "share of deviance": sk.d2_log_loss_score(y, probabilities),
            "Brier score": sum(briers),
            "accuracy": sk.accuracy_score(y, table["predicted"]),
            "sensitivity for c": sk.recall_score(y, table["predicted"], average=None)[2],
        }
        assert_estimates(result, expected)


@pytest.mark.parametrize("digits", [12, 1], ids=["distinct times", "ties"])
def test_survival(study, digits):
    panel, _, new = study("cox", lambda y: y.assign(time=(y["time"] + 0.1).round(digits)))
    for result in (panel, panel.validate(*new), panel.validate(*new, time=1.25)):
        when = result.metrics.at["time", "estimate"]
        table = result.predictions
        time, event, eta, risk = (
            table[name].to_numpy() for name in ("time", "event", "risk score", f"risk by {when:g}")
        )
        outcome = Surv.from_arrays(event, time)
        times, survival = kaplan_meier_estimator(event, time)
        seen = 1 - survival[times <= when][-1]
        cox = sm.PHReg(time, eta[:, None], event).fit()
        scaled = cox.schoenfeld_residuals[event, 0] * event.sum() * cox.bse[0] ** 2
        expected = {
            "events": event.sum(),
            "concordance": concordance_index_censored(event, time, eta)[0],
            "Brier score": brier_score(outcome, outcome, 1 - risk, when)[1][0],
            "observed risk": seen,
            "observed/expected risk": seen / risk.mean(),
            "calibration slope": cox.params[0],
            "hazard ratio per SD": np.exp(cox.params[0] * eta.std()),
            "proportional hazards trend": stats.linregress(
                stats.rankdata(time[event]) / event.sum(), scaled
            ).slope,
        }
        assert_estimates(result, expected)


def test_hazards_that_are_not_proportional_are_reported(study):
    panel, _, (X, y) = study("cox")
    assert "not proportional" not in repr(panel.validate(X, y))
    eta = panel.decision_function(X)
    rng = np.random.default_rng(0)
    early = rng.exponential(np.exp(-3 * eta / eta.std()))
    time = np.where(early < 0.5, early, 0.5 + rng.exponential(size=len(X)))
    assert "fades with time" in repr(panel.validate(X, y.assign(time=time, event=True)))


def test_absolute_risk_is_breslows_and_lists_no_event_time(study, tmp_path):
    panel, (X, y), (new, _) = study("cox")
    panel.save(tmp_path / "panel.json")
    knots = np.array(json.loads((tmp_path / "panel.json").read_text())["absolute_risk"]["times"])
    event, time = y["event"].to_numpy(), y["time"].to_numpy()
    breslow = BreslowEstimator().fit(panel.decision_function(X), event, time)
    curves = breslow.get_survival_function(panel.decision_function(new))
    loaded = twodss.load(tmp_path / "panel.json")

    at_knots = knots[(y["time"].min() < knots) & (knots < y["time"].max())]
    expected = [curve(at_knots) for curve in curves]
    np.testing.assert_allclose(loaded.predict_survival(new, at_knots), expected)
    between = y["time"].quantile([0.1, 0.3, 0.5, 0.7]).to_numpy()
    expected = [curve(between) for curve in curves]
    assert np.abs(loaded.predict_survival(new, between) - expected).mean() < 0.02
    assert np.all(loaded.predict_survival(new, 0) == 1)

    events_between = np.histogram(y["time"][y["event"]], knots)[0]
    assert np.all((events_between == 0) | (events_between >= 3))
    assert not np.isin(knots, y["time"]).any()


def test_bad_times_are_named(study):
    panel, _, (X, y) = study("cox")
    for times in (-1, [], "5 years", [1, np.nan], [[1, 2]]):
        with pytest.raises(ValueError, match="times must be"):
            panel.predict_survival(X, times)
    with pytest.warns(twodss.DataWarning, match="follow-up had ended"):
        panel.predict_survival(X, 365)
    short = y.assign(time=y["time"].clip(upper=0.1), event=y["event"] & (y["time"] < 0.1))
    assert "choose an earlier time" in " ".join(repr(panel.validate(X, short, time=1)).split())


def test_risk_groups_are_fixed_in_the_first_cohort(study):
    panel, first, (X, y) = study("cox")
    sizes = panel.validate(X, y).predictions["risk group"].value_counts()
    assert set(sizes.index) == {"low", "middle", "high"}
    is_ill = panel.decision_function(X) > np.quantile(panel.decision_function(first[0]), 2 / 3)
    ill = panel.validate(X[is_ill], y[is_ill])
    assert set(ill.predictions["risk group"]) == {"high"}

    ax = ill.plot()
    at_risk = [int(text.get_text()) for text in ax.texts if text.get_gid() == "at risk"]
    assert at_risk == [(y["time"][is_ill] >= tick).sum() for tick in ax.get_xticks()]
    times, survival = kaplan_meier_estimator(
        y["event"].to_numpy()[is_ill], y["time"].to_numpy()[is_ill]
    )
    np.testing.assert_allclose(ax.lines[0].get_xydata()[1:], np.c_[times, survival], atol=1e-12)
    plt.close("all")


@pytest.mark.parametrize("target", ["sensitivity", "specificity"])
def test_a_cutoff_meets_its_target_and_no_better_one_does(study, target, tmp_path):
    panel, _, (X, _) = study("logistic")
    fixed = panel.with_cutoff(**{target: 0.9})
    table = panel.predictions
    false_rate, true_rate, _ = sk.roc_curve(
        table["observed"] == "sick", table["probability of sick"], drop_intermediate=False
    )
    rates = pd.DataFrame({"sensitivity": true_rate, "specificity": 1 - false_rate})
    reached = fixed.metrics["estimate"][list(rates)]
    best = rates[rates[target] >= 0.9].drop(columns=target).max()
    assert reached[target] >= 0.9 and reached.drop(target).item() == pytest.approx(best.item())
    assert panel.cutoff is None

    fixed.save(tmp_path / "panel.json")
    loaded = twodss.load(tmp_path / "panel.json")
    is_positive = loaded.predict_proba(X)[:, 1] >= fixed.cutoff
    np.testing.assert_array_equal(loaded.predict(X) == "sick", is_positive)
    with pytest.warns(twodss.DataWarning, match="No prediction for 1"):
        assert loaded.predict(X.mask(X.eq(X.iloc[0])))[0] is None
    with pytest.raises(ValueError, match="saved without its samples"):
        loaded.with_cutoff(0.8)


def test_bad_targets_are_refused(study):
    panel = study("logistic")[0]
    for targets in ({}, {"sensitivity": 0.9, "specificity": 0.9}, {"sensitivity": 90}):
        with pytest.raises(ValueError, match="sensitivity"):
            panel.with_cutoff(**targets)
    with pytest.raises(ValueError, match="survival outcome"):
        panel.predict_survival([0] * 10, 1)


def test_a_rare_class_that_is_missed_names_the_cure(simulate, small):
    X, y = simulate(n=500, p=10, effect=0.3)
    is_case = y > y.quantile(0.92)
    panel = small("logistic", lam=0.02).fit(X[:250], is_case[:250]).panel()
    assert "with_cutoff" in repr(panel) and "with_cutoff" in repr(
        panel.validate(X[250:], is_case[250:])
    )
    with pytest.warns(twodss.SettingsWarning, match="with_cutoff"):
        panel.predict(X[250:])
    assert panel.with_cutoff(0.8).predict(X[250:])[is_case[250:]].mean() > 0.5


def test_perfect_separation_has_no_calibration_slope(study):
    panel, _, (X, _) = study("logistic")
    separated = np.where(panel.decision_function(X) > 0, "sick", "healthy")
    assert np.isnan(panel.validate(X, separated).metrics.at["calibration slope", "estimate"])

"""Pairs, repeats, batches and weights, in every answer."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import twodss
from twodss import NoisePathAnalysis
from twodss._families import check_Xy
from twodss._regression.whitening import Whitening

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(X, y, selector="lasso", options=None, **design):
    quick = {"lam": 0.15, "n_replicates": 5, "deltas": [0.3, 0.8], "random_state": 0}
    return NoisePathAnalysis(selector, **quick | (options or {})).fit(X, y, **design)


def said(analysis, kind="design"):
    return " ".join(note.text for note in analysis.notes_ if note.kind == kind)


@pytest.fixture
def pairs():
    """People differ much, and x0 rises in nearly all."""
    rng = np.random.default_rng(3)
    person = np.repeat(np.arange(30), 2)
    y = np.tile([0, 1], 30)
    X = 3 * rng.normal(size=(30, 60))[person] + rng.normal(size=(60, 60))
    X[:, 0] += 2.5 * y
    return X, y, person


ROWS = np.arange(48)
ROLES = ("groups", "strata")


@pytest.mark.parametrize(
    ("y", "given", "expected"),
    [
        (ROWS % 2, {"groups": ROWS // 2}, "groups sets"),
        (ROWS % 2, {"strata": ROWS // 2}, "groups sets"),
        (ROWS // 4 % 2, {"groups": ROWS // 4}, "groups"),
        (ROWS % 2, {"strata": ROWS // 16}, "blocks"),
        (ROWS // 8 % 2, {"strata": ROWS // 8}, "groups confounded"),
        (ROWS % 2, {"strata": ROWS % 2}, ""),
        (ROWS % 2, {"groups": ROWS}, ""),
    ],
)
def test_what_groups_and_strata_mean(y, given, expected):
    X = np.random.default_rng(0).normal(size=(48, 5))
    study = check_Xy(X, y, labels=True, **given).data.study
    roles = ("groups", "blocks", "sets", "confounded")
    assert " ".join(name for name in roles if np.any(getattr(study, name))) == expected


@pytest.mark.parametrize("comparison", ["rows", "between", "within", "mixed"])
def test_whitening_is_generalised_least_squares(comparison):
    groups = np.repeat(np.arange(4), [1, 2, 3, 4])
    weights = np.random.default_rng(0).uniform(0.5, 2, 10)
    ratio = 1.7 if comparison == "mixed" else 0.0
    whitening = Whitening(comparison, weights, groups, ratio)
    matrix = whitening(np.eye(10))
    assert whitening.noise_gain == pytest.approx((matrix**2).sum())
    if comparison != "between":
        between = 1e9 if comparison == "within" else ratio
        covariance = np.diag(1 / weights) + between * (groups[:, None] == groups)
        np.testing.assert_allclose(matrix.T @ matrix, np.linalg.inv(covariance), atol=1e-5)


@pytest.mark.parametrize("selector", ["lasso", "logistic"])
@pytest.mark.slow
def test_serially_correlated_noise_seldom_passes_the_global_test(selector):
    rejections = 0
    for seed in range(30):
        walks = np.random.default_rng(seed).normal(size=(10, 12, 41)).cumsum(axis=1).reshape(-1, 41)
        y = walks[:, 0] > 0 if selector == "logistic" else walks[:, 0]
        rejections += (
            fit(walks[:, 1:], y, selector, groups=np.arange(120) // 12).signals().p_value <= 0.1
        )
    assert rejections <= stats.binom.ppf(0.99, 30, 0.1)


@pytest.mark.parametrize("role", ["groups", "strata"])
def test_pairs_are_compared_within_by_every_answer(pairs, role):
    X, y, person = pairs
    analysis = fit(X, y, "logistic", {"lam": 0.05, "n_features_to_select": 1}, **{role: person})
    assert analysis.signals().table["direction"].to_dict()["x0"] == "positive"
    table = analysis.summary().loc[[f"x{j}" for j in range(60)]]
    np.testing.assert_allclose(table["p_value"], stats.ttest_rel(X[1::2], X[::2]).pvalue)
    np.testing.assert_allclose(table["effect"], (X[1::2] - X[::2]).mean(axis=0))
    assert analysis.null_test(19).p_value == 0.05
    assert "near chance" not in said(analysis, "selection") or analysis.selected_ != ["x0"]


def test_several_changes_within_pairs_are_all_found_and_shared_noise_is_one_signal(pairs):
    X, y, person = pairs
    X[:, 1:3] += 1.8 * y[:, None]
    X[:, 3] = X[:, 2] + np.random.default_rng(0).normal(0, 0.1, 60)
    sets = fit(X, y, "logistic", groups=person).signals().sets
    assert sorted(map(sorted, sets)) == [["x0"], ["x1"], ["x2", "x3"]]


def test_matched_sets_with_one_time_are_conditional_logistic_regression(pairs):
    X, y, person = pairs
    analysis = fit(X, pd.DataFrame({"time": 1.0, "event": y}), "cox", strata=person)
    expected = sm.ConditionalLogit(y, X[:, 5], groups=person).fit(method="newton", disp=False)
    row = analysis.summary().loc["x5"]
    assert np.log(row["effect"]) == pytest.approx(expected.params[0], abs=1e-6)
    assert row["p_value"] == pytest.approx(expected.pvalues[0], abs=1e-6)
    with pytest.raises(ValueError, match="pass the sets as strata"):
        fit(X, pd.DataFrame({"time": 1.0, "event": y}), "cox")


def test_replicates_of_x_and_of_y_find_an_effect_between_samples():
    rng = np.random.default_rng(0)
    groups = np.arange(120) // 3
    truth = rng.normal(size=(40, 50))[groups]
    y = 2 * truth[:, 0] + rng.normal(size=40)[groups] + rng.normal(0, 0.01, 120)
    assert fit(truth + rng.normal(0, 0.3, truth.shape), y, groups=groups).signals().leads == ["x0"]


def test_a_batch_reverses_no_direction_and_no_refit():
    rng = np.random.default_rng(0)
    batch = np.arange(90) // 30
    X = rng.normal(size=(90, 20))
    y = X[:, 0] - 6 * batch + 0.5 * rng.normal(size=90)
    X[:, 0] += 3 * batch
    analysis = fit(X, y, strata=batch)
    expected = sm.OLS(y, np.column_stack([X[:, 0], np.eye(3)[batch]])).fit()
    row = analysis.summary().loc["x0"]
    refit = analysis.refit(["x0"])
    assert row["direction"] == analysis.signals().table["direction"]["x0"] == "positive"
    assert [row["effect"], refit.params["x0"]] == pytest.approx([expected.params[0]] * 2)
    assert refit.bse["x0"] == pytest.approx(expected.bse[0])


def test_strata_that_bin_y_change_no_signal(simulate):
    X, y = simulate()
    assert fit(X, y, strata=pd.qcut(y, 5)).signals().sets == fit(X, y).signals().sets


def test_batches_far_apart_in_y_are_not_taken_for_bins_of_it():
    rng = np.random.default_rng(0)
    batch = np.arange(12) % 2
    X = rng.normal(size=(12, 100)) + rng.normal(size=(2, 100))[batch]
    y = 20 * batch + rng.normal(size=12)
    expected = sm.OLS(y, np.column_stack([X[:, 0], np.eye(2)[batch]])).fit()
    p_value = fit(X, y, strata=batch).summary().loc["x0", "p_value"]
    assert p_value == pytest.approx(expected.pvalues[0])


def test_plates_of_one_class_are_said_to_be_the_samples():
    rng = np.random.default_rng(0)
    plates = np.arange(90) // 15
    X = rng.normal(size=(6, 60))[plates] + rng.normal(size=(90, 60))
    analysis = fit(X, plates % 2, "logistic", strata=plates)
    assert "count each stratum as one sample" in said(analysis)
    assert not analysis.signals().sets and not analysis.validate().predicts
    tuned = [
        fit(X, plates % 2, "logistic", {"lam": "min", "cv": 3}, **{role: plates}) for role in ROLES
    ]
    np.testing.assert_allclose(tuned[0].cv_.mean, tuned[1].cv_.mean)

    trained_on = []

    def spy(X, y):
        trained_on.append(len(X))
        return np.arange(60) < 20

    twodss.study.run_splits({"spy": spy}, X, plates % 2, strata=plates, n_splits=2, test_size=0.3)
    assert trained_on == [60, 60]  # four whole plates, and not 70% of each


@pytest.mark.parametrize("selector", ["lasso", "logistic", "poisson"])
def test_a_refit_is_cluster_robust(simulate, selector):
    X, y = simulate(selector)
    y = (y == "sick") * 1 if selector == "logistic" else y
    groups = np.arange(90) // 18 * 18 + np.arange(90) % 18 // 9
    refit = fit(X, y, selector, groups=groups).refit(["x3"])
    family = {"lasso": "Gaussian", "logistic": "Binomial", "poisson": "Poisson"}[selector]
    model = sm.GLM(y, sm.add_constant(X["x3"]), getattr(sm.families, family)())
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert refit.bse["x3"] == pytest.approx(expected.bse["x3"], rel=0.01)  # but for (n−1)/(n−k)
    assert "10 groups" in " ".join(refit.notes)


def test_a_refit_takes_columns_by_name(simulate):
    X, y = simulate()
    refit = fit(X, y).refit(["down", "up"])
    np.testing.assert_allclose(refit.predict(X), refit.fittedvalues)
    with pytest.raises(ValueError, match="needs the columns 'down'"):
        refit.predict(X[["up"]])
    with pytest.warns(twodss.DataWarning, match="refit's order"):
        refit.predict(np.ones((2, 3)))


def test_a_row_of_no_weight_changes_no_answer(simulate, selector):
    X, y = simulate(selector)
    spoilt = X.copy()
    spoilt.iloc[0, 0] = -999
    weights = np.arange(90) > 0
    first, second = (fit(each, y, selector, sample_weight=weights) for each in (X, spoilt))
    np.testing.assert_allclose(first.signals().effects, second.signals().effects, rtol=1e-6)
    np.testing.assert_allclose(*(a.summary()["q_value"][X.columns] for a in (first, second)))
    assert first.validate().score == pytest.approx(second.validate().score, abs=1e-3)
    assert first.panel().score == pytest.approx(second.panel().score, abs=1e-3)


def test_a_group_is_left_out_whole(simulate):
    X, y = simulate(n=60)
    X.loc["mouse7", "x5"] = 12
    y["mouse7"] = 25
    rows = np.repeat(np.arange(60), 2)
    options = {"lam": 0.3, "n_features_to_select": 3, "n_replicates": 30}
    influence = fit(X.iloc[rows], y.iloc[rows], options=options, groups=rows).influence(1)
    assert "Without mouse7 and its group, the selection loses x5" in repr(influence)


class TestRepeats:
    @pytest.mark.parametrize("times", [2, 3, 8])
    def test_they_draw_a_warning_that_names_groups(self, times, tmp_path):
        rng = np.random.default_rng(times)
        samples = np.repeat(np.arange(20), times)
        X = rng.normal(size=(20, 100))[samples] + rng.normal(0, 0.5, (len(samples), 100))
        with pytest.warns(twodss.DesignWarning, match="as groups"):
            analysis = fit(X, rng.normal(size=20)[samples])
        analysis.report(tmp_path / "a.html", checks=False)
        assert "as groups" in (tmp_path / "a.html").read_text("utf-8").partition("What survives")[0]
        assert not said(fit(X, samples, groups=samples))

    def test_one_copied_row_is_named(self, simulate):
        X, y = simulate()
        X.iloc[5] = X.iloc[9]
        assert "'mouse5', 'mouse9'" in said(fit(X, y))

    @pytest.mark.parametrize("n_subtypes", [2, 5, 8])
    def test_subtypes_draw_none(self, n_subtypes):
        rng = np.random.default_rng(0)
        X = 2 * rng.normal(size=(n_subtypes, 200))[np.arange(96) % n_subtypes]
        assert not said(fit(X + rng.normal(size=X.shape), rng.normal(size=96)))

    @pytest.mark.parametrize(
        ("name", "rows", "fires"),
        [
            ("mtbls79", "species != 'QC'", True),
            ("mtbls79", "batch == batch", True),
            ("sarcoma", "run != ''", True),
            ("sarcoma", "run == 'a'", False),
            ("tablets", "run == 'a'", False),
            ("tablets", "run == 'b'", False),
            ("leukaemia", "cohort != ''", False),
            ("rat eye", None, False),
        ],
    )
    @pytest.mark.slow
    def test_real_studies(self, real_study, rat, name, rows, fires):
        X = rat[0]
        if rows is not None:
            X, samples = real_study(name)
            X = X[samples.eval(rows).to_numpy()]
        options = {"impute": "median", "n_replicates": 1, "lam": 1.0}
        assert ("as groups" in said(fit(X, np.arange(len(X)), options=options))) == fires


def test_gaps_that_follow_y_are_named_and_half_minimum_finds_the_marker():
    rng = np.random.default_rng(0)
    y = np.tile([0, 1], 40)
    X = rng.normal(10, 1, (80, 30))
    X[:, 0] += 3 * y
    X[X[:, 0] < 11.8, 0] = np.nan
    X[rng.random(80) < 0.2, 1] = np.nan
    assert "1 feature ('x0')" in said(fit(X, y, "logistic", {"impute": "median"}), "data")
    assert fit(X, y, "logistic", {"impute": "half-minimum"}).signals().leads == ["x0"]


def test_lookalike_labels_and_an_entry_time_are_noted(simulate):
    X, y = simulate("multinomial")
    assert "'a' and 'A'" in said(fit(X, y.replace("b", "A"), "multinomial"), "data").replace(
        "'A' and 'a'", "'a' and 'A'"
    )
    X, y = simulate("cox")
    assert "not 'entry'" in said(fit(X, y.assign(entry=0), "cox"), "data")

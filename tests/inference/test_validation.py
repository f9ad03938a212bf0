import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import twodss

MEASURES = {"lasso": "R²", "logistic": "AUC", "cox": "concordance"}


def test_every_outcome_is_predicted(simulate, small, selector):
    found = small(selector).fit(*simulate(selector)).validate()
    assert found.measure == MEASURES.get(selector, "share of deviance")
    assert found.predicts and found.gain > 0.25
    assert found.table["share"].to_dict() == {"up": 1, "down": 1}
    assert "predict new samples" in repr(found)


def test_every_outcome_takes_weights_covariates_groups_and_strata(simulate, small, selector):
    X, y = simulate(selector)
    rows = np.arange(len(X))
    fitted = small(selector, covariates=["batch"]).fit(
        X.assign(batch=list("uvw") * 30), y, rows // 2, rows // 30, sample_weight=rows % 5
    )
    found = fitted.validate(3)
    assert found.predicts and "covariates alone" in repr(found)


def test_the_score_is_that_of_a_scikit_learn_pipeline(simulate, small):
    X, y = simulate(effect=0.4)
    folds = KFold(4)
    pipeline = make_pipeline(small(), StandardScaler(), Ridge(1.0))
    expected = r2_score(y, cross_val_predict(pipeline, X, y, cv=folds))
    assert small().fit(X, y).validate(folds).score == pytest.approx(expected)


def test_noise_shows_nothing_though_the_selection_fits_it(simulate, small):
    found, fits = [], []
    for seed in range(20):
        fitted = small(n_features_to_select=5, lam=0.1).fit(
            *simulate(n=40, p=200, effect=0, seed=seed)
        )
        found.append(fitted.validate())
        fits.append(fitted.refit().rsquared)
    assert np.mean(fits) > 0.4
    assert np.mean([one.score for one in found]) < 0
    assert sum(one.predicts for one in found) <= 2


def test_what_a_covariate_predicts_is_no_gain(simulate, small):
    X, y = simulate()
    found = small(covariates=["up", "down"]).fit(X, y).validate()
    assert found.baseline > 0.7 and not found.predicts
    assert "no clear evidence that the features add to the covariates" in repr(found)


def test_repeated_measures_predict_only_if_their_groups_are_ignored(simulate, small):
    X, y = simulate(n=15, p=200, effect=0)
    animal = np.repeat(np.arange(15), 6)
    X, y = X.to_numpy()[animal], y.to_numpy()[animal]
    analysis = small(n_features_to_select=8, lam=0.1)
    assert analysis.fit(X, y).validate().score > 0.5
    assert not analysis.fit(X, y, groups=animal).validate().predicts
    with pytest.raises(ValueError, match="puts a group among both"):
        analysis.validate(list(KFold(4, shuffle=True, random_state=0).split(X)))


def test_a_fold_fills_its_gaps_from_its_own_rows(quick):
    seen = []

    def spy(X, y):
        seen.append(X[:, 0] - X[0, 0])
        return np.array([True, False])

    X = pd.DataFrame({"a": [0, 1, 5, np.nan, 100, 200, 600, np.nan], "b": np.arange(8.0) % 3})
    options = {"impute": "median", "deltas": [0], "n_replicates": 1, "standardize": False}
    fitted = quick(spy, lam="1se", **options).fit(X, np.arange(8.0))
    seen.clear()
    fitted.validate(KFold(2))
    np.testing.assert_allclose(seen, [[0, 100, 500, 100], [0, 1, 5, 1]])


def test_each_fold_tunes_for_itself(simulate, small, monkeypatch):
    fitted, sizes = small(lam="min", cv=3).fit(*simulate()), []
    tune = twodss._method.tuning.cross_validate
    monkeypatch.setattr(
        twodss._method.tuning,
        "cross_validate",
        lambda s, data, *a: sizes.append(len(data.y)) or tune(s, data, *a),
    )
    fitted.validate(3)
    assert sizes == [60, 60, 60]


def test_stability_selection_and_any_number_of_cores(simulate):
    fitted = twodss.StabilitySelection(n_replicates=10, random_state=0).fit(*simulate())
    one, two = fitted.validate(3), fitted.set_params(n_jobs=2).validate(3)
    assert one.predicts and (one.score, one.se) == (two.score, two.se)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"cv": 91}, "90 rows"), ({"cv": 1}, "cv"), ({"n_replicates": 0}, "n_replicates")],
)
def test_bad_arguments_are_named(simulate, small, options, message):
    with pytest.raises(ValueError, match=message):
        small().fit(*simulate()).validate(**options)


def test_the_plot_has_a_bar_for_each_label(simulate, small):
    found = small().fit(*simulate(), labels={"up": "Trim32"}).validate()
    ax = found.plot()
    assert {text.get_text() for text in ax.get_yticklabels()} == {"Trim32 (up)", "down"}
    assert f"{found.score:.2f}" in ax.get_title()


def test_studies_take_every_outcome(simulate, small, selector):
    X, y = simulate(selector)
    methods = {"jitter": small(selector), "none": lambda X, y: np.zeros(30, bool)}
    for given in ({}, {"sample_weight": 1 + np.arange(90) % 3}):
        runs = twodss.study.run_splits(methods, X, y, n_splits=3, random_state=0, **given).runs
        error = runs.groupby("method")["error"].mean()
        assert set(runs["selected"][0]) == {"up", "down"} and error["jitter"] < 0.9 * error["none"]
    with pytest.raises(ValueError, match="model is for numbers or classes"):
        twodss.study.run_splits(methods, X, y, model=Ridge(), **given)

    def generator(random_state):
        return *simulate(selector, seed=random_state), ["up", "down"]

    found = twodss.study.run(methods, generator, n_datasets=2, random_state=0)
    assert found.table("f1")["mean"].tolist() == [1, 0]


def test_a_study_of_class_codes_counts_mistakes(simulate, small):
    X, y = simulate("multinomial")
    methods = {"jitter": small("multinomial")}
    words, codes = (
        twodss.study.run_splits(methods, X, given, n_splits=2, random_state=0).runs["error"]
        for given in (y, y.map({"a": 0, "b": 10, "c": 20}))
    )
    assert words.equals(codes)

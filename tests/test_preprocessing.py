import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from twodss._core.new_samples import Route
from twodss._core.preparation import Preparation
from twodss.preprocessing import CLR, HalfMinimum, Log2, LogCPM, MostVariable, ZerosAsMissing, clean

COUNTS = np.array([[0, 10, 990], [5, 0, 2495], [300, 40, 60]])
# t(cpm(t(COUNTS), log=TRUE)) in edgeR 3.40.2
EDGER = [
    [10.5828404151, 13.4897310107, 19.9148769635],
    [11.7844742763, 10.5828404151, 19.9264703101],
    [19.5150551671, 16.6272345345, 17.2048922345],
]


@pytest.mark.filterwarnings("ignore:The logarithm does almost nothing")
@parametrize_with_checks([LogCPM(), Log2(1000), CLR(), ZerosAsMissing(), MostVariable(2)])
def test_scikit_learn_s_contract(estimator, check):
    check(estimator)


def test_log_cpm_is_edger_s_and_new_samples_are_scaled_as_the_old():
    step = LogCPM().fit(COUNTS)
    np.testing.assert_allclose(step.transform(COUNTS), EDGER, atol=1e-9)
    np.testing.assert_allclose(step.transform(7 * COUNTS[:1]), EDGER[:1], atol=1e-9)


def test_names_labels_and_covariates_pass_through():
    X = pd.DataFrame(COUNTS, list("rst"), list("abc"))
    X.insert(1, "sex", list("fmf"))
    X.insert(0, "age", [0, 30, 40])
    X.attrs["labels"] = {"a": "Alb"}
    steps = LogCPM(covariates="age"), MostVariable(2, covariates=["age"])
    result = (pipeline := make_pipeline(*steps)).fit_transform(X)
    assert list(result) == list(pipeline.get_feature_names_out()) == ["age", "a", "sex", "b"]
    pd.testing.assert_frame_equal(result[["age", "sex"]], X[["age", "sex"]])
    np.testing.assert_allclose(result[["a", "b"]], np.array(EDGER)[:, :2])
    assert result.attrs["labels"] == X.attrs["labels"]


def test_zeros_have_no_logarithm_and_each_cure_works():
    X, y = pd.DataFrame({"a": [0, 3, 7]}), pd.Series([1, 2, 3])
    with pytest.raises(ValueError, match=r"1 value, in 'a'.*zeros_missing=True.*log2=1"):
        clean(X, y, log2=True)
    assert clean(X, y, log2=1)[0]["a"].tolist() == [0, 2, 3]
    assert clean(X, y, log2=True, zeros_missing=True)[0]["a"].isna().tolist() == [
        True,
        False,
        False,
    ]
    assert X["a"].tolist() == [0, 3, 7]
    for step in (Log2(), LogCPM()):
        with pytest.raises(ValueError, match="logarithms already"):
            step.fit_transform(-X)


@pytest.mark.parametrize(
    ("drop", "rows", "columns"),
    [
        ("target", "qrs", "abce"),
        ("features", "pqrs", "ac"),
        ("empty", "pqrs", "abc"),
        ("covariates", "pqr", "abce"),
        ("samples", "r", "abc"),
    ],
)
def test_what_is_dropped_is_said(drop, rows, columns):
    nan = np.nan
    X = pd.DataFrame({"a": 1, "b": [1, nan, 2, 3], "c": [1, 2, 3, nan], "e": nan}, list("pqrs"))
    y = pd.DataFrame({"time": 1.0, "event": [nan, 1, 0, 1]}, X.index)
    said = []
    X, y = clean(X, y, covariates="c", drop_missing=drop, tell=said.append)
    assert ("".join(X.index), "".join(y.index), "".join(X)) == (rows, rows, columns)
    assert all(repr(name) in " ".join(said) for name in set("pqrsabce") - set(rows + columns))


def amounts(seed, n=30, p=40):
    """Skewed amounts, of which the smallest were not seen, and a covariate."""
    rng = np.random.default_rng(seed)
    values = np.exp(rng.normal(size=(n, p)) + np.linspace(3, 6, p))
    X = pd.DataFrame(np.where(values < 10, 0, values)).add_prefix("m")
    return X.assign(age=rng.integers(20, 80, n)), pd.Series(rng.normal(size=n))


def test_log_ratios_are_to_the_geometric_mean_whatever_the_total():
    shares = COUNTS / COUNTS.sum(axis=1, keepdims=True)
    replaced = np.where(shares == 0, 0.001, shares)  # half of 5 / 2,500
    expected = np.log(replaced / gmean(replaced, axis=1, keepdims=True))
    for given in (COUNTS, shares, 100 * shares):
        np.testing.assert_allclose(CLR().fit_transform(given), expected)
    X, _ = clean(pd.DataFrame([[0, 1.0]]), pd.Series([1]), clr=np.exp(-4), tell=None)
    np.testing.assert_allclose(X, [[-2, 2]])


def test_half_of_the_minimum_is_taken_before_the_logarithm():
    X = pd.DataFrame({"a": [8, 0, 4], "b": [np.nan, 1, 2], "none": 0, "age": [np.nan, 3, 4]})
    steps = {"zeros_missing": True, "impute": "half-minimum", "log2": True, "covariates": "age"}
    said = []
    cleaned, _ = clean(X, pd.Series([1, 2, 3]), **steps, tell=said.append)
    expected = X.assign(a=[3.0, 1, 2], b=[-1.0, 0, 1], none=np.nan)
    pd.testing.assert_frame_equal(cleaned, expected)
    assert "Imputed 2 missing values in 2 features" in said[1]
    assert HalfMinimum().fit([[4.0], [6]]).transform([[np.nan], [1]]).tolist() == [[2], [1]]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"impute": "median"}, "give impute to the analysis"),
        ({"impute": "half-minimum"}, "missing and negative values"),
        ({"clr": True}, "logarithms already"),
        ({"clr": 1}, "clr must be a share"),
        ({"clr": True, "log2": 1}, "Leave log2 out"),
    ],
)
def test_steps_that_make_no_sense_are_refused(steps, message):
    with pytest.raises(ValueError, match=message):
        clean(pd.DataFrame({"a": [-1, np.nan, 2]}), pd.Series([1, 2, 3]), **steps)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", [{"log2": 1}, {"log_cpm": True}])
def test_a_logarithm_that_does_nothing_to_proportions_draws_a_warning(step):
    X, y = amounts(0)
    X = X.drop(columns="age")
    clean(X, y, **step)
    with pytest.warns(UserWarning, match="does almost nothing.*clr=True"):
        clean(X.div(X.sum(axis=1), axis=0), y, **step)


def test_dropping_a_column_of_repeated_subjects_draws_a_warning():
    X = pd.DataFrame({"a": range(6), "Patient ID": list("ppqqrr")})
    with pytest.warns(UserWarning, match="3 values for 6 samples.*groups"):
        clean(X, pd.Series(range(6)), drop_text=True)


def test_what_clean_told_goes_into_a_report_without_the_ids(simulate, small, tmp_path):
    X, y = simulate()
    said = []
    X, y = clean(X, y.mask(y.index == "mouse7"), drop_missing="target", tell=said.append)
    small().fit(X, y).report(tmp_path / "a.html", notes=said, checks=False)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "mouse7" in said[0]
    assert "Dropped 1 sample without a target." in page and "mouse7" not in page


def prepare(record, X, names):
    return Route(names, record).prepare(X).require_all()


class TestTheRecord:
    RECIPES = (
        {"log2": 1},
        {"log_cpm": True, "most_variable": 10},
        {"clr": True},
        {"zeros_missing": True, "impute": "half-minimum", "log2": True},
        {"zeros_missing": True, "impute": "half-minimum", "clr": True},
    )

    @pytest.mark.parametrize("steps", RECIPES)
    def test_it_prepares_any_raw_row_as_clean_did(self, steps):
        X, y = amounts(0)
        cleaned, _ = clean(X, y, covariates="age", **steps)
        names = ["age", *cleaned.columns[[2, 0]]]
        stored = json.dumps(Preparation.of(cleaned).only(names).to_data(), allow_nan=False)
        record = Preparation.from_data(json.loads(stored))
        for row in range(len(X)):
            raw = X.loc[[row], record.raw_columns(names)[::-1]]
            pd.testing.assert_frame_equal(
                prepare(record, raw, names), cleaned.loc[[row], names], check_dtype=False
            )
        pd.testing.assert_frame_equal(
            prepare(record, cleaned, names), cleaned[names], check_dtype=False
        )
        assert X.attrs == {}

    def test_a_pipeline_leaves_what_it_learnt_from_the_training_samples(self):
        old, _ = amounts(0)
        new, _ = amounts(1)
        pipeline = make_pipeline(ZerosAsMissing(), HalfMinimum(), Log2())
        record = Preparation.of(pipeline.fit_transform(old))
        expected = np.log2(new["m0"].replace(0, old["m0"][old["m0"] > 0].min() / 2))
        assert (new["m0"] == 0).any()
        np.testing.assert_allclose(prepare(record, new[["m0"]], ["m0"])["m0"], expected)

    def test_it_survives_parquet(self, tmp_path):
        cleaned, _ = clean(*amounts(0), **self.RECIPES[3])
        cleaned.to_parquet(tmp_path / "a")
        assert Preparation.of(pd.read_parquet(tmp_path / "a")) == Preparation.of(cleaned)

    def test_samples_that_it_cannot_prepare_are_refused(self):
        X, y = amounts(0)
        record = Preparation.of(clean(X, y, clr=True)[0])
        for new, message in (
            (X.drop(columns="m1"), "lack 1 column: 'm1'"),
            (X.drop(columns="m7"), "whole row is needed.*'m7'"),
            (X.assign(m2="high"), "text instead of a number in 'm2'"),
            (-X, "no logarithm.*must be raw"),
            (clean(X, y, log2=1)[0], "prepared in one way"),
        ):
            with pytest.raises(ValueError, match=message):
                prepare(record, new, ["m1"])

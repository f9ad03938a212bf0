"""The methods paragraph and the code in a report describe the run that was made."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import KFold

import twodss
from twodss import NoisePathAnalysis, StabilitySelection, noise, selectors
from twodss._report._methods import methods
from twodss._report._repeat import python_source
from twodss.preprocessing import clean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X, y, _ = twodss.datasets.make_sparse(48, 10, coef=(3, -3), random_state=0)
ROWS = np.arange(48)

# For each argument, another value and the words that must then appear.
SHARED = {
    "selector": (selectors.ElasticNet(0.7), "elastic net (l1_ratio = 0.7)"),
    "lam": ("min", "the value with the smallest error"),
    "cv": (KFold(4), "KFold(n_splits=4"),
    "cv_repeats": (2, "averaged over 2 random splits"),
    "n_replicates": ("auto", "Replicates were added"),
    "threshold": (0.35, "τ = 0.35"),
    "n_features_to_select": (3, "top 3"),
    "standardize": (False, "kept their own units"),
    "subsample": (0.4, "40% of the samples"),
    "covariates": (["x3"], "adjusted for x3"),
    "impute": ("mean", "imputed with the feature's mean"),
    "random_state": (5, "the seed 5"),
}
CHANGES = {
    NoisePathAnalysis: SHARED
    | {
        "deltas": ([0.1, 0.2, 0.7, 2], "δ = 0.1, 0.2, 0.7 and 2"),
        "restandardize": (True, "standardised again"),
        "noise": (noise.StudentT(3, scale=X.std()), "Student's t noise (with the given scale, df"),
    },
    StabilitySelection: SHARED
    | {"q": (3, "first 3 features"), "complementary_pairs": (True, "complementary pairs")},
}
CASES = [(kind, name) for kind, changes in CHANGES.items() for name in changes]


def make(kind=NoisePathAnalysis, **changes):
    quick = {"cv": 3, "n_replicates": 4, "random_state": 0, "progress": False}
    return kind(**quick | ({"deltas": [0.5]} if kind is NoisePathAnalysis else {}) | changes)


def paragraph(fitted):
    fitted.summary()
    return methods(fitted._inquiry_())[0]


def repeated(fitted, **variables):
    inquiry = fitted._inquiry_()
    exec(python_source(inquiry.result, outline=inquiry.outline()), variables)
    return variables["analysis"]


@pytest.mark.parametrize("kind", CHANGES)
def test_no_argument_is_left_untested(kind):
    elsewhere = {"draws", "positive", "error"}
    harmless = {"n_jobs", "progress"}
    assert set(kind().get_params()) - elsewhere - harmless == set(CHANGES[kind])


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_every_argument_is_named_and_repeated(kind, name):
    value, words = CHANGES[kind][name]
    fitted = make(kind, **{name: value}).fit(X, y)
    assert words in paragraph(fitted)
    assert words not in paragraph(make(kind).fit(X, y))
    assert repeated(fitted, X=X, y=y).frequencies_.equals(fitted.frequencies_)


def test_the_draws_the_positive_class_and_the_error_are_named():
    wide, outcome, _ = twodss.datasets.make_sparse(20, 5000, random_state=0)
    for draws in ("auto", "full"):
        text = paragraph(make(lam=2.0, n_replicates=1, draws=draws).fit(wide, outcome))
        assert ("only as the solver needed" in text) == (draws == "auto")
    labels = np.where(y > 0, "ill", "well")
    fitted = make(selector="logistic", lam=0.1, positive="ill", error=0.2 * X.std()).fit(X, labels)
    assert "positive class was ill" in paragraph(fitted)
    assert "given measurement error" in paragraph(fitted)


@pytest.mark.parametrize("draws", ["auto", "full"])
def test_an_automatic_run_is_repeated_with_its_draws_and_its_extension(draws):
    fitted = make(lam=0.5, n_replicates="auto", draws=draws).fit(X, y).extend(6)
    text = paragraph(fitted)
    assert f"refitted {fitted.path_.n_replicates} times" in text and "then added" in text
    assert ("antithetic" in text) == fitted.path_.antithetic
    assert repeated(fitted, X=X, y=y).frequencies_.equals(fitted.frequencies_)


@pytest.mark.parametrize(
    ("argument", "values", "words"),
    [
        ("groups", (y.rank().to_numpy() - 1) // 2, "24 groups as the independent units"),
        ("groups", np.abs(y.rank().to_numpy() - 24.5), "within 24 matched sets"),
        ("strata", ROWS % 3, "3 strata (batches). The selector's fits had an unpenalised baseline"),
        ("sample_weight", (ROWS < 41) * (1 + ROWS % 2), "in 41 samples, leaving out 7"),
        ("offset", ROWS / 48, "included an offset"),
    ],
)
def test_the_study_design_survives_in_an_archive_without_data(tmp_path, argument, values, words):
    fitted = make(lam=0.4).fit(X, y, **{argument: values})
    fitted.save(tmp_path / "a", include_data=False)
    loaded = twodss.load(tmp_path / "a")
    assert words in paragraph(fitted) and paragraph(loaded) == paragraph(fitted)
    variables = {"X": X, "y": y, argument.replace("sample_weight", "weights"): values}
    assert repeated(loaded, **variables).frequencies_.equals(fitted.frequencies_)


def test_an_older_archive_admits_what_its_fits_did_not_adjust_for(request):
    loaded = twodss.load(request.path.parents[1] / "archive" / "version3" / "batches.twodss")
    assert "The selector's fits were not adjusted for them" in paragraph(loaded)
    assert "did not adjust for the strata" in python_source(loaded._result_())


@pytest.mark.parametrize("design", [{}, {"sample_weight": 1 + ROWS % 2}, {"groups": ROWS // 2}])
def test_counts_are_said_to_be_tested_as_they_were(simulate, design):
    fitted = make(selector="poisson", lam=0.3).fit(*simulate("poisson", n=48, p=8), **design)
    method = fitted._inquiry_().effects().method
    assert method and f"separately by {method}," in paragraph(fitted)
    assert not (design and "quasi-Poisson" in paragraph(fitted))


@pytest.mark.parametrize(
    "steps",
    [
        {"log2": 1.5},
        {"clr": True},
        {"log_cpm": True, "most_variable": 6},
        {"zeros_missing": True, "impute": "half-minimum", "log2": True},
    ],
)
def test_the_code_repeats_the_preparation(steps):
    raw = (20 * 2**X).round().mask(X < -1.5, 0).assign(age=ROWS)
    prepared, outcome = clean(raw, y, covariates="age", **steps, tell=None)
    fitted = make(lam=0.4, covariates=["age"]).fit(prepared, outcome)
    again = repeated(fitted, X=raw, y=y)
    np.testing.assert_array_equal(again._result_().data.X, fitted._result_().data.X)
    pd.testing.assert_frame_equal(again.frequencies_, fitted.frequencies_)


@pytest.mark.parametrize("size", [None, 3])
def test_the_folds_are_said_to_choose_the_size_only_if_they_did(tmp_path, size):
    fitted = make(lam=0.4).fit(X, y)
    fitted.panel(size)
    fitted.report(tmp_path / "a.html", checks=False)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert ("also chose the size" in page) == ("size chosen by" in page) == (size is None)
    assert ("fixed beforehand" in page) == (size is not None)

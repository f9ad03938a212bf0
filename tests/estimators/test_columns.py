"""Columns that cannot be selected, masks, labels, and the parameters of parts."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import twodss
from twodss import StabilitySelection, datasets, noise, selectors

pytestmark = pytest.mark.filterwarnings("ignore:X has . constant", "ignore:The covariates explain")


@pytest.mark.parametrize("threshold", ["gap", "step", np.mean])
@pytest.mark.parametrize("extra", ["constant", "explained"])
def test_a_column_that_cannot_be_selected_changes_nothing(quick, threshold, extra):
    X, y, _ = datasets.make_sparse(60, 20, coef=(2, -2), random_state=0)
    X.insert(0, "age", np.random.default_rng(0).uniform(20, 80, 60))
    wider = X.assign(extra=7.0 if extra == "constant" else 2026 - X["age"])
    options = {"lam": 0.1, "threshold": threshold, "covariates": "age"}
    plain, other = (quick(**options).fit(table, y) for table in (X, wider))
    assert other.scores_["extra"] == 0
    if extra == "constant":  # the other kind is jittered, and so competes in the fits
        assert (other.selected_, other.threshold_) == (plain.selected_, plain.threshold_)
        np.testing.assert_array_equal(other.path_.chance, plain.path_.chance)
        assert repr(other.hoeffding_budget()) == repr(plain.hoeffding_budget())
    assert len(other.selected_) < 15 and other.hoeffding_budget().n_features == 20


def test_nor_does_it_tighten_the_error_bound(easy):
    fit = StabilitySelection(q=5, n_replicates=10, random_state=0).fit
    assert fit(easy.X.assign(flat=0), easy.y).error_bound().pfer == pytest.approx(25 / 80 / 0.2)


def test_nothing_but_constant_columns(quick):
    with pytest.warns(UserWarning, match="No fit selected"):
        assert quick().fit(np.ones((10, 3)), np.arange(10.0)).selected_ == []


@pytest.mark.parametrize("form", [list, np.array, lambda m: pd.Series(m, list("abcd"))[::-1]])
def test_covariates_as_a_mask(easy, quick, form):
    X = easy.X.iloc[:, :4].set_axis(list("abcd"), axis=1)
    analysis = quick(covariates=form([False, False, True, False])).fit(X, easy.y)
    assert analysis.path_.names == ("a", "b", "d")


@pytest.mark.parametrize(
    ("mask", "message"),
    [([True, False], "mask of length 2"), ([0, 0, 1, 0], "to bool"), (["x2", True], "got True")],
)
def test_doubtful_masks_are_refused(easy, quick, mask, message):
    with pytest.raises(ValueError, match=message):
        quick(covariates=mask).fit(easy.X.iloc[:, :4], easy.y)


@pytest.mark.filterwarnings("error")
def test_labels_of_mixed_types(easy, quick):
    X = easy.X.rename(columns={easy.truth[0]: 7, easy.truth[1]: ("a", 1)})
    kept = quick().set_output(transform="pandas").fit_transform(X, easy.y)
    assert set(kept) == {"7", "('a', 1)", easy.truth[2]}
    np.testing.assert_array_equal(kept["7"], X[7])


def test_the_fields_of_selectors_and_noises_are_parameters(easy, quick):
    shared = selectors.ElasticNet()
    analysis = quick(shared, noise="student-t").set_params(selector__l1_ratio=0.9, noise__df=3)
    assert analysis.get_params()["selector__l1_ratio"] == 0.9 and shared.l1_ratio == 0.5
    assert isinstance(analysis.noise, noise.StudentT) and analysis.noise.df == 3
    for wrong, message in (({"selector__l1_ratio": 2}, "at most 1"), ({"noise__x": 1}, "'x'")):
        with pytest.raises(ValueError, match=message):
            analysis.set_params(**wrong)
    grid = {"noisepathanalysis__selector__gamma": [3, 30]}
    model = make_pipeline(quick("scad", n_replicates=2), LinearRegression())
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(easy.X, easy.y)
    assert [search.best_estimator_[0].selector.gamma] == list(search.best_params_.values())


def test_a_function_that_picks_nothing_is_not_told_about_lam(easy, quick):
    with pytest.warns(UserWarning, match=r"^No fit selected any feature\.$"):
        quick(lambda X, y: X[0] > 99, lam="1se").fit(easy.X, easy.y)


def test_a_number_that_is_also_a_feature_s_name():
    X, y, _ = twodss.datasets.make_sparse(40, 5, coef=(2,), random_state=0)
    X.columns = [3, 1, 7157, 2, 672]
    analysis = twodss.NoisePathAnalysis(lam=0.3, n_replicates=2, random_state=0).fit(X, y)
    assert analysis.group_scores({"gene": [7157]})["gene"] == analysis.scores_["7157"]
    with pytest.warns(twodss.SettingsWarning, match="For the feature called 3, write '3'"):
        assert analysis.group_scores({"gene": [3]})["gene"] == analysis.scores_["2"]

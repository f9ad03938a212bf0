import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.linear_model import lars_path
from sklearn.model_selection import KFold, PredefinedSplit, RepeatedKFold, ShuffleSplit

from twodss import selectors
from twodss._families import check_Xy
from twodss._method import tuning
from twodss._method.folds import make_splits


@pytest.mark.parametrize(("rule", "lam"), [("min", 0.22904603), ("1se", 0.46020685)])
@pytest.mark.parametrize(
    "form", [lambda cv: cv, lambda cv: cv.split(), lambda cv: list(cv.split())]
)
def test_cross_validation_matches_glmnet(reference, quick, rule, lam, form):
    small = pd.read_csv(reference / "small.csv")
    analysis = quick(lam=rule, cv=form(PredefinedSplit(small["fold"])))
    analysis.fit(small.filter(like="x"), small["y"])
    expected = pd.read_csv(reference / "small_glmnet_cv.csv")
    # The reference is glmnet at thresh=1e-16, good to 3e-6. The next test pins the exact curve.
    np.testing.assert_allclose(analysis.cv_.to_frame(), expected, rtol=1e-5)
    assert analysis.lam_ == pytest.approx(lam, abs=1e-8)


def test_cross_validation_matches_the_exact_lars_path(reference, quick):
    small = pd.read_csv(reference / "small.csv")
    X, y, cv = zscore(small.filter(like="x").to_numpy()), small["y"].to_numpy(), small["fold"]
    curve = quick(lam="min", cv=PredefinedSplit(cv)).fit(X, y).cv_
    errors = np.empty((len(y), 100))
    for train, test in PredefinedSplit(cv).split():
        X0, y0 = X - X[train].mean(axis=0), y - y[train].mean()
        knots, _, path = lars_path(X0[train], y0[train], method="lasso")
        coef = np.array([np.interp(-curve.lams, -knots, row) for row in path])
        errors[test] = (y0[test, None] - X0[test] @ coef) ** 2
    np.testing.assert_allclose(curve.mean, errors.mean(axis=0), rtol=1e-10)


def test_universal(easy, quick):
    analysis = quick(lam="universal").fit(easy.X, easy.y)
    assert analysis.lam_ == pytest.approx(np.sqrt(np.log(80) / 60))
    assert analysis.cv_ is None


@pytest.mark.parametrize("selector", ["lasso", "enet"])
def test_the_selection_does_not_depend_on_the_units_of_y(easy, quick, selector):
    plain, scaled = (quick(selector, lam="1se").fit(easy.X, k * easy.y) for k in (1, 1024))
    assert scaled.lam_ == pytest.approx(1024 * plain.lam_)
    pd.testing.assert_series_equal(scaled.scores_, plain.scores_)


def test_an_unseeded_splitter_follows_random_state(easy, quick):
    runs = [quick(lam="min", cv=KFold(5, shuffle=True)).fit(easy.X, easy.y) for _ in range(2)]
    np.testing.assert_array_equal(runs[0].cv_.mean, runs[1].cv_.mean)


def test_folds_keep_groups_whole_and_classes_balanced(easy):
    groups, labels = np.arange(60) // 2, np.arange(60) < 20
    data = check_Xy(easy.X, labels, labels=True, groups=groups).data
    splits = make_splits(5, data, seed=0)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(60))
    for train, test in splits:
        assert not set(groups[train]) & set(groups[test])
        assert (labels[test].sum(), len(test)) == (4, 12)


def test_repeated_folds_average_each_splits_curve_and_standard_error(easy, quick):
    folds = list(RepeatedKFold(n_splits=5, n_repeats=3, random_state=0).split(easy.X))
    runs = [quick(lam="1se", cv=folds[i : i + 5]).fit(easy.X, easy.y) for i in (0, 5, 10)]
    curve = quick(lam="1se", cv=folds).fit(easy.X, easy.y).cv_
    np.testing.assert_allclose(curve.mean, np.mean([run.cv_.mean for run in runs], axis=0))
    np.testing.assert_allclose(curve.se, np.mean([run.cv_.se for run in runs], axis=0))
    assert list(curve.split_lams_1se) == [run.lam_ for run in runs]
    assert runs[0].cv_.split_lams_1se is None


def test_more_overlapping_folds_do_not_shrink_the_standard_error(easy, quick):
    def se_at_the_minimum(cv, **options):
        curve = quick(lam="1se", cv=cv, **options).fit(easy.X, easy.y).cv_
        return curve.se[curve.mean.argmin()]

    overlapping = se_at_the_minimum(ShuffleSplit(50, test_size=0.2, random_state=0))
    assert overlapping == pytest.approx(se_at_the_minimum(5, cv_repeats=10), rel=0.3)


def test_repeated_splits_differ_and_each_follows_the_study_design(easy):
    groups = np.arange(60) // 2
    data = check_Xy(easy.X, easy.y, groups=groups).data
    folds = make_splits(5, data, seed=0, n_repeats=4)
    assert len({test.tobytes() for _, test in folds}) == 20
    assert not any(set(groups[train]) & set(groups[test]) for train, test in folds)
    np.testing.assert_array_equal(folds[0][1], make_splits(5, data, seed=0)[0][1])


def test_only_a_number_of_folds_can_be_repeated(easy, quick):
    with pytest.raises(ValueError, match="cv must be a number of folds"):
        quick(cv=KFold(5), cv_repeats=2).fit(easy.X, easy.y)
    with pytest.raises(ValueError, match="cv_repeats"):
        quick(cv_repeats=0).fit(easy.X, easy.y)


def overfitting_curve(n_jobs=1, may_stop_early=True):
    """Five splits of two classes with one weak feature, where a small λ predicts very badly."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 100))
    selector = selectors.Logistic()
    data = check_Xy(X, X[:, 0] + rng.normal(size=60) > 0, family=selector._family).data
    folds = make_splits(4, data, seed=0, n_repeats=5)
    return tuning.cross_validate(
        selector, data, True, folds, n_jobs=n_jobs, may_stop_early=may_stop_early
    )


def test_later_splits_leave_out_the_hopeless_end_of_the_grid():
    short = overfitting_curve(n_jobs=2)
    whole = overfitting_curve(may_stop_early=False)
    assert len(short.lams) < len(whole.lams) == 100
    pd.testing.assert_frame_equal(short.to_frame(), whole.to_frame().head(len(short.lams)))
    assert (short.lam_min, short.lam_1se) == (whole.lam_min, whole.lam_1se)


def test_a_grid_that_was_cut_too_early_is_completed(monkeypatch):
    monkeypatch.setattr(tuning, "_CUT_MARGIN", 0)
    completed = overfitting_curve()
    whole = overfitting_curve(may_stop_early=False)
    pd.testing.assert_frame_equal(completed.to_frame(), whole.to_frame())


@pytest.mark.parametrize(("n_replicates", "is_whole"), [(2, True), ("auto", False)])
def test_only_a_settled_run_ends_the_grid_early(quick, n_replicates, is_whole):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 100))
    options = {"lam": "1se", "cv": 4, "cv_repeats": 2, "deltas": [0.01], "threshold": 0.5}
    analysis = quick("logistic", n_replicates=n_replicates, **options)
    analysis.fit(X, X[:, 0] + rng.normal(size=60) > 0)
    assert (len(analysis.cv_.lams) == 100) == is_whole

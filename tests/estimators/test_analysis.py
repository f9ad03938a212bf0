import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn import linear_model
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from twodss import NoisePathAnalysis, StabilitySelection, datasets, selectors

PAPER_PROBES = {"1376747_at", "1389457_at", "1390539_at", "1392982_at"}


@pytest.mark.parametrize("seed", range(5))
def test_rat_data_give_the_papers_four_probes(rat, rat_is_table, seed):
    analysis = NoisePathAnalysis(lam=0.028, random_state=seed).fit(*rat)
    assert set(analysis.select(n_features_to_select=4)) == PAPER_PROBES
    if rat_is_table:  # with 100 replicates, the largest gap can also fall further down
        assert set(analysis.selected_) == PAPER_PROBES
        assert 0.38 < analysis.threshold_ < 0.44


@pytest.mark.parametrize("seed", range(3))
def test_rat_defaults_put_the_four_on_top(rat, seed):
    analysis = NoisePathAnalysis(random_state=seed).fit(*rat)
    assert set(analysis.select(n_features_to_select=4)) == PAPER_PROBES


def test_plain_lasso_on_the_rat_data_has_fifteen_probes(rat):
    analysis = NoisePathAnalysis(lam=0.028, deltas=[0], n_replicates=1).fit(*rat)
    assert len(analysis.selected_) == 15


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [NoisePathAnalysis(n_replicates=3, cv=3), StabilitySelection(n_replicates=6, cv=3)]
)
def test_scikit_learn_contract(estimator, check):
    if "sample_weight_equivalence" in check.func.__name__:
        # Repeated rows would each draw noise of their own, so this holds for a single fit alone.
        estimator = NoisePathAnalysis(deltas=[0], n_replicates=1, cv=3, lam="min", threshold=0.5)
    check(estimator)


def test_pipeline_under_cross_validation(easy, quick):
    X, y, _ = easy
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.01)
    pipeline = make_pipeline(SimpleImputer(), quick(), linear_model.LinearRegression())
    expected = []
    for train, test in KFold(3).split(X):
        filled = X.fillna(X.iloc[train].mean())
        kept = filled[quick().fit(filled.iloc[train], y[train]).selected_]
        model = linear_model.LinearRegression().fit(kept.iloc[train], y[train])
        expected.append(model.score(kept.iloc[test], y[test]))
    np.testing.assert_allclose(cross_val_score(pipeline, X, y, cv=3), expected)


def test_results_are_consistent(easy, quick):
    X, y, truth = easy
    analysis = quick().set_output(transform="pandas").fit(X, y)
    assert set(analysis.selected_) == set(truth)
    assert analysis.frequencies_.shape == (10, X.shape[1])
    np.testing.assert_allclose(analysis.frequencies_.index, np.linspace(0.05, 2.5, 10))
    np.testing.assert_allclose(analysis.scores_, analysis.frequencies_.mean())
    ordered = analysis.scores_.sort_values(ascending=False, kind="stable")
    assert analysis.selected_ == list(ordered.index[:3])
    assert analysis.threshold_ == pytest.approx(ordered.iloc[2:4].mean())
    pd.testing.assert_frame_equal(analysis.transform(X), X[[c for c in X if c in truth]])
    assert list(analysis.get_feature_names_out()) == [c for c in X if c in truth]


def test_select_changes_nothing(easy, quick):
    analysis = quick().fit(*easy[:2])
    before, scores = list(analysis.selected_), analysis.scores_
    assert analysis.select(n_features_to_select=2) == before[:2]
    assert set(analysis.select(threshold=0.3)) == set(scores.index[scores >= 0.3])
    assert analysis.select(threshold=np.max)[0] == before[0]
    assert analysis.select() == analysis.selected_ == before


def test_summary_has_wilson_intervals(easy, quick):
    table = quick().fit(*easy[:2]).summary(alpha=0.1)
    assert table["score"].is_monotonic_decreasing and table["selected"].sum() == 3
    for row in table.iloc[[0, 5, -1]].itertuples():
        expected = stats.binomtest(round(row.score * 100), 100).proportion_ci(0.9, "wilson")
        assert (row.low, row.high) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "options",
    [{}, {"restandardize": True}, {"subsample": 0.6}, {"standardize": False}, {"noise": "laplace"}],
    ids=str,
)
def test_every_support_equals_scikit_learns(easy, quick, options):
    X, y, _ = easy
    tight = linear_model.Lasso(0.1, tol=1e-12, max_iter=10**6)
    options = {"n_replicates": 3, "deltas": [0, 1e-5, 0.5, 2.5], **options}
    ours = quick(lam=0.1, **options).fit(3 * X + 1, y).path_
    theirs = quick(selector=tight, lam="1se", **options).fit(3 * X + 1, y).path_
    np.testing.assert_array_equal(ours.indices, theirs.indices)
    np.testing.assert_array_equal(ours.offsets, theirs.offsets)


@pytest.mark.parametrize("selector", [selectors.ElasticNet(), selectors.SCAD()], ids=repr)
def test_reused_buffers_give_the_supports_of_fresh_fits(easy, quick, selector):
    ours = quick(selector=selector, n_replicates=3).fit(*easy[:2])
    fresh = quick(selector=lambda X, y: selector.coef(X, y, 0.4) != 0, lam="1se", n_replicates=3)
    np.testing.assert_array_equal(ours.path_.indices, fresh.fit(*easy[:2]).path_.indices)


@pytest.mark.parametrize("restandardize", [False, True])
def test_the_selector_sees_the_scaled_design_plus_noise(easy, designs_seen, restandardize):
    X, y, _ = easy
    plain, noisy = designs_seen(5 * X + 7, y, deltas=[0, 2], restandardize=restandardize)
    np.testing.assert_allclose(plain, stats.zscore(X), atol=1e-12)
    np.testing.assert_allclose(noisy.mean(axis=0), 0, atol=1e-12)
    if restandardize:
        np.testing.assert_allclose(noisy.std(axis=0), 1, atol=1e-6)
    else:
        assert (noisy - plain).std() == pytest.approx(2, rel=0.04)


@pytest.mark.parametrize("selector", ["lasso", linear_model.Lasso(0.4, selection="random")])
def test_results_do_not_depend_on_n_jobs(easy, quick, selector):
    runs = [quick(selector=selector, lam="1se", n_jobs=n).fit(*easy[:2]) for n in (1, 2, -1)]
    for run in runs[1:]:
        np.testing.assert_array_equal(run.path_.indices, runs[0].path_.indices)


def test_global_state_and_the_callers_data_are_untouched(easy):
    X, y = np.array(easy.X, order="F"), easy.y.to_numpy().copy()
    X_before, state = X.copy(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    analysis = NoisePathAnalysis(n_replicates=2).fit(X, y)
    np.testing.assert_array_equal(X, X_before)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    X[:], y[:] = 0, 0  # nor does the analysis lean on the caller's arrays
    again = NoisePathAnalysis(n_replicates=3, random_state=analysis.seed_).fit(*easy[:2])
    pd.testing.assert_series_equal(analysis.extend(1).scores_, again.scores_)


def test_extend_equals_a_fresh_run(easy, quick):
    extended = quick(n_replicates=4, subsample=0.8).fit(*easy[:2]).set_params(lam=9.0).extend(5)
    fresh = quick(n_replicates=9, subsample=0.8).fit(*easy[:2])
    np.testing.assert_array_equal(extended.path_.indices, fresh.path_.indices)
    assert (extended.selected_, extended.n_replicates) == (fresh.selected_, 9)


def test_sparse_input_and_extreme_units_change_nothing(easy, quick):
    X, y, _ = easy
    expected = quick().fit(X, y).scores_.to_numpy()
    for same in (sparse.csr_array(X), X * 1e-170, X * 1e170, X.astype("Float64"), X.astype(object)):
        np.testing.assert_array_equal(quick().fit(same, y).scores_, expected)


def test_a_huge_penalty_selects_nothing_and_says_why(easy, quick):
    with pytest.warns(UserWarning, match="λ is too large"):
        analysis = quick(lam=1e3).fit(*easy[:2])
    assert analysis.selected_ == [] and not analysis.get_support().any()
    assert "λ is too large" in repr(analysis)


def test_one_feature(easy, quick):
    X, y, truth = easy
    with pytest.warns(UserWarning, match="With one feature there is no gap"):
        assert quick().fit(X[truth[:1]], y).selected_ == truth[:1]


@pytest.mark.parametrize("options", [{}, {"noise": "laplace"}, {"restandardize": True}], ids=str)
def test_constant_columns_are_never_selected(easy, quick, options):
    X = easy.X.assign(flat=0.1, zero=0.0)
    with pytest.warns(UserWarning, match=r"2 constant columns \('flat', 'zero'\)") as caught:
        analysis = quick(lam=0.01, **options).fit(X, easy.y)
    assert sum("constant" in str(one.message) for one in caught) == 1
    assert {one.filename for one in caught} == {__file__}
    assert analysis.scores_[["flat", "zero"]].eq(0).all()


def test_a_copy_of_y_draws_a_warning(easy, quick):
    with pytest.warns(UserWarning, match=r"equals y.*'leak', 'in_cm'"):
        quick().fit(easy.X.assign(leak=easy.y, in_cm=3 - 2.54 * easy.y), easy.y)


def test_reprs_show_the_result_and_keep_names_as_text(easy, quick):
    X, y, truth = easy
    analysis = quick().fit(X.rename(columns={truth[0]: "<script>"}), y)
    assert "3 of 80 features selected" in repr(analysis)
    html = analysis._repr_mimebundle_()["text/html"]
    assert "&lt;script&gt;" in html and "<script>" not in html
    assert "Not fitted" in clone(analysis)._repr_html_()


def test_results_before_fit_say_so():
    with pytest.raises(NotFittedError, match="Call fit"):
        _ = NoisePathAnalysis().selected_


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False)])
def test_progress_bar(easy, quick, capsys, progress, shown):
    with warnings.catch_warnings(action="error"):
        quick(progress=progress).fit(*easy[:2])
    assert ("100/100" in capsys.readouterr().err) is shown


@pytest.mark.parametrize("selector", ["lasso", "enet", "scad", selectors.ElasticNet(0.01)], ids=str)
@pytest.mark.parametrize("restandardize", [False, True])
def test_batched_fits_equal_fits_made_one_by_one(quick, selector, restandardize):
    X, y, _ = datasets.make_sparse(20, 151, random_state=0)
    with pytest.warns(UserWarning, match="constant"):
        fitted = quick(selector, lam=0.1, restandardize=restandardize).fit(X.assign(x7=1), y)
    job = fitted._result_().job()
    for key in np.ndindex(10, 10):
        np.testing.assert_array_equal(fitted.path_.support(*key), job.run(*key).supports[0])

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import zscore
from sklearn.linear_model import Lasso, lars_path

from twodss import NoisePathAnalysis, StabilitySelection, datasets
from twodss._core.sampling import Units


def rows_seen(estimator, groups=None, strata=None, **options):
    """The offset numbers the rows, so a spying selector can tell which it got."""
    seen = []

    def spy(X, y, offset):
        seen.append(offset.astype(int))
        return np.arange(X.shape[1]) == 0

    X = np.random.default_rng(0).standard_normal((61, 3))
    estimator(spy, n_replicates=20, random_state=0, **options).fit(
        X, X[:, 0] + X[:, 1], groups, strata, offset=np.arange(61.0)
    )
    return seen


def test_half_samples_and_complementary_pairs():
    plain = rows_seen(StabilitySelection)
    assert {len(set(rows)) for rows in plain} == {30} and len({tuple(r) for r in plain}) == 20
    pairs = rows_seen(StabilitySelection, complementary_pairs=True)
    assert all(len({*a, *b}) == 60 for a, b in zip(pairs[::2], pairs[1::2], strict=True))


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (StabilitySelection, {"complementary_pairs": True}),
        (NoisePathAnalysis, {"subsample": 0.5, "deltas": [1]}),
    ],
)
def test_groups_stay_whole_and_strata_keep_their_share(estimator, options):
    groups = np.minimum(np.arange(61) // 3, 19)
    for rows in rows_seen(estimator, groups, np.where(groups < 4, "rare", "common"), **options):
        drawn = np.unique(groups[rows])
        np.testing.assert_array_equal(rows, np.flatnonzero(np.isin(groups, drawn)))
        assert (len(drawn), np.sum(drawn < 4)) == (10, 2)


@given(
    st.lists(st.integers(0, 6), min_size=6, max_size=40), st.floats(0.2, 0.9), st.integers(0, 99)
)
def test_every_stratum_is_within_one_row_of_its_share(strata, fraction, seed):
    strata = np.array(strata)
    rows, others = Units(np.arange(len(strata)), strata).split(
        np.random.default_rng(seed), fraction
    )
    share = np.bincount(strata, minlength=7) * len(rows) / len(strata)
    assert np.abs(np.bincount(strata[rows], minlength=7) - share).max() < 1
    assert not set(rows) & set(others)


def test_every_row_is_equally_likely():
    units, rng = Units(np.arange(7), np.array([0, 0, 0, 1, 1, 2, 3])), np.random.default_rng(0)
    for half in (0, 1):
        times = np.bincount(np.concatenate([units.split(rng, 0.5)[half] for _ in range(4000)]))
        np.testing.assert_allclose(times / 4000, 3 / 7, atol=0.03)


def test_a_grid_gives_scikit_learns_supports_and_the_highest_frequency(easy):
    X, y, _ = easy
    options = {"n_replicates": 10, "random_state": 0}
    grid = StabilitySelection(lam=[1.0, 0.2], **options).fit(X, y)
    single = [StabilitySelection(Lasso(a, tol=1e-12, max_iter=10**6), **options) for a in (0.2, 1)]
    expected = np.array([estimator.fit(X, y).scores_ for estimator in single])
    np.testing.assert_array_equal(grid.frequencies_, expected)
    np.testing.assert_array_equal(grid.scores_, expected.max(axis=0))
    assert list(grid.frequencies_.index) == [0.2, 1.0]


def test_q_takes_the_first_features_of_the_lars_path(easy):
    X, y = zscore(easy.X.to_numpy()), easy.y.to_numpy()
    fitted = StabilitySelection(q=8, n_replicates=30, random_state=0).fit(X, y)
    job = fitted._result_().job()
    for b in range(30):
        rows = job.rows(0, b)
        path = lars_path(X[rows] - X[rows].mean(axis=0), y[rows] - y[rows].mean(), method="lasso")[
            2
        ]
        entry = np.where(path.any(axis=1), (path != 0).argmax(axis=1), np.inf)
        assert set(fitted.path_.support(0, b)) == set(np.argsort(entry)[:8])
    assert fitted.q_ == 8
    assert fitted.error_bound().pfer == pytest.approx(64 / 80 / 0.2)


def test_extending_a_grid_equals_a_fresh_run(easy):
    options = {"lam": "grid", "complementary_pairs": True, "random_state": 0}
    extended = StabilitySelection(n_replicates=4, **options).fit(easy.X, easy.y).extend(6)
    fresh = StabilitySelection(n_replicates=10, n_jobs=2, **options).fit(easy.X, easy.y)
    pd.testing.assert_frame_equal(extended.frequencies_, fresh.frequencies_)


@pytest.mark.parametrize("lam", [0.028, 0.014])
def test_the_rat_data_give_nothing_as_in_the_paper(rat, lam):
    fitted = StabilitySelection(lam=lam, n_replicates=1000, random_state=0).fit(*rat)
    assert fitted.selected_ == [] and fitted.scores_.max() > 0.45


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 5, "lam": 0.1}, "lam or q, not both"),
        ({"q": 80}, "q must be below"),
        ({"q": 5, "selector": Lasso()}, "q needs a built-in selector"),
        ({"complementary_pairs": True, "n_replicates": 5}, "must be even"),
        ({"complementary_pairs": True, "subsample": 0.7}, "0.5 at most"),
        ({"lam": [0.1, 0]}, "must be above 0"),
    ],
)
def test_bad_options(easy, options, message):
    with pytest.raises(ValueError, match=message):
        StabilitySelection(**options).fit(easy.X, easy.y)


@pytest.mark.parametrize(
    ("options", "assumption", "message"),
    [
        ({}, "unimodal", "needs complementary_pairs"),
        ({"threshold": "gap"}, "none", "fixed beforehand"),
        ({"subsample": 0.8}, "none", "hold for half-samples"),
    ],
)
def test_bounds_are_refused_where_they_do_not_hold(easy, options, assumption, message):
    fitted = StabilitySelection(q=4, n_replicates=6, random_state=0, **options).fit(easy.X, easy.y)
    with pytest.raises(ValueError, match=message):
        fitted.error_bound(assumption)


def test_a_group_cannot_span_strata(easy):
    with pytest.raises(ValueError, match="more than one stratum"):
        StabilitySelection().fit(easy.X, easy.y, np.arange(60) // 2, np.arange(60) % 2)


def test_the_automatic_grid_has_room_with_few_features():
    X, y, truth = datasets.make_sparse(100, 8, coef=(3, -3, 3), random_state=0)
    fitted = StabilitySelection(lam="grid", n_replicates=20, random_state=0).fit(X, y)
    assert fitted.lam_[-1] / fitted.lam_[0] >= 3 and set(fitted.selected_) == set(truth)

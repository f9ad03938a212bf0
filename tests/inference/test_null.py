import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import twodss
from twodss import NoisePathAnalysis, NullTest, datasets
from twodss._families import check_Xy
from twodss._inference.chance.shuffle import Shuffle
from twodss._method import tuning as _tuning


def test_the_p_value_counts_ties_and_the_observed_run():
    assert NullTest(0.5, np.array([0.2, 0.5, 0.7, 0.1]), 10).p_value == 3 / 5


def test_a_clear_signal_gets_the_smallest_p_value(easy, quick):
    analysis = quick(lam=1.5).fit(easy.X, easy.y)
    result = analysis.null_test(19)
    assert result.p_value == 0.05 and analysis.null_test_ is result
    assert "some feature is related to y" in repr(result)
    parallel = analysis.set_params(n_jobs=2).null_test(19)
    np.testing.assert_array_equal(parallel.null_statistics, result.null_statistics)
    assert not hasattr(analysis.fit(easy.X, -easy.y), "null_test_")


@pytest.mark.parametrize("recipe", [NoisePathAnalysis, NoisePathAnalysis.recommended])
@pytest.mark.slow
def test_it_rejects_on_the_rat_data(rat, recipe):
    analysis = recipe(n_replicates=10, random_state=0, progress=False).fit(*rat)
    assert analysis.null_test(19).p_value == 0.05


def test_every_permutation_is_tuned_afresh(easy, quick, monkeypatch):
    analysis, chosen, choose = quick(lam="min", cv=3).fit(easy.X, easy.y), [], _tuning.choose_lam
    monkeypatch.setattr(_tuning, "choose_lam", lambda *a: chosen.append(choose(*a)) or chosen[-1])
    analysis.null_test(4, n_replicates=1)
    assert chosen[0][0] == analysis.lam_ and len({lam for lam, _ in chosen}) == 5


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("structure", ["none", "groups", "covariate"])
@pytest.mark.slow
def test_the_level_holds_on_pure_noise(quick, structure):
    rejected, trials = 0, 80
    for seed in range(trials):
        X, y, _ = datasets.make_sparse(30, 12, coef=(), random_state=seed)
        options, groups = {}, None
        if structure == "groups":  # near-copies of ten samples: free permutation would reject
            groups = np.arange(30) // 3
            X, y = X.to_numpy()[groups] + 0.1 * X.to_numpy(), y.to_numpy()[groups] + 0.1 * y
        elif structure == "covariate":
            X, y, options = X.add(X["x0"], axis=0), y + 3 * X["x0"], {"covariates": ["x0"]}
        analysis = quick(lam=0.35, deltas=[0.5, 1], n_replicates=5, random_state=seed, **options)
        rejected += analysis.fit(X, y, groups).null_test(4).p_value <= 0.2
    assert rejected <= binom.ppf(0.999, trials, 0.2)


def test_permutations_respect_strata_and_groups():
    X, rng = pd.DataFrame({"row": np.arange(12.0)}), np.random.default_rng(0)
    groups, strata = np.arange(12) // 2, np.arange(12) // 6
    data = check_Xy(X, rng.random(12), groups=groups, strata=strata).data
    moved = [Shuffle(data)(rng).X[:, 0].astype(int) for _ in range(20)]
    assert len({tuple(rows) for rows in moved}) > 5
    for rows in moved:
        assert sorted(rows) == list(range(12)) and (strata[rows] == strata).all()
        assert (groups[rows][::2] == groups[rows][1::2]).all()


def test_groups_of_any_size_trade_a_shared_response():
    groups, rng = np.repeat(np.arange(4), [1, 2, 3, 4]), np.random.default_rng(0)
    data = check_Xy(rng.random((10, 2)), groups * 10.0, groups=groups).data
    moved = [Shuffle(data)(rng).y for _ in range(20)]
    assert len({tuple(y) for y in moved}) > 5
    assert all(len(set(zip(groups, y, strict=True))) == len(set(y)) == 4 for y in moved)


def test_groups_of_unlike_sizes_in_which_y_varies_are_reflected_whole():
    groups, rng = np.repeat(np.arange(6), np.arange(1, 7)), np.random.default_rng(0)
    X = np.repeat([[1.0], [-1.0], [1.0], [-1.0], [-1.0], [1.0]], np.arange(1, 7), axis=0)
    shuffle = Shuffle(check_Xy(X, groups + rng.random(21), groups=groups).data)
    moved = np.array([shuffle(rng).X[:, 0] for _ in range(20)])
    assert len(np.unique(moved.round(9), axis=0)) > 10 and not shuffle.exact
    assert all(pd.Series(x).groupby(groups).std().max() < 1e-12 for x in moved)
    np.testing.assert_allclose(moved.std(axis=1), X.std())


@pytest.mark.filterwarnings("ignore:No score stands apart")
def test_scores_at_their_ceiling_do_not_hide_a_signal(quick):
    X, y, _ = datasets.make_sparse(200, 8, coef=[2], random_state=0)
    result = quick(lam=1e-3, n_replicates=5).fit(X, y).null_test(19)
    assert result.statistic == pytest.approx(X.corrwith(y).abs().max())
    assert result.p_value == 0.05


def test_samples_trade_places_within_their_batch_and_that_is_exact():
    X = pd.DataFrame({"row": np.arange(12.0), "batch": list("abc") * 4})
    rng = np.random.default_rng(0)
    shuffle = Shuffle(check_Xy(X, rng.random(12), covariates="batch").data)
    moved = np.array([shuffle(rng).X[:, 0] for _ in range(20)])
    assert shuffle.exact and (moved % 3 == np.arange(12) % 3).all() and moved.std(axis=0).all()


def test_permuted_residuals_keep_their_length_and_their_link_to_the_covariates():
    rng = np.random.default_rng(0)
    data = check_Xy(rng.normal(size=(20, 12)), rng.random(20), covariates=range(8)).data
    shuffle, fixed = Shuffle(data), np.column_stack([np.ones(20), data.covariates])
    before, after = (np.linalg.lstsq(fixed, X, rcond=None) for X in (data.X, shuffle(rng).X))
    np.testing.assert_allclose(after[0], before[0], atol=1e-12)
    np.testing.assert_allclose(after[1], before[1])
    assert not shuffle.exact


@pytest.mark.filterwarnings("ignore")
def test_the_statistic_uses_the_partial_correlation(quick):
    X, y, _ = datasets.make_sparse(200, 8, coef=[2], correlation="block", random_state=0)
    result = quick(lam=1e-4, covariates="x7", n_replicates=5).fit(X, y).null_test(1)
    partial = []
    for name in X.columns[:7]:
        precision = np.linalg.inv(np.cov([y, X[name], X["x7"]]))
        partial.append(abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1]))
    assert result.statistic == pytest.approx(max(partial))


def test_the_test_outlives_an_extension_and_an_archive(easy, quick, tmp_path):
    analysis = quick().fit(easy.X, easy.y)
    test = analysis.null_test(3)
    analysis.extend(1).save(tmp_path / "a")
    assert analysis.null_test_ is test
    assert repr(twodss.load(tmp_path / "a").null_test_) == repr(test)

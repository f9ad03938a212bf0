"""The steps of the search for signals, each against an answer found another way."""

from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from scipy.special import softmax

from twodss import NoisePathAnalysis
from twodss._core.data import Dataset
from twodss._core.linear import project_out, unit_columns
from twodss._regression.adjusted import Regression
from twodss._signals import calibration, global_test, regression_of
from twodss._signals.calibration import calibrated, possible_errors
from twodss._signals.neighbours import NO_NEIGHBOUR, Neighbourhood, common_factors
from twodss._signals.prior import PRIOR_ODDS, SLAB_SCALES
from twodss._signals.sampler import Chains, posterior_of
from twodss._signals.screening import likeliest_model
from twodss._signals.sets import best_sets


def dataset(X, y, **more):
    more.setdefault("covariates", np.zeros((len(y), 0)))
    return Dataset(np.asfortranarray(X), y, tuple(map(str, range(X.shape[1]))), "y", **more)


def unit(X):
    return unit_columns(project_out(X))


@pytest.mark.parametrize("width", [1, 2])
def test_the_sampler_draws_from_the_posterior_that_enumeration_gives(width):
    rng, n, p = np.random.default_rng(width), 29 + width, 5  # odd and even degrees of freedom
    X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    Y = np.linalg.qr(
        project_out(0.5 * X[:, :2] @ rng.normal(size=(2, width)) + rng.normal(size=(n, width)))
    )[0]
    designs = np.array([unit(X).T, 1.5 * unit(X + 0.3 * rng.normal(size=X.shape)).T])
    models = [list(model) for k in range(p + 1) for model in combinations(range(p), k)]
    logs = np.zeros((len(models), 2, len(SLAB_SCALES)))
    for (i, model), version, (s, spread) in product(
        enumerate(models), range(2), enumerate(SLAB_SCALES)
    ):
        chosen = designs[version, model]
        covariance = np.eye(n) + (n - 1) * spread**2 * chosen.T @ chosen
        logs[i, version, s] = (
            np.log(PRIOR_ODDS ** len(model) / comb(p, len(model)))
            - width / 2 * np.linalg.slogdet(covariance)[1]
            - (n - 1) / 2 * np.linalg.slogdet(Y.T @ np.linalg.solve(covariance, Y))[1]
        )
    posterior = softmax(logs)
    inclusion = [posterior[[j in model for model in models]].sum() for j in range(p)]

    chains = Chains(posterior_of(designs, np.array([Y.T, Y.T]), n - 1, p), np.arange(0), rng)
    draws = chains.run(10_000)
    np.testing.assert_allclose(draws.inclusion, inclusion, atol=0.01)
    drawn = [(draws.models == j).any(axis=2).mean() for j in range(p)]
    np.testing.assert_allclose(drawn, inclusion, atol=0.015)
    assert draws.versions.mean() == pytest.approx(posterior[:, 1].sum(), abs=0.015)
    assert draws.monte_carlo_error < 0.01


def test_the_stepwise_search_drops_a_feature_that_entered_first():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 200))
    X[:, 4] += X[:, :4].sum(axis=1)
    y = X[:, :4].sum(axis=1) + rng.normal(0, 0.3, 100)
    assert sorted(likeliest_model(Regression.alternatives(dataset(X, y))[0])) == [0, 1, 2, 3]


@pytest.mark.parametrize("seed", range(20))
def test_the_chosen_sets_keep_the_budget_and_grow_with_it(seed):
    rng = np.random.default_rng(seed)
    found = [np.sort(rng.beta(4, 1, rng.integers(1, 4))) for _ in range(4)]
    sharpness = []
    for budget in (0.01, 0.05, 0.1, 0.3):
        chosen = best_sets(found, budget)
        assert sum(1 - found[row][end] for row, end in chosen) <= budget * len(chosen) + 1e-12
        sharpness.append(sum(found[row][end] / (end + 1) for row, end in chosen))
    assert sharpness == sorted(sharpness)


def test_a_sure_signal_pays_for_a_doubtful_one():
    sure, doubtful = np.array([1.0]), np.array([0.82, 0.95])
    assert best_sets([doubtful], 0.1) == [(0, 1)]
    assert best_sets([sure, doubtful], 0.1) == [(0, 0), (1, 0)]
    assert best_sets([doubtful], 0.01) == []


def test_a_wide_set_is_no_longer_than_the_rate_needs():
    assert best_sets([np.array([0.5, 0.7, 0.8, 0.86, 0.905, 0.93, 0.95, 0.96])], 0.1) == [(0, 4)]


def test_calibration_recovers_the_true_features_expectation(monkeypatch):
    unweighted = calibration.FOR_UNKNOWN_ERROR._replace(variance_inflation=0.0)
    monkeypatch.setattr(calibration, "FOR_UNKNOWN_ERROR", unweighted)
    rng, n, p, share = np.random.default_rng(0), 20_000, 40, 0.4
    pairs = np.eye(p)
    pairs[0, 1] = pairs[1, 0] = 0.8
    true = (1 - share) * pairs
    seen = rng.multivariate_normal(np.zeros(p), true + share * np.eye(p), n)
    expected = unit(seen) @ np.linalg.solve(true + share * np.eye(p), true) / np.sqrt(1 - share)
    analysis = NoisePathAnalysis(lam=1.0, deltas=[0], n_replicates=1).fit(seen, seen[:, 5])
    regression = regression_of(analysis._result_().data)
    errors = np.array([[0], [share]])
    (plain, corrected), _ = calibrated(regression, np.arange(3), np.arange(0), errors)
    np.testing.assert_array_equal(plain.T, regression.predictors.columns(np.arange(3)))
    assert np.linalg.norm(corrected.T - expected[:, :3], axis=0).max() < 0.05
    assert np.linalg.norm(plain[0] - expected[:, 0]) > 0.2


def test_a_weak_correlation_counts_only_with_a_suspect():
    """At 100 samples and 1,000 features chance reaches 0.38, and the lower bars 0.26 and 0.2."""
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(100, 100)))[0]
    design = unit(basis[:, 10:] @ rng.normal(size=(90, 1000)))
    correlations = np.eye(5)
    for (i, j), value in {(0, 1): 0.3, (1, 2): 0.6, (0, 2): 0.22, (0, 3): 0.3, (0, 4): 0.1}.items():
        correlations[i, j] = correlations[j, i] = value
    design[:, :5] = basis[:, :5] @ np.linalg.cholesky(correlations).T
    factors = common_factors(design, 99, margin=100)
    neighbourhood = Neighbourhood(design, factors, np.arange(5), 6, 99)

    def of_the_first(neighbours):
        return set(neighbours[0]) - {NO_NEIGHBOUR}

    assert of_the_first(neighbourhood.beyond_chance()) == set()
    assert of_the_first(neighbourhood.with_suspects(np.array([1, 4]))) == {1, 2}


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_a_close_fit_bounds_the_error(share):
    # With no noise in y itself, all that the fit misses is measurement error.
    rng, n = np.random.default_rng(0), 5000
    true = rng.normal(size=(n, 3))
    seen = np.sqrt(1 - share) * true + np.sqrt(share) * rng.normal(size=true.shape)
    errors = possible_errors(unit(seen), unit(true.sum(axis=1, keepdims=True)), n - 1)
    assert errors[0] == 0
    assert share < errors[-1] < 1.5 * share


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.slow
def test_the_global_test_is_uniform_on_skewed_noise(batches):
    rng, p_values = np.random.default_rng(0), []
    batch = np.arange(24) % 2 * batches
    for _ in range(200):
        X = rng.lognormal(size=(24, 20)) * (1 + 3 * batch[:, None])
        y = rng.lognormal(size=24) * (1 + 3 * batch)
        covariates = batch[:, None].astype(float) if batches else np.zeros((24, 0))
        p_values.append(
            global_test.global_null_test(
                Regression.alternatives(dataset(X, y, covariates=covariates)), rng
            )
        )
    for level in (0.1, 0.5):
        error = np.sqrt(level * (1 - level) / 200)
        assert np.mean(np.array(p_values) <= level) == pytest.approx(level, abs=3 * error)

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twodss import noise


@pytest.fixture
def added(designs_seen):
    """The noise that an analysis adds at δ = 2, halved, in each column's standard deviations."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(1, 2, (40_000, 3)) * [1, 10, 100], columns=list("abc"))

    def run(model, **options):
        plain, noisy = designs_seen(X, rng.random(len(X)), noise=model, deltas=[0, 2], **options)
        return (noisy - plain) / 2

    run.X = X
    return run


@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("gaussian", stats.norm()),
        ("laplace", stats.laplace(scale=0.5**0.5)),
        ("student-t", stats.t(5, scale=0.6**0.5)),
        (noise.StudentT(3), stats.t(3, scale=3**-0.5)),
    ],
)
def test_laws_have_unit_variance(added, model, law):
    assert law.var() == pytest.approx(1)
    draws = added(model)[:10_000].ravel()  # a part, so that centring all rows hardly shows
    assert stats.kstest(draws, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "scale", [[0, 1, 3], {"a": 0, "c": 3}, pd.Series({"c": 3, "b": 1, "a": 0})], ids=type
)
def test_a_scale_per_feature(added, scale):
    draws = added(noise.Laplace(scale=scale))
    assert not draws[:, 0].any()
    np.testing.assert_allclose(draws.std(axis=0), [0, 1, 3], rtol=0.03)


def test_a_scale_in_the_units_of_the_data(added):
    draws = added(noise.Gaussian(scale=0.5, units="data"))
    np.testing.assert_allclose(draws.std(axis=0) * added.X.std(), 0.5, rtol=0.02)


def test_a_scale_skips_the_covariates(added):
    draws = added(noise.Gaussian(scale=[9, 1, 2]), covariates=["a"])
    np.testing.assert_allclose(draws.std(axis=0), [1, 2], rtol=0.02)


def test_correlated_noise_is_matched_by_name(added):
    covariance = np.array([[1, 0.8, 0], [0.8, 2, -0.5], [0, -0.5, 0.5]])
    table = pd.DataFrame(covariance, index=list("abc"), columns=list("abc")).iloc[::-1, ::-1]
    np.testing.assert_allclose(np.cov(added(noise.Correlated(table)).T), covariance, atol=0.05)


def test_low_rank_noise(added):
    factors = np.array([[1, 0], [0.5, 0.5], [-1, 0.2]])
    found = np.cov(added(noise.LowRank(factors, residual=0.5)).T)
    np.testing.assert_allclose(found, factors @ factors.T + 0.25 * np.eye(3), atol=0.04)


@pytest.mark.parametrize("standardize", [True, False])
def test_multiplicative_noise_follows_the_raw_values(added, standardize):
    draws = added("multiplicative", standardize=standardize)
    relative = draws * (added.X.std().to_numpy() if standardize else 1) / added.X.to_numpy()
    assert stats.kstest(relative[:10_000].ravel(), "norm").pvalue > 1e-3


def test_a_model_of_ones_own(added):
    class Coin(noise.Noise):
        def draw(self, rng, X):
            return rng.choice([-1.0, 1.0], X.shape)

    np.testing.assert_allclose(np.abs(added(Coin())), 1, atol=0.03)


def test_only_the_papers_noise_counts_as_gaussian():
    assert noise.Gaussian().is_gaussian
    others = noise.Gaussian(scale=[1, 0]), noise.Laplace(), noise.LowRank([1, 1])
    assert not any(model.is_gaussian for model in others)


def test_replicate_error_by_hand():
    X = pd.DataFrame({"g": [1, 3, 10, 11, 15, 99], "exact": [5, 5, 7, 7, 7, 0]})
    error = noise.replicate_error(X, ["a", "a", "b", "b", "b", "c"])
    assert error.to_dict() == pytest.approx({"g": np.sqrt((2 + 14) / 3), "exact": 0})
    with pytest.raises(ValueError, match="No sample is measured twice"):
        noise.replicate_error(X, range(6))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: noise.StudentT(2), "df must be a number, above 2"),
        (lambda: noise.Gaussian(scale=[1, -1]), "each 0 or more"),
        (lambda: noise.Gaussian(scale=[1, 1]), "for 2 features, but X has 80"),
        (lambda: noise.Gaussian(scale={"X1": 0}), "Did you mean 'x1'"),
        (lambda: noise.Correlated([[1, 2], [2, 1]]), "negative eigenvalue -1"),
        (lambda: noise.Correlated([[1, 0.5], [0, 1]]), "square and symmetric"),
        (lambda: noise.LowRank(pd.Series({"x0": 1.0})), "no row for 'x1'"),
    ],
)
def test_bad_models(easy, quick, make, message):
    with pytest.raises(ValueError, match=message):
        quick(noise=make()).fit(easy.X, easy.y)

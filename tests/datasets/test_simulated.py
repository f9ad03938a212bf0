import numpy as np
import pandas as pd
import pytest

from twodss import datasets


@pytest.mark.parametrize("rho_mix", [0.001, 0.5, 0.9])
def test_correlations_are_those_of_the_clipped_matrix(rho_mix):
    X, _, truth = datasets.make_figure1(40_000, 30, rho_mix=rho_mix, random_state=0)
    true = X.columns.isin(truth)
    stated = np.where(np.equal.outer(true, true), np.where(true, 0.5, 0.1), rho_mix)
    np.fill_diagonal(stated, 1)
    values, vectors = np.linalg.eigh(stated)
    clipped = vectors * values.clip(1e-8) @ vectors.T
    expected = clipped / np.sqrt(np.outer(np.diag(clipped), np.diag(clipped)))
    np.testing.assert_allclose(X.corr(), expected, atol=4.5 / np.sqrt(40_000))
    reported = list(X.attrs["correlations"].values())
    np.testing.assert_allclose(reported, [expected[5, 11], expected[0, 1], expected[0, 5]])


def test_table1_has_the_known_correlations():
    found = datasets.make_table1(random_state=0).X.attrs["correlations"]
    assert found == pytest.approx({"rho_rel": 0.81, "rho_irr": 0.05, "rho_mix": 0.21}, abs=0.005)


def test_y_comes_from_the_latent_design():
    latent, y, truth = datasets.make_table1(noise_sd=0, random_state=0)
    seen, same_y, _ = datasets.make_table1(noise_sd=0, delta_obs=1.5, random_state=0)
    np.testing.assert_allclose(latent[truth] @ [5, 4, 3, 2, 1], y, atol=1e-12)
    np.testing.assert_allclose(latent.std(ddof=0), 1)
    pd.testing.assert_series_equal(y, same_y)
    assert (seen - latent).to_numpy().std() == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [("independent", [0, 0, 0]), ("autoregressive", [0.6, 0.36, 0.216]), ("block", [0.6, 0.6, 0])],
)
def test_sparse_designs(correlation, expected):
    options = {"correlation": correlation, "rho": 0.6, "block_size": 3, "random_state": 0}
    X = datasets.make_sparse(20_000, 8, **options).X
    np.testing.assert_allclose(X.corr().iloc[0, 1:4], expected, atol=0.03)


def test_the_decoy_is_correlated_with_the_signal_and_is_not_true():
    options = {"correlation": "decoy", "rho": 0.7, "noise_sd": 0, "random_state": 0}
    X, y, truth = datasets.make_sparse(20_000, 8, **options)
    assert X.attrs["decoy"] not in truth
    assert X[X.attrs["decoy"]].corr(y) == pytest.approx(0.7, abs=0.02)


def test_a_planted_signal_keeps_names_and_correlations():
    real = pd.DataFrame(np.random.default_rng(0).gamma(1, size=(30, 4)), columns=list("abcd"))
    X, y, truth = datasets.plant_signal(real, coef=[2, -1], noise_sd=0, random_state=0)
    np.testing.assert_allclose(X.corr(), real.corr())
    np.testing.assert_allclose(X[truth] @ [2, -1], y, atol=1e-12)

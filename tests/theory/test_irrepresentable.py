import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twodss import theory


def with_gram(gram, n=100):
    """A centred design whose Gram matrix is exactly the one given."""
    noise = np.random.default_rng(0).normal(size=(n, len(gram)))
    return np.sqrt(n) * np.linalg.qr(noise - noise.mean(axis=0))[0] @ np.linalg.cholesky(gram).T


def three(inner, outer):
    return with_gram([[1, inner, outer], [inner, 1, outer], [outer, outer, 1]])


def by_definition(gram, size):
    return np.abs(gram[size:, :size] @ np.linalg.inv(gram[:size, :size])).sum(axis=1).max()


@pytest.mark.parametrize(("inner", "outer"), [(0, 0.3), (0.5, 0.3), (0, 0.6), (-0.5, 0.4)])
def test_value_of_an_equicorrelated_design(inner, outer):
    result = theory.check_ic(three(inner, outer), [0, 1], n_draws=2)
    assert result.value == pytest.approx(2 * outer / (1 + inner))
    assert result.margin == pytest.approx(1 - result.value)
    assert result.holds == (2 * outer < 1 + inner)


def test_lemma_and_theorem_worked_by_hand():
    # η = 0.6, ‖Σ_SS⁻¹‖ = 2 and ‖Σ_SᶜS‖ = 0.6, so a = 6.8, b = 8 and η/4a is the smallest term.
    result = theory.check_ic(three(0.5, 0.3), [0, 1], n_draws=2)
    assert result.epsilon0 == pytest.approx(0.6 / 27.2)
    assert result.lemma_delta(3, 1) == pytest.approx(0.6 / 27.2 / 4)
    assert result.lemma_delta(1e-4, 1e-4) == 1
    assert result.delta0 == pytest.approx(result.lemma_delta(4, 2))
    rate = np.log(4 * 9 / 0.05) / 100
    for columns, delta in [(3, result.certified_delta), (2, result.certified_delta_sharp)]:
        t1, t2 = 2 * np.sqrt(2 * delta**2 * rate), 2 * delta**2 * (np.sqrt(rate) + rate)
        assert columns * (t1 + t2) == pytest.approx(result.epsilon0)
        bound = theory.gram_error_bound(delta, n_samples=100, n_features=3, support_size=columns)
        assert bound == pytest.approx(result.epsilon0)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 2))
def test_offenders_are_regression_coefficients(seed, size, n_covariates):
    rng = np.random.default_rng(seed)
    covariates = rng.normal(size=(20, n_covariates))
    X = rng.normal(size=(20, 30)) * rng.uniform(0.1, 10, 30) + covariates.sum(axis=1)[:, None] + 5
    result = theory.check_ic(X, range(size), covariates=covariates, standardize=False, deltas=[0])
    predictors = np.column_stack([X[:, :size], covariates, np.ones(20)])
    expected = np.abs(np.linalg.lstsq(predictors, X[:, size:], rcond=None)[0][:size]).sum(axis=0)
    np.testing.assert_allclose(result.offenders[[f"x{j}" for j in range(size, 30)]], expected)
    assert result.offenders.is_monotonic_decreasing
    np.testing.assert_allclose(result.draws, expected.max())


@pytest.mark.parametrize("centered", [True, False])
def test_the_shortcut_draws_from_the_same_law_as_full_noise(centered):
    rng = np.random.default_rng(1)
    n, delta = 14, 0.5
    kept = np.column_stack([np.ones(n), rng.normal(size=(n, 3))])
    X = rng.normal(size=(n, 8)) + rng.normal(size=(n, 1))
    project = np.eye(n) - kept @ np.linalg.pinv(kept)
    direct = []
    for _ in range(3000):
        noisy = project @ (X + delta * rng.normal(size=X.shape))
        direct.append(by_definition(noisy.T @ noisy - centered * delta**2 * (n - 4) * np.eye(8), 3))
    result = theory.check_ic(
        X, [0, 1, 2], covariates=kept[:, 1:], standardize=False, deltas=[delta], n_draws=3000,
        centered_gram=centered,
    )  # fmt: skip
    assert stats.ks_2samp(direct, result.draws.iloc[0]).pvalue > 0.001


@pytest.mark.parametrize("delta", [0.01, 1.0, 30.0])
def test_the_gram_error_bound_covers(delta):
    rng, X = np.random.default_rng(0), three(0.5, 0.3)
    noisy = X + delta * rng.normal(size=(1000, *X.shape))
    error = np.abs(noisy.transpose(0, 2, 1) @ noisy / 100 - delta**2 * np.eye(3) - X.T @ X / 100)
    for size in (1, None):
        bound = theory.gram_error_bound(delta, n_samples=100, n_features=3, support_size=size)
        assert np.mean(error[:, :, :size].sum(axis=2).max(axis=1) > bound) <= 0.05


@pytest.mark.parametrize("outer", [0.1, 0.5, 0.74])
def test_the_certified_delta_keeps_half_the_margin(outer):
    rng, X = np.random.default_rng(0), three(0.5, outer)
    result = theory.check_ic(X, [0, 1])
    assert result.certified_delta < result.certified_delta_sharp < result.simulated_delta

    def share_kept(delta):
        noisy = X + delta * rng.normal(size=(400, *X.shape))
        values = [by_definition(Z.T @ Z / 100 - delta**2 * np.eye(3), 2) for Z in noisy]
        return np.mean(np.array(values) <= 1 - result.margin / 2)

    assert share_kept(result.certified_delta) >= 0.95
    assert share_kept(result.certified_delta_sharp) >= 0.95
    assert share_kept(3 * result.simulated_delta) < 0.95


@given(st.floats(-0.3, 0.8), st.floats(0, 0.3), st.integers(0, 10**6))
def test_any_error_within_epsilon0_keeps_half_the_margin(inner, outer, seed):
    X = three(inner, outer)
    result = theory.check_ic(X, [0, 1], deltas=[0], n_draws=1)
    rng = np.random.default_rng(seed)
    for error in rng.normal(size=(20, 3, 3)):
        error *= result.epsilon0 / np.abs(error[:, :2]).sum(axis=1, keepdims=True)
        assert by_definition(X.T @ X / 100 + error, 2) <= 1 - result.margin / 2
        # Noise within the span of X moves the Gram matrix the most.
        noise = X @ error
        noisy = X + result.delta0 * noise / np.sqrt(np.mean(noise**2, axis=0))
        assert by_definition(noisy.T @ noisy, 2) <= 1 - result.margin / 2


def test_the_certificate_follows_the_units():
    X = three(0.5, 0.3)
    unit, large = (theory.check_ic(s * X, [0, 1], standardize=False) for s in (1, 1000))
    assert large.certified_delta == pytest.approx(1000 * unit.certified_delta)
    assert large.simulated_delta == pytest.approx(1000 * unit.simulated_delta)


def test_raw_noise_repairs_a_violated_condition():
    result = theory.check_ic(three(0, 0.6), [0, 1], deltas=[0.01, 1.5], centered_gram=False)
    assert result.status == "violated"
    assert result.certified_delta is result.epsilon0 is result.lemma_delta(1, 1) is None
    assert result.path["share_holds"].tolist() == [0, 1]
    assert result.path["share_half_margin"].isna().all()


def test_awkward_supports_get_plain_answers():
    X = np.random.default_rng(0).normal(size=(10, 15))
    X[:, 1], X[:, 2] = 3 * X[:, 0] + 1, 0.1
    cases = [
        ([], None, "empty", "no condition to check"),
        ([0, 1], None, "singular", "linearly dependent"),
        ([2], None, "singular", "linearly dependent"),
        ([3], X[:, 3], "singular", "linearly dependent"),
        (range(3, 13), None, "too_large", "too many features for the number of rows"),
        ([0], None, "violated", "violated by 1 feature"),
    ]
    for support, covariates, status, words in cases:
        result = theory.check_ic(X, support, covariates=covariates)
        assert (result.status, result.holds) == (status, False)
        assert words in result.verdict
        assert words in result._repr_html_()
        assert result.path.empty == (status != "violated")
    assert "trivially" in repr(theory.check_ic(X[:, 3:5], [0, 1]))


def test_support_as_names_numbers_or_mask():
    X = pd.DataFrame(three(0.2, 0.3), columns=["a", "b", "<b>x</b>"])
    results = [theory.check_ic(X, s) for s in (["a", "b", "a"], [0, 1], [True, True, False])]
    assert len({repr(result) for result in results}) == 1
    assert theory.check_ic(X, "a").support == ["a"]
    assert "&lt;b&gt;x&lt;/b&gt;" in results[0]._repr_html_()


def test_no_p_by_p_matrix():
    X = np.random.default_rng(0).normal(size=(40, 20_000))
    tracemalloc.start()
    theory.check_ic(X, [0, 1, 2], deltas=[0.1], n_draws=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * X.nbytes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"support": ["X1"]}, "Did you mean 'x1'"),
        ({"support": [3]}, "column numbers from 0 to 2"),
        ({"support": None}, "takes feature names"),
        ({"support": [True]}, "mask of length 1"),
        ({"deltas": [-1]}, "cannot be negative"),
        ({"n_draws": 0}, "n_draws must be a whole number"),
        ({"covariates": np.ones(5)}, "100 rows but covariates has 5"),
        ({"X": [[1, np.nan], [2, 3]]}, r"1 missing value in 1 column \('x1'\)"),
        ({"X": [["a"], ["b"]]}, "non-numeric values"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.check_ic(**{"X": three(0, 0), "support": [0], **arguments})

"""What `fit` warns of unasked."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twodss import TrustWarning
from twodss._checks.outliers import gross
from twodss._core.notes import recorded


def doubts(analysis, *data, **design):
    with recorded() as caught:
        analysis.fit(*data, **design)
    return " ".join(message for kind, message in caught if issubclass(kind, TrustWarning))


def frequencies(*shares):
    """A selector that picks each feature in exactly this share of 100 fits."""
    fits = iter(range(100))
    padded = np.pad(shares, (0, 30 - len(shares)))
    return {"selector": lambda X, y: padded * 100 > next(fits) + 0.5, "deltas": [0.1]}


def test_a_clear_signal_raises_no_doubt(simulate, small, selector):
    assert not doubts(small(selector, n_features_to_select=None), *simulate(selector))


def test_noise_is_doubted_for_every_outcome(simulate, small, selector):
    analysis = small(selector, lam="1se", cv=3, n_features_to_select=None)
    said = [doubts(analysis, *simulate(selector, effect=0, seed=seed)) for seed in range(5)]
    assert sum("empty model" in text or "near chance" in text for text in said) >= 4


def test_a_given_penalty_that_empties_the_model(simulate, small):
    X, y = simulate()
    top = np.abs((X - X.mean()).T @ y / X.std(ddof=0)).max() / len(y)
    assert f"Lower it below {top:.3g}" in doubts(small(lam=1.01 * top), X, y)
    assert "empty" not in doubts(small(lam=0.99 * top), X, y)


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ((1, 1, 0.1), ""),
        ((1, 0.49), ""),
        ((0.05, 0.05), "near chance: typically 0.05"),
    ],
)
def test_doubts_about_known_scores(simulate, quick, shares, said):
    text = doubts(quick(lam="1se", n_replicates=100, **frequencies(*shares)), *simulate())
    assert said in text and bool(text) == bool(said)
    assert not text or "summary()" in text


def test_outliers_are_named_even_when_they_hide_each_other(simulate, small):
    X, y = simulate()
    y[["mouse1", "mouse2", "mouse3"]] = 40, 41, 42
    assert "samples 'mouse3', 'mouse2', 'mouse1' lie at least" in doubts(small(), X, y)
    assert "rows 3, 2, 1 (counting from 0)" in doubts(small(), X.to_numpy(), y.to_numpy())
    assert "outlier" not in doubts(small(), X, y, sample_weight=y < 30)


def test_what_a_covariate_explains_is_no_outlier(simulate, small):
    X, y = simulate()
    X["treated"] = (np.arange(len(y)) < 3).astype(float)
    y += 40 * X["treated"]
    assert "outlier" in doubts(small(), X, y)
    assert "outlier" not in doubts(small(covariates=["treated"]), X, y)


def test_a_failed_assay_is_named(simulate, small, selector):
    X, y = simulate(selector)
    X.loc["mouse4"] *= 12
    assert "in most features, sample 'mouse4' lies far" in doubts(small(selector), X, y)


def test_a_wild_count_is_named(simulate, small):
    X, y = simulate("poisson")
    y["mouse4"] = 5000
    assert "sample 'mouse4'" in doubts(small("poisson"), X, y)


@pytest.mark.parametrize("n", [10, 30, 300])
def test_normal_samples_rarely_hold_an_outlier(n):
    samples = np.random.default_rng(n).normal(size=(300, n))
    assert sum(len(gross(values).rows) > 0 for values in samples) <= 3


@given(st.integers(0, 99), st.floats(-100, 100), st.floats(-1e3, 1e3))
def test_outliers_do_not_depend_on_units(seed, power, shift):
    values = np.random.default_rng(seed).standard_t(1.5, 40)
    np.testing.assert_array_equal(gross((values + shift) * 10**power).rows, gross(values).rows)

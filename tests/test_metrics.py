import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk

from twodss import metrics


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=12))
def test_scores_match_scikit_learn(pairs):
    chosen, true = map(list, zip(*pairs, (False, True), strict=True))
    assert metrics.f1(chosen, true) == pytest.approx(sk.f1_score(true, chosen))
    assert metrics.recall(chosen, true) == pytest.approx(sk.recall_score(true, chosen))
    precision = sk.precision_score(true, chosen, zero_division=0)
    assert metrics.precision(np.flatnonzero(chosen), true) == pytest.approx(precision)
    fdp = metrics.false_discovery_proportion(chosen, true)
    assert fdp == pytest.approx(1 - precision if any(chosen) else 0)


def test_forms_of_a_selection():
    assert metrics.f1(pd.Series([True, False], index=["a", "b"]), "a") == 1
    assert metrics.f1([], []) == 1
    with pytest.raises(ValueError, match="names and the other column numbers"):
        metrics.f1(["a"], [True, False])
    with pytest.raises(ValueError, match="Convert it to bool"):
        metrics.f1([0, 1, 1, 0], [1, 2])


def test_stability_known_answers():
    Z = [[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [1, 0, 0, 0, 0], [1, 1, 0, 1, 0]]
    for result in (metrics.stability(Z), metrics.stability(map(np.flatnonzero, Z), 5)):
        assert result.value == pytest.approx(13 / 33)
        assert result.variance == pytest.approx(0.007446158, abs=1e-9)
    assert metrics.stability([[1, 1, 0], [0, 1, 1], [1, 0, 1]]).value == pytest.approx(-0.5)
    assert np.isnan(metrics.stability([[], []], 4).value)


def test_the_stability_interval_covers():
    rng, chances = np.random.default_rng(0), np.r_[[0.8] * 5, [0.05] * 45]
    true = 1 - np.mean(chances * (1 - chances)) / (chances.mean() * (1 - chances.mean()))
    results = [metrics.stability(rng.random((100, 50)) < chances) for _ in range(400)]
    assert np.mean([r.low < true < r.high for r in results]) == pytest.approx(0.95, abs=0.035)

import numpy as np
import pytest

from twodss import StabilitySelection, datasets
from twodss.theory import error_bound

ASSUMPTIONS = ("none", "unimodal", "r-concave")


@pytest.mark.parametrize(
    ("q", "expected"), [(5, (1.25, 0.6578947, 0.2605329)), (10, (5, 2.631579, 1.141338))]
)
def test_values_of_stabs(q, expected):
    found = [error_bound(100, q=q, cutoff=0.6, assumption=name).pfer for name in ASSUMPTIONS]
    assert found == pytest.approx(expected, rel=1e-5)  # stabs optimises to about 1e-4


def test_unimodal_above_three_quarters_by_hand():
    found = error_bound(100, q=10, cutoff=0.9, assumption="unimodal").pfer
    assert found == pytest.approx(4 * 0.11 / 1.02)


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
def test_solving_finds_the_boundary(assumption):
    def pfer(q, cutoff):
        return error_bound(500, q=q, cutoff=cutoff, assumption=assumption).pfer

    q = error_bound(500, cutoff=0.8, pfer=1, assumption=assumption).q
    assert pfer(q, 0.8) <= 1 < pfer(q + 1, 0.8)
    cutoff = error_bound(500, q=18, pfer=1, assumption=assumption).cutoff
    assert pfer(18, cutoff) <= 1 + 1e-12 < pfer(18, cutoff - 0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 5}, "exactly two"),
        ({"q": 5, "cutoff": 0.5}, "cutoff above 0.5"),
        ({"q": 60, "cutoff": 0.6, "assumption": "unimodal"}, "cutoff above 0.78"),
        ({"q": 60, "cutoff": 0.55, "assumption": "r-concave"}, "cutoff above 0.6"),
        ({"q": 50, "pfer": 1}, "out of reach"),
        ({"cutoff": 0.6, "pfer": 0.001}, "out of reach"),
        ({"q": 101, "cutoff": 0.9}, "at most 100"),
        ({"q": 5, "cutoff": 0.9, "assumption": "concave"}, "Did you mean 'r-concave'"),
    ],
)
def test_outside_the_range(options, message):
    with pytest.raises(ValueError, match=message):
        error_bound(100, **options)


def test_the_bounds_hold_in_simulation():
    false, right = [], []
    for seed in range(40):
        X, y, truth = datasets.make_sparse(100, 100, coef=(1, -1), random_state=seed)
        options = {"q": 10, "n_replicates": 40, "complementary_pairs": True, "random_state": seed}
        fitted = StabilitySelection(**options).fit(X, y)
        false.append(len(set(fitted.selected_) - set(truth)))
        right.append(set(truth) <= set(fitted.selected_))
    assert all(right)
    assert 0 < np.mean(false) <= min(fitted.error_bound(name).pfer for name in ASSUMPTIONS)

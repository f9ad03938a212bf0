"""The bounds on the selection, against known limits and direct calculation."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twodss import NoisePath, theory
from twodss._method.bounds import by_rule, contrasts, selection_bounds
from twodss._method.bounds.draws import Draws
from twodss._method.bounds.intervals import confidence_sequence
from twodss._method.rules import rule_for

KNOWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_known_limits.py"))


def simulated(scores, n_replicates, seed=0, **options):
    rng = np.random.default_rng(seed)
    return KNOWN["simulated_path"](np.array(scores), rng, n_replicates, **options)


@pytest.mark.parametrize("successes", [3, 40, 97])
def test_an_interval_ends_where_the_likelihood_ratio_is_alpha(successes):
    limits = np.ravel(confidence_sequence(np.array([successes]), 100, 0.01))
    ratio = stats.binom.pmf(successes, 100, limits) / stats.betabinom.pmf(successes, 100, 0.5, 0.5)
    assert ratio == pytest.approx([0.01, 0.01], rel=1e-3)
    assert limits[0] < successes / 100 < limits[1]


def test_a_feature_that_no_fit_selected_may_have_the_limit_zero():
    lower, upper = confidence_sequence(np.array([0.0, 1.0, 50.0]), 50, 0.05)
    assert lower[0] == 0 < lower[1] and upper[2] == 1


@given(st.lists(st.tuples(*[st.integers(0, 12)] * 3), min_size=2, max_size=7))
def test_any_scores_within_the_intervals_select_between_the_two_sets(triples):
    lower, scores, upper = np.sort(triples, axis=1).T / 12
    order = np.argsort(-scores, kind="stable")
    for threshold, top in [("gap", None), (0.5, None), ("gap", 1), ("gap", 2)]:
        rule = rule_for(threshold, top)
        bound = by_rule.of_top if top else by_rule.of_gap
        bound = by_rule.of_fixed if threshold == 0.5 else bound
        certain, excluded = bound(rule, lower, upper, None)
        is_selected = np.isin(np.arange(len(scores)), order[: rule.size(scores[order])[0]])
        assert is_selected[certain].all() and not is_selected[excluded].any()


@pytest.mark.parametrize("antithetic", [False, True])
def test_a_contrasts_spread_is_exact_in_the_window_and_a_bound_outside(antithetic, monkeypatch):
    monkeypatch.setattr(contrasts, "_WINDOW", 2)
    path = simulated(np.linspace(0.7, 0.1, 7), 64, n_levels=3, antithetic=antithetic)
    pilot = contrasts.Pilot.of(Draws.of(path, antithetic), 0.05)
    dense = np.zeros((3, 64, 7))
    for level, b in itertools.product(range(3), range(64)):
        dense[level, b, path.support(level, b)] = 1
    residuals = dense[:, 16:] - dense[:, :16].mean(axis=1, keepdims=True)
    if antithetic:
        residuals = (residuals[:, ::2] + residuals[:, 1::2]) / 2
    residuals = residuals[..., pilot.order].reshape(-1, 7)

    scores = pilot.later_scores(cut=2)
    np.testing.assert_allclose(scores.estimate, dense[:, 16:, pilot.order].mean(axis=(0, 1)))
    steps = scores[:-1] - scores[1:]
    differences = steps[:1].minus_each(steps)
    drops = -np.diff(residuals, axis=1)
    exact = np.linalg.norm(drops[:, :1] - drops, axis=0)
    np.testing.assert_allclose(differences.spread[:3], exact[:3], atol=1e-6)
    assert (differences.spread[3:] >= exact[3:]).all()


@pytest.mark.parametrize("n_terms", [1, 4])
def test_the_inequality_holds_its_level_at_every_look_and_is_not_idle(n_terms):
    rng = np.random.default_rng(0)
    signs = np.array([1, -1, -1, 1])[:n_terms]
    residuals = (rng.random((2000, 300, 1)) < 0.3).repeat(n_terms, axis=2) - 0.25
    residuals[..., 1:3] *= -1  # the terms reinforce each other
    values = residuals @ signs
    truth = 0.05 * n_terms
    missed = np.zeros(2000, dtype=bool)
    for n in range(1, 301):
        seen = values[:, :n]
        estimates = contrasts.Contrasts(
            seen.mean(axis=1),
            np.zeros((2000, 1), dtype=int),
            (1,),
            np.linalg.norm(seen, axis=1),
            np.zeros((1, 1)),
        )
        missed |= contrasts.Test(n, n_terms, 0.3, 0.1).lower_limits(estimates) > truth
    assert 0.01 < missed.mean() <= 0.1


@pytest.mark.parametrize("scenario", KNOWN["SCENARIOS"])
def test_the_bounds_hold_under_repeated_looks(scenario):
    rng = np.random.default_rng(1)
    looks = (32, 100, 300)
    runs = [KNOWN["run_until_settled"](scenario, rng, i % 2 == 1, 0.2, looks) for i in range(10)]
    assert sum(run["missed"] for run in runs) <= 2


def test_gaps_that_differ_are_told_apart_and_equal_ones_are_named():
    apart = theory.hoeffding_budget(simulated([0.6, 0.58, 0.42, 0.4, 0.3, 0.2], 1000))
    assert (apart.certain, apart.settled, apart.tied_sizes) == (["x0", "x1"], True, ())
    tied = theory.hoeffding_budget(simulated([0.65, 0.6, 0.4, 0.38, 0.35, 0.15, 0.1], 3200))
    assert (tied.certain, len(tied.possible), tied.tied_sizes) == (["x0", "x1"], 5, (2, 5))
    assert "after 2 features and after 5 are nearly equal" in tied.verdict


def test_a_fixed_threshold_and_the_top_k_leave_only_the_borderline_open():
    path = simulated([0.8, 0.5, 0.5, 0.2], 200)
    for rule in ({"threshold": 0.5}, {"n_features_to_select": 2}):
        budget = theory.hoeffding_budget(path, **rule)
        assert (budget.certain, set(budget.possible)) == (["x0"], {"x0", "x1", "x2"})


@pytest.mark.parametrize("threshold", ["step", lambda scores: 0.5])
def test_a_rule_that_is_not_covered_is_said_to_be(threshold):
    budget = theory.hoeffding_budget(simulated([0.9, 0.1, 0.1], 100), threshold=threshold)
    assert (budget.covered, budget.settled, budget.certain) == (False, False, [])
    assert len(budget.possible) == 3 and "not this rule" in budget.verdict


@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=8),
    st.sampled_from([1, 2, 3, 31, 32, 33, 70]),
    st.sampled_from([("gap", None), (0.5, None), ("gap", 1), ("gap", 3)]),
    st.booleans(),
)
def test_the_selection_lies_between_the_two_sets(scores, n_replicates, arguments, paired):
    path = simulated(scores, n_replicates, n_levels=2)
    rule = rule_for(*arguments)
    bounds = selection_bounds(path, rule, paired=paired)
    assert set(bounds.certain) <= set(rule.cut(path).indices) <= set(bounds.possible)


def test_a_stability_path_is_bounded_by_its_highest_frequency():
    supports = [[[0, 1]] * 100, [[0]] * 100]
    path = NoisePath.from_supports([0.1, 1.0], "abc", supports, axis="lambda")
    budget = theory.hoeffding_budget(path, threshold=0.7)
    assert budget.certain == budget.possible == ["a", "b"]

"""n_replicates="auto": where it stops, and that nothing else changes its result."""

import numpy as np
import pytest
from sklearn.base import clone

import twodss
from twodss import NoisePathAnalysis, StabilitySelection
from twodss._cli import main
from twodss._method import settling
from twodss._run import engine


def assert_same(first, second):
    np.testing.assert_array_equal(first.path_.indices, second.path_.indices)
    np.testing.assert_array_equal(first.path_.offsets, second.path_.offsets)


@pytest.fixture
def auto(easy, quick):
    """Takes a few looks: the weak feature's score is not far from τ."""
    X = easy.X[list(easy.truth)].assign(weak=np.sin(np.arange(60)))
    analysis = quick(n_replicates=400, deltas=[1.0, 2.0], lam=1.0)
    tau = round(analysis.fit(X, easy.y).scores_["weak"] - 0.07, 2)
    return clone(analysis).set_params(n_replicates="auto", threshold=tau), X, easy.y


def test_every_outcome_settles_with_its_true_features_on_top(simulate, selector):
    X, y = simulate(selector, n=120, p=10)
    options = {"cv": 3, "cv_repeats": 2, "deltas": [0.2, 0.5], "random_state": 0, "progress": False}
    analysis = NoisePathAnalysis.settled(selector=selector, **options).fit(X, y)
    budget = analysis.hoeffding_budget()
    assert budget.settled and budget.certain == analysis.selected_
    assert set(budget.certain[:2]) == {"up", "down"}
    assert analysis.n_replicates == "auto" and len(analysis.cv_.split_lams_1se) == 2


def test_it_stops_at_the_first_look_at_which_the_bounds_meet(auto):
    analysis, X, y = auto
    path = analysis.fit(X, y).path_
    looks = [B for B in settling.LOOKS if path.n_replicates >= B]
    paths = [path.restrict(n_replicates=B) for B in looks]
    budgets = [twodss.theory.hoeffding_budget(p, threshold=analysis.threshold) for p in paths]
    assert len(looks) > 1
    assert [budget.settled for budget in budgets] == [False] * (len(looks) - 1) + [True]


def test_the_result_does_not_depend_on_the_cores(auto):
    analysis, X, y = auto
    parallel = clone(analysis).set_params(n_jobs=2).fit(X, y)
    assert_same(parallel, analysis.fit(X, y))


def test_an_interrupted_run_can_be_read_saved_and_resumed(auto, monkeypatch, tmp_path):
    analysis, X, y = auto
    expected = clone(analysis).fit(X, y)
    run_batch = engine.run_batch

    def interrupted(job, keys):
        if any(replicate > 150 for _, replicate in keys):
            raise KeyboardInterrupt
        return run_batch(job, keys)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="Call resume"):
        patch.setattr(engine, "run_batch", interrupted)
        analysis.fit(X, y)
    assert analysis.path_.n_replicates == 100 and "resume()" in repr(analysis)
    analysis.save(tmp_path / "part.twodss")
    assert_same(twodss.load(tmp_path / "part.twodss").resume(), expected)
    assert_same(analysis.resume(), expected)


def test_a_saved_run_is_extended_with_its_own_draws(auto, tmp_path):
    analysis, X, y = auto
    analysis.fit(X, y).save(tmp_path / "run.twodss")
    loaded = twodss.load(tmp_path / "run.twodss")
    assert loaded.hoeffding_budget() == analysis.hoeffding_budget()
    assert_same(loaded.extend(3).extend(7), analysis.extend(10))
    assert loaded.path_.antithetic and loaded.n_replicates == "auto"
    assert settling.replicates_added(loaded._result_()) == 10


def test_checks_do_not_settle_again(easy, monkeypatch):
    options = {"cv": 3, "deltas": [1.0], "random_state": 0, "progress": False}
    analysis = NoisePathAnalysis.settled(**options).fit(easy.X, easy.y).extend(100)
    seen = []
    prepare = twodss._method.algorithm.prepare

    def watched(settings, *others):
        seen.append((settings["n_replicates"], settings["cv_repeats"]))
        return prepare(settings, *others)

    monkeypatch.setattr(twodss._method.algorithm, "prepare", watched)
    analysis.validate(cv=2)
    analysis.influence(1)
    analysis.null_test(2)
    analysis.panel(size=2)
    assert seen and all(B <= 100 and repeats == 1 for B, repeats in seen)


def test_equal_gaps_run_to_the_limit_and_both_sizes_are_named():
    X = np.random.default_rng(0).normal(size=(20, 3))

    def selector(jittered, y):
        """Always the first feature, the second in half of the fits, and never the third."""
        return np.array([True, jittered[0, 1] > X[0, 1] - X[:, 1].mean(), False])

    options = {"deltas": [1.0], "standardize": False, "draws": "full", "progress": False}
    analysis = NoisePathAnalysis.settled(selector=selector, random_state=0, **options)
    budget = analysis.fit(X, X[:, 0]).hoeffding_budget()
    assert (budget.n_replicates, budget.certain, budget.possible) == (3200, ["x0"], ["x0", "x1"])
    said = settling.describe_settling(analysis._result_())
    assert "after 1 feature and after 2 are nearly equal" in said


def test_stability_selection_settles_too(easy):
    options = {"lam": 1.0, "complementary_pairs": True, "random_state": 0, "progress": False}
    analysis = StabilitySelection(n_replicates="auto", **options).fit(easy.X, easy.y)
    assert analysis.hoeffding_budget().settled and set(analysis.selected_) == set(easy.truth)


def test_a_short_plain_run_names_the_cure(easy, quick):
    said = settling.describe_settling(quick(n_replicates=2).fit(easy.X, easy.y)._result_())
    assert "Another seed could select" in said and "settled()" in said


def test_empty_fits_are_not_sent_for_more_replicates(easy, quick):
    said = settling.describe_settling(quick(lam=1e3).fit(easy.X, easy.y)._result_())
    assert "Every stability score is 0" in said and "settled()" not in said


@pytest.mark.parametrize(
    ("params", "message"),
    [({"threshold": "step"}, "not this rule"), ({"n_replicates": "many"}, "'auto'")],
)
def test_what_cannot_settle_is_refused(easy, params, message):
    with pytest.raises(ValueError, match=message):
        NoisePathAnalysis.settled(**params).fit(easy.X, easy.y)


def test_the_command_settles(easy, tmp_path):
    easy.X.assign(y=easy.y).to_csv(tmp_path / "data.csv")
    flags = "--target y --settled --cv 3 --deltas 1 --seed 0 --no-checks --quiet"
    out = tmp_path / "run.twodss"
    assert main(["run", str(tmp_path / "data.csv"), *flags.split(), "--out", str(out)]) == 0
    analysis = twodss.load(out)
    assert (analysis.n_replicates, analysis.cv_repeats) == ("auto", 20)
    assert analysis.hoeffding_budget().settled

"""Panels of version 1, as release 10f355d wrote them, load for good. Never regenerate them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twodss

FOLDER = Path(__file__).parent / "panel1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
NEW = pd.DataFrame(EXPECTED["new"])


def assert_answers_as_in_the_release(panel, expected):
    np.testing.assert_allclose(panel.decision_function(NEW), expected["linear predictor"])
    assert panel.predict(NEW).tolist() == pytest.approx(expected["predicted"])
    assert panel.score == expected["held-out score"]


def test_it_predicts_as_before_also_when_saved_again(selector, tmp_path):
    panel = twodss.load(FOLDER / f"{selector}.json")
    expected = EXPECTED[selector]
    assert_answers_as_in_the_release(panel, expected)
    y = pd.DataFrame(expected["y"]) if selector == "cox" else expected["y"]
    cohort = panel.validate(NEW, y)
    assert cohort.score == pytest.approx(expected["score"])
    assert cohort.baseline == pytest.approx(expected["baseline"])

    panel.save(tmp_path / "panel.json")
    assert json.loads((tmp_path / "panel.json").read_text("utf-8"))["version"] == 2
    assert_answers_as_in_the_release(twodss.load(tmp_path / "panel.json"), expected)


def test_an_archive_of_the_release_keeps_its_panel():
    assert_answers_as_in_the_release(twodss.load(FOLDER / "cox.twodss").panel_, EXPECTED["cox"])


def test_it_says_in_a_line_what_it_lacks():
    cox = twodss.load(FOLDER / "cox.json")
    logistic = twodss.load(FOLDER / "logistic.json")
    for ask, lacking in [
        (lambda: cox.predict_survival(NEW, 1), "a baseline hazard"),
        (lambda: cox.metrics, "the metrics"),
        (lambda: logistic.with_cutoff(0.9), "what is needed to choose a cut-off"),
    ]:
        with pytest.raises(ValueError, match=f"version 1 and lacks {lacking}"):
            ask()

    cohort = cox.validate(NEW, pd.DataFrame(EXPECTED["cox"]["y"]))
    assert "may be due to the covariates alone" in repr(cohort) and not cohort.predicts
    with pytest.warns(twodss.ArchiveWarning, match="lacks the covariates' own model"):
        assert np.isnan(cohort.gain)


def test_the_same_seed_gives_the_releases_model_and_held_out_performance(selector):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 6)).round(2), columns=[*"abcde", "age"])
    X["sex"] = np.resize(["f", "m"], 80)
    outcomes = runpy.run_path(str(FOLDER / "make.py"))["outcomes"]
    y = outcomes((X["a"] - X["b"] + X["age"] / 2).to_numpy(), rng)[selector]
    options = {"lam": 0.05, "deltas": [0.1, 0.6], "n_replicates": 5, "random_state": 0}
    analysis = twodss.NoisePathAnalysis(selector, covariates=["age", "sex"], **options)
    panel = analysis.fit(X[:50], y[:50]).panel(size=2)
    old = twodss.load(FOLDER / f"{selector}.json")
    np.testing.assert_allclose(panel.decision_function(NEW), old.decision_function(NEW), atol=1e-6)
    assert (panel.score, panel.baseline) == pytest.approx((old.score, old.baseline))

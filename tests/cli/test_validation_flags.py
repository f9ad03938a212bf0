"""The command validates a panel as Python does."""

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss._cli import main

QUICK = "--lam 0.08 --replicates 3 --deltas 0.1 0.6 --seed 0 --no-checks --out panel.json"
CLASSES = f"run all.csv --target outcome --selector logistic {QUICK}"


@pytest.fixture
def pooled(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = simulate("logistic", n=160, p=10)
    table = X.assign(outcome=y, site=np.repeat(list("abcd"), 40))
    table.to_csv("all.csv")
    return X, y, table


@pytest.mark.parametrize(
    "flags", ["", "--keep site=a,b,c", "--keep site=a,b,c,d", "--validate-on ./all.csv"]
)
def test_the_second_cohort_can_come_from_the_same_file(pooled, capsys, flags):
    X, y, _ = pooled
    assert main(f"{CLASSES} --validate-where site=d {flags}".split()) == 0
    panel = twodss.load("panel.json")
    auc = panel.validate(X[120:], y[120:]).score
    assert panel.n_samples == 120
    assert f"40 samples of another cohort: AUC = {auc:.2f}" in " ".join(
        capsys.readouterr().out.split()
    )


def test_a_numeric_column_that_marks_the_cohort_is_no_feature(pooled):
    pooled[2].assign(site=np.arange(160) // 40).to_csv("all.csv", index=False)
    assert main(f"{CLASSES} --validate-where site=2,3".split()) == 0
    panel = twodss.load("panel.json")
    assert (panel.n_samples, panel.model.n_columns) == (80, 10)


def test_the_first_cohort_is_not_another_cohort(pooled, capsys):
    assert main(f"{CLASSES} --keep site=a,b --validate-on all.csv".split()) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "80 of the 80 samples belong to the first cohort" in printed
    assert "predicts the 80 samples" not in printed


def test_cohorts_and_a_cutoff(pooled, small):
    X, y, table = pooled
    assert main(f"{CLASSES} --cohorts site --validate-where site=d --sensitivity 0.9".split()) == 0
    analysis = small("logistic", n_replicates=3, n_features_to_select=None).fit(X[:120], y[:120])
    expected = analysis.panel(cohorts=table["site"][:120]).with_cutoff(0.9)
    panel = twodss.load("panel.json")
    pd.testing.assert_frame_equal(panel.by_cohort, expected.by_cohort)
    pd.testing.assert_frame_equal(panel.metrics, expected.metrics)


def test_absolute_risk(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = simulate("cox", p=10)
    X.join(y).to_csv("all.csv")
    assert main(f"run all.csv --target time --event event --risk-time 0.7 {QUICK}".split()) == 0
    panel = twodss.load("panel.json")
    for flags, times in (("", [0.7]), ("--times 1 2", [1, 2])):
        assert main(f"predict panel.json all.csv --out risks.csv {flags}".split()) == 0
        risks = pd.read_csv("risks.csv")[[f"risk by {time}" for time in times]]
        np.testing.assert_allclose(risks, 1 - panel.predict_survival(X, times))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sensitivity 90", "--sensitivity must be"),
        ("--sensitivity 0.9 --specificity 0.9", "not both"),
        ("--specificity 0.9 --selector multinomial", "for two classes"),
        ("--risk-time 5", "for survival"),
        ("--validate-where site=a,b,c,d", "leaves none to analyse"),
        ("--validate-where site=e", "'e'"),
    ],
)
def test_bad_flags_are_refused(pooled, capsys, flags, message):
    assert main(f"{CLASSES} {flags}".split()) != 0
    assert message in capsys.readouterr().err

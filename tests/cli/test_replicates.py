"""`--technical-replicates` together with `--groups`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twodss
from twodss._cli import main

SAMPLE = np.arange(96) // 3
SUBJECT = SAMPLE // 2


def run(tmp_path, y, sample=SAMPLE):
    rng = np.random.default_rng(0)
    true = 2 * rng.normal(size=(16, 12))[SUBJECT] + rng.normal(size=(32, 12))[SAMPLE]
    X = pd.DataFrame(true + rng.normal(0, 0.5, true.shape)).add_prefix("g")
    table = X.assign(subject=SUBJECT, specimen=sample, y=y).rename("row{}".format)
    table.to_csv(tmp_path / "a.csv")
    flags = "--target y --groups subject --technical-replicates specimen --replicates 2 --lam 0.05"
    files = [str(tmp_path / "a.csv"), "--out", str(tmp_path / "a.twodss")]
    return main(
        ["run", *files, *flags.split(), "--selector", "logistic", "--no-checks", "--quiet"]
    ), X


@pytest.mark.parametrize("is_paired", [True, False])
def test_subjects_are_the_units_and_specimens_show_the_error(tmp_path, is_paired):
    status, X = run(tmp_path, np.array(["a", "b"])[(SAMPLE if is_paired else SUBJECT) % 2])
    analysis = twodss.load(tmp_path / "a.twodss")
    table = analysis.summary().loc[X.columns]
    means = X.groupby(SAMPLE if is_paired else SUBJECT).mean().to_numpy()
    t_test = (stats.ttest_rel if is_paired else stats.ttest_ind)(means[1::2], means[::2])
    assert status == 0
    np.testing.assert_allclose(table["effect"], means[1::2].mean(0) - means[::2].mean(0))
    np.testing.assert_allclose(table["p_value"], t_test.pvalue, atol=0.02)
    assert ((1 - table["reliability"]) * X.var()).mean() == pytest.approx(0.25, rel=0.15)


def test_a_specimen_in_two_subjects_is_refused(tmp_path, capsys):
    assert run(tmp_path, SAMPLE % 2, SAMPLE % 2)[0]
    assert "must lie in one group" in capsys.readouterr().err

"""Each assignment is solved here without twodss's own methods, so this is also a lecturer's key."""

import math
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from sklearn.linear_model import ElasticNet
from sklearn.metrics import f1_score

from twodss import course, datasets, study

ROOT = Path(__file__).parents[1]
PAPER = ["1376747_at", "1389457_at", "1390539_at", "1392982_at"]


def lesson(number):
    (path,) = ROOT.glob(f"notebooks/{number:02}_*.ipynb")
    return nbformat.read(path, as_version=4).cells


@pytest.fixture
def accepts(capsys):
    """Assert that a value is accepted, and that its neighbours at the asked precision are not."""

    def verdict(assignment, answer):
        course.check(assignment, answer)
        return capsys.readouterr().out

    def accepts(assignment, value):
        capsys.readouterr()
        step = 10.0 ** -course._ASSIGNMENTS[assignment].decimals
        assert verdict(assignment, value).endswith(" is right.\n")
        assert "is not right" in verdict(assignment, value - step)
        assert "is not right" in verdict(assignment, value + step)

    return accepts


def standardised(X):
    return (X - X.mean()) / X.std(ddof=0)


def test_quick_start(accepts):
    scores = np.sort([0.55, 0.91, 0.18, 0.62, 0.88, 0.21, 0.58])
    below = np.diff(scores).argmax()
    accepts("1A", scores[below : below + 2].mean())

    X, y, _ = datasets.make_table1(delta_obs=1.0, random_state=0)
    accepts("1B", (standardised(X).T @ y / len(y)).abs().max())


@pytest.mark.parametrize(("assignment", "copies"), [("2A", 1), ("2B", 2)])
def test_why_jitter(accepts, assignment, copies):
    x, lam, ridge = np.array([1.0, -1.0]), 0.5, 1.5**2
    net = ElasticNet(alpha=lam + ridge, l1_ratio=lam / (lam + ridge), tol=1e-10)
    accepts(assignment, net.fit(np.column_stack([x] * copies), 3 * x).coef_[0])


def test_rat_eye(accepts, rat):
    X, y = rat
    kept = y.index.drop(y.idxmin())
    accepts("3A", sm.OLS(y[kept], sm.add_constant(X.loc[kept, PAPER])).fit().rsquared)

    imitation = sm.OLS(standardised(X["1390868_at"]), standardised(X[PAPER])).fit()
    accepts("3B", imitation.params.abs().sum())


def test_theory(accepts):
    inverse = np.linalg.inv([[1, 0.5], [0.5, 1]])
    accepts("4A", np.abs([0.7, 0.1] @ inverse).sum())

    eta = 1 - np.abs([0.3, 0.3] @ inverse).sum()
    K, R = np.linalg.norm(inverse, np.inf), 0.3 + 0.3
    a, b = K + 2 * K**2 * R, 2 * K**2
    accepts("4B", min(1 / (2 * K), eta / (4 * a), math.sqrt(eta / (4 * b))))

    beta = np.array([5, 4, 3, 2, 1])
    accepts("4C", optimize.brentq(lambda delta: 1 + delta**2 * beta @ beta - 5, 0, 5))

    B = np.arange(1, 10_000)
    epsilon = np.sqrt(np.log(2 * 8 * 5000 / 0.01) / (2 * B))
    accepts("4D", B[epsilon < 0.15 / 2].min())


def test_comparing_methods(accepts):
    accepts("5A", max(q for q in range(2500) if q**2 / ((2 * 0.8 - 1) * 2500) <= 2))

    X, y, truth = study.make_suite("twenty signals", delta_obs=0.25, random_state=0)
    best = X.corrwith(y).abs().nlargest(20).index
    accepts("5B", f1_score(X.columns.isin(truth), X.columns.isin(best)))


def test_your_own_data(accepts):
    imports, files, *_ = (cell.source for cell in lesson(6) if cell.cell_type == "code")
    names = {}
    exec(f"{imports}\n{files}", names)
    names["workspace"].cleanup()
    counts = names["counts"].drop(columns=["Symbol", "Length"]).T

    depth = counts.sum(axis=1).groupby(names["response"]).median()
    accepts("6A", depth["yes"] / depth["no"])
    accepts("6B", counts.loc[names["response"] == "withdrew", "G00101"].sum())


def test_trust(accepts):
    accepts("7A", stats.binom.sf(0, 500, 0.001))
    p_values = [0.001, 0.012, 0.035, 0.038, 0.09, 0.2, 0.41, 0.55, 0.7, 0.93]
    accepts("7B", stats.false_discovery_control(p_values)[2])


def test_another_cohort(accepts, real_study):
    species, people = real_study("colorectal")
    marker = species.loc[people["cohort"].str.startswith("YuJ"), "s__Fusobacterium_nucleatum"]
    is_case = people.loc[marker.index, "condition"] == "CRC"
    wins = stats.mannwhitneyu(marker[is_case], marker[~is_case]).statistic
    accepts("8A", wins / (is_case.sum() * (~is_case).sum()))
    accepts("8B", 0.8 * 1 / (0.8 * 1 + 0.25 * 199))


def test_survival(accepts, real_study):
    accepts("9A", math.exp(1.8 * math.log(0.7)))

    probes, patients = real_study("lymphoma")
    probe = probes.loc[patients["cohort"] == "R-CHOP", "229839_at"]
    alive = {}
    for is_high, half in patients.loc[probe.index].groupby(probe > probe.median()):
        times = stats.CensoredData.right_censored(half["survtime"], half["status"] == 0)
        alive[is_high] = float(stats.ecdf(times).sf.evaluate(3))
    accepts("9B", alive[True] - alive[False])


def test_measurement_error(accepts, real_study):
    accepts("10A", 0.6 * 2 / (2 - 0.8**2))

    values, samples = real_study("sarcoma")
    runs = samples.assign(value=values["hsa-miR-200b"]).pivot(
        index="sample", columns="run", values="value"
    )
    within = ((runs - runs.mean()) / runs.std()).var(axis=1)
    accepts("10B", math.sqrt(within.mean()))


def test_the_lessons_set_exactly_the_assignments_that_can_be_checked():
    text = "\n".join(cell.source for number in range(1, 11) for cell in lesson(number))
    assert re.findall(r"\*\*Assignment (\w+)\.", text) == list(course._ASSIGNMENTS)
    assert re.findall(r'course\.check\("(\w+)", answer=None\)', text) == list(course._ASSIGNMENTS)


def test_the_first_lesson_and_the_manual_have_one_syllabus():
    def rows(text):
        return re.findall(r"^\| \[\d+\..*", text.replace("../../notebooks/", ""), re.MULTILINE)

    syllabus = rows(lesson(1)[0].source)
    assert syllabus == rows((ROOT / "docs/site/course.md").read_text("utf-8"))
    assert len(syllabus) == len(list(ROOT.glob("notebooks/*.ipynb")))
    for number, row in enumerate(syllabus[1:], start=2):
        assert f"takes about {row.split('|')[-2].strip()} minutes" in lesson(number)[0].source


@pytest.mark.parametrize("answer", ["0.25", [0.25], float("nan"), pd.Series([0.25])])
def test_an_answer_that_is_no_number_is_refused(answer):
    with pytest.raises(ValueError, match="single finite number"):
        course.check("1A", answer)


def test_an_unknown_assignment_is_refused():
    with pytest.raises(ValueError, match="assignment"):
        course.check("11A", 1)

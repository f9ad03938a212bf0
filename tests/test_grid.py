"""Everything works for every outcome, with weights and an offset as well as without.

test_design_grid.py has covariates, batches, groups and matched sets, and the refits.

`up` and `down` drive y. The weighted cases add two traps, into which a step falls if it loses the
weights or the offset: `decoy` drives y in the rows that hardly count, and the offset hides `down`.
"""

import shlex
from dataclasses import dataclass
from functools import cached_property

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from sklearn.base import clone

import twodss
from twodss import NoisePathAnalysis, StabilitySelection, selectors, study
from twodss._cli import main

# selector: what validate() measures, and a score that chance is far from
OUTCOMES = {
    "lasso": ("R²", 0.5),
    "logistic": ("AUC", 0.7),
    "multinomial": ("share of deviance", 0.25),
    "poisson": ("share of deviance", 0.25),
    "cox": ("concordance", 0.7),
}
TRUTH, N = {"up", "down"}, 400
QUICK = {
    "n_replicates": 6,
    "cv": 3,
    "n_features_to_select": 2,
    "random_state": 0,
    "progress": False,
}


def simulate(name, weighted, random_state=0):
    rng = np.random.default_rng(random_state)
    columns = ["decoy", "up", "x2", "down", *(f"x{j}" for j in range(4, 12))]
    X = pd.DataFrame(rng.normal(size=(N, 12)), [f"s{i}" for i in range(N)], columns)
    first, second, by_row = X["up"], X["down"], {}
    if weighted:
        faint = np.arange(N) % 2 == 0
        by_row["sample_weight"] = np.where(faint, 1e-3, rng.uniform(1, 2, N))
        first = first.mask(faint, 3 * X["decoy"])
        second = second.mask(faint, 0)
    effect = 0.5 if name == "poisson" else 1.5
    eta = effect * (first - second).to_numpy()
    if weighted and name != "multinomial":
        by_row["offset"] = effect * (second.to_numpy() + 0.7 * rng.normal(size=N))
        eta += by_row["offset"]
    if name == "cox":
        time, end = rng.exponential(np.exp(-eta)), rng.exponential(4, N)
        return X, pd.DataFrame({"time": np.fmin(time, end), "event": time < end}, X.index), by_row
    leanings = np.c_[3 * first, 3 * second, np.zeros(N)] + rng.gumbel(size=(N, 3))
    y = {
        "lasso": lambda: eta + rng.normal(size=N),
        "logistic": lambda: np.where(eta + rng.logistic(size=N) > 0, "sick", "healthy"),
        "multinomial": lambda: np.array(list("abc"))[leanings.argmax(axis=1)],
        "poisson": lambda: rng.poisson(np.exp(1.5 + eta)),
    }[name]()
    return X, pd.Series(y, X.index, name="outcome"), by_row


@dataclass
class Case:
    name: str
    weighted: bool

    def __post_init__(self):
        self.X, self.y, self.by_row = simulate(self.name, self.weighted)

    def analysis(self, **options):
        return NoisePathAnalysis(**{"selector": self.name, "deltas": [0.5, 1, 2]} | QUICK | options)

    def fit(self, analysis):
        return analysis.fit(self.X, self.y, **self.by_row)

    @cached_property
    def fitted(self):
        return self.fit(self.analysis())

    def at_its_lam(self, **options):
        return self.fit(self.analysis(lam=self.fitted.lam_, **options))


def cross_validation(case):
    curve = case.fitted.cv_
    assert curve.lam_min < case.fitted.lam_ == curve.lam_1se < curve.lams[0]
    assert set(case.fitted.selected_) == TRUTH
    assert case.fitted.scores_["decoy"] < 0.5 < case.fitted.scores_["down"]
    for lost in case.by_row:  # the traps must work, or the weighted cases would prove nothing
        analysis = case.analysis().fit(case.X, case.y, **case.by_row | {lost: None})
        assert (
            analysis.scores_["down"] < 0.5 if lost == "offset" else analysis.scores_["decoy"] > 0.5
        )


def recommended(case):
    assert (
        set(case.fit(NoisePathAnalysis.recommended(selector=case.name, **QUICK)).selected_) == TRUTH
    )


def stability_selection(case):
    options = QUICK | {"n_replicates": 20, "q": 2}
    found = case.fit(StabilitySelection(case.name, **options))
    assert set(found.selected_) == TRUTH and found.q_ == 2


def own_selector(case):
    built_in, lam = getattr(selectors, case.name.title())(), case.fitted.lam_

    def own(X, y, **by_row):
        return np.atleast_2d(built_in.coef(X, y, lam, **by_row)).any(axis=0)

    assert case.fit(case.analysis(selector=own)).frequencies_.equals(case.fitted.frequencies_)


def null_test(case):
    assert case.at_its_lam().null_test(19, n_replicates=2).p_value == 0.05

    def statistic(columns, **lost):
        analysis = case.analysis(lam=case.fitted.lam_ / 4, covariates=["up"])
        analysis.fit(case.X[["up", "x2", *columns]], case.y, **case.by_row | lost)
        return analysis.null_test(1).statistic

    if case.weighted:
        assert statistic(["decoy"]) < statistic(["decoy"], sample_weight=None) / 2
    if "offset" in case.by_row:
        assert statistic(["down"], offset=None) < statistic(["down"]) / 2


def signals(case):
    assert sorted(case.fitted.signals(fdr=0.05).sets) == [["down"], ["up"]]


def influence(case):
    found = case.at_its_lam().influence(1)
    assert set(found.table.index) == set(case.X.index) and not found.decisive
    weights = pd.Series(case.by_row.get("sample_weight", 1), case.X.index)
    assert weights[found.table.index[:5]].min() >= 1


def validate(case):
    found, (measure, least) = case.at_its_lam().validate(3), OUTCOMES[case.name]
    assert found.measure == measure and least < found.score < 1 and found.predicts
    assert set(found.table.query("share == 1").index) == TRUTH


def plot_features(case):
    figure = case.fitted.plot_features()
    assert [ax.get_title() for ax in figure.axes] == case.fitted.selected_
    steps = [line.get_drawstyle() == "steps-post" for line in figure.axes[0].lines]
    assert any(steps) == (case.name == "cox")
    plt.close("all")


def dashboard(case):
    board, lam = case.fitted.explore(pin="up"), case.fitted.lam_ / 2
    assert board.selected == case.fitted.selected_
    board.update(lam=lam)
    assert board.scores.equals(case.fit(case.analysis(lam=lam)).scores_)


def archive(case):
    case.fitted.save("saved.twodss")
    opened = twodss.load("saved.twodss")
    assert opened.summary().equals(case.fitted.summary())
    assert opened.extend(2).frequencies_.equals(case.at_its_lam(n_replicates=8).frequencies_)


def report(case):
    case.at_its_lam().report("report.html")
    with open("report.html", encoding="utf-8") as file:
        page = file.read()
    assert case.name in page.lower() and ">up<" in page and ">down<" in page


def command_line(case):
    pd.concat([case.X.assign(**case.by_row), case.y], axis=1).rename_axis("id").to_csv("data.csv")
    line = "run data.csv --replicates 6 --cv 3 --seed 0 --deltas 0.5 1 2 --top 2"
    line += " --quiet --no-checks --out a.twodss"
    line += " --target time --event event" if case.name == "cox" else " --target outcome"
    line += f" --selector {case.name}" * (case.name != "cox")
    line += " --weights sample_weight" * case.weighted + " --offset offset" * (
        "offset" in case.by_row
    )
    assert main(shlex.split(line)) == 0
    assert twodss.load("a.twodss").frequencies_.equals(case.fitted.frequencies_)


def studies(case):
    def generator(random_state):
        return *simulate(case.name, False, random_state)[:2], sorted(TRUTH)

    methods = {"both": case.analysis(lam=case.fitted.lam_)}
    assert study.run(methods, generator, n_datasets=2, random_state=0).runs["recall"].min() == 1
    methods["one"] = clone(methods["both"]).set_params(n_features_to_select=1)
    runs = study.run_splits(methods, case.X, case.y, n_splits=2, random_state=0, **case.by_row).runs
    errors = runs.groupby("method")["error"].mean()
    assert all(set(names) == TRUTH for names in runs.query("method == 'both'")["selected"])
    assert errors["both"] < errors["one"]


def threads(case):
    assert case.fit(case.analysis(n_jobs=2)).frequencies_.equals(case.fitted.frequencies_)


def dask(case):
    with joblib.parallel_config(backend="dask", client=case.client()):
        assert case.at_its_lam(n_jobs=-1).frequencies_.equals(case.fitted.frequencies_)


FEATURES = [
    *(cross_validation, recommended, stability_selection, own_selector),
    *(null_test, signals, influence, validate, plot_features, dashboard, archive, report),
    *(command_line, studies, threads, dask),
]


@pytest.fixture(scope="module")
def client():
    """One worker in a process of its own, which has to find the compiled likelihoods itself."""
    local = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **local) as client:
        yield client


CASES = [
    *(f"{outcome}-plain" for outcome in OUTCOMES),
    *(pytest.param(f"{outcome}-weighted", marks=pytest.mark.pictures) for outcome in OUTCOMES),
]


@pytest.fixture(scope="module", params=CASES)
def case(request):
    name, kind = request.param.split("-")
    return Case(name, kind == "weighted")


@pytest.mark.parametrize("feature", FEATURES)
def test_grid(case, feature, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    case.client = lambda: request.getfixturevalue("client")
    feature(case)

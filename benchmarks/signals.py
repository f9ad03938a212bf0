"""Measure signals(): python benchmarks/signals.py [suite peers noise outcomes many seeds time]

`peers` needs Debian's r-cran-susier and ipss from PyPI. Writes the
tables of docs/evidence/signals.md, and prints that of `time`. An interrupted run resumes from its
checkpoint in build/.
"""

import json
import sys
import warnings
from functools import cache
from itertools import combinations

import _set_peers
import _signal_designs as designs
import _studies as studies
import numpy as np
import pandas as pd
from _measure import peak_mb, seconds
from _pages import ROOT, checkpoint, fill, fill_row, markdown, plus_minus

from twodss import NoisePathAnalysis, datasets, study
from twodss._signals import weigh

PAGE = "evidence/signals.md"
FDR = 0.1
FIRST_SEED = 1000  # the method was tuned on seeds below 100
TUNED_ON = study.SUITE[::2]
ERRORS = (0.25, 1.0)


@cache
def rat():
    return datasets.fetch_rat_eye()[0]


@cache
def finished():
    lines = file.read_text().splitlines() if (file := checkpoint("signals")).exists() else []
    return {tuple(key): value for key, value in map(json.loads, lines)}


def once(key, work):
    if key not in finished():
        finished()[key] = work()
        with checkpoint("signals").open("a") as file:
            print(json.dumps([key, finished()[key]]), file=file)
    return finished()[key]


def ours(X, y, seed, selector="lasso", covariates=None, **given):
    """The sets do not depend on the fits, so one is enough."""
    analysis = NoisePathAnalysis(selector, lam=1.0, deltas=[0], n_replicates=1)
    analysis.set_params(covariates=covariates, random_state=seed, progress=False).fit(X, y, **given)
    return [X.columns.get_indexer(members).tolist() for members in analysis.signals(FDR).sets]


def judged(sets, truth):
    true = [members for members in sets if set(members) & set(truth)]
    return {
        "FDR": 1 - len(true) / len(sets) if sets else 0.0,
        "power": sum(1 / len(members) for members in true) / max(len(truth), 1),
        "signals": len(sets),
    }


def on_suite(method, design, error, seed):
    X, y, truth = study.make_suite(design, delta_obs=error, real=rat(), random_state=seed)
    sets = {
        "twodss": lambda: ours(X, y, seed),
        "SuSiE": lambda: _set_peers.susie(X.to_numpy(), y.to_numpy(), max(15, len(truth) + 5)),
        "ipss": lambda: _set_peers.ipss(X, y, FDR),
    }[method]()
    return judged(sets, X.columns.get_indexer(truth))


def over_suite(method, n_datasets):
    keys = [
        (method, design, error, FIRST_SEED + i)
        for i in range(n_datasets)
        for design in study.SUITE
        for error in ERRORS
    ]
    rows = [once(key, lambda key=key: on_suite(*key)) for key in keys]
    names = ["method", "design", "error", "seed"]
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(keys, names=names)).droplevel(0)


def over_designs(values):
    """The mean over designs that are held fixed, with its standard error."""
    cells = values.dropna().groupby(["design", "error"])
    return f"{cells.mean().mean():.3f} ± {np.sqrt((cells.sem() ** 2).mean() / cells.ngroups):.3f}"


def halves(frame):
    tuned = frame.index.get_level_values("design").isin(TUNED_ON)
    return {"all": frame, "tuned on": frame[tuned], "held out": frame[~tuned]}


def of_method(method, n_datasets):
    """Fill the method's rows of the summary, and give its results by design."""
    run = over_suite(method, n_datasets)
    for half, part in halves(run).items():
        rates = {"false discovery rate": part["FDR"], "sharp power": part["power"]}
        row = {"method, scenarios": f"{method}, {half}"} | {
            k: over_designs(v) for k, v in rates.items()
        }
        fill_row(PAGE, "suite", row)
    by_design = run[["FDR", "power"]].groupby(["design", "error"], sort=False)
    return by_design.agg(plus_minus).rename(lambda name: name + "*" * (name in TUNED_ON), level=0)


def suite():
    table = of_method("twodss", 10).rename_axis(["scenario", "error"])
    table.to_csv(ROOT / "docs/results/signals.csv")


def peers():
    of_method("SuSiE", 10)
    of_method("ipss", 2)


def over_cases(cases, n_datasets):
    def one(make, seed):
        X, y, truth, options = make(np.random.default_rng(seed), rat())
        return judged(ours(X, y, seed, **options), truth)

    seeds = range(FIRST_SEED, FIRST_SEED + n_datasets)
    return {
        name: pd.DataFrame([once((name, s), lambda s=s, make=make: one(make, s)) for s in seeds])
        for name, make in cases.items()
    }


def noise():
    runs = over_cases(designs.NOISE, 50)
    table = pd.Series({name: plus_minus(run["FDR"]) for name, run in runs.items()})
    fill(PAGE, "noise", markdown(table.rename_axis("noise").rename("share with a signal")))


def planted(block, cases, n_datasets):
    table = {name: run.agg(plus_minus) for name, run in over_cases(cases, n_datasets).items()}
    fill(PAGE, block, markdown(pd.DataFrame(table).T.rename_axis("scenario")))


def seeds():
    """Each real study under 20 seeds, each with another order of the columns."""
    cases = {
        "gastric": (*studies.gastric(), "logistic"),
        "rat": (*datasets.fetch_rat_eye(), "lasso"),
        "leukaemia": (*studies.leukaemia()["leukaemia train"], "logistic"),
        "colorectal, Zeller": (*studies.colorectal()["Zeller"], "logistic"),
    }
    rows = {}
    for name, (X, y, selector) in cases.items():
        answers = []
        for seed in range(FIRST_SEED, FIRST_SEED + 20):
            options = {"lam": 1.0, "deltas": [0], "n_replicates": 1, "impute": "median"}
            analysis = NoisePathAnalysis(selector, random_state=seed, **options)
            answers.append(
                analysis.fit(X.sample(frac=1, axis=1, random_state=seed), y).signals(FDR)
            )
        leads = pd.Series([" ".join(sorted(answer.leads)) or "none" for answer in answers])
        named = [
            {name for members in (*answer.sets, *answer.near_misses["members"]) for name in members}
            for answer in answers
        ]
        jaccard = np.mean([len(a & b) / len(a | b) for a, b in combinations(named, 2)])
        sizes = [len(each) for each in named]
        rows[name] = {
            "signals": " or ".join(sorted({str(len(answer.sets)) for answer in answers})),
            "leads": f"{leads.mode()[0]}, in {leads.value_counts().max()} of 20",
            "features named": f"{min(sizes)} to {max(sizes)}",
            "Jaccard index": f"{jaccard:.2f}",
            "converged": sum(answer.converged for answer in answers),
            "q ≤ 0.1": (analysis.summary()["q_value"] <= FDR).sum(),
        }
    fill(PAGE, "seeds", markdown(pd.DataFrame(rows).T.rename_axis("study")))


def time():
    shapes = {"rat data": datasets.fetch_rat_eye()}
    for n, p in [(200, 50), (100, 1000), (120, 30_000)]:
        shapes[f"{n} × {p:,}"] = datasets.make_sparse(n, p, correlation="block", random_state=0)[:2]
    NoisePathAnalysis(n_replicates=2).fit(*shapes["100 × 1,000"]).signals()
    rows = {}
    for name, (X, y) in shapes.items():
        analysis = NoisePathAnalysis(random_state=0, progress=False)
        fit, found = seconds(lambda a=analysis, X=X, y=y: a.fit(X, y)), seconds(analysis.signals)
        peak = peak_mb(lambda a=analysis: weigh(a._result_().data, 0))
        rows[name] = {
            "fit": f"{fit:.2f} s",
            "signals": f"{found:.2f} s",
            "ratio": f"{found / fit:.2f}",
            "effects": f"{seconds(analysis._inquiry_().effects):.2f} s",
            "peak memory": f"{peak:.0f} MB",
            "a p × p matrix": f"{8e-6 * X.shape[1] ** 2:,.0f} MB",
        }
    X, y = shapes["120 × 30,000"]
    outcomes = {
        "logistic": y > 0,
        "poisson": np.random.default_rng(0).poisson(np.exp(y / y.std())),
        "cox": pd.DataFrame({"time": y.rank(), "event": np.arange(120) % 4 > 0}),
    }
    for selector, y in outcomes.items():
        analysis = NoisePathAnalysis(selector, lam=1.0, deltas=[1], n_replicates=1).fit(X, y)
        rows[f"the same, {selector}"] = {
            "effects": f"{seconds(analysis._inquiry_().effects):.2f} s"
        }
    print(markdown(pd.DataFrame(rows).T.rename_axis("data")))


PARTS = {
    "suite": suite,
    "peers": peers,
    "noise": noise,
    "outcomes": lambda: planted("outcomes", designs.OUTCOMES, 15),
    "many": lambda: planted("many", designs.MANY, 10),
    "seeds": seeds,
    "time": time,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

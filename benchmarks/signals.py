"""Measure signals(): python benchmarks/signals.py [suite noise outcomes many jitter time]

Needs TWODSS_RAT_EYE; `suite` also needs Debian's r-cran-susier and ipss from PyPI. Writes the
tables of docs/signals.md. An interrupted run resumes from its checkpoint in build/.
"""

import json
import sys
import warnings
from functools import cache

import _set_peers
import _signal_designs as designs
import numpy as np
import pandas as pd
from _measure import peak_mb, seconds
from _pages import checkpoint, fill, markdown

from twodss import NoisePathAnalysis, datasets, study
from twodss._signals.evidence import weigh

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


def ours(X, y, seed, selector="lasso", covariates=None, guided=False, **given):
    """The sets do not depend on the fits, so one is enough, unless the scores are to guide."""
    analysis = NoisePathAnalysis(selector, lam=1.0, deltas=[0], n_replicates=1)
    analysis = NoisePathAnalysis.recommended(n_replicates=20) if guided else analysis
    analysis.set_params(covariates=covariates, random_state=seed, progress=False).fit(X, y, **given)
    if guided:
        evidence = weigh(analysis._result_().data, seed, analysis.path_.scores)
        return [members.tolist() for members, _ in evidence.sets(FDR)]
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
        "guided": lambda: ours(X, y, seed, guided=True),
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


def plus_minus(values, digits=2):
    return f"{values.mean():.{digits}f} ± {values.sem():.{digits}f}"


def over_designs(values):
    """The mean over designs that are held fixed, with its standard error."""
    cells = values.dropna().groupby(["design", "error"])
    return f"{cells.mean().mean():.3f} ± {np.sqrt((cells.sem() ** 2).mean() / cells.ngroups):.3f}"


def halves(frame):
    tuned = frame.index.get_level_values("design").isin(TUNED_ON)
    return {"all": frame, "tuned on": frame[tuned], "held out": frame[~tuned]}


def suite():
    runs = {"twodss": over_suite("twodss", 20), "SuSiE": over_suite("SuSiE", 10)}
    runs["ipss"] = over_suite("ipss", 2)
    rows = {}
    for method, run in runs.items():
        gains = halves(runs["twodss"] - run)
        for half, part in halves(run).items():
            rows[half, method] = {
                "false discovery rate": over_designs(part["FDR"]),
                "sharp power": over_designs(part["power"]),
                "twodss's gain in power": over_designs(gains[half]["power"]) * (method != "twodss"),
            }
    table = pd.DataFrame(rows).T.rename_axis(["designs", "method"]).loc[list(gains)]
    fill("signals.md", "suite", markdown(table))
    mine, theirs = (runs[m].groupby(["design", "error"], sort=False) for m in ("twodss", "SuSiE"))
    table = {
        "FDR": mine["FDR"].agg(plus_minus),
        "SuSiE's FDR": theirs["FDR"].mean().map("{:.2f}".format),
        "power": mine["power"].agg(plus_minus),
        "SuSiE's power": theirs["power"].mean().map("{:.2f}".format),
    }
    table = pd.DataFrame(table).rename(lambda name: name + "*" * (name in TUNED_ON), level=0)
    fill("signals.md", "designs", markdown(table))


def jitter():
    guided = over_suite("guided", 3)
    plain = over_suite("twodss", 3)
    rows = {"correlation with y": plain, "jitter scores": guided, "difference": guided - plain}
    table = {name: run[["FDR", "power"]].agg(over_designs) for name, run in rows.items()}
    fill("signals.md", "jitter", markdown(pd.DataFrame(table).T.rename_axis("search starts from")))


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
    runs = over_cases(designs.NOISE, 100)
    table = pd.Series({name: plus_minus(run["FDR"]) for name, run in runs.items()})
    fill("signals.md", "noise", markdown(table.rename_axis("noise").rename("share with a signal")))


def planted(block, cases, n_datasets):
    table = {name: run.agg(plus_minus) for name, run in over_cases(cases, n_datasets).items()}
    fill("signals.md", block, markdown(pd.DataFrame(table).T.rename_axis("design")))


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
            "peak memory": f"{peak:.0f} MB",
            "a p × p matrix": f"{8e-6 * X.shape[1] ** 2:,.0f} MB",
        }
    fill("signals.md", "time", markdown(pd.DataFrame(rows).T.rename_axis("data")))


PARTS = {
    "suite": suite,
    "noise": noise,
    "outcomes": lambda: planted("outcomes", designs.OUTCOMES, 40),
    "many": lambda: planted("many", designs.MANY, 20),
    "jitter": jitter,
    "time": time,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

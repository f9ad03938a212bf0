"""How often the warnings, validate() and influence() speak: python benchmarks/trust.py

Writes the tables of docs/evidence/trust.md. An interrupted run resumes from
build/trust/; delete that after a change to the package.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _pages import ROOT, fill, markdown
from joblib import Memory, Parallel, delayed

from twodss import NoisePathAnalysis, datasets, metrics, study
from twodss._checks import outliers
from twodss._inference.checks import doubts

SUITE_SETS, NOISE_SETS, SMALL_SETS = 5, 2, 50
SELECTORS = ("lasso", "logistic", "cox", "poisson", "multinomial", "logistic, 6 cases")
WARNINGS = {
    "empty model": doubts.empty_model,
    "near chance": doubts.near_chance,
}
memory = Memory(ROOT / "build" / "trust", verbose=0)


def fitted(X, y, selector="lasso", **options):
    warnings.simplefilter("ignore")
    return NoisePathAnalysis(selector, progress=False, **options).fit(X, y)


@memory.cache(ignore=["real"])
def on_the_suite(design, error, number, shuffled, real):
    rng = np.random.default_rng([11, study.SUITE.index(design), int(4 * error), number, shuffled])
    X, y, truth = study.make_suite(design, delta_obs=error, real=real, random_state=rng)
    analysis = fitted(X, rng.permutation(y) if shuffled else y, random_state=rng)
    result = analysis._result_()
    fired = {name: bool(check(result)) for name, check in WARNINGS.items()}
    return fired | {
        "any of them": any(fired.values()),
        "outlier": bool(outliers.outlier_note(result.data)),
        "f1": np.nan if shuffled else metrics.f1(analysis.selected_, truth),
        "error": error,
    }


def outcome(selector, eta, rng):
    y = eta + rng.normal(size=len(eta))
    if selector == "cox":
        time, end = rng.exponential(np.exp(-eta)), rng.exponential(3, len(eta))
        return pd.DataFrame({"time": np.minimum(time, end), "event": time <= end})
    if selector == "poisson":
        return rng.poisson(np.exp(1 + y / 2))  # overdispersed
    cuts = {"logistic": [1 / 2], "multinomial": [1 / 3, 2 / 3], SELECTORS[-1]: [0.9]}.get(selector)
    return y if cuts is None else np.digitize(y, np.quantile(y, cuts))


@memory.cache
def held_out(selector, effect, number):
    rng = np.random.default_rng([12, SELECTORS.index(selector), effect, number])
    X = rng.normal(size=(60, 100))
    y = outcome(selector, effect * (X[:, 0] - X[:, 1]), rng)
    found = fitted(
        X,
        y,
        selector.split(",")[0],
        lam=0.05 if "," in selector else 0.15,
        deltas=[0.3, 1],
        n_replicates=10,
        random_state=rng,
    ).validate()
    return {"outcome": selector, "effect": effect, "predicts": found.predicts, "gain": found.gain}


@memory.cache
def left_out(selector, planted, number):
    rng = np.random.default_rng([14, planted, number])
    X = rng.normal(size=(60, 100))
    y = outcome(selector, 1.5 * (X[:, 0] - X[:, 1]), rng)
    if planted:
        X[0, 2], y[0] = 6, 15
    found = fitted(X, y, selector, cv=5, n_replicates=10, random_state=rng)
    asked = found.influence()
    return {
        "data": f"{selector}, {'with an outlier' if planted else 'clean'}",
        "the outlier is first": asked.table.index[0] == 0,
        "the outlier is decisive": 0 in asked.decisive,
        "any sample is decisive": bool(asked.decisive),
    }


def each(function, cases):
    return pd.DataFrame(Parallel(1)(delayed(function)(*case) for case in cases))


def percent(flags):
    return f"{100 * flags.mean():.0f} ± {100 * flags.sem():.0f}"


def mean(values):
    return f"{values.mean():.2f} ± {values.sem():.2f}".replace("-", "−") if len(values) > 1 else ""


def fired():
    real = datasets.fetch_rat_eye()[0].to_numpy()
    cells = [(design, error) for design in study.SUITE for error in (0.25, 1.0)]
    signal, noise = (
        each(on_the_suite, [(*cell, i, shuffled, real) for cell in cells for i in range(sets)])
        for shuffled, sets in ((False, SUITE_SETS), (True, NOISE_SETS))
    )
    rows = {
        name: {
            **{f"error {e:g}, %": percent(part[name]) for e, part in signal.groupby("error")},
            "shuffled y, %": percent(noise[name]),
            "F1 if it fires": mean(signal["f1"][signal[name]]),
            "F1 if not": mean(signal["f1"][~signal[name]]),
        }
        for name in (*WARNINGS, "any of them", "outlier")
    }
    fill("evidence/trust.md", "warnings", markdown(pd.DataFrame(rows).T.rename_axis("warning")))


def validated():
    cases = [(s, 0, i) for s in SELECTORS for i in range(SMALL_SETS * (1 + (s in SELECTORS[:3])))]
    runs = each(held_out, cases + [(s, 1, i) for s in SELECTORS for i in range(15)])
    runs = pd.concat([runs, runs.assign(outcome="all")])
    null, true = (runs[runs["effect"] == e].groupby("outcome", sort=False) for e in (0, 1))
    table = {
        "noise: predicts, %": null["predicts"].agg(percent),
        "noise: gain": null["gain"].agg(mean),
        "two signals: predicts, %": true["predicts"].agg(percent),
        "two signals: gain": true["gain"].agg(mean),
    }
    fill("evidence/trust.md", "validate", markdown(pd.DataFrame(table)))


def influential():
    cases = [(selector, False, i) for selector in SELECTORS[:3] for i in range(100)]
    runs = each(left_out, cases + [("lasso", True, i) for i in range(SMALL_SETS)])
    table = runs.groupby("data", sort=False).agg(percent)
    table.iloc[:-1, :2] = ""
    X, y = datasets.fetch_rat_eye()
    named = [fitted(X, y, random_state=seed).influence(1).decisive for seed in range(20)]
    outlier = (y - y.median()).abs().idxmax()
    table.loc["the rat data, 20 seeds"] = ["", f"{named.count([outlier])} of 20", ""]
    fill("evidence/trust.md", "influence", markdown(table))


PARTS = {"warnings": fired, "validate": validated, "influence": influential}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

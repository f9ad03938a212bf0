"""Real measurement error: python benchmarks/remeasured.py [agreement signals panel coverage truth]

Writes the tables of docs/evidence/error.md.
"""

import sys
import warnings
from functools import partial

import _studies as studies
import numpy as np
import pandas as pd
from _pages import fill, markdown, plus_minus
from sklearn.linear_model import Lasso, lars_path

from twodss import NoisePathAnalysis, StabilitySelection, datasets, study
from twodss.noise import Measured

PAGE = "evidence/error.md"
FIRST_SEED = 2000  # the methods were tuned on lower seeds
STUDIES = {"sarcoma": "logistic", "tablets": "lasso"}
# Protease positions at which treatment selects mutations, by the Stanford HIV database.
SELECTED_BY_TREATMENT = {
    *(10, 11, 20, 22, 23, 24, 30, 32, 33, 34, 36, 43, 45, 46, 47, 48, 50, 51, 53, 54, 55, 66, 67),
    *(71, 73, 74, 76, 82, 83, 84, 85, 88, 89, 90, 91, 95),
}


def seeds(number):
    return range(FIRST_SEED, FIRST_SEED + number)


def measured_twice(first, second):
    """The error as 15 samples show it."""
    return Measured(pd.concat([first[:15], second[:15]]), np.tile(np.arange(15), 2))


def first_to_enter(X, y, k):
    """Of the plain Lasso's path."""
    coefs = lars_path(X.to_numpy(), (y - y.mean()).to_numpy(), method="lasso")[2]
    step = np.argmax(np.count_nonzero(coefs, axis=0) >= k)
    return X.columns[coefs[:, step] != 0]


def top_features(X, y, selector, error, k, seed):
    options = {"n_replicates": 30, "random_state": seed, "progress": False}
    jitter = NoisePathAnalysis(selector, **options).fit(X, y)
    real_noise = NoisePathAnalysis(selector, lam=jitter.lam_, noise=error, **options).fit(X, y)
    stability = StabilitySelection(selector, lam=jitter.lam_, **options | {"n_replicates": 100})
    return {
        "Lasso": first_to_enter(X, y, k),
        "Stability Selection": stability.fit(X, y).scores_.nlargest(k).index,
        "jitter": jitter.scores_.nlargest(k).index,
        "jitter with the measured error": real_noise.scores_.nlargest(k).index,
        "t tests": X.corrwith(y).abs().nlargest(k).index,
    }


def planted(name, seed):
    """y on two or three features of the first run, with the second run and its error."""
    rng = np.random.default_rng(seed)
    first, second, _ = studies.two_runs(name)
    rows = rng.permutation(len(first))[:100]
    first, second = (studies.scaled(run.iloc[rows]) for run in (first, second))
    truth = rng.choice(
        first.columns[first.corrwith(second) > 0.6], rng.integers(2, 4), replace=False
    )
    y = first[truth] @ rng.choice([-2, 2], len(truth)) + rng.normal(size=len(first))
    return second, y, truth, measured_twice(first, second)


def agreement():
    table = {}
    for name, selector in STUDIES.items():
        first, second, y = studies.two_runs(name)
        rows = []
        for seed in seeds(10):
            subset = np.random.default_rng(seed).permutation(len(y))[: min(80, int(0.8 * len(y)))]
            runs = [studies.scaled(run.iloc[subset]) for run in (first, second)]
            error = measured_twice(*runs)
            a, b = (
                top_features(X, y.iloc[subset], selector, error, 10, seed + 100 * i)
                for i, X in enumerate(runs)
            )
            rows.append({m: len(a[m].intersection(b[m])) / len(a[m].union(b[m])) for m in a})
        table[f"{name}: agreement"] = pd.DataFrame(rows).agg(plus_minus)
    rows = []
    for seed in seeds(100):
        X, y, truth, error = planted("sarcoma", seed)
        tops = top_features(X, y, "lasso", error, len(truth), seed)
        rows.append({method: np.isin(truth, top).mean() for method, top in tops.items()})
    table["sarcoma: planted features found"] = pd.DataFrame(rows).agg(plus_minus)
    fill(PAGE, "agreement", markdown(pd.DataFrame(table).rename_axis("method")))


def unequal_error(design, seed, real):
    X, y, truth = study.make_suite(design, real=real, random_state=seed)
    rng = np.random.default_rng([seed, 7])
    sds = np.minimum(rng.lognormal(np.log(0.5), 0.7, X.shape[1]), 1.5) * X.std(ddof=0)
    return X + rng.normal(size=X.shape) * sds.to_numpy(), y, truth, sds


def judged(X, y, truth, error, seed):
    row = {}
    for label, given in (("with", error), ("without", None)):
        analysis = NoisePathAnalysis(
            lam=1.0, deltas=[0], n_replicates=1, error=given, random_state=seed
        )
        sets = analysis.fit(X, y).signals(0.1).sets
        true = [members for members in sets if set(members) & set(truth)]
        row[f"FDR {label}"] = 1 - len(true) / len(sets) if sets else 0.0
        row[f"power {label}"] = sum(1 / len(members) for members in true) / len(truth)
    return row


def signals():
    rat = datasets.fetch_rat_eye()[0]
    runs = pd.DataFrame(
        {(d, s): judged(*unequal_error(d, s, rat), s) for d in study.SUITE for s in seeds(12)}
    ).T
    is_correlated = runs.index.get_level_values(0).str.contains("paper|auto|block|decoy|real")
    parts = {
        "unequal error, all 18 scenarios": runs,
        "the nine with correlated features": runs[is_correlated],
    }
    for name, number in (("sarcoma", 100), ("tablets", 20)):
        parts[f"real error, {name}"] = pd.DataFrame(
            [judged(*planted(name, s), s) for s in seeds(number)]
        )
    table = pd.DataFrame(
        {name: part.agg(partial(plus_minus, digits=3)) for name, part in parts.items()}
    ).T
    fill(PAGE, "signals", markdown(table.sort_index(axis=1).rename_axis("data")))


def panel():
    rows = []
    for name, selector in STUDIES.items():
        *runs, y = studies.two_runs(name)
        for seed in seeds(30):
            train, test = studies.split(len(y), seed)
            first, second = runs[:: 1 if seed % 2 else -1]
            row = {"study": name}
            error = measured_twice(first.iloc[train], second.iloc[train])
            for label, given in (("with", error), ("without", None)):
                analysis = NoisePathAnalysis(
                    selector, n_replicates=10, cv=5, error=given, random_state=seed, progress=False
                )
                fitted = analysis.fit(first.iloc[train], y.iloc[train]).panel()
                row[label] = studies.score(
                    y.iloc[test], fitted.decision_function(second.iloc[test])
                )
            rows.append(row)
    scores = pd.DataFrame(rows).eval("gain = `with` - without")
    scores = pd.concat([scores, scores.assign(study="both")])
    fill(
        PAGE,
        "panel",
        markdown(scores.groupby("study", sort=False).agg(partial(plus_minus, digits=4))),
    )


def coverage():
    """200 samples, correlation 0.4, reliabilities of 0.74 and 0.86, and 30 quality controls."""
    coef = np.array([1.0, -0.5])
    sds = np.array([0.6, 0.4])
    rows = {}
    for selector in ("lasso", "logistic", "cox"):
        runs = []
        for seed in range(1000, 1100):
            rng = np.random.default_rng(seed)
            true = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], 200)
            eta = true @ coef
            time, end = rng.exponential(np.exp(-eta)), rng.exponential(3, 200)
            y = {
                "lasso": eta + rng.normal(size=200),
                "logistic": eta > rng.logistic(size=200),
                "cox": pd.DataFrame({"time": np.minimum(time, end), "event": time <= end}),
            }[selector]
            error = Measured(sds * rng.normal(size=(30, 2)))
            analysis = NoisePathAnalysis(
                selector, lam=0.1, deltas=[0], n_replicates=1, error=error, random_state=seed
            )
            try:
                table = (
                    analysis.fit(true + sds * rng.normal(size=(200, 2)), y)
                    .corrected_effects([0, 1])
                    .table
                )
            except ValueError:  # refused
                continue
            covers = (table["corrected_low"] <= coef) & (coef <= table["corrected_high"])
            runs.append([table["observed"].iloc[0], table["corrected"].iloc[0], covers.mean()])
        runs = pd.DataFrame(runs, columns=["observed", "corrected", "coverage"])
        rows[selector] = {**runs.agg(plus_minus), "refused": 100 - len(runs)}
    fill(PAGE, "coverage", markdown(pd.DataFrame(rows).T.rename_axis("selector")))


def truth():
    mutations, resistance = datasets.fetch_study("hiv_protease")
    counts = []
    for drug in resistance:
        y = resistance[drug].dropna()
        X = mutations.loc[y.index].loc[:, lambda X: X.sum() >= 3]
        for seed in seeds(2):
            analysis = NoisePathAnalysis(n_replicates=10, random_state=seed, progress=False)
            summary = analysis.fit(X, y).summary()
            lasso = X.columns[Lasso(analysis.lam_).fit(studies.scaled(X), y).coef_ != 0]
            answers = {
                "`selected_`": analysis.selected_,
                "the panel": analysis.panel().features,
                "the signals' leads": analysis.signals().leads,
                "q ≤ 0.1": summary.index[summary["q_value"] <= 0.1],
                "one Lasso at λ1se": lasso,
            }
            for answer, names in answers.items():
                positions = {int(name[1:].split(".")[0]) for name in names}
                listed = len(positions & SELECTED_BY_TREATMENT)
                counts.append([answer, drug, listed, len(positions) - listed])
    counts = pd.DataFrame(counts, columns=["answer", "drug", "listed positions", "others"])
    by_drug = counts.groupby(["answer", "drug"], sort=False).mean()
    fill(
        PAGE,
        "truth",
        markdown(by_drug.groupby("answer", sort=False).agg(partial(plus_minus, digits=1))),
    )


PARTS = {part.__name__: part for part in (agreement, signals, panel, coverage, truth)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

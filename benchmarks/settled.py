"""Does a settled selection depend on the seed? python benchmarks/settled.py [PART ...]

Fills the tables of docs/evidence/settled.md. An interrupted run resumes from build/.
"""

import argparse
import json
import warnings
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from _known_limits import SCENARIOS, run_until_settled
from _pages import checkpoint, fill, markdown, plus_minus
from _studies import colorectal, gastric, leukaemia, two_runs

from twodss import NoisePathAnalysis, StabilitySelection, datasets, metrics

PAGE = "evidence/settled.md"
PAPERS_FOUR = {"1376747_at", "1389457_at", "1390539_at", "1392982_at"}
METHODS = {
    "settled": NoisePathAnalysis.settled,
    "default": NoisePathAnalysis,
    "Stability Selection": StabilitySelection,
}


def remembered(key, compute):
    """What `compute` gives, from the checkpoint if it is there."""
    file = checkpoint("settled")
    lines = file.read_text().splitlines() if file.exists() else []
    for known, value in map(json.loads, lines):
        if known == key:
            return value
    value = compute()
    with file.open("a") as stream:
        print(json.dumps([key, value]), file=stream)
    return value


def outcome(method, X, y, seed, **params):
    analysis = METHODS[method](random_state=seed, progress=False, **params).fit(X, y)
    budget = analysis.hoeffding_budget()
    return {
        "selected": analysis.selected_,
        "lam": analysis.lam_,
        "B": budget.n_replicates,
        "certain": budget.certain,
        "possible": len(budget.possible),
        "settled": budget.settled,
        "tied": bool(budget.tied_sizes),
    }


def span(values):
    low, high = min(values), max(values)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


@cache
def real_studies():
    """name -> X, y and the settings that its outcome needs."""
    classes = {"selector": "logistic"}
    studies = {"rat": (*datasets.fetch_rat_eye(), {})}
    studies["colorectal, Zeller"] = (*colorectal()["Zeller"], classes)

    X, samples = datasets.fetch_study("lymphoma")
    chop = samples[samples["cohort"] == "CHOP"]
    y = pd.DataFrame({"time": chop["survtime"], "event": chop["status"] == 1})
    studies["lymphoma, CHOP"] = X.loc[chop.index], y, {"selector": "cox"}

    X, y = max(leukaemia().values(), key=lambda cohort: len(cohort[1]))
    studies["leukaemia, first cohort"] = X, y, classes
    X, _, y = two_runs("sarcoma")
    studies["sarcoma, run a"] = X, y, classes
    X, _, y = two_runs("tablets")
    studies["tablets, calibration set"] = X[:155], y[:155], {}

    X, samples = datasets.fetch_study("mtbls79")
    animals = samples[samples["species"] != "QC"]
    means = np.log2(X.loc[animals.index]).groupby(animals["sample"]).mean().dropna(axis=1)
    studies["mtbls79, sample means"] = means, animals.groupby("sample")["species"].first(), classes

    studies["gastric"] = (*gastric(), classes | {"impute": "median"})
    X, samples = datasets.fetch_study("hiv_protease")
    y = samples["ATV"].dropna()
    studies["HIV protease, ATV"] = X.loc[y.index], y, {}
    return studies


def rat_run(method, seed):
    """Under this seed, with the rats in an order of its own."""

    def compute():
        X, y, _ = real_studies()["rat"]
        order = np.random.default_rng(seed).permutation(len(y))
        return outcome(method, X.iloc[order], y.iloc[order], seed)

    return remembered(f"rat, {method}, {seed}", compute)


def rat(n_seeds=40):
    rows = {}
    for method in ("default", "settled"):
        runs = pd.DataFrame([rat_run(method, seed) for seed in range(n_seeds)])
        rows[method] = {
            "selects exactly the four": sum(set(s) == PAPERS_FOUR for s in runs["selected"]),
            "the four are certain": sum(set(s) == PAPERS_FOUR for s in runs["certain"]),
            "settled": runs["settled"].sum(),
            "selected": span(runs["selected"].map(len)),
            "possible": span(runs["possible"]),
            "λ": span(runs["lam"].round(4)),
            "B": span(runs["B"]),
            "median B": f"{runs['B'].median():,.0f}",
        }
    return pd.DataFrame(rows).T.rename_axis(f"{n_seeds} runs")


def study_run(name, method, seed):
    def compute():
        X, y, params = real_studies()[name]
        return outcome(method, X, y, seed, **params)

    if name == "rat":
        return rat_run(method, seed)
    return remembered(f"{name}, {method}, {seed}", compute)


def mean_jaccard(runs):
    """Two empty selections agree."""
    pairs = combinations([set(run["selected"]) for run in runs], 2)
    return np.mean([len(a & b) / len(a | b) if a | b else 1.0 for a, b in pairs])


def contradicts(first, second):
    """Whether both claim to be settled, at one λ, on different answers."""
    both_claim = first["settled"] and second["settled"] and first["lam"] == second["lam"]
    return both_claim and set(first["selected"]) != set(second["selected"])


def studies(n_seeds=10):
    jaccard = {}
    details = {}
    for name in real_studies():
        runs = {m: [study_run(name, m, seed) for seed in range(n_seeds)] for m in METHODS}
        jaccard[name] = {method: mean_jaccard(runs[method]) for method in METHODS}
        settled = pd.DataFrame(runs["settled"])
        details[name] = {
            "size": span(settled["selected"].map(len)),
            "runs settled": str(settled["settled"].sum()),
            "runs with tied gaps": str(settled["tied"].sum()),
            "contradictions": str(sum(contradicts(*p) for p in combinations(runs["settled"], 2))),
        }
    indices = pd.DataFrame(jaccard).T
    table = indices.map("{:.2f}".format).join(pd.DataFrame(details).T)
    table.loc["mean"] = indices.apply(plus_minus)
    return table.rename_axis("study")


def limits(n_runs=200):
    """Half of the runs have antithetic pairs."""

    def compute(number, scenario):
        rng = np.random.default_rng(number)
        runs = pd.DataFrame(run_until_settled(scenario, rng, i % 2 == 1) for i in range(n_runs))
        counts = {name: int(runs[name].sum()) for name in ("missed", "settled", "tied")}
        return counts | {"median B": f"{runs['B'].median():,.0f}"}

    rows = {
        scenario: remembered(f"limits, {scenario}", lambda n=number, s=scenario: compute(n, s))
        for number, scenario in enumerate(SCENARIOS)
    }
    return pd.DataFrame(rows).T.rename_axis(f"scenario, {n_runs} runs each")


def table1_f1(delta_obs, seed):
    X, y, truth = datasets.make_table1(delta_obs=delta_obs, random_state=seed)
    f1 = {}
    for method in ("default", "settled"):
        f1[method] = metrics.f1(outcome(method, X, y, seed)["selected"], truth)
    return f1


def table1(n_datasets=20):
    runs = []
    for seed in range(n_datasets):
        for delta_obs in (0.0, 0.5, 1.0, 1.5, 2.0):
            key = f"table 1, {delta_obs}, {seed}"
            f1 = remembered(key, lambda d=delta_obs, s=seed: table1_f1(d, s))
            runs.append({"δobs": f"{delta_obs:g}", "seed": seed, **f1})
    frame = pd.DataFrame(runs).assign(difference=lambda f: f["settled"] - f["default"])
    columns = ["default", "settled", "difference"]
    table = frame.groupby("δobs")[columns].agg(plus_minus)
    table.loc["all"] = frame.groupby("seed")[columns].mean().apply(plus_minus, digits=3)
    return table


PARTS = {"rat": rat, "studies": studies, "limits": limits, "table1": table1}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    warnings.simplefilter("ignore", UserWarning)
    for name in parser.parse_args().parts or PARTS:
        table = markdown(PARTS[name]())
        print(table, flush=True)
        fill(PAGE, name, table)


if __name__ == "__main__":
    main()

"""Validate panels in real cohorts: python benchmarks/new_cohorts.py [lymphoma colorectal]

Writes three tables of docs/evidence/cohorts.md. They show the first seed, and the range over all.
"""

import sys
import warnings

import _studies as studies
import numpy as np
import pandas as pd
from _pages import fill, markdown
from scipy.stats import rankdata
from sksurv.metrics import concordance_index_censored

from twodss import NoisePathAnalysis
from twodss.datasets import fetch_study

PAGE = "evidence/cohorts.md"
SEEDS = range(3)
QUICK = {"n_replicates": 20, "cv": 5, "progress": False}
COVARIATES = ["age", "gender", "BMI"]


def cell(estimate, low, high):
    ends = "" if low == high else f" ({low:z.2f} to {high:z.2f})"
    return f"{estimate:z.2f}{ends}".replace("-", "−")


def column(results, names, peer=None):
    """The first seed's metrics, and the range of the main measure over the seeds."""
    metrics = results[0].metrics
    cells = {name: cell(*metrics.loc[name]) for name in names if name in metrics.index}
    scores = [result.score for result in results]
    cells[f"{names[0]} over {len(scores)} seeds"] = f"{min(scores):.2f} to {max(scores):.2f}"
    if peer is not None:
        cells[f"{names[0]} of the 20 best single tests"] = f"{peer:.2f}"
    return cells


def best_20(X, y, new):
    """The simplest peer: a ridge model of the features that are most correlated with y."""
    spreads = X.std(ddof=0).replace(0, np.inf)
    Z = (X - X.mean()) / spreads
    coef = studies.ridge(Z, y, Z.corrwith(y).abs().nlargest(20).index)
    return y.mean() + (new - X.mean()) / spreads @ coef


def log_rank_scores(y):
    """Each patient's event, minus the Nelson–Aalen hazard at their time."""
    jumps = y["event"] / rankdata(-y["time"], method="max")
    return y["event"] - y["time"].map(jumps.groupby(y["time"]).sum().cumsum())


def lymphoma():
    X, samples = fetch_study("lymphoma")
    y = pd.DataFrame({"time": samples["survtime"], "event": samples["status"] == 1})
    first = samples["cohort"] == "CHOP"
    analyses = [NoisePathAnalysis("cox", random_state=seed, **QUICK) for seed in SEEDS]
    panels = [analysis.fit(X[first], y[first]).panel(time=3) for analysis in analyses]
    cohorts = [panel.validate(X[~first], y[~first]) for panel in panels]
    risk = best_20(X[first], log_rank_scores(y[first]), X[~first])
    peer = concordance_index_censored(y["event"][~first], y["time"][~first], risk)[0]
    names = ["concordance", "calibration slope", "proportional hazards trend", "Brier score"]
    names += ["observed risk", "expected risk", "observed/expected risk"]
    table = {"R-CHOP": column(cohorts, names, peer), "CHOP, held out": column(panels, names)}
    fill(PAGE, "lymphoma", markdown(pd.DataFrame(table).iloc[:, ::-1].rename_axis("metric")))


def colorectal():
    X, samples = fetch_study("colorectal")
    X = np.log10(X + 1e-6)
    site = samples["cohort"].str.extract("([A-Z][a-z]+)", expand=False)
    y = (samples["condition"] == "CRC") * 1
    known = samples[COVARIATES].notna().all(axis=1)
    with_covariates = X.join(samples[COVARIATES])[known]
    random, left_out, adjusted = [], [], []
    for seed in SEEDS:
        analysis = NoisePathAnalysis("logistic", random_state=seed, **QUICK).fit(X, y)
        random.append(analysis.panel())
        left_out.append(analysis.panel(cohorts=site))
        analysis.set_params(covariates=COVARIATES).fit(with_covariates, y[known])
        adjusted.append(analysis.panel(cohorts=site[known]))
    peer = pd.concat(
        best_20(X[site != name], y[site != name], X[site == name]) for name in set(site)
    )

    names = ["AUC", "gain over covariates", "Brier score", "calibration slope"]
    table = {
        "with covariates": column(adjusted, names),
        "cohorts left out": column(left_out, names, studies.score(y, peer[y.index])),
        "random folds": column(random, names),
    }
    fill(PAGE, "colorectal", markdown(pd.DataFrame(table).iloc[:, ::-1].rename_axis("metric")))

    predicted = left_out[0].predictions["probability of 1"]
    by_cohort = left_out[0].by_cohort[["score", "low", "high"]]
    table = {
        "AUC": by_cohort.apply(lambda row: cell(*row), axis=1),
        "cases": y.groupby(site).mean().map("{:.0%}".format),
        "predicted": predicted.groupby(site).mean().map("{:.0%}".format),
        "covariates alone": adjusted[0].by_cohort["baseline"].map("{:.2f}".format),
        "with the panel": adjusted[0].by_cohort["score"].map("{:.2f}".format),
    }
    fill(PAGE, "by cohort", markdown(pd.DataFrame(table).rename_axis("cohort")))


PARTS = {"lymphoma": lymphoma, "colorectal": colorectal}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

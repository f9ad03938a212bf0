"""The real studies, prepared for the benchmarks. docs/data.md has their sources."""

import re

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from twodss.datasets import fetch_study


def scaled(X):
    spreads = X.std(ddof=0)
    return (X - X.mean()) / spreads.where(spreads > 1e-9, np.inf)


def score(y, predictor):
    """The AUC for two classes, and otherwise the correlation."""
    if len(np.unique(y)) == 2:
        return roc_auc_score(y, predictor)
    return np.corrcoef(y, predictor)[0, 1] if np.ptp(predictor) else 0.0


def ridge(X, y, names):
    """Coefficients for all columns: a ridge of 1 on these, and 0 for the others."""
    Z = X[list(names)].to_numpy()
    coef = np.linalg.solve(Z.T @ Z / len(Z) + np.eye(Z.shape[1]), Z.T @ (y - y.mean()) / len(Z))
    return pd.Series(coef, list(names)).reindex(X.columns, fill_value=0.0)


def gastric():
    """log2 values with their gaps, and whether each is cancer."""
    X, samples = fetch_study("gastric")
    is_compared = samples["Class"].isin(["GC", "HE"])
    return np.log2(X[is_compared]), (samples["Class"][is_compared] == "GC") * 1


def colorectal():
    X, samples = fetch_study("colorectal")
    return {
        re.match("[A-Z][a-z]+", name)[0]: (
            np.log10(X.loc[cohort.index] + 1e-6),
            (cohort["condition"] == "CRC") * 1,
        )
        for name, cohort in samples.groupby("cohort")
    }


def leukaemia():
    X, samples = fetch_study("leukaemia")
    return {
        f"leukaemia {name}": (X.loc[cohort.index], (cohort["class"] == "AML") * 1)
        for name, cohort in samples.groupby("cohort")
    }


def cohort_tasks():
    """A name, X and y for discovery, and the other cohorts. Each is scaled by itself."""
    for study in (colorectal(), leukaemia()):
        cohorts = {name: (scaled(X), y) for name, (X, y) in study.items()}
        for name, (X, y) in cohorts.items():
            yield name, X, y, [cohorts[other] for other in cohorts if other != name]


def two_runs(name):
    """Both measurements of the same samples, each scaled by itself, and y."""
    X, samples = fetch_study(name)
    first, second = (X.loc[run.index].set_axis(run["sample"]) for _, run in samples.groupby("run"))
    outcomes = samples.groupby("sample").first()
    y = (outcomes["subtype"] == "MXF") * 1 if name == "sarcoma" else outcomes["assay"]
    return scaled(first), scaled(second), y


def split(n, seed):
    """60% of the samples, and 80 at most; and the rest."""
    order = np.random.default_rng(seed).permutation(n)
    return np.split(order, [min(80, int(0.6 * n))])


def other_run_tasks(seed):
    for name in ("sarcoma", "tablets"):
        first, second, y = two_runs(name)
        train, test = split(len(y), seed)
        others = [(scaled(second.iloc[test]), y.iloc[test])]
        yield name, scaled(first.iloc[train]), y.iloc[train], others

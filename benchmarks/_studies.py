"""The real studies, from the folder that TWODSS_RAT_EYE names. docs/data.md has their sources."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score


def path(name):
    folder = Path(os.environ["TWODSS_RAT_EYE"])
    return (folder if folder.is_dir() else folder.parent) / name


def read(name):
    return pd.read_csv(path(f"{name}.csv.gz"), index_col=0)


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
    table = pd.read_excel(path("GastricCancer_NMR.xlsx"), engine="calamine")
    table = table[table["Class"].isin(["GC", "HE"])]
    return np.log2(table.filter(regex=r"^M\d+$")), (table["Class"] == "GC") * 1


def colorectal():
    return {
        re.match("[A-Z][a-z]+", name)[0]: (
            np.log10(part.iloc[:, 2:] + 1e-6),
            (part["condition"] == "CRC") * 1,
        )
        for name, part in read("cohorts/colorectal").groupby("cohort")
    }


def leukaemia():
    return {
        f"leukaemia {name}": (part.iloc[:, 2:], (part["class"] == "AML") * 1)
        for name, part in read("cohorts/leukaemia").groupby("cohort")
    }


def cohort_tasks():
    """A name, X and y for discovery, and the other cohorts. Each is scaled by itself."""
    for study in (colorectal(), leukaemia()):
        cohorts = {name: (scaled(X), y) for name, (X, y) in study.items()}
        for name, (X, y) in cohorts.items():
            yield name, X, y, [cohorts[other] for other in cohorts if other != name]


def two_runs(name):
    """Both measurements of the same samples, each scaled by itself, and y."""
    table = read(f"remeasured/{name}")
    first, second = (part.set_index("sample").sort_index() for _, part in table.groupby("run"))
    y = (first["subtype"] == "MXF") * 1 if name == "sarcoma" else first["assay"]
    return scaled(first.iloc[:, 2:]), scaled(second.iloc[:, 2:]), y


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

"""How well a panel tells raw values from prepared ones, in new samples of real studies.

Each trial draws two features as the panel, and some samples from the other cohort or half. The
panel gets them once raw and once prepared, with no record of which they are.

    python benchmarks/prepared.py [trials]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from twodss._core.new_samples import Route
from twodss._core.preparation import Preparation
from twodss.datasets import fetch_study
from twodss.preprocessing import clean

INTENSITIES = {"zeros_missing": True, "impute": "half-minimum", "log2": True}
MOST_FEATURES = 500


def studies():
    """The raw values, which samples are the first cohort, and the steps."""
    X, samples = fetch_study("colorectal")
    is_first = samples["cohort"] == samples["cohort"].iloc[0]
    yield "colorectal", X, is_first, {"clr": True}
    X, samples = fetch_study("leukaemia")
    is_first = samples["cohort"] == samples["cohort"].iloc[0]
    yield "leukaemia", X.clip(lower=20), is_first, {"log2": True}
    X, samples = fetch_study("sarcoma")
    yield "sarcoma", 2**X, samples["run"] == "a", {"log2": 1}
    for name in ("gastric", "mtbls79"):
        X, _ = fetch_study(name)
        yield name, X, np.arange(len(X)) < len(X) / 2, INTENSITIES


def reading(route, X):
    """Whether the values were taken as raw, and whether a warning was given."""
    X = X.copy()
    X.attrs = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            steps = route.prepare(X).steps
        except ValueError:  # the whole row is needed
            return None, True
    return bool(steps), bool(caught)


def trials(raw, is_first, steps, n_trials, rng):
    raw = raw.iloc[:, :MOST_FEATURES]
    first = raw[np.asarray(is_first)]
    first, _ = clean(first, pd.Series(0.0, first.index), **steps, tell=None)
    preparation = Preparation.of(first).with_scales(first.to_numpy(), list(first.columns))
    new = raw[~np.asarray(is_first)]
    prepared = Route(list(first.columns), preparation).prepare(new, prepared=False).values
    varying = first.columns[first.std() > first.std().median()]
    for _ in range(n_trials):
        names = list(rng.choice(varying, 2, replace=False))
        scales = {name: (first[name].mean(), first[name].std(ddof=0)) for name in names}
        route = Route(names, preparation.only(names), scales)
        for n_samples in (1, 10):
            rows = rng.choice(len(new), n_samples, replace=False)
            for given, columns in (("all", new.columns), ("two", names)):
                raw_as_raw, raw_warned = reading(route, new.iloc[rows][columns])
                taken_as_raw, warned = reading(route, prepared.iloc[rows][columns])
                as_in_transform = replace(route, expects_prepared=True)
                _, doubted = reading(as_in_transform, prepared.iloc[rows][columns])
                yield {
                    "columns": given,
                    "samples": n_samples,
                    "raw, not prepared": raw_as_raw is False,
                    "raw, needless warning": bool(raw_as_raw) and raw_warned,
                    "prepared, recognised": taken_as_raw is False,
                    "prepared, unnoticed": bool(taken_as_raw) and not warned,
                    "prepared, doubted by transform": doubted,
                }


def main(n_trials=20):
    rng = np.random.default_rng(1)
    tables = {
        name: pd.DataFrame(trials(raw, is_first, steps, n_trials, rng))
        for name, raw, is_first, steps in studies()
    }
    table = pd.concat(tables, names=["study", "trial"]).reset_index("study")
    print(f"Counts among {n_trials} trials for each study")
    print(table.groupby(["study", "columns", "samples"]).sum().to_string())
    print(table.drop(columns="study").groupby(["columns", "samples"]).sum().to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

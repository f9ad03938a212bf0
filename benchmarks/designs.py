"""False signals under dependent rows: python benchmarks/designs.py

Writes the last table of docs/evidence/designs.md.
"""

import warnings

import numpy as np
import pandas as pd
from _pages import fill, markdown, percent

from twodss import NoisePathAnalysis

FDR = 0.1
N_DATASETS = 100
FIRST_SEED = 5000  # the method was developed on seeds below 100
P = 100
SELECTORS = {"numbers": "lasso", "two classes": "logistic", "survival": "cox"}

# A scenario gives noise in P + 1 columns, the last of which becomes y, and the arguments of `fit`.


def serial_correlation(rng):
    noise = rng.normal(size=(8, 20, P + 1))
    for visit in range(1, 20):
        noise[:, visit] = 0.9 * noise[:, visit - 1] + np.sqrt(1 - 0.9**2) * noise[:, visit]
    return noise.reshape(-1, P + 1), {"groups": np.repeat(np.arange(8), 20)}


def random_slopes(rng):
    groups = np.repeat(np.arange(12), 8)
    time = np.tile(np.linspace(-1.5, 1.5, 8), 12)[:, None]
    levels, slopes = rng.normal(size=(2, 12, P + 1))[:, groups]
    return levels + slopes * time + 0.3 * rng.normal(size=levels.shape), {"groups": groups}


def near_identical_replicates(rng):
    groups = np.repeat(np.arange(20), 4)
    noise = rng.normal(size=(20, P + 1))[groups] + 0.02 * rng.normal(size=(80, P + 1))
    return noise, {"groups": groups}


def unequal_group_sizes(rng):
    groups = np.repeat(np.arange(20), [1] * 8 + [2] * 5 + [5] * 4 + [10, 15, 30])
    noise = rng.normal(size=(20, P + 1))[groups] + 0.5 * rng.normal(size=(len(groups), P + 1))
    return noise, {"groups": groups}


def pairs(rng):
    groups = np.repeat(np.arange(25), 2)
    noise = 3 * rng.normal(size=(25, P + 1))[groups] + rng.normal(size=(50, P + 1))
    noise[:, -1] = np.tile([-1, 1], 25) + 0.2 * rng.normal(size=50)
    return noise, {"groups": groups}


def plates_confounded_with_class(rng):
    plates = np.repeat(np.arange(8), 12)
    noise = rng.normal(size=(8, P + 1))[plates] + rng.normal(size=(96, P + 1))
    noise[:, -1] = 3 * (plates % 2) + 0.3 * rng.normal(size=96)
    return noise, {"strata": plates}


def unequal_weights(rng):
    return rng.normal(size=(80, P + 1)), {"sample_weight": rng.lognormal(0, 1, 80)}


SCENARIOS = [
    serial_correlation,
    random_slopes,
    near_identical_replicates,
    unequal_group_sizes,
    pairs,
    plates_confounded_with_class,
    unequal_weights,
]


def outcome(kind, latent, rng):
    if kind == "two classes":
        return latent > np.median(latent)
    if kind == "survival":
        time = np.exp(latent / latent.std())
        end = rng.exponential(6, len(time))
        return pd.DataFrame({"time": np.minimum(time, end), "event": time <= end})
    return latent


def fitted(selector, X, y, seed, **design):
    """Signals and effects do not depend on the jittered fits, so one of those is enough."""
    options = {"lam": 1.0, "deltas": [0], "n_replicates": 1, "progress": False}
    return NoisePathAnalysis(selector, random_state=seed, **options).fit(X, y, **design)


def false_alarms(scenario, kind):
    """For each data set, whether there is a signal and whether the global test rejects."""
    alarms = []
    for seed in range(FIRST_SEED, FIRST_SEED + N_DATASETS):
        rng = np.random.default_rng(seed)
        noise, arguments = scenario(rng)
        y = outcome(kind, noise[:, -1], rng)
        signals = fitted(SELECTORS[kind], noise[:, :-1], y, seed, **arguments).signals(FDR)
        alarms.append([bool(signals.sets), signals.p_value <= FDR])
    return np.transpose(alarms)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {}
    for scenario in SCENARIOS:
        by_outcome = [false_alarms(scenario, kind) for kind in SELECTORS]
        name = scenario.__name__.replace("_", " ")
        rows[name] = [percent(max(each, key=np.mean)) for each in zip(*by_outcome, strict=True)]
        print(name, rows[name], flush=True)
    table = pd.DataFrame(rows, ["a signal", "global test rejects"]).T
    fill("evidence/designs.md", "level", markdown(table.rename_axis("scenario")))

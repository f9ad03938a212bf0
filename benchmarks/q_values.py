"""Tests of single features: python benchmarks/q_values.py [level skewed power]

Writes the q-value tables of docs/evidence/designs.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _pages import fill, markdown, percent

from twodss._families import FAMILIES, check_Xy
from twodss._inference.effects.table import own_effects
from twodss._regression.marginal_rates import RateTests
from twodss._signals import regression_of

N_DATASETS = 200
FIRST_SEED = 7000  # the tests were developed on lower seeds
N_FEATURES = 200
SIZES = (12, 48)
OUTCOMES = {
    "numeric": "numeric",
    "two classes": "binary",
    "three classes": "classes",
    "counts": "counts",
    "overdispersed": "counts",
    "survival": "survival",
}

# A scenario gives what the rows share in N_FEATURES + 1 columns, the last of which moves y, and the
# arguments of `fit`. `n` counts the samples; a sample can have several rows.


def shared(rng, codes, sd=1.0):
    return sd * rng.normal(size=(codes.max() + 1, N_FEATURES + 1))[codes]


def plain(rng, n):
    return np.zeros((n, N_FEATURES + 1)), {}


def covariate(rng, n):
    age = rng.normal(size=n)
    return np.outer(age, [*rng.normal(size=N_FEATURES), 0.7]), {"age": age}


def batches(rng, n):
    batch = np.arange(n) % (2 if n < 24 else 4)
    return shared(rng, batch), {"strata": batch}


def replicates(rng, n):
    sample = np.repeat(np.arange(n), 3)
    return shared(rng, sample, 2.0), {"groups": sample}


def visits(rng, n):
    """Subjects have 1 to 6 visits, along which everything follows a random walk."""
    subject = np.repeat(np.arange(n), 1 + np.arange(n) % 6)
    steps = pd.DataFrame(rng.normal(size=(len(subject), N_FEATURES + 1)))
    return steps.groupby(subject).cumsum().to_numpy(), {"groups": subject}


def matched_sets(rng, n, size):
    member_of = np.arange(n) // size
    return shared(rng, member_of, 2.0), {"groups" if n < 6 * size else "strata": member_of}


def weights(rng, n):
    return plain(rng, n)[0], {"sample_weight": rng.lognormal(0, 0.5, n)}


def missing_values(rng, n):
    patterns = np.where(rng.random((n, 4)) < 0.2, np.nan, 0.0)
    return patterns[:, np.arange(N_FEATURES + 1) % 4], {"impute": "median"}


SCENARIOS = [plain, covariate, batches, replicates, visits, matched_sets, weights, missing_values]


def outcome(kind, latent, rng):
    """y from a latent value that raises it. Classes are of equal size."""
    n = len(latent)
    if kind in ("counts", "overdispersed"):
        spread = 1.0 if kind == "counts" else rng.exponential(size=n)
        return rng.poisson(rng.choice([2, 5, 50]) * np.exp(latent / 2) * spread)
    latent = latent + rng.normal(size=n)
    if kind == "survival":
        event = rng.permutation(n) >= n // 4
        return pd.DataFrame({"time": np.exp(-latent), "event": event})
    if kind == "numeric":
        return latent
    return latent.argsort().argsort() * (2 if kind == "two classes" else 3) // n


def data_set(scenario, kind, n, rng, skewed=False):
    size = 3 if kind == "three classes" else 2
    common, arguments = scenario(rng, n, size) if scenario is matched_sets else scenario(rng, n)
    noise = rng.normal(size=(len(common), N_FEATURES))
    X = pd.DataFrame(common[:, :-1] + (np.exp(noise) if skewed else noise)).add_prefix("x")
    latent = np.nan_to_num(common[:, -1])
    if scenario is replicates:
        y = pd.DataFrame(outcome(kind, latent[::3] / 2, rng)).iloc[arguments["groups"]]
        y = y.reset_index(drop=True).squeeze()
    elif scenario is matched_sets and "classes" in kind:
        y = np.arange(n) % size
    else:
        y = outcome(kind, latent / 2 if scenario is matched_sets else latent, rng)
    if scenario is batches and kind == "two classes" and np.ptp(y ^ arguments["strata"]) == 0:
        return data_set(scenario, kind, n, rng, skewed)  # batches that are the classes are no noise
    if "age" in arguments:
        X["age"] = arguments.pop("age")
        arguments["covariates"] = ["age"]
    return X, y, arguments


def q_values(kind, X, y, arguments):
    """Those of `summary()`, without the jittered fits, on which they do not depend."""
    data = check_Xy(X, y, family=FAMILIES[OUTCOMES[kind]], **arguments).data
    return own_effects(regression_of(data)).q_values


def false_alarms(scenario, kind, n, seeds, skewed=False):
    alarms = []
    for seed in seeds:
        X, y, arguments = data_set(scenario, kind, n, np.random.default_rng(seed), skewed)
        alarms.append(np.any(q_values(kind, X, y, arguments) < 0.05))
    return np.array(alarms, dtype=float)


def fill_rates(name, scenarios, skewed=False):
    seeds = range(FIRST_SEED, FIRST_SEED + N_DATASETS)
    rows = {}
    for scenario in scenarios:
        for n in SIZES:
            row = scenario.__name__.replace("_", " "), n
            rows[row] = [
                percent(false_alarms(scenario, kind, n, seeds, skewed)) for kind in OUTCOMES
            ]
            print(row, rows[row], flush=True)
    table = pd.DataFrame(rows, list(OUTCOMES)).T.rename_axis(["design", "samples"])
    fill("evidence/designs.md", name, markdown(table))


def power():
    """What the second test for overdispersed counts costs, for one true feature among 200."""
    rows = {}
    for n, log_ratio in ((12, 1.0), (24, 0.6), (90, 0.35)):
        found = []
        for seed in range(FIRST_SEED, FIRST_SEED + N_DATASETS):
            rng = np.random.default_rng(seed)
            X = rng.normal(size=(n, 1))
            y = rng.poisson(20 * np.exp(log_ratio * X[:, 0]) * rng.gamma(3, 1 / 3, n))
            data = check_Xy(X, y, family=FAMILIES["counts"]).data
            tests = own_effects(regression_of(data)), RateTests(data).log_ratios(slice(None))
            found.append([test.p_values[0] < 0.05 / N_FEATURES for test in tests])
        rows[n] = [percent(column) for column in np.transpose(found).astype(float)]
    table = pd.DataFrame(rows, ["twodss", "quasi-Poisson alone"]).rename_axis("samples")
    print(table, flush=True)
    fill("evidence/designs.md", "power", markdown(table))


PARTS = {
    "level": lambda: fill_rates("q-values", SCENARIOS),
    "skewed": lambda: fill_rates("skewed", [plain, batches], skewed=True),
    "power": power,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

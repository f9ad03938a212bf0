"""Error rates under dependent rows: python benchmarks/designs.py [level pairs]

Writes the tables of docs/evidence/designs.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _pages import fill, markdown
from scipy import stats

from twodss import NoisePathAnalysis

FDR = 0.1
N_DATASETS = 100
FIRST_SEED = 5000  # the method was developed on seeds below 100
P = 100
SELECTORS = {"numbers": "lasso", "two classes": "logistic", "survival": "cox"}

# A design gives noise in P + 1 columns, the last of which becomes y, and the arguments of `fit`.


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


DESIGNS = [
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


def share(values):
    return f"{np.mean(values):.2f} ± {stats.sem(np.array(values, dtype=float)):.2f}"


def level():
    rows = {}
    for design in DESIGNS:
        for kind, selector in SELECTORS.items():
            alarms = []
            for seed in range(FIRST_SEED, FIRST_SEED + N_DATASETS):
                rng = np.random.default_rng(seed)
                noise, arguments = design(rng)
                y = outcome(kind, noise[:, -1], rng)
                analysis = fitted(selector, noise[:, :-1], y, seed, **arguments)
                signals = analysis.signals(FDR)
                any_q = analysis.summary()["q_value"].min() <= FDR
                alarms.append([bool(signals.sets), signals.p_value <= FDR, any_q])
            name = design.__name__.replace("_", " "), kind
            rows[name] = [share(column) for column in np.transpose(alarms)]
            print(name, rows[name], flush=True)
    table = pd.DataFrame(rows, ["a signal", "global test rejects", "a q-value passes"]).T
    fill("evidence/designs.md", "level", markdown(table.rename_axis(["design", "outcome"])))


def paired_power():
    rows = {}
    for shifts in ([0.6], [1.0], [1.5], [0.8, 0.8, 0.8], [1.5, 1.0, 0.8, 0.6, 0.5]):
        counts = []
        for seed in range(FIRST_SEED, FIRST_SEED + 40):
            rng = np.random.default_rng(seed)
            groups = np.repeat(np.arange(25), 2)
            y = np.tile([0, 1], 25)
            X = 3 * rng.normal(size=(25, 200))[groups] + 0.5 * rng.normal(size=(50, 200))
            X[:, : len(shifts)] += np.outer(y, shifts)
            by_t = stats.ttest_rel(X[1::2], X[::2]).pvalue[: len(shifts)] < 0.05 / 200
            analysis = fitted("logistic", X, y, seed, groups=groups)
            names = np.array([f"x{j}" for j in range(len(shifts))])[by_t]
            in_signals = {name for members in analysis.signals(FDR).sets for name in members}
            by_q = analysis.summary().loc[names, "q_value"] <= FDR
            counts.append([by_t.sum(), len(in_signals.intersection(names)), by_q.sum()])
        by_t, in_signals, by_q = np.sum(counts, axis=0)
        name = ", ".join(map(str, shifts))
        rows[name] = [by_t, f"{in_signals / by_t:.0%}", f"{by_q / by_t:.0%}"]
        print(name, rows[name], flush=True)
    columns = ["found by the paired t test", "of those, in a signal", "of those, with q ≤ 0.1"]
    fill(
        "evidence/designs.md",
        "pairs",
        markdown(pd.DataFrame(rows, columns).T.rename_axis("shifts")),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["level", "pairs"]:
        {"level": level, "pairs": paired_power}[part]()

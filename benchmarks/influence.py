"""How the time of influence() for survival grows with the rows: python benchmarks/influence.py

Prints the time for ten times the rows as a ratio, beside that of one Cox fit, which is linear.
"""

import time
import warnings

import numpy as np
import pandas as pd

from twodss import NoisePathAnalysis

SIZES = (5_000, 50_000)
N_FEATURES = 25


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def times(n, design):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, N_FEATURES))
    lifetime = rng.exponential(np.exp(-X[:, 0] - X[:, 1]))
    y = pd.DataFrame({"time": lifetime, "event": rng.random(n) < 0.7})
    by_row = {
        "plain": {},
        "batches": {"strata": np.arange(n) % 5},
        "groups": {"groups": np.arange(n) // 2},
        "weights": {"sample_weight": rng.uniform(1, 2, n)},
    }[design]
    options = {"lam": 0.05, "deltas": [0.5], "n_replicates": 3, "random_state": 0}
    analysis = NoisePathAnalysis("cox", progress=False, **options).fit(X, y, **by_row)
    one_fit = analysis._result_().job().run
    return np.array(
        [cpu_seconds(lambda: analysis.influence(1)), cpu_seconds(lambda: one_fit(0, 0))]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    times(100, "plain")  # compiles
    for design in ("plain", "batches", "groups", "weights"):
        few, many = (times(n, design) for n in SIZES)
        influence, fit = many / few
        print(
            f"{design}: influence {influence:.0f} times as long ({many[0]:.1f} s), a fit {fit:.0f}"
        )

"""Time the whole job against its peers on one thread: python benchmarks/speed.py

Needs `pip install ".[benchmark]"`; R's glmnet joins in when present. Writes the first table of
docs/performance.md, and exits with 1 if a target is missed.
"""

import sys
import warnings
from functools import partial

import _peers
import numpy as np
import pandas as pd
from _measure import DELTAS, peak_mb, seconds, workloads
from _pages import fill, markdown
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis

TARGET = 5
ROUNDS = 5
PEER_REPLICATES = 5  # a peer's cost per fit does not depend on B
CHECKED_REPLICATES = 2


def ours(selector, X, y, lam, n_replicates=100):
    options = {"standardize": False, "random_state": 0, "progress": False}
    return NoisePathAnalysis(selector, lam=lam, n_replicates=n_replicates, **options).fit(X, y)


def loop(fit, X, y, lam, deltas):
    rng, counts = np.random.default_rng(0), np.zeros(X.shape[1])
    for delta in deltas:
        # Column-major, as every peer wants it, so that none pays for a copy.
        counts += fit(X + delta * rng.standard_normal(X.T.shape).T, y, lam) != 0
    return counts


def jittered_designs(X, y):
    """The very designs that twodss fits, in the order that it draws them."""
    seen = []
    ours(lambda X, y: seen.append(X) or np.ones(X.shape[1], bool), X, y, "1se", CHECKED_REPLICATES)
    return seen


def contest(penalty, X, y, lam):
    X, designs = np.asfortranarray(X), jittered_designs(X, y)
    names = ["skglm", "skglm, path"] if penalty == "scad" else ["scikit-learn", "skglm", "celer"]
    peers = {name: _peers.python_peer(name, penalty) for name in names}
    deltas = np.tile(DELTAS, 1 if penalty == "scad" else PEER_REPLICATES)
    jobs = {"twodss": (partial(ours, penalty, X, y, lam), 1000)}
    jobs |= {n: (partial(loop, fit, X, y, lam, deltas), len(deltas)) for n, fit in peers.items()}

    path = ours(penalty, X, y, lam, CHECKED_REPLICATES).path_
    supports = {"twodss": [path.support(i % 10, i // 10) for i in range(len(designs))]}
    for name, fit in peers.items():  # this also compiles them
        checked = designs[:1] if penalty == "scad" else designs
        supports[name] = [np.flatnonzero(fit(design, y, lam)) for design in checked]
    memory = {"twodss": peak_mb(jobs["twodss"][0])}
    memory |= {n: peak_mb(partial(loop, fit, X, y, lam, DELTAS[-1:])) for n, fit in peers.items()}
    times = []
    for number in range(ROUNDS):
        times.append({name: seconds(job) / fits for name, (job, fits) in jobs.items()})
        if penalty != "scad" and _peers.has_glmnet():
            checked = designs if number == ROUNDS - 1 else []
            took, *rest = _peers.run_glmnet(X, y, lam, penalty, deltas, checked)
            times[-1]["glmnet"] = took / len(deltas)
            memory["glmnet"], supports["glmnet"] = rest

    ms = 1000 * pd.DataFrame(times).median()
    table = pd.DataFrame({"ms per fit": ms.round(2), "× twodss": (ms / ms["twodss"]).round(1)})
    table["peak MB"] = pd.Series(memory).round(1)
    if penalty != "scad":  # which has no unique answer to compare with
        tight = _peers.library(linear_model, penalty, tol=1e-13, max_iter=10**7)
        right = [np.flatnonzero(tight(design, y, lam)) for design in designs]
        for name, found in supports.items():
            wrong = sum(len(np.setxor1d(*pair)) for pair in zip(found, right, strict=True))
            table.loc[name, f"wrong features in {len(designs)} fits"] = str(wrong)
    return table


def main():
    warnings.simplefilter("ignore")
    tables, missed = {}, False
    for name, (X, y, lam) in workloads().items():
        for penalty in ("lasso", "enet", "scad"):
            with threadpool_limits(1):
                table = tables[name, penalty] = contest(penalty, X, y, lam)
            lead = table["× twodss"].drop("twodss").min()
            missed |= lead < TARGET
            print(f"{name}, {penalty}: {lead} times the fastest peer\n{table}\n", flush=True)
    whole = pd.concat(tables, names=["workload", "selector", "solver"])
    fill("performance.md", "peers", markdown(whole))
    sys.exit(int(missed))


if __name__ == "__main__":
    main()

"""Time each kind of analysis against its peers on one thread: python benchmarks/speed.py [ROW…]

Needs `pip install ".[benchmark]"`; R's glmnet joins in when present. Writes its rows of
docs/performance.md, and exits with 1 if a target is missed. With --exact it counts wrong features
instead, and prints the memory. The rows of the other outcomes are handed on to outcomes.py. The row
lasso-tall, at 1,000 × 1,000, runs alone in about half a minute.
"""

import argparse
import subprocess
import sys
import warnings
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import _peers
import numpy as np
import pandas as pd
from _measure import DELTAS, peak_mb, seconds, workloads
from _pages import fill_row, publish_race, publish_target
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis, datasets

ROUNDS = 5
CHECKED_REPLICATES = 2
PEERS = ["scikit-learn", "celer", "skglm", "glmnet"]
OUTCOMES = ["logistic", "poisson", "multinomial", "cox"]


@dataclass
class Work:
    label: str
    target: int
    X: np.ndarray
    y: np.ndarray
    lam: float
    penalty: str = "lasso"
    options: dict = field(default_factory=dict)  # `subsample` or `noise`
    n_covariates: int = 0  # the first columns of X
    n_replicates: int = 100

    def ours(self, selector, n_replicates):
        options = {"standardize": False, "random_state": 0, "progress": False, **self.options}
        if self.n_covariates:
            options["covariates"] = list(range(self.n_covariates))
        analysis = NoisePathAnalysis(selector, n_replicates=n_replicates, **options)
        if isinstance(selector, str):
            analysis.set_params(lam=self.lam)
        return analysis.fit(self.X, self.y)

    def loop(self, fit, deltas):
        """The same work around another solver, column-major so that none pays for a copy."""
        rng = np.random.default_rng(0)
        n = len(self.y)
        columns = self.X.T[self.n_covariates :]
        y = self.y
        basis = np.linalg.qr(np.c_[np.ones(n), self.X[:, : self.n_covariates]])[0]
        counts = np.zeros(len(columns))
        for delta in deltas:
            base = columns
            response = y
            if "subsample" in self.options:
                rows = rng.permutation(n)[: n // 2]
                base = columns.take(rows, axis=1)
                response = y[rows]
            if "noise" in self.options:
                design = base + delta * np.sqrt(3 / 5) * rng.standard_t(5, base.shape)
            else:
                design = base + delta * rng.standard_normal(base.shape)
            if self.n_covariates:
                design -= design @ basis @ basis.T
                response = y - y @ basis @ basis.T
            counts += fit(design.T, response, self.lam) != 0
        return counts

    def peers(self):
        names = ["skglm"] if self.penalty == "scad" else PEERS[: 3 if self.plain else 2]
        return {name: _peers.python_peer(name, self.penalty) for name in names}

    @property
    def plain(self):
        """Whether the two slower peers take part."""
        return not self.options and not self.n_covariates and self.X.size < 10**6

    @property
    def with_glmnet(self):
        return self.plain and self.penalty != "scad" and _peers.has_glmnet()


@cache
def rows():
    works = {}
    heavy = {"noise": "student-t"}
    for name, (X, y, lam) in workloads().items():
        X = np.asfortranarray(X)
        adjusted = np.asfortranarray(np.c_[np.random.default_rng(1).normal(size=(len(y), 3)), X])
        kinds = {
            "lasso": Work("Lasso", 20, X, y, lam),
            "enet": Work("Elastic net", 5, X, y, lam, "enet"),
            "scad": Work("SCAD", 5, X, y, lam, "scad", n_replicates=30),
            "halves": Work("Half-samples", 12, X, y, lam, options={"subsample": 0.5}),
            "student": Work("Student-t noise", 5, X, y, lam, options=heavy, n_replicates=30),
            "covariates": Work("Three covariates", 12, adjusted, y, lam, n_covariates=3),
        }
        for kind, work in kinds.items():
            work.label += f", {name}"
            works[f"{kind}-{name}"] = work
    return works


def tall():
    """A workload with hundreds of active features, which has a target of its own."""
    X, y, _ = datasets.make_sparse(1000, 1000, random_state=0)
    work = Work("Lasso, 1,000 × 1,000", 5, np.asfortranarray(X), y.to_numpy(), 0.1, n_replicates=50)
    ms = race(work)
    ours = ms.pop("twodss")
    texts = f"{ours:.2f} ms per fit", f"{ms.idxmin()}: {ms.min():.1f} ms"
    return publish_target(work.label, *texts, ms.min() / ours, work.target)


def race(work):
    """Milliseconds for a fit with its noise, as the median of interleaved rounds."""
    peers = work.peers()
    times = []
    for fit in peers.values():
        work.loop(fit, DELTAS[:1])  # which compiles it
    work.ours(work.penalty, 1)
    for number in range(ROUNDS):
        took = {"twodss": seconds(partial(work.ours, work.penalty, work.n_replicates))}
        took["twodss"] /= work.n_replicates
        took |= {name: seconds(partial(work.loop, fit, DELTAS)) for name, fit in peers.items()}
        if work.with_glmnet and number == 1:
            took["glmnet"] = _peers.run_glmnet(work.X, work.y, work.lam, work.penalty, DELTAS, [])[
                0
            ]
        times.append(took)
    return 1000 * pd.DataFrame(times).median() / len(DELTAS)


def exactness(work):
    """Features selected or left out wrongly, on the very designs that twodss fits."""
    seen = []
    work.ours(lambda X, y: seen.append((X, y)) or np.ones(X.shape[1], bool), CHECKED_REPLICATES)
    path = work.ours(work.penalty, CHECKED_REPLICATES).path_
    peers = work.peers()
    peers["right"] = _peers.library(linear_model, work.penalty, tol=1e-13, max_iter=10**7)
    supports = {n: [np.flatnonzero(fit(*d, work.lam)) for d in seen] for n, fit in peers.items()}
    supports["twodss"] = [path.support(i % 10, i // 10) for i in range(len(seen))]
    if work.with_glmnet:
        data = work.X, work.y, work.lam, work.penalty, DELTAS[:1], [X for X, _ in seen]
        supports["glmnet"] = _peers.run_glmnet(*data)[2]
    right = supports.pop("right")
    wrong = {name: sum(map(len, map(np.setxor1d, sets, right))) for name, sets in supports.items()}
    ours = peak_mb(partial(work.ours, work.penalty, work.n_replicates))
    celer = peak_mb(partial(work.loop, peers["celer"], DELTAS[-1:]))
    print(f"Peak memory beyond the input: twodss {ours:.1f} MB, celer {celer:.1f} MB")
    return {"work": work.label, **{name: wrong.get(name, "") for name in ["twodss", *PEERS]}}


def is_met(name):
    if name in OUTCOMES:
        script = Path(__file__).with_name("outcomes.py")
        return subprocess.run([sys.executable, script, name]).returncode == 0
    if name == "lasso-tall":
        return tall()
    work = rows()[name]
    return publish_race(work.label, race(work), work.target)


def is_exact(name):
    row = exactness(rows()[name])
    fill_row("performance.md", "exact", row)
    return row["twodss"] == 0


def main():
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="such as lasso-rat, enet-paper, lasso-tall or cox")
    parser.add_argument("--exact", action="store_true")
    options = parser.parse_args()
    with threadpool_limits(1):
        if options.exact:
            met = [is_exact(name) for name in options.rows or ["lasso-paper", "lasso-rat"]]
        else:
            met = [is_met(name) for name in options.rows or [*rows(), "lasso-tall", *OUTCOMES]]
    raise SystemExit(int(not all(met)))


if __name__ == "__main__":
    main()

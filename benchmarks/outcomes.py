"""Time the other outcomes against their peers on one thread: python benchmarks/outcomes.py [NAME…]

Needs `pip install ".[benchmark]"` and R's glmnet. Writes its rows of docs/performance.md, and
exits with 1 if one misses the target.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import DELTAS
from _pages import publish_race
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis

TARGET = 10
ROUNDS = 5
N = 71
P = 4088


def seconds(work):
    """Of the processor, which on one thread is the wall time of an idle machine."""
    start = time.process_time()
    work()
    return time.process_time() - start


def workload():
    """Features that share eight factors, as genes do. Three of them drive y; six for classes."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, 8)) @ rng.normal(scale=0.3, size=(8, P)) + rng.normal(size=(N, P))
    X = np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))
    first, second = (X[:, :6].reshape(N, 2, 3) @ [3, -3, 1.5]).T
    survival = rng.random(N) < 0.7, rng.exponential(np.exp(-first))
    return X, {
        "logistic": (first + rng.logistic(size=N) > 0) * 1,
        "poisson": rng.poisson(np.exp(1 + first / 5)) * 1.0,
        "multinomial": (np.c_[first, second, 0 * first] + rng.gumbel(size=(N, 3))).argmax(axis=1),
        "cox": np.rec.fromarrays(survival, names="event,time"),
    }


def python_peers(name, y, lam):
    """From a name to a function of X that gives the coefficients."""
    import celer
    import skglm
    from sklearn.linear_model import LogisticRegression
    from sksurv.linear_model import CoxnetSurvivalAnalysis

    def fitting(model, y=y):
        return lambda X: model.fit(X, y).coef_

    if name == "logistic":
        C = 1 / (N * lam)
        return {
            "scikit-learn": fitting(LogisticRegression(C=C, l1_ratio=1, solver="liblinear")),
            "celer": fitting(celer.LogisticRegression(C=C)),
            "skglm": fitting(skglm.SparseLogisticRegression(alpha=lam)),
        }
    if name == "poisson":
        parts = skglm.datafits.Poisson(), skglm.penalties.L1(lam), skglm.solvers.ProxNewton()
        return {"skglm": fitting(skglm.GeneralizedLinearEstimator(*parts))}
    if name == "cox":
        theirs = skglm.CoxEstimator(alpha=lam, l1_ratio=1.0, method="breslow")
        return {
            "skglm": fitting(theirs, np.c_[y["time"], y["event"]]),
            "scikit-survival": fitting(CoxnetSurvivalAnalysis(l1_ratio=1, alphas=[lam])),
        }
    return {}


def loop(fit, X):
    rng = np.random.default_rng(0)
    return [np.count_nonzero(fit(X + d * rng.standard_normal(X.T.shape).T)) for d in DELTAS]


_R = """
suppressMessages(library(glmnet))
read <- function(name) readBin(name, "double", file.size(name) / 8)
X <- matrix(read("X"), {n}); y <- read("y"); deltas <- read("deltas")
if ("{family}" == "cox") y <- cbind(time = y[1:{n}], status = y[-(1:{n})])
fit <- function(d) glmnet(X + rnorm(length(X), sd = d), y, "{family}", lambda = read("lam"),
                          standardize = FALSE, type.multinomial = "grouped")
invisible(fit(1))
cat(sum(system.time(for (d in deltas) fit(d))[1:2]))
"""


def glmnet_seconds(name, X, y, lam):
    """For the same loop, measured inside R."""
    y = np.r_[y["time"], y["event"]] if name == "cox" else y
    with tempfile.TemporaryDirectory() as folder:
        for file, values in {"X": X.T, "y": y, "deltas": DELTAS, "lam": lam}.items():
            np.asarray(values, dtype=float).tofile(Path(folder, file))
        Path(folder, "loop.R").write_text(
            _R.format(n=N, family=name.replace("logistic", "binomial"))
        )
        options = {"cwd": folder, "capture_output": True, "text": True, "check": True}
        return float(subprocess.run(["Rscript", "loop.R"], **options).stdout)


def contest(name, X, y, lam):
    analysis = NoisePathAnalysis(name, lam=lam, n_replicates=30, random_state=0, progress=False)
    peers = python_peers(name, y, lam)
    for fit in peers.values():
        fit(X)  # which compiles it
    times = []
    for number in range(ROUNDS):
        times.append({"twodss": seconds(partial(analysis.fit, X, y)) / analysis.n_replicates})
        times[-1] |= {peer: seconds(partial(loop, fit, X)) for peer, fit in peers.items()}
        if number == ROUNDS // 2:
            times[-1]["glmnet"] = glmnet_seconds(name, X, y, lam)
    return 1000 * pd.DataFrame(times).median() / len(DELTAS)


def main():
    warnings.simplefilter("ignore")
    X, outcomes = workload()
    missed = False
    for name in sys.argv[1:] or outcomes:
        y = outcomes[name]
        curve = NoisePathAnalysis(name, n_replicates=1, random_state=0).fit(X, y).cv_
        deep = {} if name == "cox" else {"λmax/10": curve.lams[0] / 10}  # where a peer overflows
        for label, lam in {"λ1se": curve.lam_1se, **deep}.items():
            with threadpool_limits(1):
                ms = contest(name, X, y, lam)
            missed |= not publish_race(f"{name.title()}, {label}", ms, TARGET)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()

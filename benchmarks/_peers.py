"""The loops that a user would write around other solvers. Each takes X, y and λ for one fit."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np


def enet_arguments(y, lam):
    """glmnet's elastic net at l1_ratio 0.5, in scikit-learn's terms."""
    l1 = lam / 2
    l2 = lam / 2 / y.std()
    return {"alpha": l1 + l2, "l1_ratio": l1 / (l1 + l2)}


def library(module, penalty, **options):
    def fit(X, y, lam):
        if penalty == "lasso":
            return module.Lasso(alpha=lam, **options).fit(X, y).coef_
        return module.ElasticNet(**enet_arguments(y, lam), **options).fit(X, y).coef_

    return fit


def skglm_scad(X, y, lam):
    """Straight at λ, which is faster than the warm starts down from λmax that twodss takes."""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    parts = datafits.Quadratic(), penalties.SCAD(lam, 3.7), solvers.AndersonCD(fit_intercept=False)
    X = np.asfortranarray(X - X.mean(axis=0))
    return GeneralizedLinearEstimator(*parts).fit(X, y - y.mean()).coef_


def python_peer(name, penalty):
    if penalty == "scad":
        return skglm_scad
    if name == "scikit-learn":
        from sklearn import linear_model

        return library(linear_model, penalty)
    return library(__import__(name), penalty)


@cache
def has_glmnet():
    probe = ["Rscript", "-e", "library(glmnet)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


_R = """
suppressMessages(library(glmnet))
read <- function(name) readBin(name, "double", file.size(name) / 8)
y <- read("y"); deltas <- read("deltas"); n <- length(y); lam <- read("lam")
designs <- array(read("X"), c(n, {p}, length(read("X")) / n / {p})); X <- designs[, , 1]
fit <- function(X) which(glmnet(X, y, alpha={alpha}, lambda=lam, standardize=FALSE)$beta[, 1] != 0)
for (i in seq_len(dim(designs)[3])[-1]) cat(fit(designs[, , i]) - 1, "\\n")
rm(designs); before <- sum(gc(reset=TRUE)[, 2])
seconds <- system.time(for (d in deltas) fit(X + rnorm(length(X), sd=d)), gcFirst=FALSE)[[3]]
cat(seconds, sum(gc()[, 6]) - before, "\\n")
"""


def run_glmnet(X, y, lam, penalty, deltas, designs):
    """Seconds and extra MB for the loop, measured inside R, and the supports on `designs`."""
    script = _R.format(p=X.shape[1], alpha=1 if penalty == "lasso" else 0.5)
    with tempfile.TemporaryDirectory() as folder:
        stack = np.array([matrix.T for matrix in (X, *designs)])
        for name, values in {"X": stack, "y": y, "deltas": deltas, "lam": lam}.items():
            np.asarray(values, dtype=float).tofile(Path(folder, name))
        Path(folder, "loop.R").write_text(script)
        options = {"cwd": folder, "capture_output": True, "text": True, "check": True}
        *supports, last = subprocess.run(["Rscript", "loop.R"], **options).stdout.splitlines()
    return *map(float, last.split()), [np.array(line.split(), dtype=int) for line in supports]

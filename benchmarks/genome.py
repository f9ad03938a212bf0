"""Time genome-wide work: python benchmarks/genome.py [PART…]

Needs two idle cores, 4 GB of memory and `pip install ".[benchmark]"`; R's glmnet joins in when
present. Writes its rows of docs/performance.md, and exits with 1 if a target is missed. The part
`agreement` prints its table.
"""

import os
import sys
import tempfile
import warnings
from functools import cache, partial
from pathlib import Path
from unittest import mock

import _peers
import numpy as np
import pandas as pd
from _measure import DELTAS, chosen_parts, peak_mb, seconds, workloads
from _pages import fill_row
from scipy import stats
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis, datasets

ROUNDS = 3
WIDE = "120 × 30,000"
WIDE_LAM = 0.3
analysis = partial(NoisePathAnalysis, random_state=0, progress=False)


def outcome(selector, y):
    """An outcome for this selector that follows the numbers y."""
    rng = np.random.default_rng(0)
    risk = stats.zscore(y)
    if selector == "cox":
        times = rng.exponential(np.exp(-1.5 * risk))
        return pd.DataFrame({"time": times, "event": rng.random(len(y)) < 0.7})
    return {
        "logistic": y > np.median(y),
        "multinomial": np.digitize(y, np.quantile(y, [1 / 3, 2 / 3])),
        "poisson": rng.poisson(np.exp(1 + risk / 2)),
    }.get(selector, y)


@cache
def workload(name):
    """X as it is to be used, a numeric y, and the Lasso's λ."""
    if name != WIDE:
        return workloads()[name]
    X, y, _ = datasets.make_sparse(120, 30_000, random_state=0)
    return np.asfortranarray(X), y.to_numpy(), WIDE_LAM


def fit_ms(name, selector, lam, n_replicates):
    """Milliseconds per fit of a whole `fit` at this λ, checks included."""
    X, y, _ = workload(name)
    fitted = analysis(selector, lam=lam, n_replicates=n_replicates, standardize=False)
    return 1000 * seconds(partial(fitted.fit, X, outcome(selector, y))) / n_replicates / len(DELTAS)


def job_seconds(name, cores):
    """`fit` with the defaults and then `report`, once all is imported and compiled."""
    X, y, _ = workload(name)

    def job(X, y, **options):
        with tempfile.TemporaryDirectory() as folder:
            analysis(n_jobs=cores, **options).fit(X, y).report(Path(folder, "report.html"))

    job(X[:40, :5000], y[:40], n_replicates=2, cv=3)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    took = seconds(partial(job, X, y))
    os.sched_setaffinity(0, allowed)
    return took


def medians(rounds=ROUNDS, **timers):
    """Of interleaved rounds, so that a drift in the machine's speed meets all alike."""
    return pd.DataFrame(
        {name: timer() for name, timer in timers.items()} for _ in range(rounds)
    ).median()


def publish(work, ours, other, ratio):
    row = {"work": work, "twodss": ours, "compared with": other, "ratio": f"{ratio:.3g}"}
    fill_row("performance.md", "genome", row)


def against_peers():
    X, y, lam = workload(WIDE)
    rng = np.random.default_rng(0)

    def loop_ms(fit):
        def loop():
            for delta in DELTAS:
                fit((X.T + delta * rng.standard_normal(X.T.shape)).T, y, lam)

        return 1000 * seconds(loop) / len(DELTAS)

    timers = {}
    for name in ("scikit-learn", "celer", "skglm"):
        fit = _peers.python_peer(name, "lasso")
        fit(X, y, lam)  # which compiles it
        timers[name] = partial(loop_ms, fit)
    if _peers.has_glmnet():
        timers["glmnet"] = lambda: 100 * _peers.run_glmnet(X, y, lam, "lasso", DELTAS, [])[0]
    fit_ms(WIDE, "lasso", lam, 1)
    ms = medians(twodss=partial(fit_ms, WIDE, "lasso", lam, 100), **timers)
    ours = ms.pop("twodss")
    ratio = ms.min() / ours
    publish(f"Lasso, {WIDE}", f"{ours:.2f} ms", f"{ms.idxmin()} {ms.min():.0f} ms", ratio)
    yield ratio >= 100


def whole_job():
    took = medians(2, one=partial(job_seconds, WIDE, 1), two=partial(job_seconds, WIDE, 2))
    ratio = took["one"] / took["two"]
    publish("`fit` and `report` there, two cores", f"{took['two']:.1f} s", "one core", ratio)
    yield ratio >= 1.6


def methylation_array():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((450_000, 200)).T
    y = X[:, :5] @ [3, -3, 2, -2, 1.5] + rng.standard_normal(200)
    fit = analysis(n_replicates=20).fit
    fit(X[:, :5000], y)
    tenth = seconds(partial(fit, X[:, :45_000], y))
    whole = seconds(partial(fit, X, y))
    work = "`fit`, B = 20, 200 × 450,000"
    publish(work, f"{whole:.1f} s", "a tenth of the features", whole / tenth)
    yield whole <= 10 * tenth

    size = X.nbytes / 1e6
    peak = size + peak_mb(partial(analysis(n_replicates=5).fit, X, y))
    publish("Its peak memory, including X", f"{peak:,.0f} MB", "X", peak / size)
    yield peak <= 3 * size


def agreement():
    """Scores on the rat data with lazy draws and with full ones, in standard errors."""
    X, numbers, _ = workload("rat")
    for selector in ("lasso", "enet", "logistic", "poisson", "cox", "multinomial"):
        y = outcome(selector, numbers)
        lam = analysis(selector, n_replicates=1, lam="min", cv=5).fit(X, y).lam_
        for rescaled in (False, True):
            fit = analysis(selector, lam=lam, restandardize=rescaled).fit
            full = fit(X, y).path_
            with mock.patch("twodss._method.settings.LAZY_FROM", 0):
                lazy = analysis(selector, lam=lam, restandardize=rescaled, random_state=1)
                lazy = lazy.fit(X, y).path_
            pooled = (lazy.frequencies + full.frequencies) / 2
            variance = 2 * (pooled * (1 - pooled)).sum(axis=0) / (full.n_replicates - 0.5)
            common = (pooled.mean(axis=0) > 0.005) & (variance > 0)
            z = (lazy.frequencies - full.frequencies).sum(axis=0)[common] / np.sqrt(
                variance[common]
            )
            row = {
                "selector": selector + ", rescaled" * rescaled,
                "features per fit, lazy": f"{lazy.sizes.mean():.1f}",
                "full": f"{full.sizes.mean():.1f}",
                "scores compared": len(z),
                "root mean square of z": f"{np.sqrt(np.mean(z**2)):.2f}",
                "largest": f"{np.abs(z).max():.1f}",
            }
            print(row, flush=True)
            yield stats.chi2(len(z)).sf(z @ z) > 1e-4


PARTS = {
    "peers": against_peers,
    "job": whole_job,
    "array": methylation_array,
    "agreement": agreement,
}


def main():
    parts = chosen_parts(PARTS, __doc__)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        met = [is_met for part in parts for is_met in part()]
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()

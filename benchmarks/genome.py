"""Time genome-wide work against peers and a release: python benchmarks/genome.py RELEASE [PART…]

RELEASE is the folder of a checkout of 78624de. Needs two idle cores, 4 GB of memory
and `pip install ".[benchmark]"`; R's glmnet joins in when present. Writes its rows of
docs/performance.md, and exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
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
from _measure import DELTAS, peak_mb, seconds, workloads
from _pages import fill_row
from scipy import stats
from threadpoolctl import threadpool_limits

import twodss
from twodss import NoisePathAnalysis, datasets

ROUNDS = 3
WIDE = "120 × 30,000"
WIDE_LAM = 0.3
analysis = partial(NoisePathAnalysis, random_state=0, progress=False)


def one_thread_quietly():
    warnings.simplefilter("ignore")
    threadpool_limits(1)


def start_release(folder):
    """A process that imports twodss from that folder, and runs this file's functions."""
    sys.path.insert(0, str(folder))
    process = multiprocessing.get_context("spawn").Pool(1, one_thread_quietly)
    sys.path.pop(0)
    if process.apply(package_folder) != folder:
        raise SystemExit(f"{folder} is no checkout of twodss.")
    return process


def package_folder():
    return Path(twodss.__file__).resolve().parent.parent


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


def publish(work, ours, other, ratio, target, is_met):
    row = {
        "work": work,
        "twodss": ours,
        "against": other,
        "ratio": f"{ratio:.3g}",
        "target": target,
    }
    fill_row("performance.md", "genome", row | {"met": "yes" if is_met else "no"})
    return is_met


def against_peers(release):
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
    peers = ", ".join(f"{name} {took:.0f} ms" for name, took in ms.sort_values().items())
    ratio = ms.min() / ours
    yield publish(f"Lasso, {WIDE}", f"{ours:.2f} ms", peers, ratio, "100 or more", ratio >= 100)

    product = product_ms(X)
    against = f"two products with X by BLAS, {2 * product:.2f} ms"
    row = {"work": "The same, against its limit", "twodss": f"{ours:.2f} ms", "against": against}
    row |= {"ratio": f"{2 * product / ours:.2g}", "target": "", "met": ""}
    fill_row("performance.md", "genome", row)


def product_ms(X):
    """Of X with one vector in single precision, among so many that BLAS is at its best."""
    single = np.ascontiguousarray(X.T, dtype=np.float32)
    vectors = np.random.default_rng(0).standard_normal((512, len(X)), dtype=np.float32)
    out = np.empty((len(vectors), len(single)), dtype=np.float32)
    multiply = partial(np.matmul, vectors, single.T, out=out)
    return 1000 * min(seconds(multiply) for _ in range(5)) / len(vectors)


def against_release(release):
    X, y, _ = workload(WIDE)
    for selector in ("logistic", "cox"):
        lam = analysis(selector, n_replicates=1).fit(X, outcome(selector, y)).lam_
        task = (WIDE, selector, lam)
        ms = race(release, task, n_replicates=50, rounds=ROUNDS)
        ratio = ms["release"] / ms["ours"]
        texts = f"{ms['ours']:.2f} ms", f"78624de, {ms['release']:.2f} ms"
        yield publish(f"{selector.title()}, {WIDE}", *texts, ratio, "4 or more", ratio >= 4)
    for name, label in {"rat": "rat data", "paper": "the paper's design"}.items():
        ms = race(release, (name, "lasso", workload(name)[2]), n_replicates=100, rounds=7)
        ratio = ms["release"] / ms["ours"]
        texts = f"{ms['ours']:.2f} ms", f"78624de, {ms['release']:.2f} ms"
        yield publish(f"Lasso, {label}", *texts, ratio, "1 or more", ratio >= 1)


def race(release, task, n_replicates, rounds):
    fit_ms(*task, 1)  # which compiles it
    release.apply(fit_ms, (*task, 1))
    return medians(
        rounds,
        ours=partial(fit_ms, *task, n_replicates),
        release=partial(release.apply, fit_ms, (*task, n_replicates)),
    )


def whole_job(release):
    before = release.apply(job_seconds, (WIDE, 1))
    wide = medians(2, one=partial(job_seconds, WIDE, 1), two=partial(job_seconds, WIDE, 2))
    ratio = before / wide["one"]
    texts = f"{wide['one']:.1f} s", f"78624de with no panel, {before:.1f} s"
    yield publish(f"From X to a report, {WIDE}", *texts, ratio, "4 or more", ratio >= 4)
    rat = medians(2, one=partial(job_seconds, "rat", 1), two=partial(job_seconds, "rat", 2))
    for label, took, target in [(WIDE, wide, 1.6), ("rat data", rat, 1)]:
        ratio = took["one"] / took["two"]
        texts = f"{took['two']:.1f} s", f"one core, {took['one']:.1f} s"
        work = f"From X to a report on two cores, {label}"
        yield publish(work, *texts, ratio, f"{target} or more", ratio >= target)


def methylation_array(release):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((450_000, 200)).T
    y = X[:, :5] @ [3, -3, 2, -2, 1.5] + rng.standard_normal(200)
    fit = analysis(n_replicates=20).fit
    fit(X[:, :5000], y)
    tenth = seconds(partial(fit, X[:, :45_000], y))
    whole = seconds(partial(fit, X, y))
    texts = f"{whole:.1f} s", f"a tenth of the features, {tenth:.2f} s"
    work = "`fit` with B = 20, 200 × 450,000"
    yield publish(work, *texts, whole / tenth, "10 or less", whole <= 10 * tenth)

    size = X.nbytes / 1e6
    peak = size + peak_mb(partial(analysis(n_replicates=5).fit, X, y))
    texts = f"{peak:,.0f} MB", f"X, {size:,.0f} MB"
    work = "Its memory, the caller's X included"
    yield publish(work, *texts, peak / size, "3 or less", peak <= 3 * size)


def agreement(release):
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
            fill_row("performance.md", "agreement", row)
            yield stats.chi2(len(z)).sf(z @ z) > 1e-4


PARTS = {
    "peers": against_peers,
    "release": against_release,
    "job": whole_job,
    "array": methylation_array,
    "agreement": agreement,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of 78624de")
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part called {min(unknown)}")
    one_thread_quietly()
    with start_release(options.release.resolve()) as release:
        met = [is_met for part in options.parts or PARTS for is_met in PARTS[part](release)]
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()

"""Time whole jobs, sizes and waits: python benchmarks/scale.py [ROW…]

Writes its rows of docs/performance.md. The sizes, and the time to stop a fit, are only printed.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from _measure import DELTAS, peak_mb, seconds
from _pages import ROOT, fill_row
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis, datasets

SIZES = [(100, 1000), (1000, 1000), (120, 3000), (1200, 3000), (120, 30_000)]
analysis = partial(NoisePathAnalysis, random_state=0, progress=False)
publish = partial(fill_row, "performance.md")


def steps(fitted, X, y, folder):
    return {
        "fit": seconds(partial(fitted.fit, X, y)),
        "signals": seconds(fitted.signals),
        "validate": seconds(fitted.validate),
        "report": seconds(partial(fitted.report, Path(folder, "report.html"))),
    }


def whole_job(name):
    wide = partial(datasets.make_sparse, 120, 30_000, random_state=0)
    X, y, *_ = datasets.fetch_rat_eye() if name == "rat" else wide()
    with tempfile.TemporaryDirectory() as folder:
        # A small job first, so that nothing is imported or compiled on the clock.
        steps(analysis(n_replicates=2), X.iloc[:40, :5000], y.iloc[:40], folder)
        took = steps(analysis(), X, y, folder)
        other = NoisePathAnalysis.recommended(random_state=0, progress=False)
        took["fit of `recommended()`"] = seconds(partial(other.fit, X, y))
    label = "rat" if name == "rat" else "120 × 30,000"
    publish("job", {"seconds": label, **{step: f"{s:.1f}" for step, s in took.items()}})


def size(n, p):
    X, y, _ = datasets.make_sparse(n, p, delta_obs=0.5, random_state=0)
    X = X.to_numpy()
    fitted = analysis(lam=y.std() * np.sqrt(np.log(p) / n) / 2, n_replicates=1)
    fitted.fit(X[:, :5000], y)
    copies = peak_mb(partial(fitted.fit, X, y)) * 1e6 / X.nbytes
    job = fitted._result_().job()
    replicates = range(max(3, 3 * 10**6 // (n * p)))
    keys = [(level, b) for level in range(len(DELTAS)) for b in replicates]
    each = min(seconds(partial(job.run_many, keys)) for _ in range(3)) / len(keys)
    row = {
        "ms per fit": 1000 * each,
        "ns per cell": 1e9 * each / (n * p),
        "features per fit": fitted.path_.sizes.mean(),
        "peak copies of X": copies,
    }
    print(f"{n:,} × {p:,}", {name: f"{value:.3g}" for name, value in row.items()})


def demos(folder, runs):
    """Seconds for each run of the command, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": cache}, "check": True}
        command = [sys.executable, "-m", "twodss", "demo"]
        run = partial(subprocess.run, command, capture_output=True, **options)
        return [seconds(run) for _ in range(runs)]


def interruption(n_jobs):
    X, y, _ = datasets.make_sparse(120, 30_000, random_state=0)
    sent = []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(
        2, lambda: (sent.append(time.time()), os.kill(os.getpid(), signal.SIGINT))
    ).start()
    try:
        analysis(lam=1.0, n_replicates=1000, n_jobs=n_jobs).fit(X, y)
    except KeyboardInterrupt:
        return time.time() - sent[0]


def waits():
    first, later = demos(ROOT, 2)
    took = {"the first `twodss demo`": first, "later ones": later}
    print(f"Stopping a fit at 120 × 30,000 took {max(map(interruption, (1, 2))):.2g} s.")
    for wait, s in took.items():
        publish("waits", {"wait": wait, "seconds": f"{s:.2g}"})


def main():
    warnings.simplefilter("ignore")
    rows = {name: partial(whole_job, name) for name in ("rat", "wide")}
    rows |= {f"{n}x{p}": partial(size, n, p) for n, p in SIZES}
    rows["waits"] = waits
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(rows))
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.rows or rows:
            rows[name]()


if __name__ == "__main__":
    main()

"""Time whole settled runs, the choice of λ included: python benchmarks/settled_speed.py [PART…]

Needs two idle cores and `pip install ".[benchmark]"`, and takes about two minutes. Writes its rows
of docs/performance.md, and exits with 1 if a target is missed. B varies with the seed, so each row
is a mean over seeds.
"""

import sys
import warnings
from functools import cache, partial

import _peers
import numpy as np
from _measure import DELTAS, chosen_parts, seconds
from _pages import publish_target
from threadpoolctl import threadpool_limits

from twodss import NoisePathAnalysis, datasets

RAT_SEEDS = range(8)
LYMPHOMA_SEEDS = range(2)
PAPER_FITS = 1000
CELER_FITS = 200  # are timed for each seed, and scaled up to the paper's number

default = partial(NoisePathAnalysis, progress=False)
settled = partial(NoisePathAnalysis.settled, progress=False)


def compile_kernels(X, y, selector):
    settled(selector=selector, cv=2, cv_repeats=2, deltas=[1.0], random_state=0).fit(X, y)
    default(selector, cv=2, n_replicates=1, random_state=0).fit(X, y)


def celer_seconds(X, y, lam):
    """For the paper's fits with their noise, at a λ that is already chosen."""
    fit = _peers.python_peer("celer", "lasso")
    columns = np.ascontiguousarray(((X - X.mean()) / X.std(ddof=0)).to_numpy().T)
    response = y.to_numpy()
    rng = np.random.default_rng(0)

    def loop():
        for delta in np.resize(DELTAS, CELER_FITS):
            fit((columns + delta * rng.standard_normal(columns.shape)).T, response, lam)

    return seconds(loop) * PAPER_FITS / CELER_FITS


def described(times, runs):
    replicates = np.mean([run.path_.n_replicates for run in runs])
    return f"{np.mean(times):.1f} s (mean B = {replicates:,.0f})"


@cache
def rat_on_one_core():
    X, y = datasets.fetch_rat_eye()
    compile_kernels(X, y, "lasso")
    runs = [settled(random_state=seed, n_jobs=1) for seed in RAT_SEEDS]
    return X, y, runs, [seconds(partial(run.fit, X, y)) for run in runs]


def rat():
    X, y, runs, times = rat_on_one_core()
    celer = np.mean([celer_seconds(X, y, run.lam_) for run in runs])
    against = f"celer, 1,000 fits: {celer:.1f} s"
    speed = celer / np.mean(times)
    return publish_target("Settled, rat data", described(times, runs), against, speed, 1)


def cores():
    X, y, _, one = rat_on_one_core()
    two = [seconds(partial(settled(random_state=seed, n_jobs=2).fit, X, y)) for seed in RAT_SEEDS]
    texts = f"{np.mean(two):.1f} s", "one core"
    return publish_target("The same on two cores", *texts, np.mean(one) / np.mean(two), 1.6)


def lymphoma():
    X, samples = datasets.fetch_study("lymphoma")
    is_chop = samples["cohort"] == "CHOP"
    X = X[is_chop]
    y = samples.loc[is_chop, ["survtime", "status"]].set_axis(["time", "event"], axis=1)
    compile_kernels(X, y, "cox")
    runs = [settled(selector="cox", random_state=seed, n_jobs=1) for seed in LYMPHOMA_SEEDS]
    times = [seconds(partial(run.fit, X, y)) for run in runs]
    plain = [default("cox", random_state=seed, n_jobs=1) for seed in LYMPHOMA_SEEDS]
    ten = 10 * np.mean([seconds(partial(run.fit, X, y)) for run in plain])
    texts = described(times, runs), f"ten default runs: {ten:.1f} s"
    return publish_target("Settled, lymphoma (Cox)", *texts, ten / np.mean(times), 1)


PARTS = {"rat": rat, "cores": cores, "lymphoma": lymphoma}


def main():
    parts = chosen_parts(PARTS, __doc__)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        met = [part() for part in parts]
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()

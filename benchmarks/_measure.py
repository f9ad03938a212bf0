"""Time and memory of a piece of work, the two workloads, and the choice of a script's parts."""

import argparse
import time
import tracemalloc

import numpy as np

from twodss import datasets

DELTAS = np.linspace(0.05, 2.5, 10)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_mb(work):
    """The most that Python, numpy and numba held at once, above what they held before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def chosen_parts(parts, description):
    """The functions among `parts` that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    names = parser.parse_args().parts
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part called {min(unknown)}")
    return [parts[name] for name in names or parts]


def workloads():
    """name -> (X as it is to be used, y, λ)."""
    X, y, _ = datasets.make_table1(delta_obs=1, random_state=0)
    by_name = {"paper": (X.to_numpy(), y.to_numpy(), np.sqrt(np.log(1000) / 100))}
    X, y = datasets.fetch_rat_eye()
    by_name["rat"] = (((X - X.mean()) / X.std(ddof=0)).to_numpy(), y.to_numpy(), 0.022)
    return by_name

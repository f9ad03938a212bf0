"""Time the first `twodss demo` after an install: python benchmarks/first_demo.py [--repeats N]

The unit is a process that only imports scikit-learn and pandas, timed in turn with the demo. Each
first demo starts from an empty numba cache. The target is a ratio of at most 6.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from _measure import seconds
from _pages import ROOT

TARGET = 6
IMPORTS = ["-c", "import sklearn, pandas"]
DEMO = ["-m", "twodss", "demo"]


def timed(arguments, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    options = {"cwd": ROOT, "env": environment, "check": True, "capture_output": True}
    return seconds(partial(subprocess.run, [sys.executable, *arguments], timeout=600, **options))


def one_round():
    with tempfile.TemporaryDirectory() as cache:
        before = timed(IMPORTS, cache)
        first = timed(DEMO, cache)
        after = timed(IMPORTS, cache)
        later = timed(DEMO, cache)
    return (before + after) / 2, first, later


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    rounds = [one_round() for _ in range(parser.parse_args().repeats)]
    imports, first, later = map(statistics.median, zip(*rounds, strict=True))
    print(f"medians of {len(rounds)}: importing scikit-learn and pandas takes {imports:.2f} s")
    print(f"first demo: {first:.2f} s, or {first / imports:.1f} imports (target: {TARGET})")
    print(f"later demos: {later:.2f} s, or {later / imports:.1f} imports")


if __name__ == "__main__":
    main()

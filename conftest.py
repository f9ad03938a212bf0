"""How the whole suite is shared between processes, and which warnings its summary shows."""

import os
import re
from pathlib import Path

import pytest

# Each process compiles the solver for itself, so further ones gain little and cost memory.
MOST_WORKERS = 4

if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    # Two processes must not write one cache of compiled code at once.
    cache = os.environ.get("NUMBA_CACHE_DIR", Path(__file__).parent / ".numba_cache")
    os.environ["NUMBA_CACHE_DIR"] = str(Path(cache, worker))
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    whole_suite = config.args_source == pytest.Config.ArgsSource.TESTPATHS
    undecided = getattr(config.option, "numprocesses", 0) is None and not config.option.usepdb
    if whole_suite and undecided and not worker:
        config.option.numprocesses = "logical"
        config.option.maxprocesses = MOST_WORKERS
        config.option.dist = "loadfile"  # a notebook's cells need their order
    return (yield)


# Small test data draw twodss's own notes by design. A filter would hide them from the tests too.
OWN_NOTE = re.compile(
    r": (Trust|Design|Outlier|Data|Reading|Settings|Archive)Warning: |warned; see result\.runs"
)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.stats.pop("warnings", [])
    if foreign := [report for report in reports if not OWN_NOTE.search(report.message)]:
        terminalreporter.stats["warnings"] = foreign
    return (yield)

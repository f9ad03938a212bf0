"""What holds for every test, doctest and notebook: processes, time limits and no network."""

import faulthandler
import gc
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests

MOST_WORKERS = 4  # further ones gain little and cost memory
SECONDS_OF_GRACE = 60
ABSENT_FOLDER = str(Path(__file__).parent / "build" / "no-data-folder-was-named")

worker = os.environ.get("PYTEST_XDIST_WORKER")
if worker:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With TWODSS_DATA set, nothing is downloaded: neither here, nor in a kernel or a subprocess.
os.environ["TWODSS_DATA"] = os.environ.get("TWODSS_DATA") or ABSENT_FOLDER
for variable in ("TWODSS_DATA", "TWODSS_RAT_EYE"):
    if given := os.environ.get(variable):  # some tests start in another folder
        os.environ[variable] = str(Path(given).expanduser().resolve())


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    whole_suite = config.args_source == pytest.Config.ArgsSource.TESTPATHS
    undecided = getattr(config.option, "numprocesses", 0) is None and not config.option.usepdb
    if whole_suite and not config.option.markexpr:
        config.option.markexpr = "not slow"
    if whole_suite and undecided and not worker:
        config.option.numprocesses = "logical"
        config.option.maxprocesses = MOST_WORKERS
        config.option.dist = "loadfile"  # a notebook's cells need their order
        config.option.maxworkerrestart = "0"  # a new worker would only hang in the same test
    return (yield)


class Watchdog:
    """Ends a process that pytest-timeout cannot reach, and prints where each thread stood.

    pytest-timeout's signal does not interrupt compiled code. Nor does it cover the teardown after
    a failure, or the wait for other threads at exit.
    """

    def __init__(self, seconds):
        self.seconds = seconds
        self.terminal = os.dup(2)  # during a test, stderr is captured

    def restart(self):
        faulthandler.dump_traceback_later(self.seconds, exit=True, file=self.terminal)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self):
        self.restart()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self):
        self.restart()

    def pytest_runtest_logfinish(self):
        faulthandler.cancel_dump_traceback_later()

    def pytest_unconfigure(self):
        self.restart()


MARKERS = [
    "pictures: the report's plots are rendered, where other tests leave them blank",
    "slow: a recompilation, JupyterLab or a large simulation; needs -m or a path to run",
]


def pytest_configure(config):
    for marker in MARKERS:
        config.addinivalue_line("markers", marker)
    given = config.getoption("timeout")
    limit = float(config.getini("timeout")) if given is None else given
    if limit and not config.option.usepdb:
        config.pluginmanager.register(Watchdog(limit + min(limit, SECONDS_OF_GRACE)))


def pytest_collection_finish():
    gc.freeze()  # every later collection would search all the imported libraries again


@pytest.fixture(autouse=True, scope="session")
def loopback_only():
    """Stop a test before it can send anything to another host."""
    send = requests.Session.send

    def guarded(session, request, **options):
        if urlsplit(request.url).hostname != "127.0.0.1":
            pytest.fail(f"A test asked for {request.url}")
        return send(session, request, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(requests.Session, "send", guarded)
        yield


def _lacking(reason):
    (pytest.fail if os.environ.get("TWODSS_REQUIRE_ALL") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def lacking():
    """Skips a test for want of data or of a program. In CI, it fails the test."""
    return _lacking


def _example_code(item):
    """All the code of the doctest or the notebook that an item belongs to."""
    if isinstance(item, pytest.DoctestItem):
        examples = item.dtest.examples
        return "".join(example.source for example in examples if "+SKIP" not in example.source)
    if item.path.suffix == ".ipynb":
        return "\n".join(cell.source for cell in item.parent.nb.cells if cell.cell_type == "code")
    return ""


def _absent_data(code):
    """The studies that the code fetches, and of which there is no local copy."""
    from twodss.datasets._rat_eye import local_copy
    from twodss.datasets._sources import SOURCES

    folder = Path(os.environ["TWODSS_DATA"])
    for study, sources in SOURCES.items():
        is_fetched = "fetch_study" in code and study in code
        if is_fetched and not all((folder / source.name).exists() for source in sources):
            yield study
    if "fetch_rat_eye" in code:
        try:
            local_copy(os.environ.get("TWODSS_RAT_EYE") or folder)
        except FileNotFoundError:
            yield "rat_eye"


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    code = _example_code(item)
    if "fetch_" in code and (absent := " ".join(_absent_data(code))):
        _lacking(f"needs real data: run `twodss data FOLDER {absent}` and set TWODSS_DATA")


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

import os
import signal
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Lasso

from twodss import datasets, study
from twodss._run import progress as _progress


def assert_same(first, second):
    np.testing.assert_array_equal(first.path_.indices, second.path_.indices)
    np.testing.assert_array_equal(first.path_.offsets, second.path_.offsets)


@pytest.fixture
def once_done(monkeypatch):
    """Calls a function once, when so many fits of a run are in."""

    def arrange(fits, action):
        update, waiting = _progress.Progress.update, [action]

        def watched(self, steps=1):
            update(self, steps)
            if self._done >= fits and waiting:
                waiting.pop()()

        monkeypatch.setattr(_progress.Progress, "update", watched)
        return waiting

    return arrange


def interrupt():
    """Ctrl-C, under Python's own handler: a background job inherits one that ignores it."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupted_fit_shows_no_result_and_resumes(easy, quick, once_done, n_jobs):
    expected = quick(n_replicates=40).fit(easy.X, easy.y)
    analysis = quick(n_replicates=40, n_jobs=n_jobs).fit(easy.X, -easy.X["x0"] + easy.X["x1"])
    once_done(100, interrupt)
    with pytest.raises(KeyboardInterrupt, match=r"after 1\d\d of 400 fits. Call resume"):
        analysis.fit(easy.X, easy.y)
    for result in (lambda: analysis.selected_, analysis.summary, analysis.get_support):
        with pytest.raises(NotFittedError):
            result()
    assert "interrupted" in repr(analysis) and "interrupted" in analysis._repr_html_()
    done = analysis._interrupted[1]
    kept = dict(done)
    assert_same(analysis.resume(), expected)
    assert all(done[key] is fit for key, fit in kept.items())
    assert "interrupted" not in repr(analysis)


def test_an_interrupted_extension_keeps_the_complete_result(easy, quick, once_done):
    expected, analysis = quick(n_replicates=20).fit(easy.X, easy.y), quick().fit(easy.X, easy.y)
    once_done(30, interrupt)
    with pytest.raises(KeyboardInterrupt):
        analysis.extend(10)
    assert analysis.path_.n_replicates == analysis.n_replicates == 10
    assert_same(analysis.resume(), expected)
    assert analysis.n_replicates == 20


def test_an_interruption_while_choosing_lam_leaves_no_stale_result(easy, quick):
    class Interrupting:
        def split(self, *args):
            interrupt()

    analysis = quick().fit(easy.X, easy.y).set_params(lam="min", cv=Interrupting())
    with pytest.raises(KeyboardInterrupt):
        analysis.fit(easy.X, easy.y)
    assert not hasattr(analysis, "selected_")


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_other_backends(easy, quick, backend):
    with joblib.parallel_config(backend=backend, n_jobs=2, max_nbytes=100):
        parallel = quick().fit(easy.X, easy.y)
    assert_same(parallel, quick().fit(easy.X, easy.y))


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.slow
def test_whole_analyses_run_on_any_backend_and_leave_the_filters_alone(easy, quick, backend):
    analysis = quick(Lasso(0.4), lam="1se", n_replicates=2).fit(easy.X, easy.y)
    make = partial(datasets.make_sparse, 30, 20)

    def work():
        runs = study.run({"m": analysis}, make, n_datasets=20, random_state=0, progress=False).runs
        return list(analysis.null_test(9).null_statistics), list(runs["selected"])

    expected, filters = work(), list(warnings.filters)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert work() == expected
    assert warnings.filters == filters


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        LocalCluster(
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_gives_the_local_result_and_sends_x_once(easy, quick, client, monkeypatch):
    sent, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *a, **k: sent.append(a) or scatter(*a, **k))
    with joblib.parallel_config(backend="dask", client=client):
        remote = quick(n_replicates=50).fit(easy.X, easy.y)
    assert_same(remote, quick(n_replicates=50).fit(easy.X, easy.y))
    assert len(sent) == 1
    states = client.run(lambda dask_worker: dask_worker.state.executed_count)
    fetched = client.run(lambda dask_worker: len(dask_worker.transfer_incoming_log))
    assert min(states.values()) > 0 and max(fetched.values()) <= 1


def test_dask_gives_the_local_result_on_wide_data(quick, client):
    X, y, _ = datasets.make_sparse(30, 5000, coef=(3, -3), random_state=0)
    with joblib.parallel_config(backend="dask", client=client):
        remote = quick(lam="min", cv=3).fit(X, y)
    assert_same(remote, quick(lam="min", cv=3).fit(X, y))


def test_dask_settles_where_a_local_run_does(easy, quick, client):
    options = {"n_replicates": "auto", "deltas": [0.5, 2.0]}
    with joblib.parallel_config(backend="dask", client=client):
        remote = quick(**options).fit(easy.X, easy.y)
    assert_same(remote, quick(**options).fit(easy.X, easy.y))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("victims", [1, None], ids=["one of two", "all"])
def test_dask_survives_killed_workers(easy, quick, client, once_done, victims):
    expected = quick(n_replicates=400).fit(easy.X, easy.y)
    # The last case kills all that there are, which need not include a worker that is restarting.
    client.wait_for_workers(2 if victims == 1 else 1, timeout=120)
    pids = list(client.run(os.getpid).values())[:victims]
    kill = getattr(signal, "SIGKILL", signal.SIGTERM)
    waiting = once_done(1000, lambda: [os.kill(pid, kill) for pid in pids])
    with joblib.parallel_config(backend="dask", client=client):
        remote = quick(n_replicates=400).fit(easy.X, easy.y)
    assert not waiting
    assert_same(remote, expected)
    assert pids and not any(map(is_running, pids))


def python(code, **environment):
    root = Path(__file__).parents[2]
    options = {"env": os.environ | environment, "cwd": root, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", code], **options, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_import_loads_no_plotting_or_widget_library():
    loaded = python("import sys, twodss; print(*sys.modules)")
    assert not {"matplotlib", "seaborn", "ipywidgets", "IPython", "statsmodels"} & set(loaded)

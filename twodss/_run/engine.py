"""Run a job's replicates on one thread, several, or a Dask cluster."""

from __future__ import annotations

import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from .._core.notes import Note
from .job import Fit, Job, Key
from .progress import Progress

Batch = list[tuple[Key, Fit]]
Value = TypeVar("Value")

# How long a batch should take: long enough to hide the cost of sending it, and short enough
# that an interruption loses little.
_THREAD_SECONDS = 0.06
_PROCESS_SECONDS = 0.2
# The fewest fits in a batch. Those that share products with X need enough to fill them: with
# 24 a fit takes a tenth longer than in an endless batch.
_SMALLEST_BATCH = 4
_SMALLEST_SHARED_BATCH = 24
_TRIAL_FITS = 2  # that are timed one by one; the first may include compiling


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: fits are small, and their rounding must not depend on n_jobs."""
    return _controller().limit(limits=1)


def run_batch(job: Job, keys: Sequence[Key]) -> Batch:
    with one_thread():
        return list(zip(keys, job.run_many(keys), strict=True))


def _chunks(keys: list[Key], smallest: int, largest: int, workers: int) -> list[list[Key]]:
    """Batches that shrink toward the end, so that the workers finish together."""
    chunks = []
    start = 0
    while start < len(keys):
        share = (len(keys) - start) // (4 * workers)
        size = min(largest, max(smallest, share))
        chunks.append(keys[start : start + size])
        start += size
    return chunks


def _batches(job: Job, keys: list[Key], n_jobs: int | None) -> Generator[Batch, None, None]:
    client = None if n_jobs == 1 else getattr(get_active_backend()[0], "client", None)
    workers = max(effective_n_jobs(n_jobs), 1)
    # The first fits run here: they compile the kernels, show a selector's error with its own
    # traceback, and measure a fit.
    fit_seconds = math.inf
    for key in keys[:_TRIAL_FITS]:
        start = time.perf_counter()
        batch = run_batch(job, [key])
        fit_seconds = min(fit_seconds, time.perf_counter() - start)
        yield batch

    batch_seconds = _THREAD_SECONDS if job.compiled and client is None else _PROCESS_SECONDS
    smallest = _SMALLEST_BATCH
    largest = max(1, int(batch_seconds / max(fit_seconds, 1e-5)))
    if job.shares_products:
        smallest = _SMALLEST_SHARED_BATCH
        largest = max(4 * largest, smallest)  # a fit alone takes several times as long
    chunks = _chunks(keys[_TRIAL_FITS:], smallest, largest, workers)

    if chunks and client is not None:
        from .cluster import run_on_cluster

        yield from run_on_cluster(client, run_batch, job, chunks)
    else:
        tasks = [(job, chunk) for chunk in chunks]
        yield from _spread(run_batch, tasks, workers, ordered=False, threads=job.compiled)


def _spread(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    ordered: bool,
    threads: bool,
) -> Generator[Any, None, None]:
    """Yield ``function(*task)`` for each task, on any of joblib's backends."""
    workers = effective_n_jobs(n_jobs)
    if workers == 1 or not tasks:
        yield from (function(*task) for task in tasks)
        return
    options = {"n_jobs": workers, "prefer": "threads" if threads else None, "batch_size": 1}
    try:
        parallel = Parallel(return_as="generator" if ordered else "generator_unordered", **options)
        size = len(tasks)
    except ValueError:  # a backend that hands over results only at the end gets a few at a time
        parallel = Parallel(**options)
        size = 8 * workers
    # This also undoes what libraries leave in the filters when their threads overlap.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # it reports tasks that we cancel
        for start in range(0, len(tasks), size):
            yield from parallel(delayed(function)(*task) for task in tasks[start : start + size])


def _n_threads(n_jobs: int | None) -> int:
    return min(effective_n_jobs(n_jobs), cpu_count())


@contextmanager
def head_start(compute: Callable[[], Value], n_jobs: int | None) -> Iterator[Callable[[], Value]]:
    """Start `compute` on a spare thread, if there is one, and yield a function for its value."""
    with one_thread():
        if _n_threads(n_jobs) <= 1:
            yield compute
            return
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(compute).result


def on_threads(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Generator[Any, None, None]:
    """Yield ``function(*task)`` for each task in order, from this process under any backend."""
    workers = _n_threads(n_jobs)
    if workers <= 1:
        yield from (function(*task) for task in tasks)
        return
    with ThreadPoolExecutor(workers) as pool:
        yield from pool.map(lambda task: function(*task), tasks)


def in_parallel(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | str,
    unit: str,
    ordered: bool = True,
    threads: bool = False,
) -> Iterator[Any]:
    """Yield ``function(*task)`` for tasks as large as a whole analysis, with a progress bar.

    Ask for `threads` if the selector is built in. New processes take seconds to start.
    """
    results = _spread(function, tasks, n_jobs, ordered, threads)
    with one_thread(), Progress(len(tasks), progress, unit) as bar, closing(results):
        for result in results:
            yield result
            bar.update()


def complete(
    job: Job,
    keys: list[Key],
    done: dict[Key, Fit],
    n_jobs: int | None,
    progress: bool | str | Progress,
) -> None:
    """Add these replicates to `done` as they finish, so that an interruption keeps them.

    `progress` can be the open bar of a longer run.
    """
    shown: AbstractContextManager[Progress]
    if isinstance(progress, Progress):
        shown = nullcontext(progress)
    else:
        shown = Progress(len(keys), progress, "fit")
    batches = _batches(job, keys, n_jobs)
    with one_thread(), shown as bar, closing(batches):
        for batch in batches:
            done.update(batch)
            bar.update(len(batch))


def selector_notes(fits: Mapping[Key, Fit]) -> tuple[Note, ...]:
    """Summarise the selector's warnings: one note for each category, with the number of fits."""
    times: Counter[type[Warning]] = Counter()
    example: dict[type[Warning], str] = {}
    for caught in (fit.warnings for fit in fits.values() if fit.warnings):
        for category, text in dict(caught).items():
            times[category] += 1
            example.setdefault(category, text)
    notes = []
    for category, number in times.items():
        share = f"{number:,} of {len(fits):,} fits"
        if issubclass(category, ConvergenceWarning):
            cure = "Raise the selector's max_iter." if example[category] else "Try a larger lam."
            message = f"{share} did not converge, so their supports may be wrong. {cure}"
            notes.append(Note("convergence", message))
        else:
            builtin = category.__name__ if category.__module__ == "builtins" else ""
            message = f"The selector warned in {share}: {example[category]}"
            notes.append(Note("other", message, builtin_category=builtin))
    return tuple(notes)

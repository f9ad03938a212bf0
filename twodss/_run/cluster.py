"""Run batches on the Dask client that joblib's active backend holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from distributed import KilledWorker, as_completed

Result = TypeVar("Result")

# Rounds in a row in which no batch finishes, before giving up. One is bad luck, and three are not.
_MAX_FAILED_ROUNDS = 3


def run_on_cluster(
    client: Any, function: Callable[[Any, Any], Result], shared: Any, chunks: Sequence[Any]
) -> Iterator[Result]:
    """Yield ``function(shared, chunk)`` for each chunk, in the order that they finish.

    `shared` is sent to each worker once. Dask reruns the tasks of a worker that dies, but it
    cannot rebuild scattered data whose last holder died, so then the data are sent again.
    """
    waiting = dict(enumerate(chunks))
    failed_rounds = 0
    while waiting:
        before = len(waiting)
        [handle] = client.scatter([shared], broadcast=True, hash=False)
        futures = {
            client.submit(function, handle, chunk, pure=False): number
            for number, chunk in waiting.items()
        }
        try:
            for future in as_completed(futures, loop=client.loop):
                result = future.result()
                del waiting[futures[future]]
                yield result
        except (CancelledError, KilledWorker) as error:
            failed_rounds = failed_rounds + 1 if len(waiting) == before else 0
            if failed_rounds == _MAX_FAILED_ROUNDS:
                raise RuntimeError(
                    "The Dask workers died repeatedly before finishing a batch of fits. Check "
                    "their memory limit: each worker needs room for a few copies of X."
                ) from error
        finally:
            client.cancel([*futures, handle])

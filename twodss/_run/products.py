"""Let several fits share each product with the design.

One product with X takes as long as memory needs to deliver X, and a dozen take little longer. So a
fit is written as a generator, which yields whenever it needs the products of some vectors.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

import numpy as np

from .._compiled.jit import aligned, padded
from .._compiled.tiles import GROUP, Product, Tiles, multiply_all
from .._core.data import Dataset
from .._core.typing import Floats

Outcome = TypeVar("Outcome")
Steps = Generator[None, None, Outcome]

# Standard deviations whose squares, and sums of them, are far within single precision's range.
SINGLE_RANGE = (1e-12, 1e12)


def tiles_of(data: Dataset, standardize: bool) -> Tiles:
    return Tiles.of(data.X, data.constant, data.row_weights, standardize)


def rounding_bound(n: int) -> float:
    """On the error of a product of two vectors of n values at length 1, in single precision."""
    return 6e-8 * (n + 64)  # a rounding for each term of the sum, and for what went before


def fits_single(tiles: Tiles) -> bool:
    """Whether single precision holds every column of the design."""
    p, n = tiles.X.shape
    sd = tiles.lengths[:p][~tiles.constant] / math.sqrt(n)
    smallest, largest = SINGLE_RANGE
    return bool(np.all((smallest <= sd) & (sd <= largest)))


class SharedProduct:
    """Vectors that wait for their products with the design. Each thread needs its own."""

    def __init__(self, tiles: Tiles, capacity: int) -> None:
        p, n = tiles.X.shape
        rows = -(-capacity // GROUP) * GROUP
        self._tiles = tiles
        self._product = Product(
            aligned((rows, n), np.float32), aligned((rows, padded(p)), np.float32)
        )
        self.vectors = self._product.vectors
        self.out = self._product.out
        self.n_waiting = 0

    def multiply(self) -> None:
        if self.n_waiting:
            multiply_all(self._tiles, self._product, self.n_waiting)
        self.n_waiting = 0

    def of(self, vectors: Floats) -> Floats:
        """The products of these vectors alone, valid until the next are taken."""
        self.vectors[: len(vectors)] = vectors
        self.n_waiting = len(vectors)
        self.multiply()
        return self.out[: len(vectors), : len(self._tiles.X)]

    def run(
        self, tasks: Sequence[Callable[[Any], Steps[Outcome]]], workspaces: Sequence[Any]
    ) -> list[Outcome]:
        """Run the tasks in turns, as many at a time as there are workspaces to give them."""
        outcomes: dict[int, Outcome] = {}
        unstarted = enumerate(tasks)

        def work_in(workspace: Any) -> Steps[None]:
            for number, task in unstarted:
                outcomes[number] = yield from task(workspace)

        self.n_waiting = 0
        running = [work_in(workspace) for workspace in workspaces]
        while running:
            running = [worker for worker in running if next(worker, "ended") != "ended"]
            self.multiply()
        return [outcomes[number] for number in range(len(tasks))]

"""Random streams, and the rows that a replicate or a fold uses."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from enum import IntEnum
from numbers import Integral

import numpy as np

from .arguments import check_number
from .text import count
from .typing import Ints, Seed


class Purpose(IntEnum):
    """The first part of a stream's key. Saved analyses rely on these numbers."""

    NOISE = 0
    ROWS = 1
    FOLDS = 2
    PERMUTATION = 3
    STUDY = 4
    SIGNALS = 5


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.Generator:
    """An independent generator for each purpose and key."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(purpose), *key))
    return np.random.Generator(np.random.PCG64(sequence))


def resolve_seed(random_state: Seed) -> int:
    """The whole number that repeats a run, found without touching numpy's global state."""
    if random_state is None:
        return secrets.randbits(32)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4), "little")
    if not isinstance(random_state, Integral):
        raise ValueError(
            f"random_state must be a whole number, a numpy generator or None; got {random_state!r}."
        )
    check_number("random_state", random_state, whole=True, at_least=0)
    return int(random_state)


@dataclass(frozen=True, eq=False)
class Units:
    """What is drawn whole (a group, or else a row), and the stratum of each."""

    of_row: Ints
    strata: Ints

    @classmethod
    def of(cls, n: int, groups: Ints | None, given: Ints | None, labels: Ints | None) -> Units:
        """Stratify by the `given` strata and, within them, by `labels`, such as classes."""
        of_row = np.arange(n) if groups is None else groups
        strata = np.zeros(of_row.max() + 1, dtype=np.intp)
        if given is not None:
            strata[of_row] = given
            if np.any(strata[of_row] != given):
                raise ValueError(
                    "A group has rows in more than one stratum, so it cannot be kept together. "
                    "Give all rows of a group the same stratum, or give the batch as a covariate."
                )
        if labels is not None:
            # A group with mixed labels counts for the one that it holds the largest share of.
            table = np.zeros((len(strata), labels.max() + 1))
            np.add.at(table, (of_row, labels), 1)
            shares = table / np.maximum(table.sum(axis=0), 1)
            strata = strata * table.shape[1] + shares.argmax(axis=1)
        return cls(of_row, strata)

    def __len__(self) -> int:
        return len(self.strata)

    def _shuffled(self, rng: np.random.Generator) -> Ints:
        """A random order in which each stratum is contiguous."""
        order = rng.permutation(len(self))
        return order[np.argsort(self.strata[order], kind="stable")]

    def size(self, fraction: float) -> int:
        """The units in a subsample, rounded down."""
        return int(fraction * len(self) + 1e-9)  # since 0.29 * 100 is just below 29

    def check(self, fraction: float) -> None:
        """Refuse a subsample whose smallest units could not be fitted."""
        unit_sizes = np.sort(np.bincount(self.of_row))
        rows = unit_sizes[: self.size(fraction)].sum()
        if rows < 3:
            raise ValueError(
                f"A subsample of {fraction:g} can leave {count(rows, 'sample')} of "
                f"{len(self.of_row)}, and a fit needs at least 3 rows. Use more rows or groups."
            )

    def _draw(self, rng: np.random.Generator, fraction: float) -> Ints:
        """A systematic sample: evenly spaced units of the shuffled order, from a random start.

        That gives each stratum its share to within one unit, however small the strata are.
        """
        order = self._shuffled(rng)
        size = self.size(fraction)
        start = rng.integers(len(self))
        return order[(start + np.arange(size) * len(self)) // size]

    def _rows(self, units: Ints) -> Ints:
        chosen = np.zeros(len(self), dtype=bool)
        chosen[units] = True
        return chosen[self.of_row].nonzero()[0]

    def subsample(self, rng: np.random.Generator, fraction: float) -> Ints:
        """The rows of a subsample."""
        return self._rows(self._draw(rng, fraction))

    def split(self, rng: np.random.Generator, fraction: float) -> tuple[Ints, Ints]:
        """The same rows, and those of a disjoint subsample that is as large if there is room."""
        units = self._draw(rng, fraction)
        remaining = np.delete(np.arange(len(self)), units)
        others = rng.permutation(remaining)[: len(units)]
        return self._rows(units), self._rows(others)

    def folds(self, rng: np.random.Generator, n_folds: int) -> Ints:
        """The fold of each row."""
        fold = np.empty(len(self), dtype=np.intp)
        fold[self._shuffled(rng)] = np.arange(len(self)) % n_folds
        return fold[self.of_row]

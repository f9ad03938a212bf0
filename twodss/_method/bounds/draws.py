"""The replicates as independent draws. A pair of dependent replicates is one draw."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.typing import Floats, Ints
from ..path import NoisePath


@dataclass(frozen=True, eq=False)
class Draws:
    """The draws `start` to `stop` of every level.

    A draw's value for a feature is the share of its `size` replicates that selected the feature.
    """

    path: NoisePath
    size: int
    start: int
    stop: int

    @classmethod
    def of(cls, path: NoisePath, paired: bool) -> Draws:
        """All complete draws. A replicate whose partner has not run is left out."""
        size = 2 if paired else 1
        return cls(path, size, 0, path.n_replicates // size)

    def between(self, start: int, stop: int) -> Draws:
        return Draws(self.path, self.size, start, stop)

    @property
    def per_level(self) -> int:
        return self.stop - self.start

    @property
    def total(self) -> int:
        return self.per_level * self.path.n_levels

    def _offsets(self, level: int) -> Ints:
        """Where each of a level's draws starts in `path.indices`, and where the last one ends."""
        first = level * self.path.n_replicates + self.start * self.size
        return self.path.offsets[first : first + self.per_level * self.size + 1 : self.size]

    def _selected(self, level: int) -> Ints:
        offsets = self._offsets(level)
        return self.path.indices[offsets[0] : offsets[-1]]

    @cached_property
    def sums(self) -> Floats:
        """Of the draws' values: levels × features."""
        path = self.path
        if self.per_level * self.size == path.n_replicates:
            return path.counts / self.size
        levels = map(self._selected, range(path.n_levels))
        counts = [np.bincount(selected, minlength=path.n_features) for selected in levels]
        return np.array(counts) / self.size

    def values(self, level: int, features: Ints) -> Floats:
        """One level's draws × the given features."""
        is_wanted = np.zeros(self.path.n_features, dtype=bool)
        is_wanted[features] = True
        column = np.zeros(self.path.n_features, dtype=np.intp)
        column[features] = np.arange(len(features))
        offsets = self._offsets(level)
        selected = self._selected(level)
        places = np.flatnonzero(is_wanted.take(selected))
        per_draw = np.diff(np.searchsorted(places, offsets - offsets[0]))
        row = np.repeat(np.arange(self.per_level), per_draw)
        cells = row * len(features) + column[selected[places]]
        counts = np.bincount(cells, minlength=self.per_level * len(features))
        return counts.reshape(self.per_level, len(features)) / self.size

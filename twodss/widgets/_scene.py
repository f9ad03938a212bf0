"""What the live plots of a run show at one moment."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.typing import Ints
from .._method.path import NoisePath
from .._method.rules import Selection
from .._plots.crowd import Crowd, crowd_of
from .._plots.labels import level_names

MOST_SELECTED = 100
MOST_FOUND = 30
_RUNNERS_UP = 25


def _none() -> Ints:
    return np.array([], dtype=int)


@dataclass(frozen=True, eq=False)
class Scene:
    """`whole` has every level. `path` has those from `span[0]` to `span[1]`, and gives the scores.

    `found` are the matches of a search. `mates` are interchangeable with the `pinned` feature.
    """

    whole: NoisePath
    path: NoisePath
    span: tuple[int, int]
    selection: Selection
    labels: tuple[str, ...]
    colours: np.ndarray
    found: Ints = field(default_factory=_none)
    pinned: int | None = None
    mates: Ints = field(default_factory=_none)

    @cached_property
    def order(self) -> Ints:
        return np.concatenate([self.path.ranking, self.path.barred])

    @cached_property
    def ranks(self) -> Ints:
        ranks = np.empty_like(self.order)
        ranks[self.order] = np.arange(1, len(ranks) + 1)
        return ranks

    def _best(self, features: Ints, most: int | None = None) -> list[int]:
        return features[np.argsort(self.ranks[features])[:most]].tolist()

    @cached_property
    def selected(self) -> set[int]:
        return set(self.selection.indices.tolist())

    @cached_property
    def starred(self) -> list[int]:
        """The matches that there is room for, best first."""
        return self._best(self.found, MOST_FOUND)

    @property
    def marked(self) -> Ints:
        pin = [] if self.pinned is None else [self.pinned]
        return np.array(list(dict.fromkeys([*pin, *self.starred])), dtype=int)

    @cached_property
    def coloured(self) -> list[int]:
        pin = [] if self.pinned is None else [self.pinned, *self.mates.tolist()]
        chosen = self.selection.indices[:MOST_SELECTED].tolist()
        return list(dict.fromkeys([*pin, *self.starred, *chosen]))

    @cached_property
    def rows(self) -> list[int]:
        """The matches, the selection, and then the other coloured features and the runners-up."""
        leading = self.order[: min(len(self.selected) + _RUNNERS_UP, MOST_SELECTED)]
        rest = np.union1d(leading, self.coloured).astype(int)
        chosen = self.selection.indices[:MOST_SELECTED].tolist()
        return list(dict.fromkeys([*self.starred, *chosen, *self._best(rest)]))

    @cached_property
    def crowd(self) -> Crowd:
        return crowd_of(self.whole, np.array(self.coloured, dtype=int))

    def tips(self) -> dict[str, Any]:
        """The tooltip of each feature that has a line or a row."""
        symbol = self.path._axis.symbol
        levels = [f"at {symbol} = {name}, " if name else "" for name in level_names(self.whole)]
        marks = {}
        for j in {*self.rows, *self.crowd.lines.tolist()}:
            state = "selected" if j in self.selected else "not selected"
            marks[str(j)] = [
                f"{self.labels[j]}\n"
                f"score {self.path.scores[j]:.3f}, rank {self.ranks[j]:,}, {state}",
                self.whole.frequencies[:, j].round(3).tolist(),
            ]
        return {"levels": [f"{level}frequency" for level in levels], "marks": marks}

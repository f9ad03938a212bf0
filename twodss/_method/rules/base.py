"""What a rule is, and what it gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from ..._core.typing import Floats, Ints
from ..._signals import Evidence
from ..path import NoisePath

# Scores are multiples of 1/(mB), so anything closer than this differs by rounding alone.
TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Selection:
    """The outcome of a rule.

    `indices` are positions in the path's names, best first. `gap` is the drop from the last
    selected score to the first one left out (0 if either side is empty). `rule` names the rule
    for a reader, and `note` says why the result is empty or arbitrary, if it is. `placed` is
    whether the rule itself chose τ from the scores.
    """

    indices: Ints
    threshold: float
    gap: float
    rule: str
    note: str = ""
    placed: bool = True


class Run(Protocol):
    """What a rule needs of a Result."""

    @property
    def path(self) -> NoisePath: ...

    @property
    def evidence(self) -> Evidence: ...


class Rule(ABC):
    """Turns a Result into a selection."""

    label: str

    @abstractmethod
    def __call__(self, result: Run) -> Selection: ...

    def counterparts(self, result: Run, features: Ints) -> Ints:
        """Another run's features, each replaced by the selected one that it is as good as."""
        return features


class ScoreRule(Rule):
    """A rule that needs nothing but the scores."""

    @abstractmethod
    def cut(self, path: NoisePath) -> Selection: ...

    def __call__(self, result: Run) -> Selection:
        return self.cut(result.path)


class Cut(ScoreRule):
    """A rule that keeps so many of the highest scores."""

    @abstractmethod
    def size(self, ordered: Floats) -> tuple[int, str]:
        """How many of the falling scores to keep, and a note if that needs one."""

    def cut(self, path: NoisePath) -> Selection:
        ordered = path.scores[path.ranking]
        size, note = self.size(ordered) if len(ordered) else (0, "")
        below = ordered[size] if size < len(ordered) else 0.0
        # With nothing selected, any τ above the best score will do: take half a count more.
        half_count = 0.5 / (path.n_levels * path.n_replicates)
        tau = float((ordered[size - 1] + below) / 2 if size else below + half_count)
        gap = float(ordered[size - 1] - below) if 0 < size < len(ordered) else 0.0
        return Selection(path.ranking[:size], tau, gap, self.label, note)

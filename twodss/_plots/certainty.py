"""Certain, possible and excluded features, as the still and the live plots mark them."""

from __future__ import annotations

from dataclasses import dataclass

from .._method.path import NoisePath
from .._method.rules import Selection
from ..theory import HoeffdingBudget

CERTAIN = "certain"
POSSIBLE = "possible"
EXCLUDED = "excluded"


@dataclass(frozen=True)
class Certainty:
    """The names that an endless run would certainly select, and those that it possibly would."""

    certain: frozenset[str]
    possible: frozenset[str]
    n_features: int

    @classmethod
    def of(cls, budget: HoeffdingBudget) -> Certainty | None:
        """None for a rule that the bounds do not cover."""
        if not budget.covered:
            return None
        return cls(frozenset(budget.certain), frozenset(budget.possible), budget.n_features)

    def kind(self, name: str) -> str:
        if name in self.certain:
            return CERTAIN
        return POSSIBLE if name in self.possible else EXCLUDED

    def legend(self) -> list[tuple[str, str]]:
        """(kind, label) for each kind that has features."""
        if not self.certain and len(self.possible) == self.n_features:
            return [(POSSIBLE, "none certain, all possible")]
        sizes = {
            CERTAIN: len(self.certain),
            POSSIBLE: len(self.possible) - len(self.certain),
            EXCLUDED: self.n_features - len(self.possible),
        }
        words = {POSSIBLE: "more possible"} if self.certain else {}
        return [(kind, f"{n:,} {words.get(kind, kind)}") for kind, n in sizes.items() if n]


def other_cuts(path: NoisePath, selection: Selection, budget: HoeffdingBudget) -> dict[int, float]:
    """The gaps that are nearly as large as the selection's, by the rank that they follow."""
    ordered = path.scores[path.ranking[: max(budget.tied_sizes, default=0) + 1]]
    return {
        size: float(ordered[size - 1] - ordered[size])
        for size in budget.tied_sizes
        if size != len(selection.indices)
    }

"""Bounds on what an endless run would select. docs/method.md has the proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.typing import Ints
from ..path import NoisePath
from ..rules import Fixed, Rule, Top
from ..rules.gap import LargestGap
from . import by_rule
from .contrasts import Pilot
from .draws import Draws
from .intervals import score_intervals

__all__ = ["MOST_REPLICATES", "Bounds", "is_covered", "selection_bounds"]

MOST_REPLICATES = 3200  # the limit of n_replicates="auto"

_BY_RULE: dict[type[Rule], Callable[..., by_rule.Verdicts]] = {
    LargestGap: by_rule.of_gap,
    Fixed: by_rule.of_fixed,
    Top: by_rule.of_top,
}
# α is shared by the intervals, the lower limit of the gap, and the tests from either end.
_WAYS_TO_FAIL = 4
# Two gaps are nearly equal if a run to the limit would see them within so many standard errors,
# and the smaller is this share of the larger.
_TIED_WITHIN = 4
_TIED_SHARE = 2 / 3


@dataclass(frozen=True, eq=False)
class Bounds:
    """With probability 1 − α, an endless run selects all of `certain` and only from `possible`.

    Attributes
    ----------
    certain, possible : positions in the path's names, best first. This run's own selection also
        lies between them.
    tied_sizes : the two sizes between which nearly equal gaps leave the choice open, or empty.
    """

    certain: Ints
    possible: Ints
    tied_sizes: tuple[int, ...] = ()

    @property
    def settled(self) -> bool:
        return len(self.certain) == len(self.possible)


def is_covered(rule: Rule | None) -> bool:
    return type(rule) in _BY_RULE


def selection_bounds(
    path: NoisePath, rule: Rule | None, alpha: float = 0.05, paired: bool = False
) -> Bounds | None:
    """The bounds, which hold at every B at once; None for a rule that they do not cover."""
    if not isinstance(rule, LargestGap | Fixed | Top) or not is_covered(rule):
        return None
    order = path.ranking
    if not len(order):
        return Bounds(order, order)
    draws = Draws.of(path, paired or path.antithetic)
    lower, upper = score_intervals(draws, alpha / _WAYS_TO_FAIL)
    pilot = Pilot.of(draws, alpha / _WAYS_TO_FAIL)
    tested = order if pilot is None else pilot.order
    certain, excluded = _BY_RULE[type(rule)](rule, lower[tested], upper[tested], pilot)

    # Widening the bounds to hold this run's own selection keeps them valid.
    is_selected = np.isin(order, rule.cut(path).indices)
    is_certain = np.isin(order, tested[certain]) & is_selected
    is_possible = ~np.isin(order, tested[excluded]) | is_selected
    tied_sizes: tuple[int, ...] = ()
    if isinstance(rule, LargestGap):
        tied_sizes = _tied_sizes(path, int(is_certain.sum()), int(is_possible.sum()))
    return Bounds(order[is_certain], order[is_possible], tied_sizes)


def _tied_sizes(path: NoisePath, fewest: int, most: int) -> tuple[int, ...]:
    """The sizes at the two largest gaps that the bounds allow, if those are nearly equal."""
    scores = path.scores[path.ranking]
    gaps = -np.diff(scores)
    allowed = np.arange(max(fewest, 1), min(most, len(gaps)) + 1)
    if len(allowed) < 2:
        return ()
    sizes = allowed[np.argsort(-gaps[allowed - 1], kind="stable")[:2]]
    larger, smaller = gaps[sizes - 1]
    beside = scores[np.concatenate([sizes - 1, sizes])]
    n_fits = path._fits_per_score * max(MOST_REPLICATES / path.n_replicates, 1)
    standard_error = np.sqrt((beside * (1 - beside)).sum() / n_fits)
    if larger - smaller > _TIED_WITHIN * standard_error or smaller <= _TIED_SHARE * larger:
        return ()
    return tuple(sorted(sizes.tolist()))

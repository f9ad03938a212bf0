"""The evidence for signals, from which the sets at any false discovery rate follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.linear import ranking
from .._core.typing import Floats, Ints
from .global_test import LEAST_P_VALUE
from .matched import Change
from .sets import best_sets


class CredibleSet(NamedTuple):
    """Features, the lead first, and the probability that at least one of them matters."""

    members: Ints
    probability: float
    is_joint: bool = True  # False for a change within matched sets, which was tested alone


@dataclass(frozen=True, eq=False)
class Evidence:
    """Candidate sets, and a test that there is any signal. The fields are part of the archive.

    Attributes
    ----------
    members : each candidate's features, the likeliest first.
    probabilities : that one of the first 1, 2, … members matters; 0 where a set may not end.
    strengths : how much of y each member explains. A set's strongest member is its lead.
    p_value : of "no feature is related to y".
    error : the estimated share of measurement error in the features' variance.
    inclusion : each feature's probability of being in the model; None in an archive of version 2.
    monte_carlo_error : the largest standard error of those, between the chains.
    n_draws : the models drawn.
    changes : within matched sets.
    """

    members: list[Ints]
    probabilities: list[Floats]
    strengths: list[Floats]
    p_value: float
    error: float = 0.0
    inclusion: Floats | None = None
    monte_carlo_error: float = 0.0
    n_draws: int = 0
    changes: Sequence[Change] = ()

    def sets(self, fdr: float) -> list[CredibleSet]:
        """The signals at this false discovery rate, the surest and then the strongest first."""
        credible_sets = self._ordered(self._chosen(fdr))
        if self.p_value > max(fdr, LEAST_P_VALUE):
            return credible_sets
        # Half of the rate is spent on changes, so that the default is Bonferroni's usual 5%.
        changes = [
            CredibleSet(change.members[change.p_values <= fdr / 2], 1 - change.p_values[0], False)
            for change in self.changes
            if change.p_values[0] <= fdr / 2
        ]

        def overlap(one: CredibleSet, other: CredibleSet) -> bool:
            return bool(np.isin(one.members, other.members).any())

        # Two changes with noise of their own are two signals, though either would explain y.
        credible_sets = [
            each for each in credible_sets if sum(overlap(each, change) for change in changes) < 2
        ]
        credible_sets += [
            change for change in changes if not any(overlap(change, each) for each in credible_sets)
        ]
        return credible_sets

    def near_misses(self, fdr: float) -> list[CredibleSet]:
        """The other candidates, each as short as gives nearly all of its probability."""
        if self.p_value > max(2 * fdr, LEAST_P_VALUE):
            return []
        named = [j for each in self.sets(fdr) for j in each.members]
        others = [
            (row, int(np.argmax(coverage >= 0.95 * coverage[-1])))
            for row, coverage in enumerate(self.probabilities)
            if not np.isin(self.members[row], named).any()
        ]
        return self._ordered(others)

    def _chosen(self, fdr: float) -> list[tuple[int, int]]:
        return [] if self.p_value > max(fdr, LEAST_P_VALUE) else best_sets(self.probabilities, fdr)

    def _ordered(self, rows_and_ends: list[tuple[int, int]]) -> list[CredibleSet]:
        credible_sets = []
        for row, end in rows_and_ends:
            strengths = self.strengths[row][: end + 1].round(10)
            members = self.members[row][ranking(strengths)]
            probability = float(self.probabilities[row][end])
            merit = round(probability, 2), strengths.max()
            credible_sets.append((merit, CredibleSet(members, probability)))
        credible_sets.sort(key=lambda entry: entry[0], reverse=True)
        return [credible_set for _, credible_set in credible_sets]

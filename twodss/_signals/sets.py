"""From drawn models to credible sets: disjoint sets of features, each likely to hold a true one.

The aim, to name sets as sharply as a false discovery rate allows, is that of Spector and Janson
(2025). Purity is as in Wang, Sarkar, Carbonetto and Stephens (2020).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._core.linear import project_out, ranking, unit_columns
from .._core.typing import Floats, Ints, Mask
from .gibbs import EMPTY
from .sampler import Draws

# The least absolute correlation between two members of a set. At a hundred samples, that is what
# can be told from none. A higher purity leaves more signals without a set.
LEAST_PURITY = 0.3
RIVAL_RATIO = 1 / 3  # a member with this share of the first one's probability is never left out
LEAST_COVERAGE = 0.5  # a set that is likelier false than true is not reported, at any rate
LARGEST_SET = 50
_LIKELY = 0.8  # a less likely set, which comes and goes with the seed, has no say in other leads
_NOTABLE = 0.2  # the inclusion probability from which a feature joins without being a stand-in
_LEAST_INCLUSION = 1e-3  # rarer features would lengthen a set for next to nothing


def strengths(credible_sets: list[tuple[Ints, Floats]], columns: Floats, Y: Floats) -> list[Floats]:
    """How much of Y each member explains as it was measured, beyond the other likely sets."""
    likely = [members[0] for members, coverage in credible_sets if coverage[-1] >= _LIKELY]
    explained = []
    for members, _ in credible_sets:
        others = np.linalg.qr(columns[:, [first for first in likely if first != members[0]]])[0]
        residuals = unit_columns(project_out(columns[:, members], others))
        explained.append(((Y.T @ residuals) ** 2).sum(axis=0))
    return explained


def candidates(draws: Draws, columns: Floats) -> list[tuple[Ints, Floats]]:
    """Disjoint candidates: their members, and the coverage of the first 1, 2, … of those."""
    inclusion = draws.inclusion
    pool = ranking(inclusion)[: np.count_nonzero(inclusion > _LEAST_INCLUSION)]
    inclusion = inclusion[pool]
    drawn = _incidence(draws)[:, pool]
    n_draws = drawn.shape[0]
    times_drawn = drawn.sum(axis=0)
    times_together = (drawn.T @ drawn).toarray()
    is_related = np.abs(columns[:, pool].T @ columns[:, pool]) >= LEAST_PURITY

    is_free = np.ones(len(pool), dtype=bool)

    def grown(members: list[int], can_join: Mask) -> list[int]:
        """With the likeliest of these features that keep the set pure."""
        members = list(members)
        can_join = can_join & is_free & is_related[members].all(axis=0)
        can_join[members] = False
        while can_join.any() and len(members) < LARGEST_SET:
            members.append(int(can_join.argmax()))
            can_join &= is_related[members[-1]]
            can_join[members[-1]] = False
        return members

    def coverage(members: list[int]) -> Floats:
        return np.logical_or.accumulate(drawn[:, members].toarray(), axis=1).mean(axis=0)

    cores = []
    for first in np.flatnonzero(inclusion > LEAST_COVERAGE / LARGEST_SET).tolist():
        if is_free[first]:
            # Stand-ins are drawn together half as often as chance at most.
            by_chance = times_drawn * times_drawn[first] / n_draws
            stands_in = (times_together[first] <= by_chance / 2) & (np.arange(len(pool)) > first)
            core = grown([first], stands_in)
            if coverage(core)[-1] >= LEAST_COVERAGE:
                is_free[core] = False
                cores.append(core)

    # A notable, related feature that no core took may follow. A set that falls just short of the
    # rate then grows by a member, where it would otherwise vanish.
    credible_sets = []
    for core in cores:
        members = grown(core, inclusion >= _NOTABLE)
        is_free[members] = False
        coverages = coverage(members)
        n_rivals = np.sum(inclusion[core] >= RIVAL_RATIO * inclusion[core[0]])
        coverages[: n_rivals - 1] = 0.0
        credible_sets.append((pool[members], coverages))
    return credible_sets


def _incidence(draws: Draws) -> sparse.csc_array:
    """Draws × features: 1 where the draw's model holds the feature."""
    models = draws.models.reshape(-1, draws.models.shape[2])
    rows, slots = np.nonzero(models != EMPTY)
    entries = np.ones(len(rows), dtype=np.int32), (rows, models[rows, slots])
    return sparse.csc_array(entries, (len(models), draws.inclusions.shape[1]))


def best_sets(coverages: list[Floats], fdr: float) -> list[tuple[int, int]]:
    """Which candidates to keep and where to end each, for a mean chance of error of `fdr`.

    They maximise Σ coverage/size. Each Lagrange multiplier on the errors gives a best size for
    each candidate, and the lowest multiplier that keeps within `fdr` wins.
    """
    if not coverages:
        return []
    table = np.zeros((len(coverages), LARGEST_SET))
    for row, coverage in zip(table, coverages, strict=True):
        row[: len(coverage)] = coverage
    sharpness = table / np.arange(1, LARGEST_SET + 1)
    excess_error = 1 - table - fdr
    for multiplier in np.geomspace(1e-3, 1e4, 200):
        worth = np.where(table >= LEAST_COVERAGE, sharpness - multiplier * excess_error, -np.inf)
        rows = np.flatnonzero(worth.max(axis=1) > 0)
        ends = worth[rows].argmax(axis=1)
        if excess_error[rows, ends].sum() <= 0:
            ends = _shortened(ends, table[rows], fdr)
            return list(zip(rows.tolist(), ends.tolist(), strict=True))
    return []


def _shortened(ends: Ints, table: Floats, fdr: float) -> Ints:
    """Spend what is left of `fdr` on wide sets, which a multiplier takes whole or not at all."""
    rows = np.arange(len(ends))
    for row in ranking(ends):
        slack = (table[rows, ends] - (1 - fdr)).sum()
        is_enough = table[row] >= max(table[row, ends[row]] - slack, 1 - fdr)
        if is_enough[: ends[row]].any():
            ends[row] = is_enough.argmax()
    return ends

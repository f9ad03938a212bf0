"""From drawn models to credible sets: disjoint sets of features, each likely to hold a true one.

The aim, to name sets as sharply as a false discovery rate allows, is that of Spector and Janson
(2025). Purity is as in Wang, Sarkar, Carbonetto and Stephens (2020).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._core.linear import project_out, ranking, unit_columns
from .._core.typing import Floats, Ints
from .gibbs import EMPTY
from .sampler import Draws

# The least absolute correlation between two members of a set. At a hundred samples, that is what
# can be told from none. A higher purity leaves more signals without a set.
LEAST_PURITY = 0.3
RIVAL_RATIO = 1 / 3  # a member with this share of the first one's probability is never left out
LEAST_COVERAGE = 0.5  # a set that is likelier false than true is not reported, at any rate
LARGEST_SET = 50
_LEAST_INCLUSION = 1e-3  # rarer features would lengthen a set for next to nothing


def strengths(firsts: Floats, members: Floats, Y: Floats, place: int) -> Floats:
    """How much of Y each member explains as it was measured, beyond the other candidates."""
    others = np.linalg.qr(np.delete(firsts, place, axis=1))[0]
    return ((Y.T @ unit_columns(project_out(members, others))) ** 2).sum(axis=0)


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
    credible_sets = []
    for first in np.flatnonzero(inclusion > LEAST_COVERAGE / LARGEST_SET):
        if not is_free[first]:
            continue
        # Features that stand in for each other are drawn together half as often as chance at most.
        by_chance = times_drawn * times_drawn[first] / n_draws
        can_join = is_free & is_related[first] & (times_together[first] <= by_chance / 2)
        can_join[: first + 1] = False
        members = [first]
        while can_join.any() and len(members) < LARGEST_SET:
            members.append(can_join.argmax())
            can_join &= is_related[members[-1]]
            can_join[members[-1]] = False
        coverage = np.logical_or.accumulate(drawn[:, members].toarray(), axis=1).mean(axis=0)
        n_rivals = np.sum(inclusion[members] >= RIVAL_RATIO * inclusion[first])
        coverage[: n_rivals - 1] = 0.0
        if coverage[-1] >= LEAST_COVERAGE:
            is_free[members] = False
            credible_sets.append((pool[members], coverage))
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

"""From drawn models to disjoint sets of features, each likely to hold a true one."""

from __future__ import annotations

import numpy as np

from .._core.linear import project_out, unit_columns
from .._core.typing import Floats, Ints
from .sampler import Draws

LEAST_CORRELATION = 0.3  # with the lead
RIVAL = 1 / 3  # a stand-in with this share of the lead's probability is never left out
LEAST_PROBABILITY = 0.5
LARGEST = 50


def ranking(values: Floats | Ints) -> Ints:
    """Positions from the largest value to the smallest; ties keep their order."""
    return np.argsort(-values, kind="stable")


def strengths(members: list[Ints], design: Floats, Y: Floats) -> list[Floats]:
    """How much of Y each member explains as it was measured, beyond the other candidates."""
    firsts, found = design[:, [each[0] for each in members]], []
    for place, each in enumerate(members):
        others = np.linalg.qr(np.delete(firsts, place, axis=1))[0]
        found.append(((Y.T @ unit_columns(project_out(design[:, each], others))) ** 2).sum(axis=0))
    return found


def candidates(draws: Draws, design: Floats) -> tuple[list[Ints], list[Floats]]:
    """Disjoint candidates around the likeliest features, as `Evidence` holds them."""
    pool = np.flatnonzero(draws.inclusion > 1e-3)
    pool = pool[ranking(draws.inclusion[pool])]
    places = np.full(design.shape[1], len(pool))
    places[pool] = np.arange(len(pool))
    drawn = np.zeros((len(draws.models), len(pool) + 1), dtype=bool)
    for row, model in zip(drawn, draws.models, strict=True):
        row[places[model]] = True
    drawn, columns, inclusion = drawn[:, :-1], design[:, pool], draws.inclusion[pool]

    free, found, times = np.ones(len(pool), dtype=bool), [], drawn.sum(axis=0)
    for lead in np.flatnonzero(inclusion > 0.5 / LARGEST):
        if not free[lead]:
            continue
        # A stand-in resembles the lead, and is drawn with it half as often as chance at most.
        together = drawn[drawn[:, lead]].sum(axis=0)
        alike = np.abs(columns[:, lead] @ columns) >= LEAST_CORRELATION
        stands_in = free & alike & (together <= 0.5 * times * drawn[:, lead].mean())
        stands_in[: lead + 1] = False
        members = np.append(lead, np.flatnonzero(stands_in))[:LARGEST]
        probabilities = np.logical_or.accumulate(drawn[:, members], axis=1).mean(axis=0)
        probabilities[: np.sum(inclusion[members] >= RIVAL * inclusion[lead]) - 1] = 0.0
        if probabilities[-1] >= LEAST_PROBABILITY:
            free[members] = False
            found.append((pool[members], probabilities))
    return [members for members, _ in found], [chances for _, chances in found]


def best_sets(found: list[Floats], budget: float) -> list[tuple[int, int]]:
    """Which candidates to keep and where to end each, for a mean chance of error of `budget`.

    They maximise Σ probability/size. Each price on errors gives a best size for each candidate,
    and the lowest price that keeps within the budget wins.
    """
    if not found:
        return []
    table = np.zeros((len(found), LARGEST))
    for row, probabilities in zip(table, found, strict=True):
        row[: len(probabilities)] = probabilities
    sharpness, overspent = table / np.arange(1, LARGEST + 1), 1 - table - budget
    for price in np.geomspace(1e-3, 1e4, 200):
        worth = np.where(table >= LEAST_PROBABILITY, sharpness - price * overspent, -np.inf)
        rows = np.flatnonzero(worth.max(axis=1) > 0)
        ends = worth[rows].argmax(axis=1)
        if overspent[rows, ends].sum() <= 0:
            return list(zip(rows.tolist(), ends.tolist(), strict=True))
    return []

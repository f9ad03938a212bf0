"""Weigh the evidence for signals once, so that any false discovery rate can be asked of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.data import Dataset
from .._core.sampling import Purpose, stream
from .._core.typing import Floats, Ints
from . import global_test
from .calibration import calibrated, possible_errors
from .regression import Regression
from .sampler import Sampler
from .sets import best_sets, candidates, ranking, strengths

STEPS, _PILOT_STEPS, _SHORTLIST = 2500, 500, 1000
_HOPELESS = 0.5  # above this p-value there is no search, at any false discovery rate


@dataclass(frozen=True, eq=False)
class Evidence:
    """Candidate sets, and a test that there is any signal.

    Attributes
    ----------
    members : each candidate's features, the likeliest first.
    probabilities : that one of the first 1, 2, … members matters; 0 where a set may not end.
    strengths : how much of y each member explains. A set's strongest member is its lead.
    p_value : of "no feature is related to y".
    error : the estimated share of measurement error in the features' variance.
    """

    members: list[Ints]
    probabilities: list[Floats]
    strengths: list[Floats]
    p_value: float
    error: float = 0.0

    def sets(self, fdr: float) -> list[tuple[Ints, float]]:
        """The signals at this false discovery rate, each with its probability of being true."""
        if self.p_value > max(fdr, 1 / (1 + global_test.PERMUTATIONS)):
            return []
        chosen = []
        for row, end in best_sets(self.probabilities, fdr):
            order = ranking(self.strengths[row][: end + 1].round(10))
            probability = float(self.probabilities[row][end])
            rank = round(probability, 2), self.strengths[row][order[0]]
            chosen.append((rank, self.members[row][order], probability))
        return [found[1:] for found in sorted(chosen, key=lambda found: found[0], reverse=True)]


def _rank(values: Floats) -> Ints:
    return np.argsort(ranking(values))


def weigh(data: Dataset, seed: int, guide: Floats | None = None) -> Evidence:
    """The search starts from the features that `guide` rates highest, or else y does."""
    rng, regression = stream(seed, Purpose.SIGNALS), Regression.of(data)
    usable = np.flatnonzero(regression.design.any(axis=0))
    if regression.freedom < 3 or not usable.size or not regression.response.size:
        return Evidence([], [], [], 1.0)
    if (p_value := global_test.p_value(regression, rng)) > _HOPELESS:
        return Evidence([], [], [], p_value)

    # A short search of all features tells which samples are outliers, and where to look closely.
    first, freedom = regression.given(usable[:0]), regression.freedom
    design, Y = first.design[:, usable], first.response
    marginal = np.linalg.norm(Y.T @ design, axis=0)
    start = ranking(marginal if guide is None else guide[usable])[: int(freedom) // 5]
    pilot = Sampler(design.T[None], Y.T[None], freedom, len(usable), start, rng).run(_PILOT_STEPS)
    regression = regression.given(usable[likely := pilot.inclusion > 0.5])
    best = ranking(-np.minimum(_rank(marginal), _rank(pilot.inclusion)))[:_SHORTLIST]
    short = np.union1d(best, pilot.models[-1])

    design, Y = regression.design[:, usable], regression.response
    start = np.searchsorted(short, pilot.models[-1])
    errors = possible_errors(design[:, likely], Y, freedom)
    versions = calibrated(design, Y, short, errors, freedom)
    sampler = Sampler(*versions, freedom, len(usable), start, rng)
    sampler.run(STEPS // 20)
    draws = sampler.run(STEPS)
    found, probabilities = candidates(draws, design[:, short])
    members, error = [usable[short[each]] for each in found], float(errors[draws.versions].mean())
    return Evidence(
        members, probabilities, strengths(members, regression.design, Y), p_value, error
    )

"""Simulated replicates whose limiting scores are known, for `settled.py` and the tests."""

import numpy as np
from scipy.special import ndtri

from twodss import NoisePath
from twodss._method.bounds import selection_bounds
from twodss._method.rules import rule_for
from twodss._method.settling import LOOKS

TAIL = [*np.linspace(0.1, 0.01, 10), *[0.002] * 6, 0, 0]
# name -> the leading scores, and the rule's threshold and number of features
SCENARIOS = {
    "one clear gap": ([0.8, 0.75, 0.7, 0.3, 0.2], "gap", None),
    "gaps of 0.16 and 0.12": ([0.6, 0.58, 0.42, 0.4, 0.28, 0.2], "gap", None),
    "gaps of 0.2 and 0.195": ([0.6, 0.6, 0.4, 0.4, 0.205], "gap", None),
    "gaps of 0.195 and 0.2": ([0.6, 0.6, 0.405, 0.4, 0.2], "gap", None),
    "four equal gaps": ([0.9, 0.7, 0.5, 0.3], "gap", None),
    "all scores equal": (None, "gap", None),
    "a score at τ": ([0.8, 0.52, 0.5, 0.3], 0.5, None),
    "scores 0.002 from τ": ([0.8, 0.502, 0.498, 0.498], 0.5, None),
    "top 2, a tie for second": ([0.8, 0.5, 0.5, 0.5], "gap", 2),
    "top 3, a margin of 0.02": ([0.8, 0.5, 0.5, 0.48, 0.47], "gap", 3),
}


def limiting_scores(leading):
    return np.full(12, 0.3) if leading is None else np.array([*leading, *TAIL])


def limiting_selection(scores, threshold, top):
    """The rule applied to the known scores, which are in falling order."""
    if top:
        return set(range(top))
    if threshold != "gap":
        return set(np.flatnonzero(scores >= threshold))
    gaps = np.round(-np.diff(scores), 10)
    return set(range(gaps.argmax() + 1)) if gaps.max() else set()


def simulated_path(scores, rng, n_replicates=LOOKS[-1], n_levels=10, antithetic=False):
    """Frequencies fall with the level, and a common factor makes features compete or co-occur."""
    slope = np.linspace(0.8, -0.8, n_levels)[:, None]
    frequencies = scores + slope * np.minimum(scores, 1 - scores)
    loading = rng.uniform(-0.8, 0.8, len(scores)).astype(np.float32)
    normals = rng.standard_normal((n_levels, n_replicates, len(scores) + 1), dtype=np.float32)
    if antithetic:
        normals[:, 1::2] = -normals[:, ::2]
    latent = loading * normals[..., :1] + np.sqrt(1 - loading**2) * normals[..., 1:]
    is_selected = latent < ndtri(frequencies)[:, None, :]
    offsets = np.append(0, is_selected.sum(axis=2).cumsum())
    names = [f"x{j}" for j in range(len(scores))]
    levels = np.arange(1.0, n_levels + 1)
    return NoisePath(levels, names, is_selected.nonzero()[2], offsets, antithetic=antithetic)


def run_until_settled(scenario, rng, antithetic, alpha=0.05, looks=LOOKS):
    """Follow the stopping rule. A miss at any look counts, not only one at the last."""
    leading, threshold, top = SCENARIOS[scenario]
    scores = limiting_scores(leading)
    truth = limiting_selection(scores, threshold, top)
    path = simulated_path(scores, rng, looks[-1], antithetic=antithetic)
    missed = False
    for n_replicates in looks:
        so_far = path.restrict(n_replicates=n_replicates)
        bounds = selection_bounds(so_far, rule_for(threshold, top), alpha)
        missed |= not set(bounds.certain) <= truth <= set(bounds.possible)
        if bounds.settled:
            break
    return {
        "missed": missed,
        "settled": bounds.settled,
        "tied": bool(bounds.tied_sizes),
        "B": n_replicates,
    }

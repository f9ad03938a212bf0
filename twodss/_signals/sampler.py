"""Several chains of the Gibbs sampler, and how well they agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.typing import Floats, Ints
from . import prior
from .gibbs import EMPTY, Posterior, run_chain

N_CHAINS = 4


@dataclass(frozen=True, eq=False)
class Draws:
    """Stretches of the chains, all equally long.

    Attributes
    ----------
    models : stretches × sweeps × slots. Each slot holds a feature or `EMPTY`.
    inclusions : stretches × features. Each stretch's estimate of the inclusion probabilities.
    versions : stretches × sweeps. The version of the design.
    """

    models: Ints
    inclusions: Floats
    versions: Ints

    @classmethod
    def joined(cls, parts: list[Draws]) -> Draws:
        models = np.concatenate([part.models for part in parts])
        inclusions = np.concatenate([part.inclusions for part in parts])
        return cls(models, inclusions, np.concatenate([part.versions for part in parts]))

    @property
    def inclusion(self) -> Floats:
        return np.minimum(self.inclusions.mean(axis=0), 1.0)

    @property
    def work(self) -> int:
        """About how long they took, in redraws of a slot among 1,000 features.

        The weights were fitted to timings: a change of model costs the square of its size.
        """
        sizes = np.count_nonzero(self.models != EMPTY, axis=2)
        changes = np.count_nonzero(np.diff(self.models, axis=1), axis=2)
        steps = (sizes + 2).sum() + (changes * (0.5 + sizes[:, 1:] ** 2 / 30)).sum()
        return int(steps * (self.inclusions.shape[1] + 200) / 1200)

    @property
    def monte_carlo_error(self) -> float:
        """The largest standard error of an inclusion probability, from whole chains' means.

        A chain that is stuck in a mode of its own then shows, as it does in Gelman and Rubin's R̂.
        """
        by_chain = self.inclusions.reshape(-1, N_CHAINS, self.inclusions.shape[1]).mean(axis=0)
        return float(by_chain.std(axis=0, ddof=1).max() / np.sqrt(N_CHAINS))


def posterior_of(designs: Floats, Y: Floats, df_resid: int, n_features: int) -> Posterior:
    """`designs` and Y come in rival versions × columns × rows."""
    gram = np.array([design @ design.T for design in designs])
    return Posterior(
        gram=gram,
        squares=np.einsum("vjj->vj", gram).copy(),
        xy=Y @ designs.swapaxes(1, 2),
        yy=Y @ Y.swapaxes(1, 2),
        ridges=prior.ridges(df_resid),
        df_resid=df_resid,
        n_features=n_features,
        prior_odds=prior.PRIOR_ODDS,
    )


class Chains:
    """They start from one model, each with other features thrown in and at another version."""

    def __init__(self, posterior: Posterior, start: Ints, rng: np.random.Generator) -> None:
        self._posterior = posterior
        self._rng = rng
        n_versions, n_listed = posterior.squares.shape
        n_slots = min(prior.largest_model(posterior.n_features, posterior.df_resid), n_listed)
        self._slots = np.full((N_CHAINS, n_slots), EMPTY, dtype=np.int64)
        for chain, slots in enumerate(self._slots):
            strangers = rng.permutation(np.delete(np.arange(n_listed), start))[:chain]
            members = np.concatenate([start, strangers])[:n_slots]
            slots[: len(members)] = members
        # For each chain, the places of its version of the design and of its slab.
        self._scales = np.zeros((N_CHAINS, 2), dtype=np.int64)
        self._scales[:, 0] = np.linspace(0, n_versions - 1, N_CHAINS).round()
        self._scales[:, 1] = len(posterior.ridges) // 2

    def run(self, n_sweeps: int) -> Draws:
        """One more stretch of each chain."""
        posterior = self._posterior
        n_scales = len(posterior.gram) + len(posterior.ridges)
        stretches = []
        for slots, scales in zip(self._slots, self._scales, strict=True):
            uniforms = self._rng.random((n_sweeps, len(slots)))
            gumbels = self._rng.gumbel(size=(n_sweeps, n_scales))
            stretches.append(run_chain(posterior, slots, scales, uniforms, gumbels))
        models, versions, inclusions = map(np.array, zip(*stretches, strict=True))
        return Draws(models, inclusions / n_sweeps, versions)

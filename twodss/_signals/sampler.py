"""Draw sparse models from their posterior, by a Gibbs sampler that weighs all features at once.

A model's coefficients are independent normals, `spread` times the error's standard deviation in
size. They and that deviation are integrated out. The model is a row of slots, each empty or
holding a feature, and a step redraws one slot given the others. That costs O(p), and a change of
model O(np). Only the members' rows of the Gram matrix are ever formed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.typing import Floats, Ints

GROWTH = 0.8  # the prior odds of one more signal
SPREADS = np.geomspace(0.3, 10, 12)


class Draws(NamedTuple):
    """The models drawn, and each feature's probability of being in the model."""

    models: list[Ints]
    inclusion: Floats
    versions: Ints


class Sampler:
    """Draws among some of p features. `designs` and Y come in rival versions × columns × rows."""

    def __init__(
        self,
        designs: Floats,
        Y: Floats,
        freedom: float,
        p: int,
        start: Ints,
        rng: np.random.Generator,
    ) -> None:
        self._designs, self._freedom, self._p, self._rng = designs, freedom, p, rng
        self._all_XY, self._YY = Y @ designs.swapaxes(1, 2), Y @ Y.swapaxes(1, 2)
        self._all_squares = np.einsum("vji,vji->vj", designs, designs)
        self._ridges = 1 / (freedom * SPREADS**2)
        self._slots = [-1] * max(min(p, int(freedom) // 3, 100), 1)
        start = start[: len(self._slots)]
        self._slots[: len(start)] = self._members = list(map(int, start))
        self._version = -1

    def _refresh(self) -> None:
        """Regress y and every feature on the members."""
        members, gram = self._members, self._gram
        inverse = np.linalg.inv(gram[:, members] + self._ridge * np.eye(len(members)))
        self._slopes, self._diagonal = inverse @ gram, inverse.diagonal()
        self._coef = self._XY[:, members] @ inverse
        self._left = self._squares + self._ridge - np.einsum("kj,kj->j", gram, self._slopes)
        self._products = self._XY - self._coef @ gram
        self._rss = self._YY[self._version] - self._coef @ self._XY[:, members].T
        self._outsiders: tuple[Floats, Floats] | None = None

    def _chances(self, member: int) -> tuple[Floats, Floats]:
        """Each feature's chance of the slot of `member` (−1: none), and their running sum."""
        left, products, rss, k = self._left, self._products, self._rss, len(self._members)
        if member >= 0:
            place, k = self._members.index(member), k - 1
            slopes, coef = self._slopes[place], self._coef[:, place, None]
            scaled = slopes / self._diagonal[place]
            left, products = left + slopes * scaled, products + coef * scaled
            rss = rss + coef @ coef.T / self._diagonal[place]
        left = np.maximum(left, self._ridge)
        if len(rss) == 1:
            explained = products[0] ** 2 / (left * rss[0, 0])
        else:
            explained = (products * np.linalg.solve(rss, products)).sum(axis=0) / left
        evidence = np.log(np.maximum(1 - explained, 1e-14)) * (-self._freedom / 2)
        evidence -= np.log(left / self._ridge) * (len(rss) / 2)
        evidence[[other for other in self._members if other != member]] = -np.inf
        empty = -np.log(GROWTH * (k + 1) / ((self._p - k) * (len(self._slots) - k)))
        top = max(evidence.max(), empty)
        chances = np.exp(np.maximum(evidence - top, -700.0))
        running = chances.cumsum()
        total = running[-1] + np.exp(empty - top)
        return chances / total, running / total

    def _redraw_scales(self) -> None:
        """Draw the version of the design and the spread, given the members."""
        chosen, width = self._designs[:, self._members], self._all_XY.shape[1]
        values, vectors = np.linalg.eigh(chosen @ chosen.swapaxes(1, 2))
        rotated = (self._all_XY[:, :, self._members] @ vectors)[:, None]
        sums = np.abs(values)[:, None] + self._ridges[:, None]
        rss = self._YY[:, None] - (rotated / sums[:, :, None]) @ rotated.swapaxes(2, 3)
        evidence = -width / 2 * np.log(sums / self._ridges[:, None]).sum(axis=2)
        evidence -= self._freedom / 2 * np.linalg.slogdet(rss)[1]
        evidence += self._rng.gumbel(size=evidence.shape)
        version, spread = divmod(int(evidence.argmax()), len(SPREADS))
        if version != self._version:
            self._X, self._XY = self._designs[version], self._all_XY[version]
            self._gram, self._squares = chosen[version] @ self._X.T, self._all_squares[version]
        self._version, self._ridge = version, self._ridges[spread]
        self._refresh()

    def run(self, steps: int) -> Draws:
        """Sweep over the slots until about so many steps of O(p) have been made."""
        models: list[Ints] = []
        versions, inclusion = [], np.zeros(self._designs.shape[1])
        while steps > 0:
            self._redraw_scales()
            versions.append(self._version)
            steps, waiting = steps - 5, 0
            for slot, uniform in enumerate(self._rng.random(len(self._slots))):
                old = self._slots[slot]
                if old >= 0 or self._outsiders is None:
                    chances, running = self._chances(old)
                    steps -= 1
                if old >= 0:
                    inclusion += chances
                else:  # all empty slots have the same chances until the model changes
                    outsiders = self._outsiders = self._outsiders or (chances, running)
                    running, waiting = outsiders[1], waiting + 1
                new = int(running.searchsorted(uniform, "right")) if uniform < running[-1] else -1
                if waiting and (new != old or slot == len(self._slots) - 1):
                    inclusion, waiting = inclusion + waiting * outsiders[0], 0
                if new != old:
                    self._slots[slot] = new
                    self._swap(old, new)
                    steps -= 1
            models.append(np.array(self._members, dtype=np.intp))
        return Draws(models, inclusion / len(models), np.array(versions))

    def _swap(self, old: int, new: int) -> None:
        kept = [place for place, member in enumerate(self._members) if member != old]
        self._members, self._gram = [self._members[place] for place in kept], self._gram[kept]
        if new >= 0:
            self._members.append(new)
            self._gram = np.vstack([self._gram, self._X @ self._X[new]])
        self._refresh()

"""The result of a run: which features each fit selected."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from .._core.console import for_console
from .._core.linear import ranking
from .._core.typing import Floats, Ints, Mask
from .axis import AXES, PathAxis


def _frozen(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


@dataclass(frozen=True, eq=False, repr=False)
class NoisePath:
    """The features that each replicate selected at each level, in sparse, immutable form.

    Attributes
    ----------
    levels : ndarray of shape (m,)
        The noise levels δ, or the penalties λ of a stability path. Increasing.
    names : tuple of str
        The p candidate features. Covariates are not among them.
    indices, offsets : ndarray
        Replicate b of level l selected ``indices[offsets[i]:offsets[i + 1]]``, i = l·B + b.
    axis : {"delta", "lambda"}
        What the levels are. A stability score is the mean selection frequency over δ, or the
        highest selection frequency over λ.
    barred : ndarray
        The features that cannot be selected, such as constant columns. They score 0, and take no
        part in any rule, budget or chance level.
    antithetic : bool
        Whether replicates 2b and 2b + 1 of a level have opposite noise, and so are dependent.

    Examples
    --------
    >>> path = NoisePath.from_supports([0.1, 1.0], ["a", "b"], [[[0, 1], [0]], [[0], []]])
    >>> path.scores.tolist()
    [0.75, 0.25]
    """

    levels: Floats
    names: tuple[str, ...]
    indices: Ints
    offsets: Ints
    axis: Literal["delta", "lambda"] = "delta"
    barred: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    antithetic: bool = False

    def __post_init__(self) -> None:
        types = {"levels": np.float64, "indices": np.int32, "offsets": np.int64, "barred": np.int64}
        for name, dtype in types.items():
            object.__setattr__(self, name, _frozen(np.array(getattr(self, name), dtype=dtype)))
        object.__setattr__(self, "names", tuple(self.names))

    @classmethod
    def from_supports(
        cls,
        levels: Sequence[float] | Floats,
        names: Sequence[str],
        supports: Sequence[Sequence[Sequence[int] | Ints]],
        axis: Literal["delta", "lambda"] = "delta",
    ) -> NoisePath:
        """Build a path from ``supports[level][replicate]``, each a list of column numbers."""
        if len(supports) != len(levels) or len({len(level) for level in supports}) != 1:
            raise ValueError("supports needs one list per level, all of the same length.")
        flat = [np.asarray(fit, dtype=np.int32) for level in supports for fit in level]
        offsets = np.cumsum([0, *map(len, flat)])
        return cls(np.asarray(levels), tuple(names), np.concatenate(flat), offsets, axis)

    def _without(self, barred: Mask) -> NoisePath:
        kept = ~barred[self.indices]
        offsets = np.concatenate([[0], np.cumsum(kept)])[self.offsets]
        return replace(
            self, indices=self.indices[kept], offsets=offsets, barred=np.flatnonzero(barred)
        )

    def _of_groups(self, groups: Mapping[str, Ints]) -> NoisePath:
        """The path of groups, which may overlap. A fit selects a group by any of its features."""
        p = self.n_features
        sizes = [0, *map(len, groups.values())]
        members = np.concatenate([np.zeros(0, np.intp), *groups.values()])
        fits = np.ones(len(self.indices), bool), self.indices, self.offsets
        belongs = np.ones(len(members), bool), members, np.cumsum(sizes)
        hits = sparse.csr_array(fits, (len(self.offsets) - 1, p))
        hits = hits @ sparse.csc_array(belongs, (p, len(groups)))
        hits.sort_indices()
        path = NoisePath(self.levels, tuple(groups), hits.indices, hits.indptr, self.axis)
        return replace(path, antithetic=self.antithetic)

    @property
    def _axis(self) -> PathAxis:
        return AXES[self.axis]

    @property
    def _fits_per_score(self) -> int:
        """How many separate fits a score is the mean of."""
        return self.n_replicates * (self.n_levels if self._axis.is_noise else 1)

    @property
    def n_levels(self) -> int:
        """m, the number of levels."""
        return len(self.levels)

    @property
    def n_features(self) -> int:
        """p, the number of candidate features."""
        return len(self.names)

    @property
    def n_replicates(self) -> int:
        """B, the number of fits at each level."""
        return (len(self.offsets) - 1) // self.n_levels

    def support(self, level: int, replicate: int) -> Ints:
        """The columns that one fit selected, by the positions of its level and replicate."""
        fit = range(self.n_levels)[level] * self.n_replicates + range(self.n_replicates)[replicate]
        return self.indices[self.offsets[fit] : self.offsets[fit + 1]]

    @cached_property
    def counts(self) -> Ints:
        """How many fits selected each feature: levels × features."""
        levels = np.split(self.indices, self.offsets[:: self.n_replicates][1:-1])
        return _frozen(np.array([np.bincount(fits, minlength=self.n_features) for fits in levels]))

    @cached_property
    def frequencies(self) -> Floats:
        """The share of fits that selected each feature: levels × features."""
        return _frozen(self.counts / self.n_replicates)

    @cached_property
    def scores(self) -> Floats:
        """One number per feature. Equal counts give exactly equal scores."""
        if not self._axis.is_noise:
            return _frozen(self.frequencies.max(axis=0))
        return _frozen(self.counts.sum(axis=0) / (self.n_levels * self.n_replicates))

    @cached_property
    def ranking(self) -> Ints:
        """The features that can be selected, from the best score to the worst."""
        order = ranking(self.scores)
        return _frozen(order[~np.isin(order, self.barred)])

    @property
    def sizes(self) -> Ints:
        """The number of features in each fit: levels × replicates."""
        return np.diff(self.offsets).reshape(self.n_levels, self.n_replicates)

    @property
    def chance(self) -> Floats:
        """At each level, the frequency of a feature if fits of that size picked at random."""
        return self.sizes.mean(axis=1) / max(self.n_features - len(self.barred), 1)

    def restrict(
        self, levels: Sequence[int] | Ints | None = None, n_replicates: int | None = None
    ) -> NoisePath:
        """Keep the levels at the given positions, and the first `n_replicates` of each."""
        kept = np.arange(self.n_levels)
        if levels is not None:
            kept = np.unique(kept[list(levels)])
        used = self.n_replicates if n_replicates is None else n_replicates
        if not len(kept) or not 1 <= used <= self.n_replicates:
            raise ValueError(
                f"Keep at least one level and between 1 and {self.n_replicates} replicates."
            )
        first = kept * self.n_replicates
        pieces = [self.indices[self.offsets[i] : self.offsets[i + used]] for i in first]
        offsets = np.concatenate([[0], np.cumsum(self.sizes[kept, :used])])
        return replace(
            self, levels=self.levels[kept], indices=np.concatenate(pieces), offsets=offsets
        )

    def __repr__(self) -> str:
        return for_console(
            f"<NoisePath: {self.n_levels} levels of {self.axis} × "
            f"{self.n_replicates:,} replicates, {self.n_features:,} features>"
        )

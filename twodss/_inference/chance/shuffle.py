"""Break the link between X and y, and keep the rest of the study's design."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..._core.data import Dataset
from ..._core.linear import project_out, span, unit_columns
from ..._core.typing import Floats, Ints


class Shuffle:
    """Rearrangements under which data without a signal keep their distribution.

    Samples trade places within blocks and within the levels of a categorical covariate, and groups
    move whole. Rows of X move rather than y, so that y keeps its link to the covariates. Under
    other covariates only X's residuals move, and the permutations are not `exact`.

    Matched sets, and groups of which most have no other of their size, are reflected instead: the
    residuals of each change sign together or not. For a pair, that swaps its two rows.
    """

    def __init__(self, data: Dataset) -> None:
        study = data.study
        data = data.counted()
        if study.sets is not None:
            data = replace(data, X=np.asfortranarray(data.study.centred(data.X)))
        self.data = data
        study = data.study
        n = len(data.y)
        self._groups = np.arange(n) if study.groups is None else study.groups
        by_group = np.argsort(self._groups, kind="stable")
        self._members = np.split(by_group, np.bincount(self._groups).cumsum()[:-1])
        self._basis = span(data.adjusters)

        # With one response per group, groups of any size can trade it.
        has_only_y = not data.covariates.size and data.weights is None
        has_shared_y = study.groups is not None and data.constant_within(self._groups)
        self.moves_y = has_only_y and has_shared_y

        cells = np.unique(data.covariates, axis=0, return_inverse=True)[1].ravel()
        self._pools = self._exchangeable(cells)
        are_categories = cells.max() < span(data.scaled_covariates).shape[1]
        can_move = 2 * len(self._pools) <= len(self._members)
        self.exact = not data.covariates.size or bool(are_categories and can_move)
        if not self.exact:
            self._pools = self._exchangeable(np.zeros(n, dtype=np.intp))

        n_stuck = sum(len(pool) == 1 for pool in self._pools)
        self._reflects = study.sets is not None or 2 * n_stuck > len(self._members)
        if self._reflects:
            are_pairs = study.sets is not None and max(map(len, self._members)) == 2
            self.exact = are_pairs and not data.covariates.size

    def _exchangeable(self, cells: Ints) -> list[list[Ints]]:
        """Pools of groups that can trade places."""
        pools: dict[object, list[Ints]] = defaultdict(list)
        blocks = self.data.study.blocks
        for rows in self._members:
            block = 0 if blocks is None else blocks[rows[0]]
            pattern = () if self.moves_y else tuple(cells[rows])
            pools[block, pattern].append(rows)
        return list(pools.values())

    def rows(self, rng: np.random.Generator) -> Ints:
        """For each row, the one whose X it gets; or whose y, if `moves_y`."""
        source = np.arange(len(self.data.y))
        for pool in self._pools:
            others = [pool[other] for other in rng.permutation(len(pool))]
            if self.moves_y:
                others = [np.full(len(a), b[0]) for a, b in zip(pool, others, strict=True)]
            source[np.concatenate(pool)] = np.concatenate(others)
        return source

    def __call__(self, rng: np.random.Generator) -> Dataset:
        data = self.data
        if self._reflects:
            signs = rng.choice([-1.0, 1.0], len(self._members))[self._groups, None]
            residuals = project_out(data.X, self._basis)
            return self._with_residuals(residuals, signs * residuals)
        source = self.rows(rng)
        moved = data.take(source)
        if self.moves_y:
            strata = data.study.blocks  # other strata follow y, and would now cut across it
            groups = data.study.groups
            outcome = {"y": moved.y, "event": moved.event, "offset": moved.offset}
            return replace(data, groups=groups, strata=strata, **outcome)  # type: ignore[arg-type]
        if self.exact:
            return replace(data, X=moved.X, gaps=moved.gaps)
        residuals = project_out(data.X, self._basis)
        return self._with_residuals(residuals, residuals[source])

    def _with_residuals(self, residuals: Floats, moved: Floats) -> Dataset:
        # Moved residuals fall partly into the covariates' span. Left so, they would be shorter
        # than the observed ones in every fit, and the observed data would stand out.
        moved = unit_columns(project_out(moved, self._basis)) * np.linalg.norm(residuals, axis=0)
        return replace(self.data, X=np.asfortranarray(self.data.X - residuals + moved))

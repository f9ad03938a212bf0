"""One replicate: draw its rows, jitter them, and run the selector."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._compiled.jit import aligned, padded
from .._compiled.sampler import Jitter
from .._core.data import Dataset, column_blocks
from .._core.linear import project_out
from .._core.notes import recorded
from .._core.sampling import Purpose, Units, stream
from .._core.typing import Floats, Ints
from .._families import Family, family_of, units_of
from ..noise import Noise
from ..selectors._builtin import Penalised
from ..selectors._foreign import select_with
from ..selectors._models import as_matrix
from ..selectors._solver import Columns, Solver
from .draws import can_draw_lazily
from .lazy import LazyFitter, LazyProblem, PairSeeds, pair_seeds
from .lazy_kernel import KernelFitter
from .products import SINGLE_RANGE, fits_single, tiles_of
from .replicate import Fit, Key, Replicate, standardized

__all__ = ["Fit", "Job", "Key"]

# Single precision serves only where its rounding is under 1e-4 of the noise: from this δ on, in
# standard deviations, and with this many rows. Saved seeds rely on both.
_LEAST_NOISE = 1e-3
_FEWEST_ROWS = 8


class _Scratch(threading.local):
    """One thread's buffers, kept from fit to fit."""

    def __init__(self) -> None:
        self.solver = Solver()
        self.jitter: Jitter | None = None
        self.lazy_fitter: LazyFitter | None = None
        self.kernel_fitter: KernelFitter | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that a worker needs. A fit depends only on this, its level and its number."""

    data: Dataset
    selector: Any
    seed: int
    deltas: Floats
    noise: Noise
    standardize: bool
    lams: Floats | None = None  # increasing
    first: int | None = None  # instead of `lams`: the first features to enter
    restandardize: bool = False
    subsample: float | None = None
    pairs: bool = False
    lazy: bool = False  # draw only the noise that a fit looks at, where that is possible
    antithetic: bool = False  # replicates 2b and 2b + 1 of a level use opposite noise

    def __getstate__(self) -> dict[str, Any]:
        # X travels once, as given; each worker derives its own working copies.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __post_init__(self) -> None:
        if self.subsample is not None:
            self._units.check(self.subsample)

    @property
    def compiled(self) -> bool:
        """Whether fits release the GIL, so that threads can share the work."""
        return isinstance(self.selector, Penalised)

    def run(self, level: int, replicate: int) -> Fit:
        return self.run_many([(level, replicate)])[0]

    def run_many(self, keys: Sequence[Key]) -> list[Fit]:
        fits = self._fit_in_kernel(keys) if self._suits_kernel else {}
        # All generators and rows first: after a fit the interpreter is out of the cache.
        replicates = {key: self.replicate(*key) for key in keys if key not in fits}
        lazy = {key: replicate for key, replicate in replicates.items() if self._is_lazy(replicate)}
        fits.update(zip(lazy, self._fit_lazily(list(lazy.values())), strict=True))
        return [fits[key] if key in fits else self._fit(replicates[key]) for key in keys]

    def rows(self, level: int, replicate: int) -> Ints | slice:
        if self.subsample is None:
            return slice(None)
        is_paired = self.pairs or self.antithetic
        draw, member = divmod(replicate, 2) if is_paired else (replicate, 0)
        rng = stream(self.seed, Purpose.ROWS, level, draw)
        if member and self.pairs:
            return self._units.split(rng, self.subsample)[1]
        return self._units.subsample(rng, self.subsample)

    def replicate(self, level: int, replicate: int) -> Replicate:
        draw, sign = replicate, None
        if self.antithetic:
            draw, member = divmod(replicate, 2)
            sign = -1 if member else 1
        rng = stream(self.seed, Purpose.NOISE, level, draw)
        rows = self.rows(level, replicate)
        covariates = self.data.scaled_covariates
        if not isinstance(rows, slice):  # or else the same array, whose basis the solver keeps
            covariates = covariates[rows]
        delta = float(self.deltas[level])
        return Replicate(rng, delta, rows, self._outcome.take(rows), covariates, sign)

    def _fit(self, replicate: Replicate) -> Fit:
        """Draw the whole jittered design, and run the selector on it."""
        X: Floats | Columns
        if self.noise.is_gaussian and self._single_will_do(replicate):
            X = self._jitter_single(replicate)
        else:
            X = self._jitter_double(replicate)
        if not self.compiled:
            return self._run_foreign(as_matrix(X), replicate)

        model = self.selector._start(X, replicate.y, replicate.covariates, self._scratch.solver)
        if self.lams is None:
            supports = [model.first_to_enter(self.first)]
        else:
            from_largest = [model.solve(lam)[0] for lam in reversed(self.lams)]
            supports = from_largest[::-1]
        return _as_fit(supports, model.converged)

    def _run_foreign(self, X: Floats, replicate: Replicate) -> Fit:
        # A pair shares its noise, but not the random choices of the selector.
        rng = replicate.rng.spawn(1)[0] if replicate.sign == -1 else replicate.rng
        with recorded() as caught:
            mask = select_with(self.selector, X, replicate.y, replicate.covariates, rng)
        support = np.flatnonzero(mask).astype(np.int32)
        return Fit((support,), tuple(dict.fromkeys(caught)))

    def _single_will_do(self, replicate: Replicate) -> bool:
        smallest, largest = SINGLE_RANGE
        smallest = max(smallest, _LEAST_NOISE * self._largest_sd)
        return replicate.n_rows >= _FEWEST_ROWS and smallest <= replicate.delta <= largest

    def _jitter_single(self, replicate: Replicate) -> Columns:
        """The paper's noise, in single precision and in a buffer that the next fit overwrites."""
        scratch = self._scratch
        n = replicate.n_rows
        if scratch.jitter is None or scratch.jitter.n != n:
            scratch.jitter = Jitter.allocate(n, len(self.data.names))
        jitter = scratch.jitter
        jitter.draw(replicate.rng, replicate.signed_delta, self._single_design, replicate.rows)
        if len(self._constant):
            jitter.out[self._constant] = 0
        noise_share = min(n * (replicate.delta / jitter.lengths.max()) ** 2, 1.0)
        if self.restandardize:
            jitter.lengths[:] = math.sqrt(n)
        return Columns(jitter.out, jitter.lengths, n, noise_share=noise_share)

    def _jitter_double(self, replicate: Replicate) -> Floats:
        X = _take(self._design, replicate.rows)
        if replicate.delta:
            drawn = np.asarray(self.noise.draw(replicate.rng, _take(self.data.X, replicate.rows)))
            if drawn.shape != X.shape or not np.isfinite(drawn).all():
                raise ValueError(
                    f"{type(self.noise).__name__}.draw must return finite values in the shape of "
                    f"X, {X.shape}; it returned the shape {drawn.shape}."
                )
            noise = drawn * (replicate.signed_delta * self._gain)
            X = np.add(X, noise, out=noise)
        return standardized(project_out(X)) if self.restandardize else X

    @cached_property
    def shares_products(self) -> bool:
        """Whether fits draw lazily, and so are cheaper in batches than one by one."""
        return (
            self.lazy
            and can_draw_lazily(self.selector, self.noise)
            and self.lams is not None
            and len(self.lams) == 1
            # Scaling a subsample again would need each column's length on those rows.
            and not (self.restandardize and self.subsample is not None)
        )

    def _is_lazy(self, replicate: Replicate) -> bool:
        if not self.shares_products or replicate.n_rows < _FEWEST_ROWS:
            return False
        smallest, largest = self._lazy_deltas
        return smallest <= replicate.delta <= largest

    @cached_property
    def _lazy_deltas(self) -> tuple[float, float]:
        """The range of δ in which single precision holds every jittered column, and its noise."""
        smallest, largest = SINGLE_RANGE
        tiles = self._lazy_problem.tiles
        sd = tiles.lengths[: len(self._gain)] / math.sqrt(len(self.data.y))
        jittered = self._gain > 0
        if not jittered.any() or not fits_single(tiles):
            return math.inf, 0.0
        least_noise = np.maximum(_LEAST_NOISE * sd[jittered], smallest)
        return (least_noise / self._gain[jittered]).max(), largest / self._gain.max()

    @cached_property
    def _lazy_problem(self) -> LazyProblem:
        assert self.lams is not None
        tiles = tiles_of(self.data, self.standardize)
        return LazyProblem(tiles, self._gain, self.selector, self.lams[0], self.restandardize)

    @cached_property
    def _suits_kernel(self) -> bool:
        """Only the long runs that use antithetic pairs repay compiling `KernelFitter`'s kernel."""
        return (
            self.antithetic
            and self.shares_products
            and self.subsample is None
            and len(self.data.y) >= _FEWEST_ROWS
            and KernelFitter.covers(self._lazy_problem, self._outcome)
        )

    def _fit_in_kernel(self, keys: Sequence[Key]) -> dict[Key, Fit]:
        """Make those of the fits that the kernel can make. The rest are left to other routes."""
        scratch = self._scratch
        if scratch.kernel_fitter is None:
            scratch.kernel_fitter = KernelFitter(self._lazy_problem, self.replicate(0, 0))
        smallest, largest = self._lazy_deltas
        seeds: dict[Key, PairSeeds] = {}
        fits = {}
        for level, replicate in keys:
            delta = float(self.deltas[level])
            if not smallest <= delta <= largest:
                continue
            pair, member = divmod(replicate, 2)
            if (level, pair) not in seeds:
                seeds[level, pair] = pair_seeds(stream(self.seed, Purpose.NOISE, level, pair))
            support = scratch.kernel_fitter.fit(-delta if member else delta, seeds[level, pair])
            if support is not None:
                fits[level, replicate] = Fit((support,))
        return fits

    def _fit_lazily(self, replicates: list[Replicate]) -> list[Fit]:
        if not replicates:
            return []
        scratch = self._scratch
        scratch.lazy_fitter = scratch.lazy_fitter or LazyFitter(self._lazy_problem)
        outcomes = scratch.lazy_fitter.fit(replicates)
        return [_as_fit([support], converged) for support, converged in outcomes]

    @cached_property
    def _scratch(self) -> _Scratch:
        return _Scratch()

    @cached_property
    def _units(self) -> Units:
        return units_of(self.data)

    @cached_property
    def _outcome(self) -> Family:
        return family_of(self.data)

    @cached_property
    def _constant(self) -> Ints:
        return np.flatnonzero(self.data.constant)

    @cached_property
    def _design(self) -> Floats:
        return self.data.design(self.standardize)

    @cached_property
    def _single_design(self) -> Floats:
        n, p = self.data.X.shape
        single = aligned((p, padded(n)), np.float32)
        for block in column_blocks(p):
            single[block, :n] = self.data.design(self.standardize, block).T
        return single

    @cached_property
    def _sd(self) -> Floats:
        """Of each column, in the user's units."""
        X = self.data.X
        return np.concatenate([X[:, block].std(axis=0) for block in column_blocks(X.shape[1])])

    @cached_property
    def _largest_sd(self) -> float:
        return 1.0 if self.standardize else float(self._sd.max())

    @cached_property
    def _gain(self) -> Floats:
        """What turns the noise model's draw into the design's units, for each column."""
        gain = np.ones(self.data.X.shape[1])
        if self.noise.scale is not None:
            gain *= self.noise.scale
        gain[self._constant] = 0.0
        if self.standardize and self.noise.units == "data":
            np.divide(gain, self._sd, out=gain, where=gain > 0)
        return gain


def _as_fit(supports: list[Ints], converged: bool) -> Fit:
    caught = () if converged else ((ConvergenceWarning, ""),)
    return Fit(tuple(support.astype(np.int32) for support in supports), caught)


def _take(X: Floats, rows: Ints | slice) -> Floats:
    """Some rows of a column-major matrix, column-major and safe from writes."""
    taken = X[rows] if isinstance(rows, slice) else X.T.take(rows, axis=1).T
    taken.setflags(write=False)
    return taken

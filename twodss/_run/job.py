"""One replicate: draw its rows, jitter them, and run the selector."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._compiled.jit import aligned, padded
from .._compiled.sampler import Jitter
from .._core.data import Dataset, constant_columns
from .._core.linear import project_out
from .._core.notes import Caught, recorded
from .._core.sampling import Purpose, Units, stream
from .._core.typing import Floats, Ints
from .._families import Family, family_of
from ..noise import Noise
from ..selectors._builtin import Penalised
from ..selectors._foreign import select_with
from ..selectors._models import as_matrix
from ..selectors._solver import Columns, Solver

# The single-precision route is taken only where rounding is under 1e-4 of the noise.
_LEAST_NOISE = 1e-3

Key = tuple[int, int]  # (level, replicate)


class Fit(NamedTuple):
    """A replicate's support for each λ, and the warnings that it met, as (category, text)."""

    supports: tuple[Ints, ...]
    warnings: tuple[Caught, ...] = ()


class _Scratch(threading.local):
    """One thread's buffers, kept from fit to fit."""

    def __init__(self) -> None:
        self.solver = Solver()
        self.jitter: Jitter | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. A replicate depends on nothing but this and its two numbers."""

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

    @cached_property
    def _scratch(self) -> _Scratch:
        return _Scratch()

    @cached_property
    def _units(self) -> Units:
        return self._outcome.units(self.data.groups)

    @cached_property
    def _outcome(self) -> Family:
        return family_of(self.data)

    @cached_property
    def _constant(self) -> Ints:
        return np.flatnonzero(constant_columns(self.data.X))

    @cached_property
    def _design(self) -> Floats:
        return self.data.design(self.standardize)

    @cached_property
    def _largest_sd(self) -> float:
        return 1.0 if self.standardize else float(self.data.X.std(axis=0).max())

    @cached_property
    def _single(self) -> Floats:
        n, p = self.data.X.shape
        single = aligned((p, padded(n)), np.float32)
        for start in range(0, p, 4096):  # in blocks, to spare a double-precision copy of X
            block = slice(start, start + 4096)
            single[block, :n] = self.data.design(self.standardize, block).T
        return single

    @cached_property
    def _gain(self) -> Floats:
        """What turns the noise model's draw into the design's units, for each column."""
        gain = np.ones(self.data.X.shape[1]) * (1 if self.noise.scale is None else self.noise.scale)
        gain[self._constant] = 0.0
        if self.standardize and self.noise.units == "data":
            np.divide(gain, self.data.X.std(axis=0), out=gain, where=gain > 0)
        return gain

    def rows(self, level: int, replicate: int) -> Ints | slice:
        if self.subsample is None:
            return slice(None)
        draw, half = divmod(replicate, 2) if self.pairs else (replicate, 0)
        rng = stream(self.seed, Purpose.ROWS, level, draw)
        units = self._units
        return units.split(rng, self.subsample)[1] if half else units.subsample(rng, self.subsample)

    def _single_will_do(self, delta: float, n: int) -> bool:
        least = max(1e-12, _LEAST_NOISE * self._largest_sd)
        return self.noise.is_gaussian and n >= 8 and least <= delta <= 1e12

    def _jitter_single(self, rng: np.random.Generator, delta: float, rows: Any, n: int) -> Columns:
        """The paper's noise, in single precision and in a buffer that the next fit overwrites."""
        scratch = self._scratch
        if scratch.jitter is None or scratch.jitter.n != n:
            scratch.jitter = Jitter.allocate(n, len(self.data.names))
        jitter = scratch.jitter
        jitter.draw(rng, delta, self._single, rows)
        if len(self._constant):
            jitter.out[self._constant] = 0
        if self.restandardize:
            jitter.lengths[:] = math.sqrt(n)
        return Columns(jitter.out, jitter.lengths, n)

    def _jitter_double(self, rng: np.random.Generator, delta: float, rows: Any) -> Floats:
        X = _take(self._design, rows)
        if delta:
            drawn = np.asarray(self.noise.draw(rng, _take(self.data.X, rows)))
            if drawn.shape != X.shape or not np.isfinite(drawn).all():
                raise ValueError(
                    f"{type(self.noise).__name__}.draw must return finite values in the shape of "
                    f"X, {X.shape}; it returned the shape {drawn.shape}."
                )
            X = np.add(X, noise := drawn * (delta * self._gain), out=noise)
        if self.restandardize:
            X = project_out(X)
            spread = X.std(axis=0)
            X /= np.where(spread > 0, spread, 1.0)
        return X

    def run(self, level: int, replicate: int) -> Fit:
        return self._fit(*self._draw(level, replicate))

    def run_many(self, keys: Sequence[Key]) -> list[Fit]:
        """As `run`, with all the draws first: after a fit the interpreter is out of the cache."""
        return [self._fit(*drawn) for drawn in [self._draw(*key) for key in keys]]

    def _draw(self, level: int, replicate: int) -> tuple[Any, ...]:
        rng = stream(self.seed, Purpose.NOISE, level, replicate)
        rows = self.rows(level, replicate)
        delta = float(self.deltas[level])
        y = self._outcome.take(rows)
        covariates = self.data.scaled_covariates
        if not isinstance(rows, slice):  # or else the same array, whose basis the solver keeps
            covariates = covariates[rows]
        return rng, delta, rows, y, covariates

    def _fit(
        self, rng: np.random.Generator, delta: float, rows: Any, y: Family, covariates: Floats
    ) -> Fit:
        X: Floats | Columns
        if self._single_will_do(delta, len(covariates)):
            X = self._jitter_single(rng, delta, rows, len(covariates))
        else:
            X = self._jitter_double(rng, delta, rows)
        if not self.compiled:
            return self._run_foreign(as_matrix(X), y, covariates, rng)

        model = self.selector._start(X, y, covariates, self._scratch.solver)
        if self.lams is None:
            supports = [model.first_to_enter(self.first)]
        else:
            supports = [model.solve(lam)[0] for lam in self.lams[::-1]][::-1]
        trouble = () if model.converged else ((ConvergenceWarning, ""),)
        return Fit(tuple(support.astype(np.int32) for support in supports), trouble)

    def _run_foreign(
        self, X: Floats, y: Family, covariates: Floats, rng: np.random.Generator
    ) -> Fit:
        with recorded() as met:
            mask = select_with(self.selector, X, y, covariates, rng)
        return Fit((np.flatnonzero(mask).astype(np.int32),), tuple(dict.fromkeys(met)))


def _take(X: Floats, rows: Ints | slice) -> Floats:
    """Some rows of a column-major matrix, column-major and safe from writes."""
    taken = X[rows] if isinstance(rows, slice) else X.T.take(rows, axis=1).T
    taken.setflags(write=False)
    return taken

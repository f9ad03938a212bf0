"""Fit a jittered design while drawing only the noise that the fit looks at.

A fit needs a column that stays out only through its product with the residual. So:

1. Solve on a working set of columns, whose noise is drawn in full. It is empty at first.
2. Draw every other column's product with the new residual, given its products with earlier ones.
3. If none exceeds λ, the solution is that of the whole design. Otherwise draw the columns with the
   largest products in full, given those products, add them to the working set, and go to 1.

Each residual depends only on what has been drawn, so whatever has not is still independent normal
noise, and the support has exactly the law that it has when all noise is drawn first.
`_compiled.conditional` has the conditional laws.

The two members of an antithetic pair use the same normal draws in step 2, with opposite signs. Each
is an exact lazy fit by itself. Their noise is exactly opposite along the first residual, which they
share, and nearly opposite along later residuals as far as those are alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._compiled import conditional
from .._compiled.conditional import PERPENDICULAR_SQUARE, Draws
from .._compiled.jit import aligned, padded
from .._compiled.sampler import draw_seed
from .._compiled.state import Screen
from .._compiled.tiles import Tiles
from .._core.linear import project_out
from .._core.typing import Floats, Ints
from .._families import Family
from ..selectors._builtin import Penalised
from ..selectors._models import ConvexModel
from ..selectors._solver import Columns, Solver
from .products import SharedProduct, Steps, rounding_bound
from .replicate import Replicate, standardized

# The number of features from which `draws="auto"` draws lazily. Narrower data are drawn in
# full so that their seeds keep their scores, except in a settled run (see `draws`).
LAZY_FROM = 5000

# These were tuned for speed at 120 × 30,000. They leave the law of a fit alone, but they settle
# which columns are drawn when: moving one changes every seed's scores on wide data.
CANDIDATE = 0.9  # the share of λ from which a column's gradient gets it into the working set
_ENTRANTS = 2.5  # the most that join it in a pass, as a multiple of n
_NARROW_ENTRANTS = 1.25  # the same below `LAZY_FROM` features, where a further pass costs less
FEW_VIOLATIONS = 1.5  # as a multiple of n: with more, a rough solution is good enough to go on
MAX_ROUGH_PASSES = 3  # after so many, every solution is exact
_MAX_PASSES = 30  # after so many, all the remaining columns are drawn
_ROOM = 6  # columns that the working set holds without new buffers, as a multiple of the entrants

# Vectors in a shared product. More use X better, and the cache and the memory worse.
_SHARED_VECTORS = 12
_ALL_ROWS = np.zeros(0, dtype=np.intp)

PairSeeds = tuple[np.ndarray, np.ndarray]


def pair_seeds(rng: np.random.Generator) -> PairSeeds:
    """The states of an antithetic pair's two generators: one for products, one for columns.

    Its members draw different numbers of columns. With a single generator, the draws for their
    products would fall out of step.
    """
    return draw_seed(rng), draw_seed(rng)


@dataclass(frozen=True, eq=False)
class LazyProblem:
    """What all replicates and all threads share."""

    tiles: Tiles
    gain: Floats  # of each column: its noise has the standard deviation δ·gain
    selector: Penalised
    lam: float
    restandardize: bool

    @cached_property
    def single_gain(self) -> Floats:
        gain = aligned(padded(len(self.gain)), np.float32)
        gain[: len(self.gain)] = self.gain
        return gain

    @cached_property
    def has_unjittered(self) -> bool:
        return bool(np.any((self.gain == 0) & ~self.tiles.constant))

    @cached_property
    def _largest(self) -> tuple[float, float]:
        return float(self.tiles.lengths.max()), float(self.gain.max())

    def rounding(self, delta: float) -> float:
        """A bound on the error of a jittered column's product with a unit vector."""
        n = self.tiles.X.shape[1]
        largest_length, largest_gain = self._largest
        length = largest_length + 2 * math.sqrt(n) * delta * largest_gain
        if self.restandardize:
            length = 2 * math.sqrt(n)
        return rounding_bound(n) * length

    def new_screen(self) -> Screen:
        """Scratch space for finding candidates among all the columns."""
        p = len(self.gain)
        return Screen(ratio=aligned(padded(p), np.float32), shortlist=np.zeros(p + 1, np.intp))

    def start(self, X: Columns | Floats, replicate: Replicate, solver: Solver) -> ConvexModel:
        model = self.selector._start(X, replicate.y, replicate.covariates, solver)
        assert isinstance(model, ConvexModel)
        return model


class LazyDesign:
    """One replicate's jittered design, as far as it has been drawn. Its buffers serve the next."""

    def __init__(self, problem: LazyProblem, screen: Screen) -> None:
        self.solver = Solver()
        self._problem = problem
        self._screen = screen
        self._p = len(problem.gain)
        self.draws = Draws()
        self.product_seed = np.zeros(32, np.uint64)
        self.column_seed = np.zeros(32, np.uint64)
        self._is_paired = False

    def start(self, replicate: Replicate, n_residuals: int) -> None:
        """Begin a new replicate, of which nothing has been drawn."""
        n = replicate.n_rows
        if (n, n_residuals) != (self.draws.n, len(self.draws.residuals)):
            self._allocate(n, n_residuals)
        draws = self.draws
        draws.rows = _ALL_ROWS if isinstance(replicate.rows, slice) else replicate.rows
        draws.delta = replicate.signed_delta
        self._is_paired = replicate.sign is not None
        if self._is_paired:
            self.product_seed[:], self.column_seed[:] = pair_seeds(replicate.rng)
        else:
            self.product_seed[:] = draw_seed(replicate.rng)
        draws.seed = self.product_seed
        self.forget()
        self._rounding = self._problem.rounding(replicate.delta)
        if self._problem.restandardize:
            halved_chi_square = draws.remainder[PERPENDICULAR_SQUARE]
            replicate.rng.standard_gamma(n / 2 - 1, dtype=np.float32, out=halved_chi_square)
            conditional.draw_lengths(draws, self._problem.tiles)

    def forget(self) -> None:
        """Drop the directions and the columns that have been drawn."""
        self.draws.n_directions = 1
        self.draws.n_drawn = 0

    def _allocate(self, n: int, n_residuals: int) -> None:
        per_row = _ENTRANTS if self._p >= LAZY_FROM else _NARROW_ENTRANTS
        self.entrants = int(per_row * n) + 32
        room = min(self._p, _ROOM * self.entrants)
        self.solver.room = room
        # `reveal_given_lengths` needs four dimensions to be left.
        self.max_directions = min(1 + _MAX_PASSES * n_residuals, n - 4)
        capacity = padded(max(self.max_directions, 1) + 4)
        width = padded(self._p)
        draws = Draws(
            n=n,
            inside=aligned(padded(n), np.float32),
            gain=self._problem.single_gain,
            basis=aligned((capacity, padded(n))),
            single_basis=aligned((capacity, padded(n)), np.float32),
            revealed=aligned((4 * n_residuals, width), np.float32),
            remainder=aligned((4 * self._problem.restandardize, width), np.float32),
            residuals=aligned((n_residuals, padded(n))),
            coordinates=aligned((n_residuals, capacity)),
            features=np.zeros(room, np.intp),
            columns=aligned((room, padded(n)), np.float32),
            lengths=np.zeros(room),
            scratch=aligned((1, padded(n)), np.float32),
            shares=aligned(capacity, np.float32),
        )
        draws.inside[:n] = 1
        draws.basis[0, :n] = 1 / math.sqrt(n)
        draws.single_basis[0] = draws.basis[0]
        self.draws = draws

    @property
    def features(self) -> Ints:
        """The working set."""
        return self.draws.features[: self.draws.n_drawn]

    @property
    def has_room_for_residuals(self) -> bool:
        draws = self.draws
        return draws.n_directions + len(draws.residuals) <= self.max_directions

    def request_products(self, residuals: Floats, shared: SharedProduct) -> range:
        """Queue the residuals' new directions, and return their rows in the shared product."""
        draws = self.draws
        draws.residuals[:, : draws.n] = residuals
        first = shared.n_waiting
        shared.n_waiting += conditional.extend_basis(draws, shared.vectors, first)
        return range(first, shared.n_waiting)

    def draw_products(self, products: Floats, places: range) -> None:
        """Add noise to the products of X with the new directions, which are in these rows."""
        draws = self.draws
        if draws.n_directions - 1 > len(draws.revealed):
            draws.revealed = _with_rows(draws.revealed, draws.n_directions - 1)
        draws.seed = self.product_seed
        rescaled = self._problem.restandardize
        reveal = conditional.reveal_given_lengths if rescaled else conditional.reveal
        for direction, place in enumerate(places, draws.n_directions - len(places)):
            reveal(draws, direction, products, place)

    def find_candidates(self) -> tuple[int, int]:
        """Count the undrawn columns that are next to be drawn, and those of them that exceed λ."""
        draws = self.draws
        most = max(self.entrants, draws.n_drawn // 2)
        n_candidates = conditional.find_candidates(
            draws, self._screen, self._p, self._problem.lam, self._rounding, CANDIDATE, most
        )
        return n_candidates, draws.n_violations

    def draw_candidates(self, count: int) -> None:
        draws = self.draws
        needed = draws.n_drawn + count
        if needed > len(draws.features):
            draws.features = np.resize(draws.features, needed)
            draws.lengths = np.resize(draws.lengths, needed)
            draws.columns = _with_rows(draws.columns, needed)
        draws.seed = self.column_seed if self._is_paired else self.product_seed
        conditional.draw_columns(draws, self._problem.tiles, self._screen, count)

    def draw_remaining(self) -> None:
        remaining = np.delete(np.arange(self._p), self.features)
        self._screen.shortlist[: len(remaining)] = remaining
        self.draw_candidates(len(remaining))

    def working_set(self) -> Columns | Floats:
        """The columns that have been drawn, in the order of `features`."""
        draws = self.draws
        columns = Columns(draws.columns[: draws.n_drawn], draws.lengths[: draws.n_drawn], draws.n)
        if not self._problem.has_unjittered:
            return columns
        # No noise hides the rounding of these columns, or parts those that are identical.
        matrix = columns.matrix()
        unjittered = self._problem.gain[self.features] == 0
        exact = self._problem.tiles.columns(self.features[unjittered])
        exact = project_out(exact[draws.rows] if len(draws.rows) else exact)
        matrix[:, unjittered] = standardized(exact) if self._problem.restandardize else exact
        return matrix


def _with_rows(matrix: Floats, n_rows: int) -> Floats:
    larger = aligned((n_rows, matrix.shape[1]), np.float32)
    larger[: len(matrix)] = matrix
    return larger


class LazyFitter:
    """Makes a thread's fits, several at a time."""

    def __init__(self, problem: LazyProblem) -> None:
        self._problem = problem
        self._null_solver = Solver()
        self._null_y: Family | None = None
        self._null_products: Floats | None = None
        self.designs: list[LazyDesign] = []

    def fit(self, replicates: Sequence[Replicate]) -> list[tuple[Ints, bool]]:
        """Each replicate's support, and whether its fit converged."""
        if not self.designs:
            self._allocate(len(self._null_residuals(replicates[0])))
        tasks = [partial(self._fit, replicate) for replicate in replicates]
        return self._shared.run(tasks, self.designs)

    def _allocate(self, n_residuals: int) -> None:
        screen = self._problem.new_screen()
        n_designs = max(1, _SHARED_VECTORS // n_residuals)
        self._shared = SharedProduct(self._problem.tiles, n_designs * n_residuals)
        self.designs = [LazyDesign(self._problem, screen) for _ in range(n_designs)]

    def _null_residuals(self, replicate: Replicate) -> Floats:
        """Those of the fit with no feature. Replicates that have all rows share them."""
        if replicate.y is not self._null_y:
            nothing = np.zeros((replicate.n_rows, 1))
            model = self._problem.start(nothing, replicate, self._null_solver)
            model.solve(self._problem.lam)
            self._null = model.score_residuals()
            self._null_converged = model.converged
            self._null_products = None
            self._null_y = replicate.y
        return self._null

    def _draw_products(self, design: LazyDesign, residuals: Floats) -> Steps[None]:
        """Wait for the shared product, unless these residuals have had theirs; add the noise."""
        shared = self._shared
        places = design.request_products(residuals, shared)
        if residuals is self._null and self._null_products is not None:
            shared.n_waiting = places.start
            design.draw_products(self._null_products, range(len(places)))
            return
        yield
        if residuals is self._null:
            self._null_products = shared.out[places]
        design.draw_products(shared.out, places)

    def _fit(self, replicate: Replicate, design: LazyDesign) -> Steps[tuple[Ints, bool]]:
        lam = self._problem.lam
        residuals = self._null_residuals(replicate)
        converged = self._null_converged
        support: Ints = np.zeros(0, dtype=np.intp)  # by place in the working set
        is_exact = True
        model = None
        n_passes = 0
        design.start(replicate, len(residuals))
        while design.has_room_for_residuals:
            yield from self._draw_products(design, residuals)
            n_candidates, n_violations = design.find_candidates()
            if is_exact and not n_violations:
                return np.sort(design.features[support]), converged

            design.draw_candidates(n_candidates)
            model = self._on_working_set(model, design, replicate)
            n_passes += 1
            is_near = n_violations <= FEW_VIOLATIONS * replicate.n_rows
            is_exact = is_near or n_passes > MAX_ROUGH_PASSES
            if is_exact:
                support, _ = model.solve(lam)
                converged = model.converged
            else:
                model.approximate(lam)
            residuals = model.score_residuals()

        design.draw_remaining()
        model = self._on_working_set(model, design, replicate)
        support, _ = model.solve(lam)
        return np.sort(design.features[support]), model.converged

    def _on_working_set(
        self, model: ConvexModel | None, design: LazyDesign, replicate: Replicate
    ) -> ConvexModel:
        """The model with the columns just drawn, from its last solution if it can keep that."""
        X = design.working_set()
        if model is not None and model.widen(X):
            return model
        return self._problem.start(X, replicate, design.solver)

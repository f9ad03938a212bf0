"""Draw a jittered design v = x + σw piecemeal, each part given all that was drawn before.

Q is an orthonormal basis of the constant and of some directions in the space of the rows.

* Each product qᵀv is qᵀx plus a normal draw with standard deviation σ.
* Given Qᵀv, the whole column is Q(Qᵀv) + (I − QQᵀ)(x + σg), for a fresh standard normal g.

A design that is scaled again needs the length of each v from the start. The part of v that Q leaves
is then kept as two numbers: its `parallel` component, along the part of x that Q leaves, and the
length of its `perpendicular` component, whose direction is uniform. At first they are ‖x‖ + σg and
σ·χ with n − 2 degrees of freedom. A new q turns `parallel` and one coordinate of the perpendicular
component into qᵀv and the next `parallel`, by a plane rotation.
"""

import math

from .._core.typing import Floats
from .jit import helper, inlined, kernel
from .linalg import accumulate, assign, clear, dot, multiply, project_first
from .record import DoubleRows, Doubles, Indices, Record, SingleRows, Singles, Words
from .sampler import load_state, polar, store_state, stretch
from .screen import shortlist
from .simd import (
    absolute,
    add,
    divide,
    fma,
    load,
    maximum,
    minimum,
    mul,
    prefetch,
    splat,
    sqrt,
    store,
    subtract,
)
from .state import Screen
from .tiles import Tiles

# Rows of Draws.remainder
PARALLEL, PERPENDICULAR_SQUARE, X_SQUARE, RESCALING = range(4)
_TINY = 1e-36  # keeps a constant column's 0/0 at 0
# A residual that Q spans to within this share of its length adds no direction. Rounding to single
# precision would hide the rest.
_SPANNED = 1e-8
_AHEAD = 2  # columns of X that are fetched from memory while one is drawn


class Draws(Record):
    """All that is known of one replicate's design. A column is a row of the arrays here."""

    n: int
    rows: Indices  # the replicate's rows of X; empty if it has all
    inside: Singles  # 1 in the n places of a padded row, and 0 in its padding
    delta: float
    gain: Singles  # (padded p,): σ = delta·gain
    seed: Words  # the generators' state
    n_directions: int  # in Q, the constant included
    basis: DoubleRows  # Q
    single_basis: SingleRows
    revealed: SingleRows  # (directions after the constant, padded p): Qᵀv
    remainder: SingleRows  # (4, padded p) if the design is scaled again, or else empty
    residuals: DoubleRows  # (K, padded n)
    coordinates: DoubleRows  # (K, directions): those of the residuals in Q
    n_drawn: int
    features: Indices  # those drawn in full, in the order that they were
    columns: SingleRows  # theirs, centred and at length 1
    lengths: Doubles  # theirs before that
    n_violations: int  # at the last screening, among the candidates
    scratch: SingleRows  # two padded rows
    shares: Singles  # scratch, by direction


@kernel
def extend_basis(draws: Draws, vectors: Floats, place: int) -> int:
    """Add the residuals' new directions to Q by Gram–Schmidt, and return their number.

    They are also written into `vectors` from row `place` on, with zeros for the rows left out.
    """
    n = draws.n
    first = draws.n_directions
    for a in range(len(draws.residuals)):
        residual = draws.residuals[a]
        m = draws.n_directions
        q = draws.basis[m]
        assign(q, residual, len(q))
        for _ in range(2):  # once leaves rounding where most of the residual cancels
            project_first(draws.basis, m, q)
        length = math.sqrt(dot(q, q, n))
        if not length > _SPANNED * math.sqrt(dot(residual, residual, n)):
            continue
        vector = vectors[place + m - first]
        for i in range(len(vector)):
            vector[i] = 0.0
        for i in range(n):
            q[i] /= length
            vector[draws.rows[i] if len(draws.rows) else i] = q[i]
        assign(draws.single_basis[m], q, len(q))
        draws.n_directions = m + 1
    for a in range(len(draws.residuals)):
        multiply(draws.basis, draws.n_directions, n, draws.residuals[a], draws.coordinates[a])
    return draws.n_directions - first


@kernel
def reveal(draws: Draws, direction: int, products: Floats, place: int) -> None:
    """Draw qᵀv for every column, given qᵀx in row `place` of `products`."""
    revealed = draws.revealed[direction - 1]
    gain = draws.gain
    start = place * products.shape[1]
    delta = splat(revealed, draws.delta)
    state = load_state(draws.seed)
    for j in range(0, len(revealed), 32):
        radius, cos, sin, state = polar(state)
        first = mul(mul(radius, cos), delta)
        second = mul(mul(radius, sin), delta)
        store(revealed, j, fma(first, load(gain, j), load(products, start + j)))
        if j + 16 < len(revealed):
            store(revealed, j + 16, fma(second, load(gain, j + 16), load(products, start + j + 16)))
    store_state(draws.seed, state)


@kernel
def draw_lengths(draws: Draws, tiles: Tiles) -> None:
    """Fill `remainder`, whose second row must hold gamma draws with shape (n − 2)/2."""
    parallel = draws.remainder[PARALLEL]
    perpendicular = draws.remainder[PERPENDICULAR_SQUARE]
    state = load_state(draws.seed)
    for j in range(0, len(parallel), 16):
        radius, cos, _, state = polar(state)
        sigma = mul(load(draws.gain, j), splat(parallel, draws.delta))
        x_length = load(tiles.lengths, j)
        along = fma(mul(radius, cos), sigma, x_length)
        chi_square = add(load(perpendicular, j), load(perpendicular, j))
        across = mul(mul(sigma, sigma), chi_square)
        length = sqrt(fma(along, along, add(across, splat(parallel, _TINY))))
        store(parallel, j, along)
        store(perpendicular, j, across)
        store(draws.remainder[X_SQUARE], j, mul(x_length, x_length))
        store(draws.remainder[RESCALING], j, divide(splat(parallel, math.sqrt(draws.n)), length))
    store_state(draws.seed, state)


@kernel
def reveal_given_lengths(draws: Draws, direction: int, products: Floats, place: int) -> None:
    """As `reveal`, for a design whose lengths have been drawn."""
    revealed = draws.revealed[direction - 1]
    parallel = draws.remainder[PARALLEL]
    perpendicular = draws.remainder[PERPENDICULAR_SQUARE]
    x_square = draws.remainder[X_SQUARE]
    zero = splat(revealed, 0.0)
    one = splat(revealed, 1.0)
    # A coordinate of a uniform point on the sphere in d dimensions is R·cos θ, where R² has the law
    # Beta(1, (d − 2)/2) (Ulrich, 1984). `stretch` gives s with R² = s²/(s² + d − 2).
    df = splat(revealed, draws.n - direction - 3)
    state = load_state(draws.seed)
    for j in range(0, len(revealed), 16):
        radius, cos, _, state = polar(state)
        s = stretch(radius, df)
        square = mul(s, s)
        across = load(perpendicular, j)
        coordinate = mul(cos, sqrt(mul(across, divide(square, add(square, df)))))
        store(perpendicular, j, maximum(subtract(across, mul(coordinate, coordinate)), zero))

        # The angle is that between q and the part of x that Q left.
        product = load(products, place * products.shape[1] + j)
        x_before = add(load(x_square, j), splat(revealed, _TINY))
        cosine = divide(product, sqrt(x_before))
        cosine = maximum(minimum(cosine, one), subtract(zero, one))
        sine_square = subtract(one, mul(cosine, cosine))
        sine = sqrt(sine_square)
        store(x_square, j, mul(load(x_square, j), sine_square))

        along = load(parallel, j)
        store(revealed, j, fma(cosine, along, mul(sine, coordinate)))
        store(parallel, j, subtract(mul(sine, along), mul(cosine, coordinate)))
    store_state(draws.seed, state)


@kernel
def find_candidates(
    draws: Draws, screen: Screen, p: int, lam: float, rounding: float, floor: float, most: int
) -> int:
    """List about `most` undrawn columns whose gradient over λ exceeds `floor`; return how many.

    `rounding` bounds the error of a product with a unit vector, and is added to each gradient. So
    if `n_violations` is zero, no undrawn column would enter the fit.
    """
    revealed = draws.revealed
    ratio = screen.ratio
    width = revealed.shape[1]
    m = draws.n_directions
    shares = draws.shares
    rescaled = len(draws.remainder) > 0
    square = 0.0
    for a in range(len(draws.residuals)):
        square += dot(draws.residuals[a], draws.residuals[a], draws.n)
    length = math.sqrt(square) + 1e-300
    # Scaled so, nothing overflows in single precision, however small λ is.
    over_lam = splat(ratio, min(length / lam, 1e20))
    for a in range(len(draws.residuals)):
        for k in range(1, m):
            shares[k] = draws.coordinates[a, k] / length
        last = a == len(draws.residuals) - 1
        for j in range(0, width, 16):
            gradient = splat(ratio, 0.0)
            for k in range(1, m):
                product = load(revealed, (k - 1) * width + j)
                gradient = fma(product, splat(ratio, shares[k]), gradient)
            size = absolute(gradient)
            if a:
                size = sqrt(fma(size, size, mul(load(ratio, j), load(ratio, j))))
            if last:
                if rescaled:
                    size = mul(size, load(draws.remainder, RESCALING * width + j))
                size = mul(add(size, splat(ratio, rounding)), over_lam)
            store(ratio, j, size)
    for place in range(draws.n_drawn):
        ratio[draws.features[place]] = 0.0
    count = shortlist(screen, p, floor, most)
    draws.n_violations = 0
    for place in range(count):
        draws.n_violations += ratio[screen.shortlist[place]] > 1.0
    return count


@inlined
def _add_normals(draws: Draws, sigma: float, out: Floats) -> None:
    state = load_state(draws.seed)
    for i in range(0, len(out), 32):
        radius, cos, sin, state = polar(state)
        radius = mul(radius, splat(out, sigma))
        store(out, i, fma(mul(radius, cos), load(draws.inside, i), load(out, i)))
        if i + 16 < len(out):
            store(out, i + 16, fma(mul(radius, sin), load(draws.inside, i + 16), load(out, i + 16)))
    store_state(draws.seed, state)


@inlined
def _fetch(draws: Draws, tiles: Tiles, j: int, out: Floats) -> None:
    """Write the replicate's rows of column j, before the noise."""
    x = tiles.X[j]
    mean = tiles.mean[j]
    scale = tiles.scale[j]
    rows = draws.rows
    if len(rows):
        for i in range(draws.n):
            out[i] = (x[rows[i]] - mean) * scale
    else:
        whole = draws.n // 8 * 8
        for i in range(0, whole, 8):
            store(out, i, mul(subtract(load(x, i), splat(x, mean)), splat(x, scale)))
        for i in range(whole, draws.n):
            out[i] = (x[i] - mean) * scale


@inlined
def _rescale(vector: Floats, factor: float) -> None:
    for i in range(0, len(vector), 16):
        store(vector, i, mul(load(vector, i), splat(vector, factor)))


@helper
def _set_coordinates(draws: Draws, j: int, vector: Floats) -> None:
    """Replace the vector's coordinates in Q by those revealed of column j; by zeros if j is −1."""
    m = draws.n_directions
    excess = draws.shares
    multiply(draws.single_basis, m, draws.n, vector, excess)
    for k in range(1, m if j >= 0 else 0):
        excess[k] -= draws.revealed[k - 1, j]
    for k in range(m, m + 3):
        excess[k] = 0.0
    accumulate(draws.single_basis, m, draws.n, excess, -1.0, vector)


@helper
def _draw_remainder(draws: Draws, j: int, column: Floats) -> None:
    """Turn x into the part of v that Q leaves, given its two components."""
    n = draws.n
    x_square = dot(column, column, n)
    _set_coordinates(draws, -1, column)
    if dot(column, column, n) <= 1e-10 * x_square:  # Q spans x, so any direction will do
        clear(column, n)
        _add_normals(draws, 1.0, column)
    _set_coordinates(draws, -1, column)
    _rescale(column, 1 / math.sqrt(dot(column, column, n)))

    normal = draws.scratch[0]
    clear(normal, n)
    _add_normals(draws, 1.0, normal)
    _set_coordinates(draws, -1, normal)
    overlap = splat(column, -dot(normal, column, n))
    for i in range(0, n, 16):
        store(normal, i, fma(load(column, i), overlap, load(normal, i)))

    along = splat(column, draws.remainder[PARALLEL, j])
    across = math.sqrt(draws.remainder[PERPENDICULAR_SQUARE, j] / dot(normal, normal, n))
    for i in range(0, n, 16):
        store(column, i, fma(load(normal, i), splat(column, across), mul(load(column, i), along)))


@kernel
def draw_columns(draws: Draws, tiles: Tiles, screen: Screen, count: int) -> None:
    """Draw the first `count` columns of the shortlist in full."""
    n_rows = tiles.X.shape[1]
    for place in range(count):
        if place + _AHEAD < count:
            ahead = screen.shortlist[place + _AHEAD]
            for i in range(0, n_rows + 7, 8):
                prefetch(tiles.X, ahead * n_rows + i)
            for k in range(draws.n_directions - 1):
                prefetch(draws.revealed, k * draws.revealed.shape[1] + ahead)
            prefetch(tiles.mean, ahead)
            prefetch(tiles.scale, ahead)
        j = screen.shortlist[place]
        slot = draws.n_drawn + place
        column = draws.columns[slot]
        _fetch(draws, tiles, j, column)
        if len(draws.remainder):
            _draw_remainder(draws, j, column)
        else:
            _add_normals(draws, draws.delta * draws.gain[j], column)
        _set_coordinates(draws, j, column)
        length = math.sqrt(dot(column, column, draws.n))
        _rescale(column, 1 / length if length else 0.0)
        draws.features[slot] = j
        draws.lengths[slot] = length if length else 1.0
        if len(draws.remainder):
            draws.lengths[slot] = math.sqrt(draws.n)
    draws.n_drawn += count

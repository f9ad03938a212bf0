"""Normal draws, 32 at a time: eight xoshiro256++ generators feeding a Box–Muller transform.

Each pair of draws uses 31 bits for the radius and 25 for the angle and signs, in single
precision. No draw exceeds 6.67 in size; a true normal does so with probability 3e-11.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .._core.typing import Floats, Ints
from .jit import aligned, inlined, intrinsic, kernel, padded
from .record import Doubles, Record, SingleRows, Singles, Words
from .simd import Vector, add, call_llvm, fma, load, mul, prefetch, smaller, splat, store, totals

_SINGLES = ir.VectorType(ir.FloatType(), 16)
_WORDS = ir.VectorType(ir.IntType(32), 16)
_AHEAD = 256  # numbers past the next two rows that are fetched while these two are drawn


def _all(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _advance(b: Any, state: list[Any]) -> Any:
    """Emit one step of xoshiro256++ (Blackman and Vigna), giving 16 words of 32 bits."""

    def rotate(x: Any, bits: int) -> Any:
        return b.or_(b.shl(x, _all(x, bits)), b.lshr(x, _all(x, 64 - bits)))

    s0, s1, s2, s3 = state
    output = b.add(rotate(b.add(s0, s3), 23), s0)
    s2 = b.xor(s2, s0)
    s3 = b.xor(s3, s1)
    state[:] = b.xor(s0, s3), b.xor(s1, s2), b.xor(s2, b.shl(s1, _all(s1, 17))), rotate(s3, 45)
    return b.bitcast(output, _WORDS)


def _series(b: Any, x: Any, coefficients: list[float]) -> Any:
    value = _all(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = call_llvm(b, "fmuladd", _SINGLES, value, x, _all(x, coefficient))
    return value


def _radius(b: Any, words: Any) -> Any:
    """Emit √(−2 log u) for u = (top 31 bits + ½)/2³¹."""
    u = b.sitofp(b.lshr(words, _all(words, 1)), _SINGLES)
    bits = b.bitcast(b.fadd(u, _all(u, 0.5)), _WORDS)
    # Split into 2^exponent · m with m in [√½, √2); then log m = 2 artanh((m − 1)/(m + 1)).
    exponent = b.ashr(b.sub(bits, _all(bits, 0x3F3504F3)), _all(bits, 23))
    m = b.bitcast(b.sub(bits, b.shl(exponent, _all(bits, 23))), _SINGLES)
    s = b.fdiv(b.fsub(m, _all(m, 1.0)), b.fadd(m, _all(m, 1.0)))
    fraction = b.fmul(s, _series(b, b.fmul(s, s), [-4 / (2 * i + 1) for i in range(4)]))
    whole = b.sitofp(b.sub(_all(bits, 31), exponent), _SINGLES)
    square = call_llvm(b, "fmuladd", _SINGLES, whole, _all(whole, 2 * math.log(2)), fraction)
    return call_llvm(b, "sqrt", _SINGLES, square)


def _direction(b: Any, words: Any) -> tuple[Any, Any]:
    """Emit a uniform point of the unit circle: an angle in (0, π/2) and two random signs."""
    odd = b.sitofp(b.or_(b.ashr(words, _all(words, 8)), _all(words, 1)), _SINGLES)
    x = b.fmul(odd, _all(odd, math.pi / 2**25))
    x2 = b.fmul(x, x)
    taylor = [(-1) ** (i // 2) * math.sqrt(0.5) / math.factorial(i) for i in range(9)]
    cos = _series(b, x2, taylor[0::2])
    sin = b.fmul(x, _series(b, x2, taylor[1::2]))

    def signed(value: Any, bit: int) -> Any:
        sign = b.shl(b.lshr(words, _all(words, bit)), _all(words, 31))
        return b.bitcast(b.xor(b.bitcast(value, _WORDS), sign), _SINGLES)

    return signed(b.fsub(cos, sin), 0), signed(b.fadd(cos, sin), 1)  # of the angle x + π/4


@intrinsic
def polar(_: Any, state: Any) -> Any:
    """Vectors of the radius, cosine and sine of standard normal pairs, and the next state."""
    result = types.Tuple([*[Vector(types.float32)] * 3, state])

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        lanes = [b.extract_value(args[0], i) for i in range(4)]
        parts = _radius(b, _advance(b, lanes)), *_direction(b, _advance(b, lanes))
        return context.make_tuple(b, result, [*parts, context.make_tuple(b, state, lanes)])

    return result(state), emit


@intrinsic
def stretch(_: Any, radius: Any, df: Any) -> Any:
    """From a normal pair's radius r to that of a pair of t variables, √(df·expm1(r²/df))."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        r = args[0]
        one = _all(args[0], 1.0)
        # h(x) = expm1(x)/x by its series at x/64, and then by h(2x) = h(x)·(1 + x·h(x)/2).
        x = b.fmul(b.fdiv(b.fmul(r, r), args[1]), _all(r, 1 / 64))
        h = _series(b, x, [1 / math.factorial(i + 1) for i in range(7)])
        for doubling in range(6):
            half = b.fmul(x, _all(x, 2.0 ** (doubling - 1)))
            h = b.fmul(h, call_llvm(b, "fmuladd", _SINGLES, half, h, one))
        return b.fmul(r, call_llvm(b, "sqrt", _SINGLES, h))

    return radius(radius, df), emit


@inlined
def load_state(seed: np.ndarray) -> Any:
    """The generators' state, from 32 words."""
    return load(seed, 0), load(seed, 8), load(seed, 16), load(seed, 24)


@inlined
def store_state(seed: np.ndarray, state: Any) -> None:
    store(seed, 0, state[0])
    store(seed, 8, state[1])
    store(seed, 16, state[2])
    store(seed, 24, state[3])


class Jitter(Record):
    """A buffer, `out`, for jittered designs of n rows. Like `base`, it is padded."""

    base: SingleRows
    out: SingleRows
    lengths: Doubles
    inside: Singles  # 1 in the n places of a padded row, and 0 in its padding
    n: int
    seed: Words

    @classmethod
    def allocate(cls, n: int, p: int) -> "Jitter":
        out = aligned((p, padded(n)), np.float32)
        inside = aligned(padded(n), np.float32)
        inside[:n] = 1
        return cls(out, out, np.empty(p), inside, n, np.zeros(32, np.uint64))

    def draw(
        self, rng: np.random.Generator, delta: float, base: Floats, rows: Ints | slice
    ) -> None:
        """Write the features of base + δZ, centred and at length 1, and the lengths that they had.

        `rows` are the samples to take from `base`; a slice stands for all.
        """
        self.seed[:] = draw_seed(rng)
        if isinstance(rows, slice):
            self.base = base
        else:
            self.base = self.out
            _take(base, rows.astype(np.uintp), self.out)
        _jitter_rows(self, float(delta))


@kernel
def _take(base: Floats, places: Ints, out: Floats) -> None:
    p, width = base.shape
    for j in range(0, p, 2):
        for line in range((j + 2) * width, (j + 4) * width, 16):
            prefetch(base, line + _AHEAD)
        k = smaller(j + 1, p - 1)
        a = base[j]
        b = base[k]
        first = out[j]
        second = out[k]
        for i in range(len(places)):
            first[i] = a[places[i]]
            second[i] = b[places[i]]


@inlined
def _normalise(jitter: Jitter, j: int, total: float, squares: float) -> None:
    """Centre row j and scale it to length 1, given its sum and its sum of squares."""
    rows = jitter.out
    inside = jitter.inside
    n = np.float32(jitter.n)
    width = jitter.out.shape[1]
    if 0 <= j < len(jitter.lengths):
        mean = total / n
        length = math.sqrt(squares - n * mean * mean)
        gain = splat(rows, np.float32(1) / length)
        shift = splat(rows, -mean)
        for i in range(0, width, 16):
            centred = fma(shift, load(inside, i), load(rows, j * width + i))
            store(rows, j * width + i, mul(centred, gain))
        jitter.lengths[j] = length


@kernel
def _jitter_rows(jitter: Jitter, delta: float) -> None:
    """Set out = base + δZ, and normalise its first len(lengths) rows while they are in cache.

    The normalising runs two rows behind, so that it need not wait for their sums.
    """
    seed = jitter.seed
    base = jitter.base
    out = jitter.out
    inside = jitter.inside
    state = load_state(seed)
    p, width = out.shape
    zero = splat(out, 0.0)
    sums = totals(zero, zero, zero, zero)
    for j in range(0, p + 2, 2):
        first = j * width
        second = smaller(j + 1, p - 1) * width
        a = aa = b = bb = zero
        for i in range(0, width if j < p else 0, 16):
            ahead = first + 2 * (width + i) + _AHEAD
            prefetch(base, ahead)
            prefetch(base, ahead + 16)
            prefetch(out, ahead)
            prefetch(out, ahead + 16)
            radius, cos, sin, state = polar(state)
            size = mul(load(inside, i), splat(out, delta))
            u = fma(mul(radius, cos), size, load(base, first + i))
            v = fma(mul(radius, sin), size, load(base, second + i))
            store(out, second + i, v)
            store(out, first + i, u)
            a = add(a, u)
            aa = fma(u, u, aa)
            b = add(b, v)
            bb = fma(v, v, bb)
        _normalise(jitter, j - 2, sums[0], sums[1])
        _normalise(jitter, j - 1, sums[2], sums[3])
        sums = totals(a, aa, b, bb)


@kernel
def _fill_student(seed: np.ndarray, df: float, gain: float, out: Floats) -> None:
    """Bailey's polar method. The two of a pair are not independent, so only one is kept."""
    state = load_state(seed)
    for i in range(0, len(out), 16):
        radius, cos, _, state = polar(state)
        store(out, i, mul(stretch(radius, splat(out, df)), mul(cos, splat(out, gain))))


@kernel
def _fill_laplace(seed: np.ndarray, out: Floats) -> None:
    """The difference of two exponentials, each of them half a squared radius."""
    state = load_state(seed)
    for i in range(0, len(out), 16):
        a, _, _, state = polar(state)
        b, _, _, state = polar(state)
        store(out, i, mul(fma(mul(b, b), splat(out, -1.0), mul(a, a)), splat(out, 0.125**0.5)))


def draw_seed(rng: np.random.Generator) -> np.ndarray:
    # Raw words are ten times quicker to get, but only PCG64 is known to fill all 64 bits.
    if isinstance(rng.bit_generator, np.random.PCG64):
        return rng.bit_generator.random_raw(32)
    return rng.integers(2**64, size=32, dtype=np.uint64)


def standard_normal(rng: np.random.Generator, n: int, p: int) -> Floats:
    """An n × p matrix in single precision: the Z that a `Jitter` would draw."""
    jitter = Jitter.allocate(n, p)
    jitter.lengths = np.empty(0)
    jitter.draw(rng, 1.0, jitter.out, slice(None))
    return jitter.out[:, :n].T


def student_t(rng: np.random.Generator, df: float, n: int, p: int) -> Floats:
    """An n × p matrix of Student's t at variance 1, in single precision."""
    out = np.empty(padded(n * p), dtype=np.float32)
    _fill_student(draw_seed(rng), min(float(df), 1e12), math.sqrt(1 - 2 / df), out)
    return out[: n * p].reshape(p, n).T


def laplace(rng: np.random.Generator, n: int, p: int) -> Floats:
    """An n × p matrix of Laplace draws at variance 1, in single precision."""
    out = np.empty(padded(n * p), dtype=np.float32)
    _fill_laplace(draw_seed(rng), out)
    return out[: n * p].reshape(p, n).T

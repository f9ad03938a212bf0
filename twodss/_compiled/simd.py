"""512-bit vectors for numba: 16 singles, 8 doubles or 8 integers.

Columns hold about a hundred values, and on loops that short LLVM's own vectoriser spends most
of its time in remainders. These are portable LLVM operations: a processor with narrower
registers runs each as two or four instructions. Bounds are checked under NUMBA_BOUNDSCHECK=1.

On AVX2 a product with 500 columns takes four fifths of the time of a plain loop under `fastmath`,
and `sampler`, whose arithmetic every seed relies on, is written in these vectors. They use numba's
documented low-level extension interface.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .jit import config, intrinsic
from .record import WORD


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 512 // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _declare(builder: Any, name: str, signature: Any) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def _fields(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return cgutils.create_struct_proxy(kind)(context, builder, value=array)


def call_llvm(builder: Any, name: str, result: Any, *args: Any, **flags: Any) -> Any:
    """Call the LLVM intrinsic `name`, specialised for the type of its last argument."""
    vector = args[-1].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(_declare(builder, f"llvm.{name}.{suffix}", signature), args, **flags)


def _address(context: Any, builder: Any, kind: Any, args: Any, count: int) -> Any:
    array, index = args
    fields = _fields(context, builder, kind, array)
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, builder.sub(fields.nitems, WORD(count - 1)))
    first = builder.gep(fields.data, [index])
    return builder.bitcast(
        first, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer()
    )


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """How many of an array's numbers fill a vector."""
    return types.intp(array), lambda *_: WORD(Vector(array.dtype).lanes)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector at a flat index of a contiguous array."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args, vector.lanes), align=4)

    return vector(array, types.intp), emit


@intrinsic
def load_as(_: Any, like: Any, array: Any, index: Any) -> Any:
    """As `load`, widened if need be to the precision of the vector `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(_address(context, builder, array, args[1:], like.lanes), align=4)
        return builder.fpext(value, args[0].type)

    return like(like, array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector at a flat index, rounded if need be to the array's precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[:2], value.lanes)
        narrow = ir.VectorType(context.get_data_type(array.dtype), value.lanes)
        builder.store(builder.fptrunc(args[2], narrow), address, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line at a flat index. It reads nothing, so the index may be outside."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(_fields(context, builder, array, args[0]).data, [args[1]])
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to read, to keep, and it is data
        values = [builder.bitcast(address, ir.IntType(8).as_pointer()), *flags]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(_declare(builder, "llvm.prefetch.p0", kind), values)

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of the array `like`."""
    vector = Vector(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
        first = builder.insert_element(empty, args[1], ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, empty, ir.Constant(ir.VectorType(ir.IntType(32), vector.lanes), None)
        )

    return vector(like, like.dtype), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call_llvm(builder, "fmuladd", args[0].type, *args)

    return a(a, b, c), emit


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    return vector(vector), lambda _, b, signature, args: call_llvm(b, "fabs", args[0].type, *args)


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    return vector(vector), lambda _, b, signature, args: call_llvm(b, "sqrt", args[0].type, *args)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scalar = args[0].type.element
        return call_llvm(
            builder, "vector.reduce.fadd", scalar, scalar(-0.0), args[0], fastmath=("reassoc",)
        )

    return vector.dtype(vector), emit


@intrinsic
def totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """`total` of four vectors, in half the instructions."""
    result = types.UniTuple(a.dtype, 4)
    count = a.lanes

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def fold(x: Any, y: Any, run: int) -> Any:
            """Add the two halves of each run of lanes: those of x, then those of y."""
            low = [i for i in range(2 * count) if i % run < run // 2]
            masks = (
                ir.VectorType(ir.IntType(32), count)([i + shift for i in low])
                for shift in (0, run // 2)
            )
            return builder.fadd(*(builder.shuffle_vector(x, y, mask) for mask in masks))

        sums = fold(fold(args[0], args[1], count), fold(args[2], args[3], count), count // 2)
        run = count // 4
        while run > 1:
            other = ir.VectorType(ir.IntType(32), count)([i ^ run // 2 for i in range(count)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, other))
            run = run // 2
        four = [builder.extract_element(sums, WORD(i * count // 4)) for i in range(4)]
        return context.make_tuple(builder, result, four)

    return result(a, b, c, d), emit


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i says whether lane i of a exceeds that of b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(a.lanes))
        return builder.zext(bits, WORD)

    return types.intp(a, b), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return types.intp(types.intp), lambda context, builder, signature, args: builder.ctpop(*args)


def _lanewise(instruction: str) -> Callable[..., Any]:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda context, builder, sig, args: getattr(builder, instruction)(*args)

    return intrinsic(typer)


def _lanewise_choice(comparison: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *args), *args)

    return intrinsic(lambda _, a, b: (a(a, b), emit))


def _choice(comparison: str) -> Callable[..., Any]:
    """Python's `min` or `max` of two numbers, in one instruction and with nothing to compile."""

    def typer(typing: Any, a: Any, b: Any) -> Any:
        kind = typing.unify_types(types.unliteral(a), types.unliteral(b))

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = builder.fcmp_ordered if isinstance(kind, types.Float) else builder.icmp_signed
            return builder.select(compare(comparison, args[1], args[0]), args[1], args[0])

        return kind(kind, kind), emit

    return intrinsic(typer)


add = _lanewise("fadd")
subtract = _lanewise("fsub")
mul = _lanewise("fmul")
divide = _lanewise("fdiv")
smaller = _choice("<")
larger = _choice(">")
minimum = _lanewise_choice("<")
maximum = _lanewise_choice(">")

"""The arrays of a `Record`, as kernels see them: contiguous, and with no negative indices.

They are numba's arrays in all else. Its general indexing takes several times as long to compile.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core.cgutils import do_boundscheck, unpack_tuple
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global

WORD = ir.IntType(64)


class Buffer(types.Array):
    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"Buffer({dtype}, {ndim})")


extending.register_model(Buffer)(extending.models.ArrayModel)


def _part(context: Any, builder: Any, kind: Any, array: Any, name: str, *axis: int) -> Any:
    """Emit the `data` or `nitems` of an array, or its `shape` along an axis."""
    place = context.data_model_manager[kind].get_field_position(name)
    return builder.extract_value(array, [place, *axis])


def _make_buffer(context: Any, builder: Any, kind: Buffer, data: Any, shape: list[Any]) -> Any:
    model = context.data_model_manager[kind]
    size = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    count = builder.mul(*shape) if kind.ndim == 2 else shape[0]
    strides = [builder.mul(shape[1], size), size] if kind.ndim == 2 else [size]
    array = model.get_value_type()(None)
    for name, value in {"data": data, "nitems": count, "itemsize": size}.items():
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in {"shape": shape, "strides": strides}.items():
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


def register_fields(record_type: type) -> None:
    """Let kernels read any field of a record, with no function to compile for each."""

    @extending.infer_getattr
    class Attributes(AttributeTemplate):
        key = record_type

        def generic_resolve(self, record: Any, name: str) -> Any:  # type: ignore[override]
            return record.kind._fields[name].type if name in record.kind._fields else None

    @extending.lower_getattr_generic(record_type)
    def read(context: Any, builder: Any, record: Any, words: Any, name: str) -> Any:
        field = record.kind._fields[name]

        def word(offset: int, kind: Any) -> Any:
            address = builder.gep(words, [WORD(field.slot + offset)])
            return builder.load(builder.bitcast(address, kind.as_pointer()))

        if not field.ndim:
            return word(0, context.get_value_type(field.type))
        data = word(0, context.get_data_type(field.type.dtype).as_pointer())
        shape = [word(1 + axis, WORD) for axis in range(field.ndim)]
        return _make_buffer(context, builder, field.type, data, shape)


def _indexed(array: Any, index: Any) -> tuple[Any, Any] | None:
    """The types of `array[index]` and of the index, for a number or a pair into a buffer."""
    indices = getattr(index, "types", [index])
    if not isinstance(array, Buffer) or not all(isinstance(i, types.Integer) for i in indices):
        return None
    item = array.dtype if len(indices) == array.ndim else Buffer(array.dtype, 1)
    return item, types.intp if len(indices) == 1 else types.UniTuple(types.intp, 2)


@infer_global(operator.getitem)
class _Get(AbstractTemplate):
    metadata = {"target": "cpu"}  # noqa: RUF012  (which puts it before numba's dozens of others)

    def generic(self, args: Any, _: Any) -> Any:
        typed = _indexed(*args)
        return typed and typed[0](args[0], typed[1])


@infer_global(operator.setitem)
class _Set(AbstractTemplate):
    metadata = _Get.metadata

    def generic(self, args: Any, _: Any) -> Any:
        typed = _indexed(*args[:2])
        if typed and not isinstance(typed[0], Buffer):
            return types.none(args[0], typed[1], typed[0])
        return None


def _locate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array, index = args[:2]
    indices = [index] if index.type == WORD else unpack_tuple(builder, index)
    if config.BOUNDSCHECK:  # type: ignore[attr-defined]
        for axis, i in enumerate(indices):
            length = _part(context, builder, kind, array, "shape", axis)
            do_boundscheck(context, builder, i, length)
    if kind.ndim == 2:
        indices[0] = builder.mul(indices[0], _part(context, builder, kind, array, "shape", 1))
    pointer = _part(context, builder, kind, array, "data")
    for i in indices:
        pointer = builder.gep(pointer, [i], inbounds=True)
    return pointer


@extending.lower_builtin(operator.getitem, Buffer, types.intp)
@extending.lower_builtin(operator.getitem, Buffer, types.UniTuple(types.intp, 2))
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _locate(context, builder, signature, args)
    item = signature.return_type
    if not isinstance(item, Buffer):
        return context.unpack_value(builder, item, pointer)
    width = _part(context, builder, signature.args[0], args[0], "shape", 1)
    return _make_buffer(context, builder, item, pointer, [width])


for _item in (types.Number, types.Boolean):

    @extending.lower_builtin(operator.setitem, Buffer, types.intp, _item)
    @extending.lower_builtin(operator.setitem, Buffer, types.UniTuple(types.intp, 2), _item)
    def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _locate(context, builder, signature, args)
        context.pack_value(builder, signature.args[2], args[2], pointer)
        return context.get_dummy_value()

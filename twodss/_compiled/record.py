"""Named arrays and numbers that a kernel reaches through one pointer.

They hold a solver's state, which Python and the kernels both change in place. Named tuples cannot
be changed, and a call that passes the least-squares solver's three takes 6 µs, against 2 with
these. Without `shortcuts` they rest on numba's extension interface alone.
"""

import ctypes
from functools import cache
from typing import Annotated, Any, ClassVar, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import carray, extending, from_dtype, types

from .jit import array_type, intrinsic, shortcuts

Singles = Annotated[np.ndarray, np.float32, 1]
SingleRows = Annotated[np.ndarray, np.float32, 2]
Doubles = Annotated[np.ndarray, np.float64, 1]
DoubleRows = Annotated[np.ndarray, np.float64, 2]
Indices = Annotated[np.ndarray, np.intp, 1]
Words = Annotated[np.ndarray, np.uint64, 1]
Flags = Annotated[np.ndarray, np.bool_, 1]

WORD = ir.IntType(64)
_SLOTS = 3  # words for each field: a number, or an address and a shape


def _address(array: np.ndarray) -> int:
    if array.size and array.flags.writeable:  # twice as fast as the general way
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


class _Number:
    ndim = 0

    def __init__(self, slot: int, kind: type) -> None:
        self.slot = slot
        self.real = kind is float
        self.type = types.float64 if self.real else types.int64

    def __get__(self, record: "Record", _: type) -> Any:
        return record._reals[self.slot] if self.real else record._words[self.slot]

    def __set__(self, record: "Record", value: Any) -> None:
        if self.real:
            record._reals[self.slot] = value
        else:
            record._words[self.slot] = int(value)


class _Array:
    """Having no `__get__`, it leaves Python to read the array from the record's `__dict__`."""

    def __init__(self, slot: int, name: str, dtype: type, ndim: int) -> None:
        self.slot = slot
        self.name = name
        self.dtype = np.dtype(dtype)
        self.ndim = ndim
        self.type = array_type(from_dtype(self.dtype), ndim)

    def __set__(self, record: "Record", array: np.ndarray) -> None:
        if array is vars(record).get(self.name):
            return
        if array.dtype != self.dtype or array.ndim != self.ndim or not array.flags.c_contiguous:
            raise TypeError(f"{self.name} must be a contiguous {self.type}.")
        vars(record)[self.name] = array
        for slot, word in enumerate((_address(array), *array.shape), self.slot):
            record._words[slot] = word


class Record:
    """Annotate fields with `int`, `bool`, `float` or an array type above.

    Give them in order or by name. Those left out are zero, or empty. Python may assign to any
    field. A kernel may assign to the numbers.
    """

    _fields: ClassVar[dict[str, _Number | _Array]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["_fields"]
        cls._fields = {}
        for name, hint in hints.items():
            slot = _SLOTS * len(cls._fields)
            array = get_args(hint)[1:]
            cls._fields[name] = _Array(slot, name, *array) if array else _Number(slot, hint)
            setattr(cls, name, cls._fields[name])
            if not shortcuts:
                _overload_field(name)
        # If numba looks here, it finds the type without a call into Python, which takes 10 µs.
        cls._numba_type_ = _type_of(cls)  # type: ignore[attr-defined]

    def __init__(self, *values: Any, **named: Any) -> None:
        words = np.zeros(_SLOTS * len(self._fields), dtype=np.int64)
        self._address = words.ctypes.data
        self._words = words.data
        self._reals = words.view(float).data
        named.update(zip(self._fields, values, strict=False))
        for name, field in self._fields.items():
            if name in named:
                setattr(self, name, named[name])
            elif isinstance(field, _Array):
                vars(self)[name] = np.zeros((0,) * field.ndim, field.dtype)

    def length_of(self, name: str) -> np.ndarray:
        """An array of one number, through which a kernel can shorten a field and restore it."""
        slot = self._fields[name].slot + 1
        return np.asarray(self._words)[slot : slot + 1]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(getattr(self, name) for name in self._fields)


class _RecordType(types.Type):
    def __init__(self, kind: type[Record]) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__name__}")


_type_of: Any = cache(_RecordType)


@extending.register_model(_RecordType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, record: _RecordType) -> None:
        super().__init__(manager, record, WORD.as_pointer())


@extending.typeof_impl.register(Record)
def _typeof(record: Record, _: Any) -> _RecordType:
    return _type_of(type(record))


@extending.unbox(_RecordType)
def _unbox(_: Any, record: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(record, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


def _slot(builder: Any, words: Any, slot: Any, kind: Any) -> Any:
    """Emit a pointer to one word of a record."""
    return builder.bitcast(builder.gep(words, [slot]), kind.as_pointer())


@extending.lower_setattr_generic(_RecordType)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    field = signature.args[0].kind._fields[name]
    value = context.cast(builder, args[1], signature.args[1], field.type)
    builder.store(value, _slot(builder, args[0], WORD(field.slot), value.type))


@cache
def _overload_field(name: str) -> None:
    """Let kernels read the fields of this name, through numba's documented interface."""

    @extending.overload_attribute(_RecordType, name)
    def getter(record):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        if name not in record.kind._fields:
            return None
        field = record.kind._fields[name]
        slot = field.slot
        read = _reader(types.CPointer(field.type.dtype) if field.ndim else field.type)
        length = _reader(types.intp)
        if field.ndim == 0:
            return lambda record: read(record, slot)
        if field.ndim == 1:
            return lambda record: carray(read(record, slot), length(record, slot + 1))
        return lambda record: carray(
            read(record, slot), (length(record, slot + 1), length(record, slot + 2))
        )


@cache
def _reader(kind: Any) -> Any:
    """An intrinsic that reads a record's word as this type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words, slot = args
        return builder.load(_slot(builder, words, slot, context.get_value_type(kind)))

    return intrinsic(lambda _, record, slot: (kind(record, types.intp), emit))


if shortcuts:
    shortcuts.register_fields(_RecordType)

"""R's .rds and .RData files, by way of the package rdata."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..._core.notes import Note, warn
from ..._core.text import count, listing
from ..grid.forms import Source, frame_as_grid, spelt
from ..grid.names import choose_table, matches
from ..options import Options, TableError, check_table_size, import_extra, parsing


@dataclass(frozen=True, eq=False)
class _Found:
    """A table, and the other members of the list or workspace that holds it."""

    table: pd.DataFrame
    neighbours: Mapping[str, Any]


def is_r(data: bytes) -> bool:
    """Whether the bytes start as those of `save` or `saveRDS` do."""
    return bool(re.match(rb"RD[AX][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}", data))


def read_r(data: bytes, options: Options) -> Source:
    """A data frame or a matrix: the file's only one, or the one that `sheet` names.

    A vector beside it serves as one of its columns, if the user names the vector.
    """
    content, faults = _convert(data)
    tables = dict(_tables(content, "", {}))
    sheet = options.sheet
    for name, fault in faults.items():
        if not tables or (sheet is not None and sheet.partition("$")[0] == name):
            raise fault
    if not tables:
        raise TableError(
            "The file holds no data frame or matrix. In R, save one by itself, as in "
            "saveRDS(as.matrix(assay(x)), 'table.rds')."
        )
    if faults and sheet is None:
        text = f"Left out {listing(faults)}. {next(iter(faults.values()))}"
        warn(Note("reading", text))
    headings = {}
    for name, found in tables.items():
        vectors = _vectors(found, options.expected_columns)
        fitting = [key for key, vector in vectors.items() if len(vector) == len(found.table)]
        headings[name] = (found.table.size, [*map(str, found.table), *fitting])
    found = tables[choose_table(headings, sheet, options, "table")]
    table = found.table
    check_table_size(len(table), table.shape[1], len(data), options.max_bytes)

    samples = table.columns if options.features_in_rows else table.index
    vectors = _vectors(found, (*options.mentioned, *options.expected_columns))
    columns = {
        name: _by_sample(name, vector, _sample_names(table, vector, options))
        for name, vector in vectors.items()
    }
    described = None
    if columns and options.features_in_rows:
        described = frame_as_grid(pd.DataFrame(columns, samples))
    elif columns:
        table = table.assign(**columns)
    unread = [name for name, item in found.neighbours.items() if _shape(item) == samples.shape]
    return Source(table, described, format="R", unread_columns=unread, several_tables=True)


def _shape(item: Any) -> tuple[int, ...]:
    return getattr(item, "shape", ())


def _convert(data: bytes) -> tuple[Any, dict[str, TableError]]:
    """The file's object, or its objects by name; and the faults of those that were left out."""
    rdata = import_extra("rdata", "r", "R's .rds and .RData files")
    classes = _constructors(rdata.conversion.DEFAULT_CLASS_MAP)
    is_workspace = data.startswith(b"RD")
    objects = {}
    faults = {}
    # The library warns of each class that has no counterpart in Python.
    with parsing("R file"), warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(data, extension=".rda" if is_workspace else ".rds")

        def convert(item: Any) -> Any:
            return rdata.conversion.convert(replace(parsed, object=item), classes)

        for name, item in _pairs(parsed.object) if is_workspace else [("", parsed.object)]:
            try:
                # A workspace also holds functions and models, which the library fails on.
                with suppress(AssertionError, NotImplementedError, RecursionError):
                    _forget_axis_titles(item)
                    objects[name] = _with_names(item, convert(item), convert)
            except TableError as fault:
                faults[name] = fault
            except (ValueError, TypeError, KeyError, IndexError) as error:
                faults[name] = TableError(
                    f"An R object cannot be read ({error}). In R, save a data frame or a matrix."
                )
    return objects if is_workspace else objects.get(""), faults


def _pairs(pairlist: Any) -> Iterator[tuple[str, Any]]:
    """The names and values in one of R's linked lists: a workspace, or an object's attributes."""
    while pairlist is not None and pairlist.tag is not None:
        symbol = pairlist.tag.referenced_object or pairlist.tag
        item, pairlist = pairlist.value
        yield symbol.value.value.decode(errors="replace"), item


def _forget_axis_titles(item: Any) -> None:
    """The library keeps dimnames by their titles, so it fails on the blank ones of table(a, b)."""
    for name, attribute in _pairs(item.attributes):
        if name == "dimnames":
            attribute.attributes = None
    if item.info.type.name == "VEC":
        for member in item.value:
            _forget_axis_titles(member)


def _with_names(item: Any, value: Any, convert: Callable[[Any], Any]) -> Any:
    """The converted `value` of an R object, in which each named vector is a Series.

    The library keeps the names of numbers, but not those of text, factors or dates.
    """
    names = dict(_pairs(item.attributes)).get("names")
    if names is None:
        return value
    if isinstance(value, dict) and item.info.type.name == "VEC":
        members = dict(zip(convert(names), item.value, strict=True))
        return {key: _with_names(members[key], member, convert) for key, member in value.items()}
    if len(_shape(value)) == 1 and not hasattr(value, "coords"):
        return pd.Series(value, index=pd.Index(convert(names), dtype=object))
    return value


def _constructors(defaults: Mapping[str, Any]) -> dict[str, Any]:
    """How each of R's classes becomes a Python object."""

    def data_frame(columns: Any, attrs: Any) -> pd.DataFrame:
        if len(columns) < len(attrs["names"]):  # the library has kept one of each name
            raise TableError("A data frame repeats a column name. Use make.unique on its names.")
        # A column can be a matrix, as the x of many a data set for regression is.
        flat = []
        for name, column in columns.items():
            if np.ndim(column) < 2:
                flat.append((name, column))
                continue
            for key, part in _as_table(column).items():
                is_extension = isinstance(part.dtype, pd.api.extensions.ExtensionDtype)
                flat.append((f"{name}.{key}", part.array if is_extension else part.to_numpy()))
        by_position = {i: column for i, (_, column) in enumerate(flat)}
        frame = defaults["data.frame"](by_position, attrs)
        return frame.set_axis([str(name) for name, _ in flat], axis=1)

    def factor(kind: str, codes: Any, attrs: Any) -> Any:
        if hasattr(codes, "coords"):  # it has names, and NA has become NaN
            codes = np.nan_to_num(codes.to_numpy(), nan=-1).astype(int)
        return defaults[kind](codes, attrs)

    return {
        **defaults,
        "factor": partial(factor, "factor"),
        "ordered": partial(factor, "ordered"),
        "data.frame": data_frame,
        "integer64": _integer64,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days * 1.0, np.nan), unit="D"),
        "POSIXct": lambda time, _: pd.to_datetime(np.ma.filled(time * 1.0, np.nan), unit="s"),
    }


def _integer64(doubles: Any, attrs: Any) -> Any:
    """The package bit64 keeps an integer's bits in a double, and the least integer for NA."""
    integers = np.asarray(doubles, dtype=np.float64).view(np.int64)
    missing = integers == np.iinfo(np.int64).min
    values = np.where(missing, np.nan, integers)
    if hasattr(doubles, "coords"):  # it has names
        return doubles.copy(data=values)
    if values.ndim == 1 and (np.abs(values) >= 2**53).any():
        # Ids, which a float would round.
        return pd.arrays.IntegerArray(integers, missing).astype("string")
    return values


def _tables(item: Any, name: str, neighbours: Mapping[str, Any]) -> Iterator[tuple[str, _Found]]:
    if isinstance(item, Mapping):
        for key, member in item.items():
            others = {str(other): value for other, value in item.items() if other != key}
            yield from _tables(member, f"{name}${key}" if name else str(key), others)
    elif getattr(item, "ndim", 0) == 2:
        yield name, _Found(_as_table(item), neighbours)


def _as_table(item: Any) -> pd.DataFrame:
    if isinstance(item, pd.DataFrame):
        # As numpy's types, in which R's NA is NaN as it is for every other format.
        table = item.copy()
        for position, dtype in enumerate(item.dtypes):
            if dtype.kind in "iu":
                table.isetitem(position, item.iloc[:, position].astype(float))
        return table
    table = item.to_pandas() if hasattr(item, "to_pandas") else pd.DataFrame(item)
    table = table.rename_axis(index=None, columns=None)
    return table.add_prefix("x") if table.columns.dtype.kind == "i" else table


def _vectors(found: _Found, wanted: tuple[str, ...]) -> dict[str, pd.Series]:
    """The neighbours with these names that are vectors, or matrices of one column."""
    own_names = [*map(str, found.table.columns), *map(str, found.table.index)]
    names = [*own_names, *found.neighbours]
    vectors = {}
    for name in {names[i] for each in wanted for i in matches(each, names)}.difference(own_names):
        item = found.neighbours[name]
        shape = _shape(item)
        if shape[1:] == (1,):
            vectors[name] = _as_table(item).iloc[:, 0]
        elif len(shape) == 1:
            vectors[name] = item.to_pandas() if hasattr(item, "to_pandas") else pd.Series(item)
    return dict(sorted(vectors.items()))


def _has_names(vector: pd.Series) -> bool:
    return vector.index.dtype.kind != "i"


def _sample_names(table: pd.DataFrame, vector: pd.Series, options: Options) -> pd.Index:
    """What the table calls its samples. Integers stand for no names.

    A table without row names, such as a tibble, can have the vector's names in a column.
    """
    if options.features_in_rows:
        return table.columns
    if table.index.dtype.kind != "i" or not _has_names(vector):
        return table.index
    names = set(spelt(vector.index))
    columns = (column for _, column in table.items() if column.is_unique)
    for candidate in chain(columns, [table.index]):
        ids = spelt(candidate)
        is_text = candidate.dtype.kind not in "biuf"
        if names.issuperset(ids) or (is_text and not names.isdisjoint(ids)):
            return pd.Index(ids, dtype=object)
    return table.index


def _by_sample(name: str, vector: pd.Series, samples: pd.Index) -> Any:
    """The vector's values in the samples' order: by name if both have names, else by position."""
    if _has_names(vector) and samples.dtype.kind != "i":
        vector = vector.set_axis(spelt(vector.index))
        ids = spelt(samples)
        if list(vector.index) == ids:
            return vector.array
        if vector.index.has_duplicates or not set(ids) <= set(vector.index):
            raise TableError(
                f"The vector {name!r} has the names {listing(vector.index, 3)}, and the samples "
                f"are {listing(ids, 3)}. Check features_in_rows, or name them alike in R."
            )
        return vector[ids].array
    if len(vector) != len(samples):
        raise TableError(
            f"The vector {name!r} has {count(len(vector), 'value')} for "
            f"{count(len(samples), 'sample')}. If each column of the table is a sample, say "
            "features_in_rows=True."
        )
    text = f"The vector {name!r} was assumed to be in the samples' order, for lack of shared names."
    warn(Note("reading", text))
    return vector.array

"""GEO series matrices: the expression table, and what is said of each sample."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from dataclasses import replace

from ..._core.text import count
from ..grid.cells import check_text_size, collect
from ..grid.forms import Grid, grid_of
from ..grid.header import find_grid
from ..options import Options, TableError
from .delimited import split_lines

_BEGIN = re.compile(rb'!series_matrix_table_begin"?[ \t]*(?:\r*\n|\r|$)')
# A quoted value may hold line breaks; a bare one runs to the next tab or line end.
_VALUE = re.compile(r'\t(?:"(.*?)"(?=\t|\s*$)|([^\t\r\n]*))', re.DOTALL)


def is_series_matrix(data: bytes) -> bool:
    """Whether the bytes start as a series matrix does."""
    return bool(re.match(rb'(?:\xef\xbb\xbf)?\s*"?!(?:Series_|Sample_|series_matrix_)', data))


def read_series_matrix(data: bytes, options: Options) -> tuple[Grid, Grid]:
    """Return the probes × samples table, and the samples' characteristics."""
    begin = _BEGIN.search(data)
    end = data.rfind(b"!series_matrix_table_end")
    if not begin or end < 0:
        marker = "!series_matrix_table_" + ("end" if begin else "begin")
        raise TableError(f"The series matrix is cut off: it has no {marker}. Download it again.")
    check_text_size(data, "\t", options.max_bytes)
    head = data[: begin.end()]
    first_line = (head.count(b"\n") or head.count(b"\r")) + 1
    lines = data[begin.end() : end].removesuffix(b'"').splitlines(keepends=True)
    cells = collect(split_lines(map(_decode, lines), "\t", first_line), options)
    del lines
    if len(cells.lines) < 2:
        raise TableError(
            "The table of this GEO series is empty, as is usual for sequencing. Download the "
            "counts from the series' supplementary files, read those with features_in_rows=True, "
            "and name this file as target_file='FILE' to use its sample characteristics. To see "
            "those alone, say sheet='samples'."
        )
    grid = find_grid(cells, replace(options, header_line=int(cells.lines[0])), "\t")
    ids = cells.words(cells.row(0))[1:]
    return replace(grid, decimal="."), read_characteristics(data, options, ids)


def read_characteristics(data: bytes, options: Options, ids: list[str] | None = None) -> Grid:
    """One row per sample: its accession, each 'key: value' characteristic, the other fields."""
    head = data[: data.find(b"!series_matrix_table_begin")].removesuffix(b'"')
    fields: list[tuple[str, list[str]]] = []
    for entry in re.split(rb'[\r\n]"?!(?=S[a-z]+_)', b"\n" + head):
        if entry.startswith(b"Sample_"):
            text = _decode(entry).rstrip("\r\n")
            values = [" ".join((quoted or bare).split()) for quoted, bare in _VALUE.findall(text)]
            fields.append((text.split("\t")[0].strip('"').removeprefix("Sample_"), values))
    ids = [word for word in dict(fields).get("geo_accession", ids or []) if word]
    if not ids:
        raise TableError("The series matrix has no !Sample_geo_accession line. Download it again.")

    characteristics: dict[str, list[str]] = defaultdict(lambda: [""] * len(ids))
    others: dict[str, list[str]] = {}
    fields_seen: Counter[str] = Counter()
    keys_seen: list[Counter[str]] = [Counter() for _ in ids]
    for field, values in fields:
        if not field.startswith("characteristics"):
            if len(values) >= len(ids):
                others[_counted(field, fields_seen)] = values[: len(ids)]
            continue
        if len(values) < len(ids) or any(values[len(ids) :]):
            raise TableError(
                f"A !Sample_{field} line has {count(len(values), 'value')} for "
                f"{count(len(ids), 'sample')}. Download the file again."
            )
        # Samples that lack a characteristic shift the rest up, so each cell's own key counts.
        for i, cell in enumerate(values[: len(ids)]):
            key, value = _characteristic(field, cell)
            if value:
                characteristics[_counted(key, keys_seen[i])][i] = value
    columns = {"geo_accession": ids} | characteristics
    columns |= {field: values for field, values in others.items() if field not in columns}
    return grid_of(columns, options)


def _characteristic(field: str, cell: str) -> tuple[str, str]:
    """The key and the value in 'age: 31'. A key of the second channel gets ' (ch2)'."""
    key, colon, value = cell.partition(":")
    if not colon:
        return field, cell
    channel = "" if field.endswith("ch1") else f" ({field[-3:]})"
    return key.strip() + channel, value.strip()


def _counted(name: str, seen: Counter[str]) -> str:
    """The name, and 'name (2)' the next time."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"


def _decode(line: bytes) -> str:
    # GEO passes on what each submitter typed, so the encoding can change from line to line.
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")

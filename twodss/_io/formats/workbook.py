"""Rows of cells from a spreadsheet."""

from __future__ import annotations

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ..._core.notes import Note, warn
from ..grid.cells import Row
from ..grid.names import choose_table
from ..options import Options, check_size, parsing
from .workbook_xml import CELL_BYTES, check_package, uncomputed

# How far down a sheet its header is looked for, when choosing among sheets.
_HEADER_ROWS = 20


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as a zip file or an old Excel file does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def split_workbook(data: bytes, options: Options) -> Iterator[Row]:
    """Yield (row number, cells as text) for the chosen sheet of an xlsx, xls or ods file."""
    from python_calamine import CalamineWorkbook

    with parsing("workbook", "has a password"):
        package = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if package:
            check_package(package, options.max_bytes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _choose_sheet(book, options)
        size = CELL_BYTES * sheet.total_height * sheet.total_width
        check_size(size, options.max_bytes, "The sheet takes")
        rows = sheet.to_python(skip_empty_area=False)
        for row, column in uncomputed(package, sheet.name, options.max_bytes) if package else ():
            with suppress(IndexError):  # an empty cell may lie outside the sheet's rectangle
                rows[row][column] = ""
    _warn_of_dates(rows)
    for number, cells in enumerate(rows, start=1):
        yield number, [_spell(cell, options.decimal or ".") for cell in cells]


def _choose_sheet(book: Any, options: Options) -> Any:
    names = book.sheet_names
    tables: dict[str, tuple[int, list[str]]] = {}
    if options.sheet is None and len(names) > 1:
        for name in names:
            sheet = book.get_sheet_by_name(name)
            if sheet.height > 1 and sheet.width > 1:
                top = [cell for row in sheet.to_python(nrows=_HEADER_ROWS) for cell in row]
                headings = [cell for cell in top if isinstance(cell, str)]
                tables[name] = (sheet.height * sheet.width, headings)
    if not tables:
        candidates = names if options.sheet else names[:1]
        tables = {name: (0, []) for name in candidates}
    return book.get_sheet_by_name(choose_table(tables, options.sheet, options, "sheet"))


def _warn_of_dates(rows: list[list[Any]]) -> None:
    """Excel turns gene names such as SEPT2 into dates, which no reader can undo."""
    header = next((row for row in rows if sum(cell != "" for cell in row) > 2), [])
    for names in (header, [row[0] for row in rows if row]):
        dates = [cell for cell in names if isinstance(cell, datetime.date)]
        if 0 < len(dates) < len(names) / 2:
            advice = "Excel does that to gene names such as SEPT2; restore them in the workbook."
            # They may as well be the names of samples.
            warn(Note.listing_samples("reading", "Some names are dates", dates, advice))


def _spell(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return str(cell)

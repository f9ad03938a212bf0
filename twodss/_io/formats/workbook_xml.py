"""What the XML of a zipped workbook tells, and the workbook library does not: how far its sheets
reach, and which formulas were never computed."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from ..._core.notes import Note, warn
from ..._core.text import count, listing
from ..content.unpack import blocks
from ..options import TableError, check_size

_ADDRESS = re.compile(rb"""c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
# A formula and its saved value. One that gave text has t="str", and is not meant.
_FORMULA = re.compile(
    rb"""<c\s(?![^<>]*\bt=["']str)[^<>]*?\br=["']([A-Z]+\d+)["'][^<>]*>"""
    rb"""<f\b([^<>]*?)(?:/>|>[^<>]*</f>)(?:<v\s*/>|<v>([^<>]*)</v>)?</c>"""
)
_ARRAY = re.compile(rb"""(?=.*\bt=["']array).*\bref=["'][A-Z]+\d+:([A-Z]+\d+)""")
# A program that cannot compute asks Excel to, unless it was told to leave that to the user.
_NOT_COMPUTED = re.compile(
    rb"""<calcPr\b(?:[^<>]*fullCalcOnLoad=["'][1t]|(?=[^<>]*"124519")[^<>]*calcOnSave="0")"""
)
_LONGEST_FORMULA = 50_000  # bytes: Excel's 8,192 characters, escaped
# What the workbook library holds in memory for every cell of a sheet's rectangle, even if empty.
CELL_BYTES = 32
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"

Cell = tuple[int, int]  # row and column, counted from 0


def _cell(address: bytes) -> Cell:
    letters = address.rstrip(b"0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"


def check_package(package: ZipFile, max_bytes: float) -> None:
    """Refuse a zip file that is no workbook, or one that would take too much memory."""
    members = package.namelist()
    if "xl/workbook.xml" not in members and "content.xml" not in members:
        raise TableError(
            f"This zip file is not an xlsx workbook: it holds {listing(members, 3)}. "
            "Unpack it, or save the table as xlsx or CSV."
        )
    size = sum(member.file_size for member in package.infolist())
    check_size(size, max_bytes, "Unpacked, the workbook takes")
    if "xl/workbook.xml" in members:
        corners = [_xlsx_corner(package, member, max_bytes) for member in members]
    else:
        corner_by_sheet: dict[str, Cell] = {}
        for sheet, (row, column), _ in _ods_cells(package):
            _, last_column = corner_by_sheet.get(sheet, (0, 0))
            corner_by_sheet[sheet] = (row, max(column, last_column))
        corners = list(corner_by_sheet.values())
    corner = max(corners, key=lambda cell: (cell[0] + 1) * (cell[1] + 1), default=(0, 0))
    area = (corner[0] + 1) * (corner[1] + 1)
    what = f"A sheet reaches to cell {_address(*corner)}, so it takes"
    check_size(CELL_BYTES * area, max_bytes, what)


def _xlsx_corner(package: ZipFile, member: str, max_bytes: float) -> Cell:
    height = 1
    letters = b"A"
    tail = b""  # of the last block, where an address may have begun
    with package.open(member) as stream:
        for block in blocks(stream, max_bytes):
            addresses = _ADDRESS.findall(tail + block)
            if addresses:
                columns, rows = map(set, zip(*addresses, strict=True))
                height = max(height, *map(int, rows))
                letters = max(letters, *columns, key=lambda name: (len(name), name))
            tail = block[-200:]
    return _cell(b"%s%d" % (letters, height))


def _ods_cells(package: ZipFile) -> Iterator[tuple[str, Cell, bool]]:
    """The sheet and the far end of each run of filled cells, and whether it lacks its value."""
    sheet = ""
    row = column = -1
    with package.open("content.xml") as stream:
        for event, tag in ElementTree.iterparse(stream, ("start", "end")):
            if event == "end":
                tag.clear()
            elif tag.tag == f"{_TABLE}table":
                sheet = tag.get(f"{_TABLE}name", "")
                row = -1
            elif tag.tag == f"{_TABLE}table-row":
                row += int(tag.get(f"{_TABLE}number-rows-repeated", 1))
                column = -1
            elif tag.tag.endswith("table-cell"):
                column += int(tag.get(f"{_TABLE}number-columns-repeated", 1))
                if _VALUE_TYPE in tag.attrib or f"{_TABLE}formula" in tag.attrib:
                    yield sheet, (row, column), _VALUE_TYPE not in tag.attrib


def uncomputed(package: ZipFile, sheet: str, max_bytes: float) -> list[Cell]:
    """The cells of formulas that were never computed, with a warning.

    A script that saves a workbook computes nothing. It stores no value, or else a 0.
    """
    if "xl/workbook.xml" in package.namelist():
        cells = _xlsx_uncomputed(package, sheet, max_bytes)
    else:
        cells = [cell for name, cell, bare in _ods_cells(package) if bare and name == sheet]
    if cells:
        text = (
            f"Read {count(len(cells), 'formula')} without a saved value as empty: "
            f"{listing(_address(*cell) for cell in cells)}. Open the workbook in Excel and save "
            "it, which computes them; in LibreOffice, press Ctrl+Shift+F9 first."
        )
        warn(Note("reading", text))
    return cells


def _xlsx_uncomputed(package: ZipFile, sheet: str, max_bytes: float) -> list[Cell]:
    member = _sheet_member(package, sheet)
    if member is None:
        return []
    formulas = _formulas(package, member, max_bytes)
    # openpyxl asks for every workbook to be computed, but never stores a 0 of its own.
    properties = b"".join(package.read(name) for name in package.namelist() if "docProps/" in name)
    awaits_computing = _NOT_COMPUTED.search(package.read("xl/workbook.xml"))
    zero_is_placeholder = awaits_computing and b"openpyxl" not in properties.lower()
    # A script can supply the values. Where it has for a column, a 0 may well be one of them.
    supplied_columns = {
        _cell(address)[1] for address, (_, value) in formulas.items() if value not in (b"", b"0")
    }
    cells: list[Cell] = []
    doubtful = []
    for address, (attributes, value) in formulas.items():
        top, left = _cell(address)
        if value and not (zero_is_placeholder and value == b"0"):
            continue
        if value and left in supplied_columns:
            doubtful.append(address.decode())
            continue
        array = _ARRAY.match(attributes)
        bottom, right = _cell(array[1]) if array and value else (top, left)
        area = (bottom - top + 1) * (right - left + 1)
        check_size(CELL_BYTES * area, max_bytes, "A formula takes")
        cells += product(range(top, bottom + 1), range(left, right + 1))
    if doubtful:
        text = (
            f"Read the 0 saved with {count(len(doubtful), 'formula')} ({listing(doubtful)}) as 0, "
            "but scripts also save 0 for what they did not compute. To be sure, open the "
            "workbook in Excel and save it."
        )
        warn(Note("reading", text))
    return cells


def _formulas(package: ZipFile, member: str, max_bytes: float) -> dict[bytes, tuple[bytes, bytes]]:
    """Each formula's XML attributes and its saved value, by address."""
    formulas = {}
    xml = b""
    with package.open(member) as stream:
        for block in blocks(stream, max_bytes):
            xml = xml[-_LONGEST_FORMULA:] + block
            if b"<f" in xml:
                for address, attributes, value in _FORMULA.findall(xml):
                    formulas[address] = (attributes, value)
    return formulas


def _sheet_member(package: ZipFile, name: str) -> str | None:
    """The member of the package that holds a sheet's cells."""
    relations = "xl/_rels/workbook.xml.rels"
    if relations not in package.namelist():
        return None
    ids = [
        value
        for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if sheet.get("name") == name and key.endswith("}id")
    ]
    for link in ElementTree.fromstring(package.read(relations)):
        member = posixpath.join("/xl", link.get("Target", ""))[1:]
        if link.get("Id") in ids and member in package.namelist():
            return member
    return None

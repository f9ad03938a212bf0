"""Formats that are not read here: say what the file is, and which package reads it."""

from __future__ import annotations

import re

from ..grid.cells import Cells
from ..options import Options, TableError

_THEN = "and save its table as CSV or Parquet."
# How a file starts, and what to say of it.
_FORMATS = {
    rb"(?:!Checksum\b.*\s+)?\^HEADER\b": (
        "This is SomaLogic's ADAT format. Read it with the Python package somadata or the R "
        f"package SomaDataIO, {_THEN}"
    ),
    rb"\$FL[23]@": f"This is an SPSS file. Read it with the Python package pyreadstat, {_THEN}",
    rb"<stata_dta>": f"This is a Stata file. Read it with pandas.read_stata, {_THEN}",
    rb"%%MatrixMarket": f"This is a Matrix Market file. Read it with scipy.io.mmread, {_THEN}",
    rb"(?i:<(?:!doctype|html|\?xml))": (
        "This is a web page or XML, not a table. Export or download it as CSV."
    ),
}
# Olink's software writes two lines of titles, and then a few rows that describe the assays.
_OLINK_HEADER_ROWS = 12


def refuse_foreign_format(data: bytes) -> None:
    for start, message in _FORMATS.items():
        if re.match(rb"(?:\xef\xbb\xbf)?\s*" + start, data):
            raise TableError(message)


def refuse_olink_export(cells: Cells, options: Options) -> None:
    """Its wide export has the assays' names and ids in rows above the samples."""
    first_cells = cells.words(cells.starts[:-1][:_OLINK_HEADER_ROWS])
    row_names = {word.replace(" ", "").lower() for word in first_cells}
    if options.header_line is None and {"assay", "olinkid"} <= row_names:
        raise TableError(
            "This is Olink's wide export, with several header rows and quality controls among the "
            "data. Read it with read_NPX of the R package OlinkAnalyze and save the long table "
            "that this gives, or export the long format from Olink's software. twodss reads that."
        )

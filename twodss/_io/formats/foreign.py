"""Formats that are not read here: say what the file is, and which package reads it."""

from __future__ import annotations

import re

from ..options import TableError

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


def refuse_foreign_format(data: bytes) -> None:
    for start, message in _FORMATS.items():
        if re.match(rb"(?:\xef\xbb\xbf)?\s*" + start, data):
            raise TableError(message)

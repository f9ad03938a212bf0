"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import re

from ..._core.notes import Note, warn
from ..options import TableError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_BLOCK = 1 << 20


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """Recode text as UTF-8 with no byte-order mark. A guessed code page draws a warning."""
    encoding = encoding or _marked(data)
    if encoding is None and not _is_utf8(data):
        encoding = _guess_code_page(data)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise TableError(
                f"There is no encoding called {encoding!r}. Try encoding='cp1252'."
            ) from None
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise TableError(
                f"Line {line:,} is not valid {encoding}. Save the file again as UTF-8, or name "
                "its encoding, such as encoding='cp1252'."
            ) from None
    # DOS programs end a file with Ctrl-Z, and some exports pad it with zeros.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise _not_text()
    return data


def _not_text() -> TableError:
    return TableError(
        "This is not text, a workbook or Parquet. Export the table as CSV, xlsx or Parquet."
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit and delimiter.
    even = data[0:4000:2]
    odd = data[1:4000:2]
    if odd.count(0) > len(odd) / 2 > 5 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 5 * odd.count(0):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    if b"\x00" in data.rstrip(b"\x00"):
        raise _not_text()
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    near = data[max(first - 100, 0) : first + 100_000]
    words = [word for word in re.split(rb'[,;\t\r\n"]', near) if not word.isascii()][:200]
    if 2 * sum(map(_is_utf8, words)) >= len(words):
        return "utf-8"  # with a damaged byte, which decoding will place
    sample = b" ".join(words)
    # A detector needs prose. A few accents among Latin letters are nearly always Western;
    # runs of other bytes are another script, which it tells apart well.
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    if re.search(rb"[\x80-\xff]{3}", sample):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    guess = f"The file is not UTF-8 and was read as {encoding}"
    example = words[0].decode(encoding, "replace")[:40]  # which can be a sample's id
    cure = "If that is wrong, name its code page, such as encoding='cp1250'."
    text = f"{guess}, which gives {example!r}. {cure}"
    warn(Note("reading", text, anonymous_text=f"{guess}. {cure}"))
    return encoding


def is_wide(data: bytes) -> bool:
    """Whether the bytes are UTF-16 or UTF-32 text."""
    return _marked(data) not in (None, "utf-8")

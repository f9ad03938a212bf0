"""A file's bytes, unpacked, within a size limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ..._core.text import suggestion
from ..options import TableError, check_size

# What zipfile raises for damaged bytes, depending on where the damage is.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)

_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}


def read_bytes(path: Path, max_bytes: float) -> bytes:
    """Read a file, and unpack it if its first bytes say so, whatever its name."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name the file in it that holds the table.")
    if not path.exists():
        near = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise FileNotFoundError(f"There is no file {path}.{near}")
    check_size(path.stat().st_size, max_bytes, "The file takes")
    with path.open("rb") as file:
        # A pipe has no size to check beforehand.
        data = file.read() if path.is_file() else b"".join(blocks(file, max_bytes))
    # Browsers sometimes gzip a download that is gzipped already.
    return _unpack(_unpack(data, max_bytes), max_bytes)


def blocks(stream: IO[bytes], max_bytes: float) -> Iterator[bytes]:
    """Yield a stream a megabyte at a time, and refuse it once it passes the limit."""
    size = 0
    while block := stream.read(1 << 20):
        size += len(block)
        check_size(size, max_bytes, "Unpacked, the file takes")
        yield block


def _unpack(data: bytes, max_bytes: float) -> bytes:
    for magic, (name, unpacker) in _PACKINGS.items():
        if not re.match(magic, data):
            continue
        try:
            with unpacker(io.BytesIO(data)) as stream:
                # Measuring first keeps nothing, so a refusal costs no memory.
                size = sum(map(len, blocks(stream, max_bytes)))
                stream.seek(0)
                return stream.read(size)
        except EOFError:
            raise TableError(
                f"The {name} file is cut off after {len(data):,} bytes. Download or copy it again."
            ) from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise TableError(
                f"The {name} file is damaged ({error}). Download or copy it again."
            ) from None
    return data

"""The zip file: one JSON document, and arrays beside it."""

from __future__ import annotations

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._io.content.unpack import ZIP_FAULTS
from .._io.options import TableError, check_size
from .._io.output.atomic import replacing

FORMAT = "twodss archive"
VERSION = 4
_DOCUMENT = "analysis.json"


class ArchiveError(ValueError):
    """Why a file cannot be loaded, as the rest of a sentence that starts with its name."""


def damaged(cause: object) -> ArchiveError:
    return ArchiveError(
        f"is damaged or cut off ({str(cause).rstrip('.')}). Copy it again from where it was saved."
    )


def write(
    path: str | os.PathLike[str], document: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    """Members carry no date, so the same analysis gives the same bytes."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **document}, indent=1, allow_nan=False)
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as package:
        package.writestr(_member(_DOCUMENT), text)
        for name, array in arrays.items():
            with package.open(_member(name), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = 0o644 << 16
    return member


def read(path: Path, max_bytes: float) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The document and the arrays, each checked against its checksum."""
    foreign = ArchiveError(
        "is not a twodss archive. Load what save() wrote; for a table use twodss.read_table."
    )
    with path.open("rb") as stream:
        if stream.read(2) not in (b"PK", b""):
            raise foreign
        try:
            with zipfile.ZipFile(stream) as package:
                if _DOCUMENT not in package.namelist():
                    raise foreign
                size = sum(member.file_size for member in package.infolist())
                check_size(size, max_bytes, "takes, unpacked,")
                document = json.loads(package.read(_DOCUMENT))
                if not isinstance(document, dict) or document.get("format") != FORMAT:
                    raise foreign
                _check_version(document)
                names = [name for name in package.namelist() if name.endswith(".npy")]
                return document, {name: _array(package, name) for name in names}
        except (ArchiveError, TableError) as error:
            raise ArchiveError(error) from None
        except (*ZIP_FAULTS, MemoryError) as error:
            raise damaged(error) from None


def _check_version(document: dict[str, Any]) -> None:
    version = document.get("version")
    if not isinstance(version, int) or version < 1:
        raise damaged("it has no format version")
    if version > VERSION:
        raise ArchiveError(
            f"has format version {version}, and this twodss reads up to version {VERSION}. "
            "Upgrade twodss."
        )


def _array(package: zipfile.ZipFile, name: str) -> np.ndarray:
    # zipfile compares the checksum only on reaching the end, so get there before parsing.
    with package.open(name) as member:
        while member.read(1 << 20):
            pass
    with package.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)

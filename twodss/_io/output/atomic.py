"""Write a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def check_output(path: str | os.PathLike[str]) -> Path:
    """Find out now whether the file can be written later. Returns it, with links followed."""
    file = Path(os.path.realpath(Path(path).expanduser()))
    if file.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Add a file name.")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if file.exists() and not (file.is_file() and os.access(file, os.W_OK)):
        raise PermissionError(
            f"Cannot write {path}: it is read-only, or not an ordinary file. Choose another name."
        )
    try:
        probe = _beside(file)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    return file


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose bytes take the place of `path` only once all of them are on disk."""
    file = check_output(path)
    partial = _beside(file)
    try:
        with partial.open("xb") as stream:
            if file.exists():
                shutil.copymode(file, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(file)
    except OSError as error:
        cause = error.strerror or error
        raise type(error)(f"Cannot write {path}: {cause}. Any earlier file is whole.") from error
    finally:
        partial.unlink(missing_ok=True)


def _beside(file: Path) -> Path:
    return file.with_name(f".{file.name[:40]}.{secrets.token_hex(4)}.part")

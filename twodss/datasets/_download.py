"""Downloads that enter the cache whole or not at all, and the folder for use offline."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import sleep
from typing import TypeVar

import pooch
import requests
from requests.exceptions import ChunkedEncodingError, HTTPError, ProxyError, SSLError
from tqdm import tqdm

from ._sources import Source

T = TypeVar("T")
Folder = str | os.PathLike[str] | None

# Seconds to wait for a connection, and then for each piece of the file.
_TIMEOUT = (5, 30)
_PAUSES = (1, 2)  # seconds before the second and the third try

FILL_A_FOLDER = (
    "Or run `twodss data FOLDER` on a computer with a network, copy that folder here, and name it "
    "in the environment variable TWODSS_DATA."
)


def offline_folder() -> Path | None:
    given = os.environ.get("TWODSS_DATA")
    return Path(given).expanduser() if given else None


def cache_folder(cache_dir: Folder) -> Path:
    return Path(cache_dir or pooch.os_cache("twodss")).expanduser()


def download(url: str, file: Path, check: Callable[[Path], T]) -> T:
    """Save `url` as `file` if `check` accepts it, and return what `check` gives.

    Any failure is an OSError that names the cause, and leaves the folder as it was.
    """
    unchecked = file.with_name(f"{file.name}.{uuid.uuid4().hex}.part")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        _transfer_with_retries(url, unchecked, file.name)
        checked = check(unchecked)
        unchecked.replace(file)
    except (OSError, ValueError) as error:
        raise OSError(_cause(error, file).removeprefix(f"{unchecked.name}: ")) from None
    finally:
        if unchecked.exists():
            unchecked.unlink()
    return checked


def _transfer_with_retries(url: str, file: Path, label: str) -> None:
    # Not `Pooch.fetch`, whose files only their owner can read: a class shares the offline folder.
    for pause in _PAUSES:
        try:
            return _transfer(url, file, label)
        except OSError as error:
            if not _may_pass(error):
                raise
        sleep(pause)
    _transfer(url, file, label)


def _transfer(url: str, file: Path, label: str) -> None:
    # pooch ignores a bar whose total is 0, and sets the true total itself.
    with tqdm(desc=label, total=1, unit="B", unit_scale=True, leave=False) as bar:
        downloader = pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT, chunk_size=1 << 16)
        downloader(url, str(file), None)


def _may_pass(error: OSError) -> bool:
    """Whether another try could succeed: the server was busy, or the transfer was cut off."""
    if isinstance(error, HTTPError) and error.response is not None:
        return error.response.status_code == 429 or error.response.status_code >= 500
    return isinstance(error, ChunkedEncodingError)


def _cause(error: Exception, file: Path) -> str:
    if isinstance(error, ChunkedEncodingError):
        return "The transfer was cut off."
    if isinstance(error, HTTPError) and error.response is not None:
        return f"The server answered {error.response.status_code} ({error.response.reason})."
    if isinstance(error, SSLError | ProxyError):
        return str(error)
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "There is no network, or the server does not answer."
    if isinstance(error, OSError) and error.strerror:
        return f"The folder {file.parent} cannot be written to: {error.strerror}."
    return str(error)


def verify(source: Source, file: Path) -> None:
    size = file.stat().st_size
    if size < source.size:
        raise ValueError(
            f"The file is incomplete: it has {size:,} of the expected {source.size:,} bytes."
        )
    if pooch.file_hash(str(file)) != source.sha256:
        raise ValueError("The file's SHA-256 checksum is not the one on record.")


def is_intact(source: Source, file: Path) -> bool:
    return file.is_file() and pooch.file_hash(str(file)) == source.sha256


def study_files(study: str, sources: list[Source], cache_dir: Folder) -> list[Path]:
    """The study's files, from the offline folder if one is named, and otherwise from the cache."""
    if folder := offline_folder():
        return offline_files(study, sources, folder)
    try:
        return downloaded_files(study, sources, cache_folder(cache_dir))
    except OSError as error:
        raise OSError(f"{error}{FILL_A_FOLDER}") from None


def offline_files(study: str, sources: list[Source], folder: Path) -> list[Path]:
    for source in sources:
        if not is_intact(source, folder / source.name):
            exists = (folder / source.name).exists()
            fault = "has the wrong checksum" if exists else "is missing"
            raise (OSError if exists else FileNotFoundError)(
                f"TWODSS_DATA names the folder {folder}, where {source.name} {fault}. "
                f"{_by_hand(sources, folder)}Or run `twodss data FOLDER {study}` on a computer "
                "with a network, and copy that folder's files here."
            )
    return [folder / source.name for source in sources]


def downloaded_files(study: str, sources: list[Source], folder: Path) -> list[Path]:
    """Download whatever is missing from the folder, or damaged in it."""
    for source in sources:
        file = folder / source.name
        if is_intact(source, file):
            continue
        try:
            download(source.url, file, partial(verify, source))
        except OSError as error:
            raise OSError(
                f"Could not download {source.name} for the {study} study. {error}\n"
                f"{_by_hand(sources, folder)}"
            ) from None
    return [folder / source.name for source in sources]


def _by_hand(sources: list[Source], folder: Path) -> str:
    needed = [source for source in sources if not is_intact(source, folder / source.name)]
    addresses = "".join(f"  {source.url}\n" for source in needed)
    return f"Download the following into {folder}:\n{addresses}"

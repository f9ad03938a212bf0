"""The rat eye expression data of Scheetz et al. (2006), GEO series GSE5680."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.notes import Note, warn
from .._io.read import read_table

_NAME = "GSE5680_series_matrix.txt.gz"
_URL = f"https://ftp.ncbi.nlm.nih.gov/geo/series/GSE5nnn/GSE5680/matrix/{_NAME}"
_SHA256 = "ff7c8926a30267df8b08d1d1f37b710e81f2e3b115341a4a445b0c02da88edb5"
_SHAPE = (120, 31_099)
_RESPONSE = "1389163_at"
# The paper's filter, on the log2 scale. Lower values keep more probes than it has.
_LEAST_RANGE = 2
_EXPRESSION_PERCENTILE = 25
_LOCAL_NAMES = (_NAME, _NAME.removesuffix(".gz"), "rat_eye.csv.gz", "rat_eye.csv")


def fetch_rat_eye(
    path: str | os.PathLike[str] | None = None,
    *,
    filtered: bool = True,
    cache_dir: str | os.PathLike[str] | None = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Load the rat eye data: which probes go with TRIM32 in 120 rats?

    The first call downloads 29 MB from GEO and keeps them. If `path` is given, or else the
    environment variable ``TWODSS_RAT_EYE`` or ``TWODSS_DATA``, a local copy is read and the
    network is never used.

    Parameters
    ----------
    path : str or path, optional
        The series matrix of GSE5680; or a table with a row per rat and a column per probe,
        taken to have passed the expression filter already; or a folder that holds
        ``GSE5680_series_matrix.txt.gz`` or ``rat_eye.csv.gz``.
    filtered : bool, default True
        Apply the paper's filter: keep the probes whose maximum exceeds the 25th percentile of
        all maxima (series matrix only), and whose range is at least 2.
    cache_dir : str or path, optional
        Where the download is kept. By default, ``twodss`` in the user's cache folder.

    Returns
    -------
    X : DataFrame
        Rats × probes, log2 expression. ``X.attrs["source"]`` says which copy was read.
    y : Series
        The TRIM32 probe, ``1389163_at``.

    Examples
    --------
    >>> from twodss.datasets import fetch_rat_eye
    >>> X, y = fetch_rat_eye()  # doctest: +SKIP
    >>> len(X), y.name  # doctest: +SKIP
    (120, '1389163_at')
    """
    given = path or os.environ.get("TWODSS_RAT_EYE") or os.environ.get("TWODSS_DATA")
    table = read_table(local_copy(given)) if given else _cached_table(cache_dir)
    if _RESPONSE not in table.columns:
        raise ValueError(
            f"This is not the rat eye data: it has no probe {_RESPONSE!r}. Use {_URL}, or a "
            "table with a row per rat and a column per probe."
        )
    from_geo = table.attrs.get("format") == "GEO series matrix"
    X = table.drop(columns=_RESPONSE)
    y = table[_RESPONSE].copy()
    if filtered:
        X = X.loc[:, _passes_filter(X.to_numpy(dtype=float), expression=from_geo)]
    kind = "series matrix of GSE5680" if from_geo else "table of GSE5680, filtered for expression"
    X.attrs = {"source": f"{'local' if given else 'downloaded'} {kind}"}
    y.attrs = {}
    return X, y


def _passes_filter(values: np.ndarray, expression: bool) -> np.ndarray:
    highest = np.nanmax(values, axis=0)
    # Values have a few decimals, and in binary 8.001 - 6.001 falls just short of 2.
    varies = highest - np.nanmin(values, axis=0) >= _LEAST_RANGE - 1e-9
    is_expressed = highest > np.nanpercentile(highest, _EXPRESSION_PERCENTILE)
    return varies & is_expressed if expression else varies


def local_copy(given: str | os.PathLike[str]) -> Path:
    path = Path(given).expanduser()
    candidates = [path / name for name in _LOCAL_NAMES] if path.is_dir() else [path]
    for file in candidates:
        if file.exists():
            return file
    raise FileNotFoundError(
        f"There is no rat eye data at {path}. Download {_URL} and put it there, or run "
        "`twodss data FOLDER rat_eye` on a computer with a network. The file is downloaded "
        "automatically only if none of path=, TWODSS_RAT_EYE and TWODSS_DATA is set."
    )


def _cached_table(cache_dir: str | os.PathLike[str] | None) -> pd.DataFrame:
    from ._download import FILL_A_FOLDER, cache_folder

    try:
        return downloaded_table(cache_folder(cache_dir))
    except OSError as error:
        raise OSError(
            f"{error} A copy elsewhere can be named in path= or in the environment variable "
            f"TWODSS_RAT_EYE.\n{FILL_A_FOLDER}"
        ) from None


def downloaded_table(folder: Path) -> pd.DataFrame:
    """The whole series, which is downloaded unless the folder has it already."""
    from ._download import download

    file = folder / _NAME
    if file.exists():
        try:
            return _checked(file)
        except ValueError as error:
            raise ValueError(f"{error} Delete {file} to have it downloaded afresh.") from None
    try:
        return download(_URL, file, _checked)
    except OSError as error:
        raise OSError(
            f"Could not download the rat eye data. {error}\n"
            f"Download {_URL} some other way, and save it as {file}."
        ) from None


def _checked(file: Path) -> pd.DataFrame:
    """Read a download. GEO regenerates its exports, so the content counts above the hash."""
    import pooch

    table = read_table(file)
    if pooch.file_hash(str(file)) != _SHA256:
        if table.shape != _SHAPE or _RESPONSE not in table.columns:
            raise ValueError(
                f"Expected {_SHAPE[0]} samples and {_SHAPE[1]:,} probes, {_RESPONSE!r} among "
                f"them, but the file has {table.shape[0]} and {table.shape[1]:,}."
            )
        text = (
            "GEO's file for GSE5680 has another checksum than the one on record. Its shape and "
            "response probe are right, so it is used."
        )
        warn(Note("reading", text))
    return table

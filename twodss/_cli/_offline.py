"""`twodss data FOLDER`: the real data, downloaded into a folder for use without a network."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from .._core.arguments import check_option
from .._core.text import count, in_words
from ..datasets._download import downloaded_files
from ..datasets._rat_eye import downloaded_table
from ..datasets._sources import SOURCES
from ._arguments import STUDIES
from ._console import Console
from ._notebooks import made_folder


def _download(study: str, folder: Path) -> None:
    if study == "rat_eye":
        downloaded_table(folder)
    else:
        downloaded_files(study, SOURCES[study], folder)


def data(options: Namespace, console: Console, argv: list[str]) -> None:
    studies = list(dict.fromkeys(options.studies or STUDIES))
    for study in studies:
        check_option("study", study, STUDIES)
    if options.folder in STUDIES and not Path(options.folder).is_dir():
        raise ValueError(
            f"{options.folder!r} is a study, and the folder comes first: "
            f"twodss data FOLDER {options.folder}"
        )
    folder = made_folder(options.folder)

    failed = []
    for study in studies:
        try:
            _download(study, folder)
        except (OSError, ValueError) as error:
            console.error(str(error))
            failed.append(study)
        else:
            console.progress(f"{study}: ready")
    if failed:
        raise OSError(
            f"{folder} still lacks {in_words(failed)}. Run the command again to download only "
            "what is missing."
        )
    console.result(
        f"{folder} holds {count(len(studies), 'study', 'studies')}. To use the folder without a "
        f"network, set the environment variable TWODSS_DATA to {folder.resolve()}"
    )

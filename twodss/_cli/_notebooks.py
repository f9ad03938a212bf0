"""`twodss notebooks DIR`: a copy of the course, to run or to hand out."""

from __future__ import annotations

import shutil
from argparse import Namespace
from pathlib import Path

from .._core.text import count, listing
from ._console import Console

_PACKAGE = Path(__file__).resolve().parents[1]


def _course() -> list[Path]:
    """A wheel has the notebooks inside the package, and a clone has them beside it."""
    for folder in (_PACKAGE / "_notebooks", _PACKAGE.parent / "notebooks"):
        course = sorted(folder.glob("[0-9][0-9]_*.ipynb"))
        if course:
            return course
    raise FileNotFoundError("This copy of twodss has no notebooks. Install it again from a clone.")


def made_folder(given: str) -> Path:
    folder = Path(given).expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{given!r} is a file. Name a folder, which may be new.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def notebooks(options: Namespace, console: Console, argv: list[str]) -> None:
    course = _course()
    folder = made_folder(options.folder)
    kept = [source.name for source in course if (folder / source.name).exists()]
    for source in course:
        if source.name not in kept:
            shutil.copyfile(source, folder / source.name)
    if kept:
        console.note(
            f"Left {count(len(kept), 'notebook')} that the folder had already: {listing(kept, 3)}. "
            "Delete a notebook to get a fresh copy of it."
        )
    console.result(
        f"Copied {count(len(course) - len(kept), 'notebook')} to {folder}. "
        f"Open {course[0].name} in JupyterLab to begin."
    )

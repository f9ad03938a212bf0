"""The files that a command writes."""

from __future__ import annotations

import os
import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._io.output.atomic import check_output, replacing
from .._io.output.export import ranking_csv
from ._console import Console

_KINDS = {
    ".twodss": "archive",
    ".csv": "ranking",
    ".html": "report",
    ".htm": "report",
    ".json": "panel",
}
_ORDER = ("archive", "ranking", "report", "panel")  # what can fail for want of samples is last


def plan(options: Namespace, inputs: list[str]) -> list[tuple[str, str]]:
    """The (kind, path) of each output, checked before any work is done. Archives come first."""
    outputs = [] if options.save is None else [("archive", options.save)]
    for path in options.out:
        kind = _KINDS.get(Path(path).suffix.lower())
        if kind is None:
            raise ValueError(f"--out {path} must end in .csv, .html, .json or .twodss.")
        outputs.append((kind, path))
    if options.no_data and all(kind != "archive" for kind, _ in outputs):
        raise ValueError("--no-data applies to an archive. Add --save FILE.")
    if options.show_samples and all(kind != "report" for kind, _ in outputs):
        raise ValueError("--show-samples applies to a report. Add --out FILE.html.")
    check_outputs([path for _, path in outputs], inputs)
    return sorted(outputs, key=lambda output: _ORDER.index(output[0]))


def check_outputs(paths: list[str], inputs: list[str]) -> None:
    files = [check_output(path) for path in paths]
    sources = [Path(given).expanduser() for given in inputs]
    sources = [source for source in sources if source.exists()]
    for file, path in zip(files, paths, strict=True):
        if files.count(file) > 1:
            raise ValueError(f"{path} is named twice as an output. Choose another name for one.")
        if file.exists() and any(os.path.samefile(file, source) for source in sources):
            raise ValueError(f"Writing {path} would overwrite your data. Choose another name.")


def write(
    analysis: Any,
    outputs: list[tuple[str, str]],
    options: Namespace,
    console: Console,
    argv: list[str],
    python: tuple[str, list[str]] | None = None,
) -> None:
    """`python` is the source that makes X and y, and that of the arguments to `fit`."""
    for kind, path in outputs:
        if kind == "archive":
            analysis.save(path, include_data=not options.no_data)
        elif kind == "panel":
            (getattr(analysis, "panel_", None) or analysis.panel()).save(path)
        elif kind == "ranking":
            with replacing(path) as stream:
                stream.write(ranking_csv(analysis.summary()))
        else:
            from .._report._page import write_report
            from .._report._repeat import python_source

            seed = ["--seed", str(analysis.seed_)] if options.seed is None else []
            command = shlex.join(["twodss", *argv, *seed])
            source = python_source(analysis._result_(), *python or ())
            write_report(
                analysis._inquiry_(),
                path,
                None,
                console.notes,
                command,
                source,
                options.show_samples,
            )
        console.progress(f"Wrote the {kind} to {path}")

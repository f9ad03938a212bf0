"""A study's finished work, appended to a file line by line. docs/comparing.md has the format."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from .._core.sampling import resolve_seed
from .._core.typing import Seed

_FORMAT = "twodss-study"
_VERSION = 1

Record = dict[str, Any]


class Checkpoint:
    """The records of one study. Without a path they are kept in memory alone."""

    def __init__(self, path: str | os.PathLike[str] | None, data: str, random_state: Seed) -> None:
        self._path = None if path is None else Path(path)
        self.records: list[Record] = []
        self.seed = resolve_seed(random_state)
        if self._path is None:
            return
        content = self._path.read_bytes() if self._path.exists() else b""
        if not content:
            header: Record = {
                "format": _FORMAT,
                "version": _VERSION,
                "seed": self.seed,
                "data": data,
            }
            self._write([header])
            return
        whole = content[: content.rfind(b"\n") + 1]  # a kill can leave half a line at the end
        header, *self.records = self._parse(whole)
        if random_state is None:
            self.seed = header["seed"]
        for what, ours in (("seed", self.seed), ("data", data)):
            if header[what] != ours:
                raise ValueError(
                    f"The checkpoint {self._path.name} belongs to a study with other {what}: "
                    f"{header[what]}, not {ours}. Use another file."
                )
        os.truncate(self._path, len(whole))

    def _parse(self, content: bytes) -> list[Record]:
        name = self._path and self._path.name
        if not content.startswith(json.dumps({"format": _FORMAT})[:-1].encode()):
            raise ValueError(f"{name} exists and is not a study checkpoint. Use another file.")
        lines = []
        for number, line in enumerate(content.splitlines(), start=1):
            try:
                lines.append(json.loads(line))
            except ValueError:
                raise ValueError(
                    f"Line {number} of the checkpoint {name} is damaged. Delete that line, and "
                    "its work will be done again."
                ) from None
            if lines[0]["version"] > _VERSION:
                raise ValueError(f"{name} was written by a newer twodss. Upgrade to resume it.")
        return lines

    def _write(self, lines: list[Record]) -> None:
        if self._path is not None:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write("".join(json.dumps(line) + "\n" for line in lines))

    def add(self, records: list[Record]) -> None:
        self._write(records)
        self.records += records

"""Write a Result."""

from __future__ import annotations

import os
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from .._core.environment import versions
from .._core.notes import Note, warn
from .._inference.inquiry import Inquiry
from .._method.result import Setup
from . import _container
from ._missing import Missing
from ._values import NotData, encode


def describe(value: Any) -> str:
    """A name for code, free of memory addresses and of any data that it holds."""
    if isinstance(value, Missing):
        return value.description
    return str(getattr(value, "__name__", f"{type(value).__name__}(…)"))


def save(
    inquiry: Inquiry, path: str | os.PathLike[str], include_data: bool, output: str | None
) -> None:
    result = inquiry.result
    given = dict(result.settings.params)
    if isinstance(given["random_state"], np.random.Generator | np.random.RandomState):
        given["random_state"] = result.seed

    error = given.get("error")
    if isinstance(error, pd.Series) and not isinstance(error.index, pd.RangeIndex):
        given["error"] = {str(name): sd for name, sd in error.items()}

    arrays: dict[str, np.ndarray] = {}
    params = {}
    not_saved = {}
    for name, value in given.items():
        own: dict[str, np.ndarray] = {}
        try:
            params[name] = encode(value, f"params/{name}", own)
            arrays |= own
        except NotData:
            not_saved[name] = describe(value)
    state = {f.name: getattr(result, f.name) for f in fields(Setup) if f.name != "settings"}
    state["data"] = result.data if include_data else None
    if not include_data:
        state["data_notes"] = tuple(note.without_samples() for note in result.data_notes)
    answers = inquiry.answers if include_data else inquiry.without_samples()
    document = {
        "estimator": result.settings.estimator,
        "versions": result.versions or versions(),
        "selected": result.selected,
        "threshold": result.selection.threshold,
        "params": params,
        "not_saved": not_saved,
        "output": output,
        "setup": {name: encode(value, name, arrays) for name, value in state.items()},
        "path": encode(result.path, "path", arrays),
        "selection": encode(result.selection, "selection", arrays),
        "notes": encode(result.run_notes, "notes", arrays),
        "evidence": encode(result.search.evidence, "evidence", arrays),
        "answers": {name: encode(v, name, arrays) for name, v in answers.given().items()},
    }
    _container.write(path, document, arrays)
    if not_saved:
        warn(Note("archive", explain(not_saved)))


def explain(not_saved: dict[str, str]) -> str:
    """What an archive lacks, and what follows from that."""
    what = " or ".join(f"the {name} {description}" for name, description in not_saved.items())
    arguments = ", ".join(f"{name}=..." for name in not_saved)
    return (
        f"An archive holds no code, so it cannot restore {what}. The results and plots are "
        f"complete. To run more fits, load it with twodss.load(path, {arguments})."
    )

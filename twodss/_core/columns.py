"""Find the first cohort's columns and category levels among those of new samples."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .annotated import anndata_frame, is_anndata
from .notes import Note, warn
from .preparation import Preparation
from .text import count, listing
from .validation import as_frame


def meaning_of(label: object) -> bool | float | str:
    """What a label stands for in any file: 2, 2.0 and '2' are one number, and 'TRUE' is True."""
    text = str(label).strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    # Python reads '1_2' as 12, and no file means that.
    return number if math.isfinite(number) and "_" not in text else text


def match_labels(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each given label, the known label that is equal, or else the only one of its meaning."""
    known = set(known)
    by_meaning = defaultdict(list)
    for label in known:
        by_meaning[meaning_of(label)].append(label)
    matched = {}
    for label in given:
        candidates = [label] if label in known else by_meaning.get(meaning_of(label), [])
        if len(candidates) == 1:
            matched[label] = candidates[0]
    return matched


def named_frame(
    X: Any,
    positions: Mapping[str, int],
    n_columns: int,
    covariates: Any,
    preparation: Preparation,
) -> pd.DataFrame:
    """New samples as a frame with the first cohort's column names.

    `positions` gives the place of each needed column among the `n_columns` of the analysis.
    """
    if is_anndata(X):
        X = anndata_frame(X, covariates)
    elif isinstance(X, pd.Series | dict):
        X = _one_sample(X)
    elif not isinstance(X, pd.DataFrame) and hasattr(X, "to_pandas"):
        X = X.to_pandas()
    if not isinstance(X, pd.DataFrame):
        frame = as_frame(np.atleast_2d(X) if np.ndim(X) == 1 else X)[0]
        return _by_position(frame, positions, n_columns)
    if not len(X):
        raise ValueError("The new samples have no rows.")

    labels = [str(label) for label in X.columns]
    is_numbered = all(name == f"x{position}" for name, position in positions.items())
    names = _by_name(labels, preparation.raw_columns(positions), is_numbered)
    if X.columns.equals(pd.RangeIndex(len(labels))):
        if not set(names).issuperset(positions):
            return _by_position(X, positions, n_columns)
        if len(names) == n_columns and any(names[j] != name for name, j in positions.items()):
            text = (
                "The columns of the new samples are numbered 0, 1, 2, …, and the analysis has "
                "these numbers as names in another order. The columns were matched by name."
            )
            warn(Note("data", text, next_call="To match them by position, pass X.to_numpy()."))
    return _renamed(X, names)


def _one_sample(X: pd.Series | dict[Any, Any]) -> pd.DataFrame:
    frame = pd.DataFrame([X]).infer_objects()
    frame.attrs = getattr(X, "attrs", {})
    return frame


def _by_name(labels: list[str], needed: Sequence[str], is_numbered: bool) -> list[str]:
    """The labels, with the first cohort's spelling for those that are numbers."""
    absent = set(needed).difference(labels)
    if not absent:
        return labels
    # The analysis calls the columns of an array x0, x1, …, and pandas calls them 0, 1, ….
    spellings = {name.removeprefix("x") if is_numbered else name: name for name in absent}
    matched = match_labels(set(labels).difference(needed), spellings)
    return [spellings[matched[label]] if label in matched else label for label in labels]


def _by_position(X: pd.DataFrame, positions: Mapping[str, int], n_columns: int) -> pd.DataFrame:
    if X.shape[1] != n_columns:
        raise ValueError(
            f"Without column names, X must have all {count(n_columns, 'column')} of the analysis "
            f"in their original order, but it has {X.shape[1]:,}. Alternatively, pass a DataFrame "
            f"with the columns {listing(positions)}."
        )
    name_at = {position: name for name, position in positions.items()}
    unused = [f"x{j}" if f"x{j}" not in positions else "" for j in range(n_columns)]
    return _renamed(X, [name_at.get(j, unused[j]) for j in range(n_columns)])


def _renamed(X: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """X with these column names, which its record of preparation gets too."""
    frame = X.set_axis(names, axis=1)
    new_names = dict(zip(map(str, X.columns), names, strict=True))
    Preparation.of(X).renamed(new_names).attach(frame)
    return frame

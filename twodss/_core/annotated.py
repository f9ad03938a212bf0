"""What comes attached to X: AnnData's columns, and the labels and groups in a frame's `attrs`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .text import count, listing, suggestion


class Lookup(dict[Any, str]):
    """A dict that frames share. pandas would deep-copy a plain one at every operation."""

    def __deepcopy__(self, memo: Any) -> Lookup:
        return self


def _attached(key: str, frame: Any) -> Mapping[Any, Any]:
    entry = frame.attrs.get(key) if isinstance(frame, pd.DataFrame | pd.Series) else None
    return entry if isinstance(entry, Mapping) else {}


def is_anndata(X: Any) -> bool:
    """Whether X is AnnData. The package is an extra, so it is not asked."""
    return not isinstance(X, pd.DataFrame) and all(hasattr(X, a) for a in ("obs", "var", "to_df"))


def _column(data: Any, where: str, name: str) -> pd.Series:
    table = getattr(data, where)
    if name not in table.columns:
        near = suggestion(name, table.columns) or f" It has {listing(table.columns) or 'none'}."
        raise ValueError(f"The AnnData's {where} has no column {name!r}.{near}")
    return table[name]


def anndata_frame(data: Any, covariates: Any) -> pd.DataFrame:
    """The matrix, dense, and after it the covariates that are columns of `obs`."""
    data = data.to_memory() if getattr(data, "isbacked", False) else data
    if data.X is None:
        raise ValueError("The AnnData has no X. Put a layer there: data.X = data.layers['NAME'].")
    if not data.var_names.is_unique:
        raise ValueError("The AnnData repeats some var_names. Call its var_names_make_unique().")
    if isinstance(covariates, str) or not np.iterable(covariates):
        covariates = [covariates]
    names = [name for name in covariates if isinstance(name, str) and name not in data.var_names]
    extra = [_column(data, "obs", name) for name in dict.fromkeys(names)]
    return pd.concat([data.to_df(), *extra], axis=1) if extra else data.to_df()


def unpack(
    X: Any, y: Any, covariates: Any, design: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    """`fit`'s arguments as values, where they name columns of AnnData or were left to `attrs`."""
    if is_anndata(X):
        if isinstance(y, str):
            y = _column(X, "obs", y)
        elif isinstance(y, list | tuple) and len(y) == 2 and isinstance(y[0], str):
            y = pd.DataFrame({"time": _column(X, "obs", y[0]), "event": _column(X, "obs", y[1])})
        design = design | {
            role: _column(X, "var" if role == "labels" else "obs", name)
            for role, name in design.items()
            if isinstance(name, str)
        }
        return anndata_frame(X, covariates), y, design
    if isinstance(X, str | PathLike) or isinstance(y, str):
        raise ValueError(
            "X and y must be the data, not a file's or a column's name: get them with X, y = "
            "twodss.read_table(FILE, NAME). Only with AnnData itself as X can y name a column."
        )
    design = dict(design)
    for frame in (X, y):
        groups = _attached("groups", frame)
        if groups and design.get("groups") is None:
            absent = [name for name in frame.index if name not in groups]
            if absent:
                raise ValueError(
                    f"read_table found groups of samples, but {listing(absent)} are in none of "
                    "them: the ids have changed since the file was read. Give groups= yourself."
                )
            design["groups"] = [groups[name] for name in frame.index]
    labels = _attached("labels", X)
    if design.get("labels") is None and labels and not labels.keys().isdisjoint(X.columns):
        design["labels"] = labels
    return X, y, design


def feature_labels(
    labels: Any, names: Sequence[str], columns: Sequence[str]
) -> tuple[str, ...] | None:
    """A label for each of the features' `names`, '' for none, from a mapping or one per column."""
    if labels is None:
        return None
    if not isinstance(labels, Mapping | pd.Series):
        if np.ndim(labels) != 1 or len(labels) != len(columns):
            raise ValueError(
                "labels must map the features' names to text, or have one entry for each of X's "
                f"{count(len(columns), 'column')}."
            )
        labels = dict(zip(columns, labels, strict=True))
    known = {str(name): label for name, label in labels.items()}
    if known.keys().isdisjoint(columns):
        raise ValueError(
            f"labels has none of the features ({listing(names, 3)}): it is indexed by "
            f"{listing(known, 3)}. Index it by the names of X's columns."
        )
    in_order = (known.get(name) for name in names)
    return tuple("" if pd.isna(label) else " ".join(str(label).split()) for label in in_order)

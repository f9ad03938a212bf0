"""Check the user's tables once, on entry. Every error names its cause and a remedy."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.utils import check_array

from .annotated import feature_labels
from .arguments import positions
from .data import Dataset
from .gaps import fill, require_amounts
from .notes import Note, warn
from .preparation import Preparation
from .spelling import lookalike_message
from .text import count, listing, suggestion
from .typing import Floats, Ints, Mask

_MIN_ROWS = 3
_NUMBERS = {"floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"}


@dataclass(frozen=True)
class Checked:
    """The data, all of X's column names, whether those were given as text, X's index,
    the features' labels if there are any, and what was done to the values before."""

    data: Dataset
    columns: tuple[str, ...]
    named: bool
    index: pd.Index | None = None
    labels: tuple[str, ...] | None = None
    preparation: Preparation = field(default_factory=Preparation)

    def column(self, name: str, values: Any) -> pd.Series:
        return as_column(name, values, len(self.data.X), self.index)


def check_X(
    X: Any,
    *,
    covariates: Any = None,
    groups: Any = None,
    strata: Any = None,
    impute: str | None = None,
    shown_as: Any = None,
    least: int = _MIN_ROWS,
) -> Checked:
    """Copy all but the outcome into plain arrays; `_families.check_Xy` adds that."""
    if not isinstance(X, pd.DataFrame) and hasattr(X, "to_pandas"):
        X = X.to_pandas()
    index = X.index if isinstance(X, pd.DataFrame) else None
    frame, named = as_frame(X)
    if (n := len(frame)) < least:
        raise ValueError(
            f"X has {count(n, 'sample')}, and selection needs at least {least} rows. "
            "Samples go in rows and features in columns."
        )
    columns = tuple(frame.columns.tolist())
    kept = list(frame.columns[covariate_mask(covariates, columns)])
    candidates = frame.drop(columns=kept) if kept else frame
    if not candidates.shape[1]:
        raise ValueError("Every column of X is a covariate, which leaves nothing to select from.")
    values = numbers(candidates, allow_gaps=impute is not None)
    if impute == "half-minimum":
        require_amounts(values, list(candidates.columns))
    gaps = None
    if impute is not None and np.isnan(values).any():
        gaps = np.isnan(values)
        fill(values, gaps, values, gaps, impute)
    data = Dataset(
        values,
        np.zeros(n),
        tuple(candidates.columns.tolist()),
        "y",
        *_encode_covariates(frame[kept]),
        groups=_codes("groups", groups, n, index),
        strata=_codes("strata", strata, n, index),
        ids=None if frame.index.equals(pd.RangeIndex(n)) else tuple(map(str, frame.index)),
        gaps=gaps,
        impute=impute or "median",
        covariate_levels=_levels(frame[kept]),
    )
    labels = feature_labels(shown_as, data.names, columns)
    preparation = Preparation.of(X)
    if preparation.steps:
        preparation = preparation.renamed(dict(zip(map(str, X.columns), columns, strict=True)))
        _warn_of_renamed(preparation, data.names, columns)
        _warn_of_halved_logarithms(preparation, data)
        preparation = preparation.with_scales(data.X, data.names)
    return Checked(data, columns, named, index, labels, preparation.only(columns))


def _warn_of_renamed(
    preparation: Preparation, features: Sequence[str], columns: Sequence[str]
) -> None:
    """The record knows columns by name, so a renamed feature loses its steps."""
    recorded = {name for step in preparation.steps for name in step.columns}
    unknown = [name for name in features if name not in recorded]
    if unknown and not recorded.issubset(columns):
        text = (
            f"X records how its features were prepared ({preparation}), but the record does not "
            f"cover {listing(unknown)}. New samples will not be prepared in these columns. If you "
            "renamed features, rename them before the preparation, or give the new names as labels."
        )
        warn(Note("data", text, features=tuple(unknown)))


def _warn_of_halved_logarithms(preparation: Preparation, data: Dataset) -> None:
    if data.impute == "half-minimum" and data.gaps is not None and preparation.took_logarithms:
        text = (
            f"Missing values were imputed with half of the minimum after the logarithm "
            f"({preparation}). Half of a logarithm is far below the logarithm of half the amount. "
            "Give impute='half-minimum' to twodss.preprocessing.clean instead, which imputes first."
        )
        warn(Note("data", text))


def as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    if not isinstance(X, pd.DataFrame) or not X.shape[1]:
        if sparse.issparse(X):
            X = X.toarray()  # jitter fills every cell anyway
        elif np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(float), np.nan)
        values = check_array(np.asarray(X), dtype=None, ensure_all_finite=False)
        X = pd.DataFrame(values, copy=False)
    labels = X.columns.tolist()
    named = any(isinstance(label, str) for label in labels)
    plain = X.columns.equals(pd.RangeIndex(X.shape[1]))
    names = pd.Index([f"x{label}" if plain else str(label) for label in labels], dtype=object)
    if names.has_duplicates:
        raise ValueError(
            f"X has duplicate column names ({listing(names[names.duplicated()].unique())}). "
            "Rename them, or keep one of each with X.loc[:, ~X.columns.duplicated()]."
        )
    frame = X.copy(deep=False)
    frame.columns = names
    return frame, named


def is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in _NUMBERS
    return column.dtype.kind in "biuf"


def numbers(frame: pd.DataFrame, allow_gaps: bool = False) -> Floats:
    doubtful = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    if text := [name for name in doubtful if not is_numeric(frame[name])]:
        cells = frame[text[0]].dropna()
        words = cells[pd.to_numeric(cells.astype(str), errors="coerce").isna()]
        example = next(iter(words if len(words) else cells), None)
        if isinstance(example, dict | list | set):
            raise TypeError(
                f"Column {text[0]!r} of X holds a {type(example).__name__}. Each cell of that "
                "argument must be a string (in a covariate) or a number."
            )
        cure = (
            "Drop them, move sample ids to the index, name categories in covariates=, or encode "
            "them with pandas.get_dummies."
            if len(words)
            else "If these are numbers stored as text, convert them with pandas.to_numeric."
        )
        raise ValueError(
            f"X has text or other non-numeric values, such as {str(example)!r}, in "
            f"{count(len(text), 'column')} ({listing(text)}). {cure}"
        )
    if doubtful or not all(isinstance(dtype, np.dtype) for dtype in set(frame.dtypes)):
        frame = frame.astype("Float64")
        values = np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="F")
    else:
        values = np.array(frame.to_numpy(), dtype=float, order="F")
    if not allow_gaps and (missing := np.isnan(values)).any():
        raise ValueError(
            f"X has {_where(missing, 'missing value', frame.columns)}. Impute them, with an "
            "analysis's impute='median' or with SimpleImputer, or drop the rows with NaN."
        )
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"X has {_where(infinite, 'infinite value', frame.columns)}. Replace or drop them; "
            "the logarithm of 0 is a common cause."
        )
    return values


def _where(cells: np.ndarray, noun: str, names: pd.Index) -> str:
    columns = names[cells.any(axis=0)]
    return f"{count(cells.sum(), noun)} in {count(len(columns), 'column')} ({listing(columns)})"


def as_column(name: str, values: Any, n: int, index: pd.Index | None) -> pd.Series:
    """One value per row of X, none missing."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    labelled = isinstance(values, pd.Series)
    if not labelled:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        # As objects, so that a NaN in a list of strings does not become the word 'nan'.
        array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
        if array.ndim == 2 and array.shape[1] == 1:
            message = f"A column-vector {name} was passed when a 1d array was expected."
            warnings.warn(message, DataConversionWarning, stacklevel=2)
            array = array[:, 0]
        if array.ndim != 1:
            raise ValueError(
                f"{name} has shape {array.shape}, but must hold one value per row of X. "
                "Pass a single column."
            )
        values = pd.Series(array).infer_objects()
    if len(values) != n:
        raise ValueError(
            f"X has {count(n, 'row')} but {name} has {count(len(values), 'value')}. Their lengths "
            "must be equal: one per sample. If your features are in rows, pass X.T."
        )
    if labelled and index is not None and not index.equals(values.index):
        cure = (
            f"They hold the same labels in another order: pass {name}.loc[X.index]."
            if set(index) == set(values.index)
            else f"Match them by sample, or pass {name}.to_numpy() if the rows are in one order."
        )
        raise ValueError(f"The indexes of X and {name} disagree. {cure}")
    if (missing := values.isna()).any():
        raise ValueError(
            f"{name} has {count(missing.sum(), 'missing value')} (NaN), in rows "
            f"{listing(values.index[missing])}. Drop those rows from X and {name}."
        )
    return values


def _codes(name: str, values: Any, n: int, index: pd.Index | None) -> Ints | None:
    if values is None:
        return None
    codes, labels = pd.factorize(as_column(name, values, n, index))
    _warn_of_lookalikes(labels, name)
    return codes


def _warn_of_lookalikes(labels: Iterable[object], place: str) -> None:
    message = lookalike_message(labels, place)
    if message:
        # The labels of groups are often ids.
        anonymous = f"Some labels in {place} differ only in letter case, Unicode form or spacing."
        warn(Note("data", message, anonymous_text=anonymous))


def covariate_mask(covariates: Any, columns: Sequence[str]) -> Mask:
    """Which of X's columns are covariates, from their names, their positions or a mask."""
    mask = np.zeros(len(columns), dtype=bool)
    given: Any = [covariates] if isinstance(covariates, str | Integral) else covariates
    if given is None:
        return mask
    if isinstance(given, pd.DataFrame) or np.ndim(given) != 1:
        raise ValueError(
            "covariates must list columns of X by name or position. Add the columns to X first."
        )
    if any(isinstance(entry, bool | np.bool_) for entry in given):
        mask[positions(given, columns, "covariates")] = True
        return mask
    for entry in given:
        if isinstance(entry, Integral) and -len(columns) <= int(entry) < len(columns):
            mask[int(entry)] = True
        elif str(entry) in columns:
            mask[columns.index(str(entry))] = True
        else:
            raise ValueError(
                f"The covariate {entry!r} is not a column of X.{suggestion(entry, columns)}"
            )
    if len(given) == len(columns) > 2 and set(given) <= {0, 1}:
        raise ValueError("covariates looks like a mask of 0s and 1s. Convert it to bool first.")
    return mask


def _levels(frame: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """The levels of each column that holds categories, in the order of its dummies."""
    categorical = [name for name in frame if not is_numeric(frame[name])]
    return {name: tuple(sorted(set(frame[name].astype(str)))) for name in categorical}


def _encode_covariates(frame: pd.DataFrame) -> tuple[Floats, tuple[str, ...]]:
    """Numbers stay as they are; a category becomes a 0/1 column for each level but the first."""
    if not frame.shape[1]:
        return np.zeros((len(frame), 0)), ()
    if (missing := frame.isna().to_numpy()).any():
        raise ValueError(
            f"X has {_where(missing, 'missing value', frame.columns)}. Covariates are never "
            "imputed: fill them in, or drop the rows with NaN."
        )
    text = [name for name in frame if not is_numeric(frame[name])]
    frame = frame.astype(dict.fromkeys(text, str))
    for name in text:
        _warn_of_lookalikes(frame[name], f"the covariate {name!r}")
    frame = pd.get_dummies(frame, columns=text, prefix_sep="=", drop_first=True)
    if frame.shape[1] > len(frame) - _MIN_ROWS:
        raise ValueError(
            f"The covariates make {count(frame.shape[1], 'column')}, too many for "
            f"{count(len(frame), 'row')}. Keep fewer, and leave out sample ids."
        )
    return numbers(frame), tuple(frame.columns)

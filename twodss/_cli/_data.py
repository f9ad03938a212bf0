"""What `twodss run` reads: the samples, any quality controls, and any second cohort."""

from __future__ import annotations

from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.notes import recorded
from .._core.text import count
from .._io.grid.forms import spelt
from .._io.grid.names import locate
from .._io.read import Reading, read
from ..noise import Measured
from ..preprocessing import clean
from ._cleaning import check_cleaned, cleaning
from ._console import Console
from ._reading import reading_options
from ._replicates import replicates_within_groups

# From an argument of `fit` to the flag that names its column.
_ROLES = {"groups": "groups", "strata": "strata", "sample_weight": "weights", "offset": "offset"}


@dataclass(frozen=True, eq=False)
class Data:
    """What the analysis is given, and for the report the Python that makes it and names it."""

    X: pd.DataFrame
    y: Any
    covariates: list[str]
    design: dict[str, pd.Series]
    error: Measured | str | None
    source: str
    fit_arguments: list[str]
    cohorts: pd.Series | None


@dataclass(frozen=True, eq=False)
class SecondCohort:
    """Raw samples to validate in. If they are in the first file, `marks` tells them apart."""

    X: pd.DataFrame
    y: Any
    design: dict[str, pd.Series]
    marks: pd.Series | None


def _read(file: str, read_options: dict[str, Any]) -> Reading:
    try:
        return read(file, **read_options)
    except ImportError as error:  # of an extra, and it says how to install that
        raise ValueError(str(error)) from None


def _roles(options: Namespace) -> dict[str, str]:
    roles = {role: name for role, flag in _ROLES.items() if (name := getattr(options, flag))}
    replicates = options.technical_replicates
    if replicates is not None:
        if options.qc is not None:
            raise ValueError("Give --qc or --technical-replicates, not both.")
        if roles.setdefault("groups", replicates) != replicates:
            roles["replicates"] = replicates  # within the groups; see `_replicates.py`
    return roles


def _column_called(name: str, X: pd.DataFrame) -> str:
    columns = list(X.columns)
    return columns[locate(name, columns, "besides the target")]


def read_and_clean(options: Namespace, console: Console, set_aside: pd.Series | None) -> Data:
    """`set_aside` is a column, with the values that mark a second cohort in the same file."""
    roles = _roles(options)
    annotations = [*options.covariates, *roles.values(), *filter(None, [options.cohorts])]
    marker = [] if set_aside is None else [str(set_aside.name)]
    read_options = reading_options(options, [*annotations, *marker])
    reading = _read(options.file, read_options)
    reading.attach_layout()
    X = reading.X
    y = reading.y
    source = _call("X, y = twodss.read_table", [repr(options.file)], read_options)
    controls = None
    if options.qc is not None:
        control_options = _keeping(options.qc, read_options)
        with recorded():  # the first reading has said all that there is to say of this file
            controls = _read(options.file, control_options).X
        is_sample = ~X.index.isin(controls.index)
        X = X[is_sample]
        y = y[is_sample]
        source += _call("qc, _ = twodss.read_table", [repr(options.file)], control_options)
        source += "X, y = (part.drop(qc.index, errors='ignore') for part in (X, y))\n"

    covariates = [_column_called(name, X) for name in options.covariates]
    roles = {role: _column_called(name, X) for role, name in roles.items()}
    not_features = list(dict.fromkeys(_column_called(name, X) for name in annotations))
    if set_aside is not None:
        X, y, lines = _without_second_cohort(X, y, set_aside, not_features)
        source += lines
    steps = cleaning(options, not_features)
    X, y = clean(X, y, **steps, tell=console.note)
    check_cleaned(X, y, not_features, options.impute, console)
    if steps:
        source += _call("X, y = twodss.preprocessing.clean", ["X", "y"], steps)

    error: Measured | str | None = "groups" if options.technical_replicates else None
    if controls is not None:
        error = Measured(controls, like=X.drop(columns=not_features))
        console.note(f"Took the measurement error from {count(len(controls), 'quality control')}.")
        features = f"X.drop(columns={not_features!r})" if not_features else "X"
        source += f"error = twodss.noise.Measured(qc, like={features})\n"

    if "replicates" in roles:
        roles, error, code = replicates_within_groups(X, y, roles, not_features)
        source += code

    design_only = [name for name in not_features if name not in covariates]
    design = {role: X[name] for role, name in roles.items()}
    fit_arguments = [f"X.drop(columns={design_only!r})" if design_only else "X", "y"]
    fit_arguments += [f"{role}=X[{name!r}]" for role, name in roles.items()]
    cohorts = X[_column_called(options.cohorts, X)] if options.cohorts else None
    X = X.drop(columns=design_only)
    return Data(X, y, covariates, design, error, source, fit_arguments, cohorts)


def _without_second_cohort(
    X: pd.DataFrame, y: Any, marks: pd.Series, not_features: list[str]
) -> tuple[pd.DataFrame, Any, str]:
    """The first cohort, and the Python source that takes it from the whole table."""
    column = _column_called(str(marks.name), X)
    is_first = ~pd.Index(spelt(X[column])).isin(spelt(marks))
    if not is_first.any():
        raise ValueError("--validate-where takes every sample, and leaves none to analyse.")
    values = X.loc[~is_first, column].dropna().unique().tolist()
    source = f"first = ~X[{column!r}].isin({values!r})\nX, y = X[first], y[first]\n"
    if column not in not_features:
        X = X.drop(columns=column)
        source += f"X = X.drop(columns={column!r})\n"
    return X[is_first], y[is_first], source


def _keeping(test: tuple[str, list[str]], read_options: dict[str, Any]) -> dict[str, Any]:
    """The same options, with this test in place of any `--keep` on its column."""
    column, values = test
    keep = {
        name: kept
        for name, kept in read_options.get("keep", {}).items()
        if name.casefold() != column.casefold()
    }
    return read_options | {"keep": keep | {column: values}}


def read_cohort(options: Namespace, console: Console) -> SecondCohort | None:
    """The samples of `--validate-on` and `--validate-where`, read as the first file is."""
    if options.validate_on is None and options.validate_where is None:
        return None
    file = options.validate_on or options.file
    if options.validation_target_file:
        options = Namespace(**vars(options) | {"target_file": options.validation_target_file})
    roles = _roles(options)
    marker = [options.validate_where[0]] if options.validate_where else []
    read_options = reading_options(options, [*options.covariates, *roles.values(), *marker])
    if options.validate_where:
        read_options = _keeping(options.validate_where, read_options)
    reading = _read(file, read_options)
    X = reading.X
    y = reading.y
    if options.qc is not None:
        with recorded(), suppress(ValueError):  # this file need have no controls
            controls = _read(file, _keeping(options.qc, read_options)).X
            y = y[~X.index.isin(controls.index)]
            X = X[~X.index.isin(controls.index)]
    has_target = pd.DataFrame(y).notna().all(axis=1).to_numpy()
    if not has_target.all():
        console.note(
            f"Left out {count((~has_target).sum(), 'validation sample')} without a target."
        )
    X = X[has_target]
    roles.pop("replicates", None)  # they lie within the groups, which are the independent units
    design = {role: X[_column_called(name, X)] for role, name in roles.items()}
    marks = None
    if marker and Path(file).expanduser().resolve() == Path(options.file).expanduser().resolve():
        marks = reading.X[_column_called(marker[0], reading.X)]
    return SecondCohort(X, y[has_target], design, marks)


def _call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = [*positional, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{start}({', '.join(arguments)})\n"
    if len(line) < 90:
        return line
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"{start}(\n{lines})\n"

"""What `twodss run` reads: the samples, any quality controls, and any second cohort."""

from __future__ import annotations

from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._core.notes import recorded
from .._core.text import count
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


def read_and_clean(options: Namespace, console: Console) -> Data:
    roles = _roles(options)
    read_options = reading_options(options, [*options.covariates, *roles.values()])
    reading = _read(options.file, read_options)
    reading.attach_layout()
    X = reading.X
    y = reading.y
    source = _call("X, y = twodss.read_table", [repr(options.file)], read_options)
    controls = None
    if options.qc is not None:
        control_options = _control_options(options, read_options)
        with recorded():  # the first reading has said all that there is to say of this file
            controls = _read(options.file, control_options).X
        is_sample = ~X.index.isin(controls.index)
        X = X[is_sample]
        y = y[is_sample]
        source += _call("qc, _ = twodss.read_table", [repr(options.file)], control_options)
        source += "X, y = (part.drop(qc.index, errors='ignore') for part in (X, y))\n"

    covariates = [_column_called(name, X) for name in options.covariates]
    roles = {role: _column_called(name, X) for role, name in roles.items()}
    not_features = list(dict.fromkeys([*covariates, *roles.values()]))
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
    return Data(X.drop(columns=design_only), y, covariates, design, error, source, fit_arguments)


def _control_options(options: Namespace, read_options: dict[str, Any]) -> dict[str, Any]:
    """The same file, with `--qc` in place of any `--keep` on its column."""
    column, values = options.qc
    keep = {
        name: kept
        for name, kept in read_options.get("keep", {}).items()
        if name.casefold() != column.casefold()
    }
    return read_options | {"keep": keep | {column: values}}


def read_cohort(options: Namespace, console: Console) -> tuple[pd.DataFrame, Any, dict[str, Any]]:
    """The raw X, y and design of `--validate-on`, which is read as the first file was."""
    if options.validation_target_file:
        options = Namespace(**vars(options) | {"target_file": options.validation_target_file})
    roles = _roles(options)
    read_options = reading_options(options, [*options.covariates, *roles.values()])
    reading = _read(options.validate_on, read_options)
    X = reading.X
    y = reading.y
    if options.qc is not None:
        with recorded(), suppress(ValueError):  # this file need have no controls
            controls = _read(options.validate_on, _control_options(options, read_options)).X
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
    return X, y[has_target], design


def _call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = [*positional, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{start}({', '.join(arguments)})\n"
    if len(line) < 90:
        return line
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"{start}(\n{lines})\n"

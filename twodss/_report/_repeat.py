"""Python source that repeats a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from .._archive import _sklearn
from .._archive._save import describe
from .._archive._values import RECORD_NAMES, NotData
from .._method.result import Result
from ..noise import Measured

_LONGEST = 2000


def python_source(result: Result, before: str = "", arguments: list[str] | None = None) -> str:
    """The constructor with every setting that bears on the result, and the call to fit.

    `before` is the source that makes X and y, and `arguments` are those of `fit`, if known.
    """
    params = {**result.settings.params, "random_state": result.seed}
    lines = []
    for name, value in params.items():
        if name in ("n_jobs", "progress"):
            continue
        if isinstance(value, Measured):
            lines.append(f"    {name}=error,  # a twodss.noise.Measured")
            continue
        try:
            source = _source(value)
        except NotData:
            lines.append(f"    {name}=...,  # your own {describe(value)}")
            continue
        long = len(source) > _LONGEST
        lines.append(f"    {name}=...,  # too long to show" if long else f"    {name}={source},")
    roles = {"groups": "groups", "strata": "strata", "sample_weight": "weights", "offset": "offset"}
    extra = [f"{k}={v}" for k, v in roles.items() if getattr(result.data, v, None) is not None]
    given = ", ".join(arguments or ["X", "y", *extra])
    imports = ["import sklearn"] * any("sklearn." in line for line in lines) + ["import twodss"]
    call = f"{before}analysis = twodss.{result.settings.estimator}("
    return "\n".join([*imports, "", call, *lines, f").fit({given})"])


def _source(value: Any) -> str:
    if isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
        return _source(value.to_dict())
    if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series):
        return "." * (_LONGEST + 1) if value.size > _LONGEST else _source(value.tolist())
    if isinstance(value, list):
        return f"[{', '.join(map(_source, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_source, value))}{',' * (len(value) == 1)})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_source(k)}: {_source(v)}" for k, v in value.items()) + "}"
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if value is None or isinstance(value, bool | int | float | str | range):
        return repr(value)
    if type(value) in RECORD_NAMES:
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        return _call(f"twodss.{RECORD_NAMES[type(value)]}", given)
    if name := _sklearn.public_name(value):
        return f"sklearn.{name}"
    name = _sklearn.public_name(type(value))
    if name and (arguments := _sklearn.parameters(value)) is not None:
        return _call(f"sklearn.{name}", arguments)
    raise NotData


def _call(name: str, arguments: Mapping[str, Any]) -> str:
    return f"{name}({', '.join(f'{key}={_source(value)}' for key, value in arguments.items())})"

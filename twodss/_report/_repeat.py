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
from .._core.preparation import Step
from .._inference.outline import Outline
from .._method.result import Result
from .._method.settling import is_finished, replicates_added
from ..noise import Measured

_LONGEST = 2000
# From an argument of `fit` to the name of the user's variable for it.
_VARIABLES = {
    "groups": "groups",
    "strata": "strata",
    "sample_weight": "weights",
    "offset": "offset",
}


def python_source(
    result: Result,
    before: str = "",
    arguments: list[str] | None = None,
    outline: Outline | None = None,
) -> str:
    """The preparation, the constructor with every setting that matters, and the call to fit.

    `before` is the source that makes X and y, and `arguments` are those of `fit`, if known.
    `outline` stands in for the data of an archive that has none.
    """
    if outline is None and result.data is not None:
        outline = Outline.of(result.data, result.settings.built_in)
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
    extra = [] if outline is None else [f"{name}={_VARIABLES[name]}" for name in outline.arguments]
    given = ", ".join(arguments or ["X", "y", *extra])
    imports = ["import sklearn"] * any("sklearn." in line for line in lines) + ["import twodss"]
    call = f"{before or _preparation(result)}analysis = twodss.{result.settings.estimator}("
    lines.append(f").fit({given}){_extension(result)}")
    return "\n".join([*imports, "", *_caveats(outline), call, *lines])


def _extension(result: Result) -> str:
    """An automatic B keeps its setting when the run is extended or interrupted."""
    if not result.settings.settles:
        return ""
    if added := replicates_added(result):
        return f".extend({added})"
    if not is_finished(result):
        return f"  # this run was interrupted at B = {result.path.n_replicates}"
    return ""


def _caveats(outline: Outline | None) -> list[str]:
    if outline is None:
        return ["# The archive does not record any groups, strata, weights or offset of fit."]
    if outline.fits_ignore_strata and outline.n_blocks:
        return ["# These fits did not adjust for the strata. Since twodss 0.3 a new run does."]
    return []


def _preparation(result: Result) -> str:
    """The recorded steps in their order, each as a call of `clean`."""
    steps = result.preparation.steps
    if not steps:
        return ""
    source = "# X holds the raw values.\n"
    for step in steps:
        stepped = set(step.columns)
        untouched = [name for name in result.columns if name not in stepped]
        keywords = _keyword_of(step)
        if untouched:
            listed = _source(untouched)
            keywords += f", covariates={listed if len(listed) <= _LONGEST else '...'}"
        source += f"X, y = twodss.preprocessing.clean(X, y, {keywords})\n"
    if set().union(*(step.columns for step in steps)) - set(result.columns):
        listed = _source(list(result.columns))
        if len(listed) > _LONGEST:
            listed = "columns"
            source += f"columns = ...  # the {len(result.columns):,} that were analysed, in order\n"
        source += f"X = X[{listed}]\n"
    return source


def _keyword_of(step: Step) -> str:
    if step.kind == "half_minimum":
        return "impute='half-minimum'"
    takes_a_number = step.kind in ("log2", "clr") and step.constant
    return f"{step.kind}={float(step.constant) if takes_a_number else True!r}"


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

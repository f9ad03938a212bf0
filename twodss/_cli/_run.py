"""`twodss run`: from a file to a selection."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass
from inspect import signature
from typing import Any

import pandas as pd

from .._core.arguments import check_share
from .._core.preparation import Preparation
from .._core.text import count
from .._estimators.analysis import NoisePathAnalysis
from .._inference.summary import facts
from .._io._grid import spelt
from .._io._names import locate, matches
from .._io._read import read, read_table
from .._method.result import Result
from .._method.rules import Leads
from .._method.settings import Jittering
from ..preprocessing import clean
from . import _outputs
from ._cleaning import check_cleaned, cleaning
from ._console import Console, printable
from ._verdict import lead_with_verdict

# From an argument of `fit` to the flag that names its column.
_ROLES = {"groups": "groups", "strata": "strata", "sample_weight": "weights", "offset": "offset"}


@dataclass(frozen=True, eq=False)
class _Data:
    """What `fit` is given, and for the report the Python that makes it and names it."""

    X: pd.DataFrame
    y: Any
    covariates: list[str]
    design: dict[str, pd.Series]
    source: str
    fit_arguments: list[str]


def run(options: Namespace, console: Console, argv: list[str]) -> None:
    inputs = [options.file, *options.target_file, *filter(None, [options.feature_file])]
    outputs = _outputs.plan(options, inputs)
    check_share("--fdr", options.fdr)
    if options.threshold == "signals" and options.fdr != Leads().fdr:
        console.note(
            f"--threshold signals selects at a rate of {Leads().fdr:g}, whatever --fdr is."
        )
    analysis = _analysis(options)
    Jittering(analysis.get_params(deep=False))  # a bad flag should not wait for the file

    data = _read_and_clean(options, console)
    n_samples, n_columns = data.X.shape
    console.progress(
        f"Analysing {count(n_samples, 'sample')} and {count(n_columns, 'column')} "
        f"for {options.target!r}"
    )
    analysis.set_params(covariates=data.covariates or None)
    if options.positive is not None:
        analysis.set_params(positive=_class_called(options.positive, data.y))
    analysis.fit(data.X, data.y, **data.design)
    try:
        _print_results(analysis, options, console)
    finally:
        # A test that fails or is interrupted must not cost the finished analysis.
        _outputs.write(analysis, outputs, options, console, argv, (data.source, data.fit_arguments))


def _read_and_clean(options: Namespace, console: Console) -> _Data:
    roles = {role: name for role, flag in _ROLES.items() if (name := getattr(options, flag))}
    read_options = _reading(options, [*options.covariates, *roles.values()])
    try:
        reading = read(options.file, **read_options)
    except ImportError as error:  # of an extra, and it says how to install that
        raise ValueError(str(error)) from None
    Preparation(reading=reading.layout).attach(reading.X)
    columns = list(reading.X.columns)

    def column_called(name: str) -> str:
        return columns[locate(name, columns, "besides the target")]

    covariates = [column_called(name) for name in options.covariates]
    roles = {role: column_called(name) for role, name in roles.items()}
    not_features = list(dict.fromkeys([*covariates, *roles.values()]))
    steps = cleaning(options, not_features)
    X, y = clean(reading.X, reading.y, **steps, tell=console.note)
    check_cleaned(X, y, not_features, options.impute, console)

    design_only = [name for name in not_features if name not in covariates]
    design = {role: X[name] for role, name in roles.items()}
    source = _call("X, y = twodss.read_table", [repr(options.file)], read_options)
    if steps:
        source += _call("X, y = twodss.preprocessing.clean", ["X", "y"], steps)
    fit_arguments = [f"X.drop(columns={design_only!r})" if design_only else "X", "y"]
    fit_arguments += [f"{role}=X[{name!r}]" for role, name in roles.items()]
    return _Data(X.drop(columns=design_only), y, covariates, design, source, fit_arguments)


def _class_called(name: str, y: Any) -> Any:
    """The label that a flag's text stands for, which can be a number or a truth value."""
    labels = y.drop_duplicates() if isinstance(y, pd.Series) else pd.Series([])
    positions = matches(name, spelt(labels))
    return labels.tolist()[positions[0]] if len(positions) == 1 else name


def _print_results(analysis: NoisePathAnalysis, options: Namespace, console: Console) -> None:
    headline, settings, *_ = facts(analysis._result_())
    try:
        lead_with_verdict(analysis, options, console)
    finally:
        console.result(headline, f"{settings}; seed {analysis.seed_}")
        console.result(*_table(analysis._result_()))
    if options.null_test:
        console.progress(f"Testing against {count(options.null_test, 'permutation')}")
        test = analysis.null_test(options.null_test)
        console.result("", *map(str.strip, repr(test).splitlines()))


def _reading(options: Namespace, annotations: list[str]) -> dict[str, Any]:
    """The arguments of `read_table` that differ from its defaults. Each has a flag of its name."""
    given: dict[str, Any] = {**vars(options), "annotations": annotations, "keep": {}}
    for name, values in options.keep:
        given["keep"].setdefault(name, []).extend(values)
    if len(options.target_file) == 1:
        given["target_file"] = options.target_file[0]
    return {
        name: given[name]
        for name, parameter in signature(read_table).parameters.items()
        if name != "path" and given[name] not in (parameter.default, [], {})
    }


def _call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = [*positional, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{start}({', '.join(arguments)})\n"
    if len(line) < 90:
        return line
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"{start}(\n{lines})\n"


def _analysis(options: Namespace) -> NoisePathAnalysis:
    if options.top is not None and options.threshold is not None:
        raise ValueError("Give --threshold or --top, not both.")
    same = ("impute", "lam", "cv", "deltas", "noise", "subsample", "threshold")
    params = {name: getattr(options, name) for name in (*same, "standardize", "restandardize")}
    if options.impute == "half-minimum":
        params["impute"] = None  # `clean` fills these gaps, before it takes any logarithm
    params["selector"] = options.selector or ("cox" if options.event else None)
    params |= {
        "n_replicates": options.replicates,
        "n_features_to_select": options.top,
        "n_jobs": options.jobs,
        "random_state": options.seed,
        "progress": False if options.quiet else "auto",
    }
    make = NoisePathAnalysis.recommended if options.recommended else NoisePathAnalysis
    return make(**{name: value for name, value in params.items() if value is not None})


def _table(result: Result) -> list[str]:
    if not result.selected:
        return []
    names = [printable(result.label(name)) for name in result.selected]
    width = max(len(name) for name in ["feature", *names])
    scores = result.path.scores[result.selection.indices]
    rows = [f"{name:<{width}}  {score:.3f}" for name, score in zip(names, scores, strict=True)]
    return ["", f"{'feature':<{width}}  score", *rows]

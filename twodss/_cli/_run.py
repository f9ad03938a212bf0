"""`twodss run`: from a file to a selection."""

from __future__ import annotations

from argparse import Namespace
from inspect import signature
from typing import Any

from .._core.arguments import check_share
from .._core.text import count
from .._estimators.analysis import NoisePathAnalysis
from .._inference.summary import facts
from .._io._names import locate
from .._io._read import read_table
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

    roles = {role: name for role, flag in _ROLES.items() if (name := getattr(options, flag))}
    reading = _reading(options, [*options.covariates, *roles.values()])
    try:
        X, y = read_table(options.file, **reading)
    except ImportError as error:  # of an extra, and it says how to install that
        raise ValueError(str(error)) from None
    names = list(X.columns)
    covariates = [names[locate(name, names, "besides the target")] for name in options.covariates]
    roles = {role: names[locate(name, names, "besides the target")] for role, name in roles.items()}
    kept = list(dict.fromkeys([*covariates, *roles.values()]))
    steps = cleaning(options, kept)
    X, y = clean(X, y, **steps, tell=console.note)
    check_cleaned(X, y, kept, options.impute, console)

    aside = [name for name in kept if name not in covariates]
    console.progress(
        f"Analysing {count(len(X), 'sample')} and {count(X.shape[1] - len(aside), 'column')} "
        f"for {options.target!r}"
    )
    design = {role: X[name] for role, name in roles.items()}
    analysis.set_params(covariates=covariates or None).fit(X.drop(columns=aside), y, **design)
    # The same steps as Python, for the report.
    before = _call("X, y = twodss.read_table", [repr(options.file)], reading)
    before += _call("X, y = twodss.preprocessing.clean", ["X", "y"], steps) if steps else ""
    arguments = [f"X.drop(columns={aside!r})" if aside else "X", "y"]
    arguments += [f"{role}=X[{name!r}]" for role, name in roles.items()]
    headline, settings, *_ = facts(analysis._result_())
    try:
        try:
            lead_with_verdict(analysis, options, console)
        finally:
            console.result(headline, f"{settings}; seed {analysis.seed_}")
            console.result(*_table(analysis._result_()))
        if options.null_test:
            console.progress(f"Testing against {count(options.null_test, 'permutation')}")
            console.result(
                "", *map(str.strip, repr(analysis.null_test(options.null_test)).splitlines())
            )
    finally:
        # A test that fails or is interrupted must not cost the finished analysis.
        _outputs.write(analysis, outputs, options, console, argv, (before, arguments))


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
    return (
        line
        if len(line) < 90
        else f"{start}(\n" + "".join(f"    {a},\n" for a in arguments) + ")\n"
    )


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
    rows = zip(names, result.path.scores[result.selection.indices], strict=True)
    return ["", f"{'feature':<{width}}  score", *(f"{n:<{width}}  {s:.3f}" for n, s in rows)]

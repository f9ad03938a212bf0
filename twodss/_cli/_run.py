"""`twodss run`: from a file to a selection."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._core.arguments import check_share
from .._core.text import count
from .._estimators.analysis import NoisePathAnalysis
from .._inference.verdict.questions import examine
from .._inference.verdict.summary import facts
from .._io.grid.forms import spelt
from .._io.grid.names import matches
from .._method.rules import Leads
from .._method.settings import Jittering
from . import _outputs, _panel
from ._console import Console
from ._data import SecondCohort, read_and_clean, read_cohort
from ._verdict import print_verdict


def run(options: Namespace, console: Console, argv: list[str]) -> None:
    inputs = [
        options.file,
        *options.target_file,
        *options.validation_target_file,
        *filter(None, [options.feature_file, options.validate_on]),
    ]
    outputs = _outputs.plan(options, inputs)
    check_share("--fdr", options.fdr)
    if options.threshold == "signals" and options.fdr != Leads().fdr:
        console.note(
            f"--threshold signals selects at a rate of {Leads().fdr:g}, whatever --fdr is."
        )
    _panel.check_flags(options)
    analysis = _analysis(options)
    Jittering(analysis.get_params(deep=False))  # a bad flag should not wait for the file

    cohort = read_cohort(options, console)
    data = read_and_clean(options, console, None if cohort is None else cohort.marks)
    n_samples, n_columns = data.X.shape
    console.progress(
        f"Analysing {count(n_samples, 'sample')} and {count(n_columns, 'column')} "
        f"for {options.target!r}"
    )
    analysis.set_params(covariates=data.covariates or None, error=data.error)
    if options.positive is not None:
        analysis.set_params(positive=_class_called(options.positive, data.y))
    analysis.fit(data.X, data.y, **data.design)
    try:
        _print_results(analysis, data.cohorts, cohort, options, console)
    finally:
        # A test that fails or is interrupted must not cost the finished analysis.
        _outputs.write(analysis, outputs, options, console, argv, (data.source, data.fit_arguments))


def _class_called(name: str, y: Any) -> Any:
    """The label that a flag's text stands for, which can be a number or a truth value."""
    labels = y.drop_duplicates() if isinstance(y, pd.Series) else pd.Series([])
    positions = matches(name, spelt(labels))
    return labels.tolist()[positions[0]] if len(positions) == 1 else name


def _print_results(
    analysis: NoisePathAnalysis,
    cohorts: pd.Series | None,
    cohort: SecondCohort | None,
    options: Namespace,
    console: Console,
) -> None:
    inquiry = analysis._inquiry_()
    try:
        _panel.fit_as_asked(inquiry, cohorts, options)
        examine(inquiry, options.fdr, not options.no_checks, console.progress)
        if cohort is not None:
            _panel.validate(inquiry, cohort, options)
        if options.null_test:
            console.progress(f"Testing against {count(options.null_test, 'permutation')}")
            analysis.null_test(options.null_test)
    finally:
        print_verdict(inquiry, console)
        console.result(f"{facts(inquiry.result)[1]}; seed {analysis.seed_}")


def _analysis(options: Namespace) -> NoisePathAnalysis:
    if options.top is not None and options.threshold is not None:
        raise ValueError("Give --threshold or --top, not both.")
    if options.settled and options.recommended:
        raise ValueError("Give --settled or --recommended, not both: they are different recipes.")
    same = ("impute", "lam", "cv", "deltas", "noise", "subsample", "threshold")
    params = {name: getattr(options, name) for name in (*same, "standardize", "restandardize")}
    if options.impute == "half-minimum":
        params["impute"] = None  # `clean` fills these gaps, before it takes any logarithm
    params["selector"] = options.selector or ("cox" if options.event else None)
    params |= {
        "cv_repeats": options.cv_repeats,
        "n_replicates": options.replicates,
        "n_features_to_select": options.top,
        "n_jobs": options.jobs,
        "random_state": options.seed,
        "progress": False if options.quiet else "auto",
    }
    make: Callable[..., NoisePathAnalysis] = NoisePathAnalysis
    if options.recommended:
        make = NoisePathAnalysis.recommended
    if options.settled:
        make = NoisePathAnalysis.settled
    return make(**{name: value for name, value in params.items() if value is not None})

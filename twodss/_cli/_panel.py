"""The flags of `twodss run` that shape the panel and validate it."""

from __future__ import annotations

from argparse import Namespace

import pandas as pd

from .._core.arguments import check_number
from .._inference.inquiry import Inquiry
from ._data import SecondCohort


def check_flags(options: Namespace) -> None:
    """Refuse what cannot be done, before the analysis takes its time."""
    if options.validate_on is None and options.validation_target_file:
        raise ValueError(
            "--validation-target-file applies to a second cohort. Add --validate-on FILE."
        )
    if options.rescale and options.validate_on is None and options.validate_where is None:
        raise ValueError(
            "--rescale applies to a second cohort. Add --validate-on FILE or --validate-where."
        )
    if options.sensitivity is not None and options.specificity is not None:
        raise ValueError("Give --sensitivity or --specificity, not both: one decides the other.")
    for name in ("sensitivity", "specificity"):
        target = getattr(options, name)
        if target is not None:
            check_number(f"--{name}", target, above=0, at_most=1)
            if options.selector != "logistic":
                raise ValueError(f"--{name} is for two classes. Add --selector logistic.")
    if options.risk_time is not None:
        check_number("--risk-time", options.risk_time, above=0)
        if not options.event:
            raise ValueError("--risk-time is for survival. Name the statuses with --event.")


def fit_as_asked(inquiry: Inquiry, cohorts: pd.Series | None, options: Namespace) -> None:
    """Make the panel now if a flag asks for other than the usual one."""
    if any(each is not None for each in (options.panel_size, cohorts, options.risk_time)):
        inquiry.panel(options.panel_size, cohorts=cohorts, time=options.risk_time)
    if options.sensitivity is not None or options.specificity is not None:
        inquiry.fix_cutoff(options.sensitivity, options.specificity)


def validate(inquiry: Inquiry, cohort: SecondCohort, options: Namespace) -> None:
    panel = inquiry.answers.panel or inquiry.panel()
    inquiry.cohort = panel.validate(
        cohort.X, cohort.y, rescale=options.rescale, prepared=options.prepared, **cohort.design
    )

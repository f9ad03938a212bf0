"""`twodss predict`: from a saved panel and a file of new samples to their predictions."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._core.notes import Note
from .._core.text import count, listing
from .._estimators.loading import load
from .._inference.panel import Panel
from .._inference.panel.outputs import output_of
from .._io.further import read_new_samples
from .._io.grid.names import locate
from .._io.output.atomic import replacing
from .._io.output.export import safe_csv
from ._console import Console
from ._outputs import check_outputs
from ._reading import reading_options


def predict(options: Namespace, console: Console, argv: list[str]) -> None:
    if options.out is not None:
        if not options.out.lower().endswith(".csv"):
            raise ValueError(f"--out {options.out} must end in .csv.")
        check_outputs([options.out], [options.panel, options.file, *options.target_file])
    saved = load(options.panel)
    panel = saved if isinstance(saved, Panel) else getattr(saved, "panel_", None) or saved.panel()
    model = panel.model

    covariates = list(dict.fromkeys(term.column for term in model.covariates))
    given = reading_options(options, [*covariates, *filter(None, [options.offset])])
    saved_options = model.preparation.reading
    reading = read_new_samples(options.file, model.columns, saved_options, given)
    X = reading.X
    offset = None
    if options.offset is not None:
        offset = X.iloc[:, locate(options.offset, list(X.columns), "among the columns")]
    predictors = panel._predictors(X, options.rescale, offset, options.prepared)
    table = output_of(model).table(predictors.eta, X.index)
    if options.times or model.absolute_risk is not None:
        absolute_risk = panel._absolute_risk()
        for time in absolute_risk.checked(options.times or absolute_risk.time):
            table[f"risk by {time:g}"] = absolute_risk.risk(predictors.eta[0], time)
    if predictors.reasons.failed.any():
        table["reason"] = predictors.reasons.texts
    if reading.filtered_out:
        table = _with_filtered_samples(table, reading.filtered_out, saved_options["keep"], console)
    table = table.rename_axis(X.index.name or "sample").reset_index()

    panel._warn_of_missed_class()
    if not panel.predicts:
        console.note(panel._conclusion(), "warning")
    if options.out is None:
        console.result(*safe_csv(table).decode("utf-8-sig").splitlines())
        return
    with replacing(options.out) as stream:
        stream.write(safe_csv(table))
    console.progress(f"Wrote the predictions for {count(len(table), 'sample')} to {options.out}")


def _with_filtered_samples(
    table: pd.DataFrame, samples: list[str], tests: Mapping[str, Any], console: Console
) -> pd.DataFrame:
    """Add a row for each sample of which the first cohort's filter left no measurement."""
    reason = f"every measurement fails the first cohort's filter on {listing(tests)}"
    clause = f"No prediction for {count(len(samples), 'sample')}, in which {reason}"
    advice = f"To turn the filter off, say keep={ {next(iter(tests)): '*'}!r}."
    console.note(Note.listing_samples("data", clause, samples, advice), "warning")
    if "reason" not in table:
        table = table.assign(reason="")
    added = pd.DataFrame({"reason": reason}, samples)
    return pd.concat([table, added])

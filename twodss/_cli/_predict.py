"""`twodss predict`: from a saved panel and a file of new samples to their predictions."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pandas as pd

from .._core.text import count
from .._estimators.loading import load
from .._inference.panel import Panel
from .._io.grid.names import locate
from .._io.output.atomic import replacing
from .._io.output.export import safe_csv
from .._io.read import read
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
    if not options.target_file:
        given.pop("annotations", None)  # they are among the file's own columns
    given["expected_columns"] = tuple(model.columns)  # which tells the sheet, of several
    X = _read_samples(options.file, model.preparation.reading, given)
    offset = None
    if options.offset is not None:
        offset = X.iloc[:, locate(options.offset, list(X.columns), "among the columns")]
    predictors = panel._predictors(X, options.rescale, offset, options.prepared)
    table = model.prediction_table(predictors.eta, X.index)
    if predictors.reasons.failed.any():
        table["reason"] = predictors.reasons.texts
    table = table.rename_axis(X.index.name or "sample").reset_index()

    if not panel.predicts:
        console.note(panel._conclusion(), "warning")
    if options.out is None:
        console.result(*safe_csv(table).decode("utf-8-sig").splitlines())
        return
    with replacing(options.out) as stream:
        stream.write(safe_csv(table))
    console.progress(f"Wrote the predictions for {count(len(table), 'sample')} to {options.out}")


def _read_samples(file: str, first_layout: Any, given: dict[str, Any]) -> pd.DataFrame:
    """Laid out as the first cohort's file was, or failing that, as the flags alone say."""
    try:
        X = read(file, **{**first_layout, **given}).X
        is_turned = X.index.isin(given["expected_columns"]).any()  # the features are its rows
        return read(file, **given).X if is_turned and first_layout else X
    except ValueError:
        if not first_layout:
            raise
        return read(file, **given).X
    except ImportError as error:  # of an extra, and it says how to install that
        raise ValueError(str(error)) from None

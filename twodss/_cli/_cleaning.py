"""The flags that `preprocessing.clean` serves, and what is refused for want of one."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pandas as pd

from .._core.notes import Note
from .._core.text import count, listing
from ._console import Console


def cleaning(options: Namespace, kept: list[str]) -> dict[str, Any]:
    """The arguments of `clean`. `kept` are the covariates, groups, strata, offset and weights."""
    drops = list(options.drop_missing)
    if options.impute:
        if "samples" in drops:
            # Features can be imputed, so only a gap elsewhere costs the sample.
            drops = [drop for drop in drops if drop != "samples"] + ["target", "covariates"]
        drops.append("empty")
    steps: dict[str, Any] = {}
    if drops:
        steps["drop_missing"] = list(dict.fromkeys(drops))
    if options.impute == "half-minimum":
        steps["impute"] = options.impute
    for name in ("drop_text", "zeros_missing", "log_cpm", "log2", "clr", "most_variable"):
        value = getattr(options, name)
        if value is not None and value is not False:
            steps[name] = value
    return {"covariates": kept} | steps if kept and steps else steps


def check_cleaned(
    X: pd.DataFrame, y: Any, kept: list[str], impute: str | None, console: Console
) -> None:
    """Refuse the text and the gaps that are left, naming the flags. Say what will be imputed."""
    not_numeric = [name for name, dtype in X.dtypes.items() if dtype.kind not in "biuf"]
    text_columns = [name for name in not_numeric if name not in kept]
    if text_columns:
        raise ValueError(
            f"There is text in {count(len(text_columns), 'column')} ({listing(text_columns)}). "
            "Use --drop-text, or name categories in --covariates, subjects in --groups, or sample "
            "ids in --index."
        )
    lacks_target = pd.DataFrame(y).isna().any(axis=1)
    if lacks_target.any():
        raise ValueError(
            f"The target is missing for {count(lacks_target.sum(), 'sample')} "
            f"({listing(y.index[lacks_target])}). Drop them with --drop-missing target."
        )
    n_gaps = X.isna().sum()
    n_gaps = n_gaps[n_gaps > 0]
    incomplete_covariates = [name for name in kept if name in n_gaps]
    if incomplete_covariates:
        raise ValueError(
            f"There are missing values in {listing(incomplete_covariates)}. Covariates, groups, "
            "strata, weights and offsets are never imputed. Fill them in, or use "
            "--drop-missing covariates."
        )
    if n_gaps.empty:
        return
    where = f"{count(n_gaps.sum(), 'missing value')} in {count(len(n_gaps), 'feature')}"
    if impute is None:
        raise ValueError(
            f"The table has {where} ({listing(n_gaps.index)}). Use --impute median, or --impute "
            "half-minimum for values below the limit of detection. Or drop them, with "
            "--drop-missing samples or --drop-missing features."
        )
    sentence = f"Imputed {where} with the feature's {impute}: {listing(n_gaps.index, 10)}."
    console.note(Note("imputation", sentence, features=tuple(n_gaps.index)))

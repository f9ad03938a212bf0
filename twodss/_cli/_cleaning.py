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
        # Features can be imputed, so only a gap elsewhere costs the sample.
        elsewhere = ["target", "covariates"] * ("samples" in drops)
        drops = [drop for drop in drops if drop != "samples"] + elsewhere + ["empty"]
    same = ("drop_text", "zeros_missing", "log_cpm", "log2", "most_variable")
    steps = {"drop_missing": list(dict.fromkeys(drops))} | {n: getattr(options, n) for n in same}
    steps = {name: value for name, value in steps.items() if value or type(value) is float}
    return {"covariates": kept} | steps if kept and steps else steps


def check_cleaned(
    X: pd.DataFrame, y: Any, kept: list[str], impute: str | None, console: Console
) -> None:
    """Refuse the text and the gaps that are left, naming the flags. Say what will be imputed."""
    if text := [n for n, dtype in X.dtypes.items() if dtype.kind not in "biuf" and n not in kept]:
        raise ValueError(
            f"There is text in {count(len(text), 'column')} ({listing(text)}). Use --drop-text, "
            "or name categories in --covariates, or sample ids in --index."
        )
    if (absent := pd.DataFrame(y).isna().any(axis=1)).any():
        raise ValueError(
            f"The target is missing for {count(absent.sum(), 'sample')} "
            f"({listing(y.index[absent])}). Drop them with --drop-missing target."
        )
    gaps = X.isna().sum()
    gaps = gaps[gaps > 0]
    if fixed := [name for name in kept if name in gaps]:
        raise ValueError(
            f"There are missing values in {listing(fixed)}. Only features are imputed; covariates "
            "and the like are never imputed. Fill them in, or use --drop-missing covariates."
        )
    if gaps.empty:
        return
    where = f"{count(gaps.sum(), 'missing value')} in {count(len(gaps), 'feature')}"
    if impute is None:
        raise ValueError(
            f"The table has {where} ({listing(gaps.index)}). Use --impute median, "
            "--drop-missing samples or --drop-missing features."
        )
    sentence = f"Imputed {where} with the feature's {impute}: {listing(gaps.index, 10)}."
    console.note(Note("imputation", sentence, features=tuple(gaps.index)))

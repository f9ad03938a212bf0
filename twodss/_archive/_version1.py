"""Bring the Result in a version 1 archive up to date."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._core.text import count, listing
from .._families import Binomial, Multinomial
from .._inference.chance.null import NullTest
from .._method.result import Result
from ._missing import Missing


def upgrade(saved: Result, test: NullTest | None, covariates: Any) -> tuple[Result, str]:
    """The Result, and a note for the user where the release that wrote it was wrong."""
    data = saved.data
    rule = saved.settings.rule
    result = saved
    notes = []
    if isinstance(covariates, list | tuple) and any(isinstance(c, bool) for c in covariates):
        kept = listing(np.array(saved.columns)[~saved.candidates])
        notes.append(f"Its mask of covariates was misread, so it adjusts for {kept}. Fit it again.")
    if test is not None and not test.exact:
        notes.append("Its null test with covariates rejected too often. Run null_test() again.")
    if data is not None and data.classes is not None:
        family = Binomial if len(data.classes) == 2 else Multinomial
        result = replace(result, data=replace(data, family=family.name))
    if isinstance(saved.settings["threshold"], Missing):
        pass  # the function is not at hand, and its τ holds for the saved scores alone
    elif data is not None:
        result = replace(result, path=saved.path._without(data.unselectable)).under(rule)
        if result.selected != saved.selected:
            notes.append(
                f"It was saved with {count(len(saved.selected), 'feature')} selected "
                f"({listing(saved.selected)}), because columns that cannot be selected, such as "
                "constant ones, took part in the rule. The selection is now made without them."
            )
    elif saved.selection.placed and 2 * len(saved.selected) > saved.path.n_features:
        zero = saved.path.scores == 0
        if (
            zero.any()
            and (fixed := replace(saved, path=saved.path._without(zero)).under(rule)).selected
            != saved.selected
        ):
            notes.append(
                "Its selection rests on scores of 0 "
                f"({listing(np.array(saved.path.names)[zero])}). If those columns are constant, "
                f"the correct selection is {listing(fixed.selected, 20)}."
            )
    return result, " ".join(["This archive is from an earlier twodss.", *notes]) if notes else ""


def as_positions(covariates: object) -> object:
    """Version 1 took the True and False of a list for the columns 1 and 0, and fitted so."""
    entries: Any = [covariates] if isinstance(covariates, Integral) else covariates
    if not isinstance(entries, list | tuple) or not any(isinstance(e, Integral) for e in entries):
        return covariates
    return list(dict.fromkeys(int(e) if isinstance(e, Integral) else e for e in entries))

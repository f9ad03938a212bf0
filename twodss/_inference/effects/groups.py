"""Scores for the user's own groups of features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._method.result import Result


def _groups(mapping: Any, columns: tuple[str, ...]) -> dict[Any, Any]:
    """Group → features, from that or from feature → group."""
    if not isinstance(mapping, Mapping | pd.Series):
        raise TypeError(
            "group_scores takes a dict from each group's name to its features, or a dict or Series "
            f"from each feature to its group; got {type(mapping).__name__}."
        )
    pairs = list(mapping.items())
    known = set(columns)
    if not all(pd.api.types.is_scalar(value) for _, value in pairs) or not any(
        str(key) in known for key, _ in pairs
    ):
        return dict(pairs)
    # An annotation lists more features than were analysed, and has no group for some.
    groups: dict[Any, list[str]] = {}
    for feature, group in pairs:
        if str(feature) in known and not pd.isna(group):
            groups.setdefault(group, []).append(str(feature))
    return groups


def group_scores(result: Result, mapping: Any) -> pd.Series:
    groups = _groups(mapping, result.columns)
    located = {
        str(i): result.locate(v, f"The group {k!r}") for i, (k, v) in enumerate(groups.items())
    }
    index = pd.Index(list(groups), name="group", tupleize_cols=False)
    scores = pd.Series(np.array(result.path._of_groups(located).scores), index, name="score")
    return scores.sort_values(ascending=False, kind="stable")

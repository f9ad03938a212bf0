"""The kinds of outcome. A new one is a file here and an entry in `FAMILIES`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.data import Dataset
from .._core.sampling import Units
from .._core.validation import Checked, check_X
from .base import Family, read_weights
from .binomial import Binomial, with_positive_last
from .cox import Cox
from .gaussian import Gaussian
from .multinomial import Multinomial
from .poisson import Poisson

# Where no selector names the family, the first that claims y gets it. Archives hold the keys.
FAMILIES: dict[str, type[Family]] = {
    kind.name: kind for kind in (Cox, Gaussian, Binomial, Multinomial, Poisson)
}


def family_of(data: Dataset) -> Family:
    """The outcome of these data."""
    return FAMILIES[data.family].of(data)


def units_of(data: Dataset) -> Units:
    """What folds and subsamples draw whole, balanced by the strata and the outcome."""
    labels = family_of(data).balance()
    counted = data.row_weights > 0
    if not counted.all():
        labels = counted * (1 if labels is None else labels + 1)
    return data.study.units(len(data.y), labels)


def check_Xy(
    X: Any,
    y: Any,
    *,
    family: type[Family] | None = None,
    labels: bool = False,
    sample_weight: Any = None,
    offset: Any = None,
    positive: Any = None,
    **design: Any,
) -> Checked:
    """Copy the user's data into plain arrays, or say what is wrong with them.

    Without a `family` it follows from y, whose numbers stand for classes if `labels` is set.
    """
    if y is None:
        raise ValueError(
            "Selection requires y to be passed, but the target y is None. Call fit(X, y)."
        )
    checked = check_X(X, **design)
    family = family or next(f for f in FAMILIES.values() if f.claims(y, checked.column, labels))
    outcome = family.encode(y, checked.column)
    if positive is not None:
        outcome = with_positive_last(outcome, positive)
    if sample_weight is not None:
        outcome["weights"] = read_weights(sample_weight, checked.column)
    if offset is not None:
        outcome["offset"] = family.read_offset(offset, checked.column)
    data = replace(checked.data, family=family.name, **outcome)
    if data.gaps is not None and not data.row_weights.all():  # such rows must not fill gaps
        rows = np.arange(len(data.y))
        data = replace(data, X=data.held_out(rows, rows))
    return replace(checked, data=data)

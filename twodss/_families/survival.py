"""Read a survival y: a time, and whether it ended in the event or was censored."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._core.notes import Note, warn
from .._core.text import count, listing
from .._core.typing import Floats, Mask
from .._core.validation import is_numeric

_FORMS = (
    "Pass a DataFrame with the columns 'time' and 'event', or scikit-survival's array of (event, "
    "time). When reading a file, name the column of statuses, with event='NAME'."
)
_STATUS = re.compile(r"(?P<yes>true|1(\.0*)?|1:.+)|false|0(\.0*)?|0:.+", re.IGNORECASE)


def is_survival(y: Any) -> bool:
    """Whether y is meant as a survival outcome, well formed or not."""
    if hasattr(y, "columns"):
        return {"time", "event"} <= set(y.columns)
    return isinstance(y, np.ndarray) and len(y.dtype.names or ()) == 2


def _names(y: Any) -> tuple[str, str]:
    """Those of the event and of the time."""
    if not is_survival(y):
        if hasattr(y, "columns"):
            shape = f"has the columns {listing(y.columns)}"
        else:
            shape = "is one column" if np.ndim(y) == 1 else "has no named columns"
        raise ValueError(
            f"The Cox selector needs a time and an event for each sample, but y {shape}. {_FORMS} "
            "Without censoring, use selector='lasso' for numbers or 'logistic' for two classes."
        )
    if hasattr(y, "columns") or set(y.dtype.names) == {"time", "event"}:
        return "event", "time"
    first, second = y.dtype.names
    return (second, first) if y.dtype[1].kind == "b" != y.dtype[0].kind else (first, second)


def read_events(status: pd.Series) -> Floats:
    """1 for an event and 0 for censoring, from 1/0, true/false or cBioPortal's ``1:DECEASED``."""
    codes, values = pd.factorize(status, sort=status.dtype != object)
    matches = [_STATUS.fullmatch(str(value).strip()) for value in values]
    if not all(matches):
        example = "status == 2" if {*map(str, values)} <= {"1", "2", "1.0", "2.0"} else None
        raise ValueError(
            f"The event must be 1 or 0, or true or false, but it holds {listing(values)}. Which "
            "of them is the event? Pass true for it and false for censoring"
            + (f": in R's coding that is {example}." if example else ", as in status == 'dead'.")
        )
    return np.array([bool(match and match["yes"]) for match in matches], dtype=float)[codes]


def read_survival(y: Any, column: Callable[[str, Any], pd.Series]) -> tuple[pd.Series, Floats]:
    """The times, named, and the events."""
    event_name, time_name = _names(y)
    ignored = [name for name in getattr(y, "columns", ()) if name not in (event_name, time_name)]
    if ignored:
        text = (
            f"Only 'time' and 'event' of y are used, not {listing(ignored)}. Late entry (left "
            "truncation) is not supported: every sample counts as at risk from time 0."
        )
        warn(Note("data", text))
    time = column("y's time", y[time_name]).rename(time_name)
    if time.dtype.kind == "m":
        time = time / pd.Timedelta(days=1)
    if not is_numeric(time):
        raise ValueError(
            f"y's times must be numbers, but they include {str(time.iloc[0])!r}. Turn dates into "
            "durations by subtracting the date of entry, and convert text with pandas.to_numeric."
        )
    values = np.array(time, dtype=float)
    for wrong, kind in ((values < 0, "negative time"), (np.isinf(values), "infinite time")):
        if wrong.any():
            raise ValueError(
                f"y has {count(wrong.sum(), kind)}, in rows {listing(time.index[wrong])}. Give "
                "each sample's time from entry to its event, or to when it was last seen."
            )
    event = read_events(column("y's event", y[event_name]))
    if not event.any():
        raise ValueError(
            "y has no events: every sample is censored. Check that an event is coded as true or 1."
        )
    return time, event


def kaplan_meier(time: Floats, event: Floats, weights: Floats) -> tuple[Floats, Floats, Mask]:
    """Times from 0, the survival from each on, and whether a sample is censored then."""
    from statsmodels.duration.survfunc import SurvfuncRight  # slow to import

    with np.errstate(divide="ignore", invalid="ignore"):  # in its standard errors, which go unused
        curve = SurvfuncRight(time, event, freq_weights=weights)
    times = np.unique(time)
    n_steps = np.searchsorted(curve.surv_times, times, side="right")
    survival = np.r_[1.0, curve.surv_prob][n_steps]
    censored = np.isin(times, time[event == 0])
    return np.r_[0.0, times], np.r_[1.0, survival], np.r_[False, censored]

"""A survival target from a column of times and a column of statuses."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core.text import listing
from ..frames.choose import holding
from ..grid.forms import spelt
from ..options import TableError

# 0 and 1, false and true, and cBioPortal's 0:LIVING and 1:DECEASED.
_CENSORED = re.compile(r"(?i)0(?::.*)?|false")
_HAPPENED = re.compile(r"(?i)1(?::.*)?|true")


def survival(time: pd.Series, status: pd.Series, events: Sequence[str] | None) -> pd.DataFrame:
    """A frame with `time` and `event`. `events` are the statuses that mean an event, if given."""
    if time.dtype.kind not in "iuf":
        raise TableError(
            f"The times in {time.name!r} are not numbers ({listing(time.dropna().unique(), 3)}). "
            "The target is the time, and event names the status."
        )
    words = spelt(status)
    missing = status.isna().to_numpy()
    statuses = sorted(set(words) - {""})
    if events is not None:
        happened = holding(words, missing, events, str(status.name))
    elif all(_CENSORED.fullmatch(word) or _HAPPENED.fullmatch(word) for word in statuses):
        happened = np.array([bool(_HAPPENED.fullmatch(word)) for word in words])
    else:
        ways = " or ".join(f"event={ {status.name: [word]}!r}" for word in statuses[::-1][:3])
        raise TableError(
            f"The status {status.name!r} holds {listing(statuses)}, and only 0/1, true/false and "
            f"'1:DECEASED' explain themselves. Which values mean that the event happened? "
            f"Say {ways}."
        )
    event = np.where(missing, np.nan, happened) if missing.any() else happened
    return pd.DataFrame({"time": time.astype(float), "event": event})

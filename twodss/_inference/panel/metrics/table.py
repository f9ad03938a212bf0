"""The table of metrics: its rows as they are saved, as a DataFrame and as text."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from ...._core.text import signed
from ...heldout.scoring import Performance

Row = tuple[str, float, float, float]  # a name, an estimate and the ends of its 95% interval

HEADER = ("", "estimate", "95% interval")


def exact(name: str, value: float) -> Row:
    """The row of a count or a setting, which has no uncertainty."""
    return name, value, value, value


def performance_rows(measure: str, performance: Performance, reference: str | None) -> list[Row]:
    """The main measure, and its gain over the `reference` if that is known."""
    rows = [(measure, performance.score, *performance.interval)]
    if reference is not None:
        rows.append((f"gain over {reference}", performance.gain, *performance.gain_interval))
    return rows


def metrics_frame(rows: Sequence[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["metric", "estimate", "low", "high"])
    return frame.set_index("metric").astype(float)


def as_text(rows: Sequence[Row]) -> list[tuple[str, str, str]]:
    """The cells under `HEADER`."""
    cells = []
    for name, estimate, low, high in rows:
        if math.isnan(estimate):
            cells.append((name, "undefined", ""))
        elif low == high:
            is_whole = float(estimate).is_integer()
            cells.append((name, signed(estimate, ",.0f" if is_whole else ".3g"), ""))
        else:
            form = _form(estimate, high - low)
            ends = f"{signed(low, form)} to {signed(high, form)}"
            cells.append((name, signed(estimate, form), "" if math.isnan(high - low) else ends))
    return cells


def figures(measure: str, score: float, interval: tuple[float, float]) -> str:
    return f"{measure} = {with_interval(score, interval)}"


def with_interval(estimate: float, interval: tuple[float, float]) -> str:
    low, high = interval
    if not math.isfinite(high - low):
        return signed(estimate)
    return f"{signed(estimate)} (95% interval {signed(low)} to {signed(high)})"


def _form(estimate: float, width: float) -> str:
    """Two decimals, or as many as it takes to tell the interval's ends apart."""
    if abs(estimate) >= 1e6 or width >= 1e6 or width < 1e-5:
        return ".3g"
    decimals = 1 - math.floor(math.log10(width)) if math.isfinite(width) else 2
    return f"z,.{max(decimals, 2 if abs(estimate) < 100 else 0)}f"

"""What was done to the values before the analysis, as plain data that can be applied again.

`twodss.preprocessing` learns each step and leaves the record in the frame's `attrs`. From there it
travels into the fitted analysis, its archive and its panel.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .annotated import Lookup
from .text import count, in_words, listing, suggestion
from .typing import Floats

_ATTRS_KEY = "preparation"
# The kinds are part of the formats of archives and panels.
_IN_WORDS = {
    "zeros_missing": "0 is read as missing",
    "half_minimum": "a gap gets half of the feature's least value",
    "log2": "log2 is taken",
    "log_cpm": "counts become log2 counts per million",
    "clr": "shares become centred log-ratios",
}
_WHOLE_ROW = ("log_cpm", "clr")
_LOGARITHMS = ("log2", "log_cpm", "clr")


@dataclass(frozen=True)
class Step:
    """One change to the values x of some `columns`. A gap stays one, but for "half_minimum".

    ==============  ==========================================================================
    zeros_missing   0 becomes a gap
    half_minimum    a gap becomes the column's entry in `fills`, unless that is None
    log2            log2(x + constant)
    log_cpm         log2(1e6 (share + constant) / (1 + 2 constant)), as in edgeR's `cpm`
    clr             ln(share) less the row's mean of that; a share of 0 counts as `constant`
    ==============  ==========================================================================

    A share is x over the row's total in all of the `columns`.
    """

    kind: str
    columns: tuple[str, ...]
    constant: float = 0.0
    fills: tuple[float | None, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in _IN_WORDS:
            raise ValueError(f"This twodss does not know the step {self.kind!r}. Upgrade twodss.")
        if self.kind == "half_minimum" and len(self.fills) != len(self.columns):
            raise ValueError("The step 'half_minimum' must have a value for each of its columns.")

    @property
    def needs_whole_row(self) -> bool:
        return self.kind in _WHOLE_ROW

    def __str__(self) -> str:
        if self.kind == "log2" and self.constant:
            return f"log2 is taken after adding {self.constant:g}"
        return _IN_WORDS[self.kind]

    def apply(self, values: Floats) -> Floats:
        """The new values, for rows with this step's columns in its order."""
        if self.kind == "zeros_missing":
            return np.where(values == 0, np.nan, values)
        if self.kind == "half_minimum":
            return np.where(np.isnan(values), np.array(self.fills, dtype=float), values)
        if self.kind == "log2":
            self._require_logarithm(values)
            return np.log2(values + self.constant)
        shares = row_shares(values)
        if self.kind == "log_cpm":
            return np.log2(1e6 * (shares + self.constant) / (1 + 2 * self.constant))
        logs = np.log(np.where(shares == 0, self.constant, shares))
        n_seen = np.maximum((~np.isnan(logs)).sum(axis=1), 1)
        return logs - (np.nansum(logs, axis=1) / n_seen)[:, None]

    def _require_logarithm(self, values: Floats) -> None:
        too_low = values + self.constant <= 0
        if not too_low.any():
            return
        if (values < 0).any():
            cure = "Some are negative: if these are logarithms already, leave this step out."
        else:
            cure = (
                "If 0 means 'not seen', say zeros_missing=True; otherwise add 1 first, with "
                "log2=1. In a pipeline, those are ZerosAsMissing() and Log2(1)."
            )
        columns = np.array(self.columns, dtype=object)[too_low.any(axis=0)]
        n_values = count(int(too_low.sum()), "value")
        raise NoLogarithm(f"There is no logarithm of {n_values}, in {listing(columns)}.", cure)

    def only(self, names: set[str]) -> Step:
        """The step for those of its columns that are among the names."""
        kept = [j for j, name in enumerate(self.columns) if name in names]
        columns = tuple(self.columns[j] for j in kept)
        fills = tuple(self.fills[j] for j in kept) if self.fills else ()
        return replace(self, columns=columns, fills=fills)


class NoLogarithm(ValueError):
    """A value is outside a step's domain. The cure differs for training and for new samples."""

    def __str__(self) -> str:
        return " ".join(self.args)


def require_not_negative(values: Floats) -> None:
    if (values < 0).any():
        raise NoLogarithm(
            "Negative values in data: counts per million and log-ratios need counts or shares.",
            "If these are logarithms already, leave this step out.",
        )


def row_shares(values: Floats) -> Floats:
    """Each value over its row's total. A row of zeros stays one."""
    require_not_negative(values)
    totals = np.nansum(values, axis=1)
    return values / np.where(totals > 0, totals, 1)[:, None]


@dataclass(frozen=True)
class Preparation:
    """The steps from raw values to those that were analysed, in order. There may be none.

    `reading` holds the options of `read_table` with which the command reads a further file.
    """

    steps: tuple[Step, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, X: Any) -> Preparation:
        """The record that a frame carries; an empty one for anything else."""
        attached = X.attrs.get(_ATTRS_KEY) if isinstance(X, pd.DataFrame) else None
        return cls.from_data(attached) if isinstance(attached, Mapping) else cls()

    def attach(self, frame: pd.DataFrame) -> None:
        """Leave the record in the frame's `attrs`, which must stay fit for JSON and Parquet."""
        frame.attrs = {**frame.attrs, _ATTRS_KEY: Lookup(self.to_data())}

    def to_data(self) -> dict[str, Any]:
        """The record as dicts, lists, text, finite numbers and None."""
        steps = []
        for step in self.steps:
            entry: dict[str, Any] = {"kind": step.kind, "columns": list(step.columns)}
            if step.kind in _LOGARITHMS:
                entry["constant"] = step.constant
            if step.fills:
                entry["fills"] = list(step.fills)
            steps.append(entry)
        return {"steps": steps, "reading": dict(self.reading)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Preparation:
        """The inverse of `to_data`."""
        steps = tuple(
            Step(
                entry["kind"],
                tuple(entry["columns"]),
                float(entry.get("constant", 0)),
                tuple(entry.get("fills", ())),
            )
            for entry in data["steps"]
        )
        return cls(steps, dict(data.get("reading", {})))

    def without_filling(self) -> Preparation:
        """For repeats that are to show the error, in which a filled value would pass for one."""
        return replace(
            self, steps=tuple(step for step in self.steps if step.kind != "half_minimum")
        )

    @property
    def is_log2(self) -> bool:
        return any(step.kind in ("log2", "log_cpm") for step in self.steps)

    def then(self, step: Step) -> Preparation:
        return replace(self, steps=(*self.steps, step))

    @property
    def needs_whole_row(self) -> bool:
        return any(step.needs_whole_row for step in self.steps)

    @property
    def took_logarithms(self) -> bool:
        return any(step.kind in _LOGARITHMS for step in self.steps)

    def __str__(self) -> str:
        """The steps as a clause, such as '0 is read as missing and log2 is taken'."""
        return in_words(map(str, self.steps), most=len(self.steps))

    def only(self, names: Iterable[str]) -> Preparation:
        """The least record that prepares these columns. A step on the whole row stays whole."""
        needed = set(names)
        steps = []
        for step in reversed(self.steps):
            if needed.isdisjoint(step.columns):
                continue
            if step.needs_whole_row:
                needed.update(step.columns)
            steps.append(step.only(needed))
        return replace(self, steps=tuple(reversed(steps)))

    def raw_columns(self, names: Iterable[str]) -> list[str]:
        """The raw columns from which these are prepared: themselves first."""
        names = list(names)
        in_steps = (name for step in self.only(names).steps for name in step.columns)
        return list(dict.fromkeys([*names, *in_steps]))

    def apply(self, X: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
        """The columns `names` of new rows, prepared. X's columns can be in any order.

        Steps that X's own record shows it to have been through are not taken again. Columns that
        no step touches, such as covariates, pass as they are.
        """
        names = list(names)
        least = self.only(names)
        remaining = least._after(Preparation.of(X).only(names))
        frame = remaining._take(X, names)
        try:
            for step in remaining.steps:
                frame = _rewritten(frame, step)
        except NoLogarithm as error:
            raise ValueError(
                f"{error.args[0]} New samples must come as the first ones did, before their "
                f"preparation: {self}."
            ) from None
        prepared = frame[names]
        least.attach(prepared)
        return prepared

    def _after(self, done: Preparation) -> Preparation:
        """The steps that are left for values that have been through `done`."""
        if not self.steps:
            return self  # nothing is known of how the first samples were prepared
        wanted = [str(step) for step in self.steps]
        taken = [str(step) for step in done.steps]
        if taken == wanted[: len(taken)]:
            return replace(self, steps=self.steps[len(taken) :])
        if self.took_logarithms and self._scale() == done._scale():
            return replace(self, steps=())  # the two differ only in how they treated gaps
        raise ValueError(
            f"These samples were prepared in one way ({done}), and those of the analysis in "
            f"another ({self}). Give their raw values."
        )

    def _scale(self) -> list[str]:
        return [str(step) for step in self.steps if step.kind in _LOGARITHMS]

    def _take(self, X: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """The raw columns that the steps need, or an error that names those that X lacks."""
        frame = X.set_axis([str(name) for name in X.columns], axis=1)
        frame.attrs = {}
        present = set(frame.columns)
        absent = [name for name in names if name not in present]
        if absent:
            raise ValueError(
                f"The new samples lack {count(len(absent), 'column')}: {listing(absent, 10)}."
                f"{suggestion(absent[0], present.difference(names))}"
            )
        needed = self.raw_columns(names)
        absent = [name for name in needed if name not in present]
        if absent:
            step = next(step for step in self.steps if step.needs_whole_row)
            raise ValueError(
                f"The whole row is needed, since {step}, and the new samples lack "
                f"{len(absent):,} of its {count(len(step.columns), 'column')}: {listing(absent)}."
            )
        frame = frame[needed]
        if frame.columns.has_duplicates:
            repeated = frame.columns[frame.columns.duplicated()].unique()
            raise ValueError(f"The new samples repeat the column {listing(repeated)}. Keep one.")
        return frame


def _rewritten(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    columns = list(step.columns)
    measured = frame[columns]
    for name, dtype in measured.dtypes.items():
        if dtype.kind not in "biuf":
            numbers = pd.to_numeric(measured[name], errors="coerce")
            words = measured[name][numbers.isna()].dropna()
            if len(words):
                raise ValueError(f"The column {name!r} holds text, such as {listing(words, 1)}.")
            measured = measured.assign(**{name: numbers})
    values = step.apply(measured.to_numpy(dtype=float, na_value=np.nan))
    rewritten = pd.DataFrame(values, frame.index, columns)
    return pd.concat([rewritten, frame.drop(columns=columns)], axis=1)

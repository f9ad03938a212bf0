"""What was done to the values before the analysis, as plain data that can be applied again.

`twodss.preprocessing` learns each step and leaves the record in the frame's `attrs`. From there it
travels into the fitted analysis, its archive and its panel. `new_samples.py` applies it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .annotated import Lookup
from .gaps import numeric_codes
from .notes import Note, warn
from .text import count, in_words, listing
from .typing import Floats, Mask

_ATTRS_KEY = "preparation"
# The kinds are part of the formats of archives and panels.
_IN_WORDS = {
    "zeros_missing": "0 is read as missing",
    "half_minimum": "missing values are imputed with half of the feature's minimum",
    "log2": "log2 is taken",
    "log_cpm": "counts become log2 counts per million",
    "clr": "proportions become centred log-ratios",
}
_WHOLE_ROW = ("log_cpm", "clr")
_LOGARITHMS = ("log2", "log_cpm", "clr")
_MOST_SCALES = 50  # enough to judge a single sample, and short in a panel's file


@dataclass(frozen=True)
class Step:
    """One change to the values x of some `columns`.

    Only "half_minimum" changes a missing value.

    ==============  ==========================================================================
    zeros_missing   0 becomes a missing value
    half_minimum    a missing value becomes the column's entry in `fills`, unless that is None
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

    @property
    def is_logarithm(self) -> bool:
        return self.kind in _LOGARITHMS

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

    def outside_domain(self, values: Floats) -> Mask:
        """The values to which the step cannot be applied."""
        if self.kind == "log2":
            return values + self.constant <= 0
        return (values < 0) & self.needs_whole_row

    def looks_applied(self, values: Floats) -> Mask:
        """For a step on the whole row, the rows that have the total which the step leaves.

        Log-ratios add up to 0. Counts per million add up to a million, plus the prior counts.
        """
        if self.kind == "clr":
            total = np.abs(np.nansum(values, axis=1))
            return total < 0.01 * np.nansum(np.abs(values), axis=1)
        millions = np.nansum(np.exp2(np.minimum(values, 64)), axis=1) / 1e6
        most = 2 * (1 + len(self.columns) * self.constant)
        has_fractions = (values % 1 > 0).mean(axis=1) > 0.5
        return has_fractions & (millions > 0.9) & (millions < most)

    def _require_logarithm(self, values: Floats) -> None:
        too_low = self.outside_domain(values)
        if not too_low.any():
            return
        if (values < 0).any():
            cure = "Some are negative: if these are logarithms already, leave this step out."
        else:
            cure = (
                "If 0 means 'not seen', pass zeros_missing=True; otherwise add 1 first, with "
                "log2=1. In a pipeline, those are ZerosAsMissing() and Log2(1)."
            )
        columns = np.array(self.columns, dtype=object)[too_low.any(axis=0)]
        n_values = count(int(too_low.sum()), "value")
        raise ValueError(f"There is no logarithm of {n_values}, in {listing(columns)}. {cure}")

    def only(self, names: set[str]) -> Step:
        """The step for those of its columns that are among the names."""
        kept = [j for j, name in enumerate(self.columns) if name in names]
        columns = tuple(self.columns[j] for j in kept)
        fills = tuple(self.fills[j] for j in kept) if self.fills else ()
        return replace(self, columns=columns, fills=fills)


def require_not_negative(values: Floats) -> None:
    if (values < 0).any():
        raise ValueError(
            "Negative values in data: counts per million and log-ratios need counts or "
            "proportions. If these are logarithms already, leave this step out."
        )


def row_shares(values: Floats) -> Floats:
    """Each value over its row's total. A row of zeros stays one."""
    require_not_negative(values)
    totals = np.nansum(values, axis=1)
    return values / np.where(totals > 0, totals, 1)[:, None]


@dataclass(frozen=True)
class Preparation:
    """The steps from raw values to those that were analysed, in order. There may be none.

    Attributes
    ----------
    reading : the options of `read_table` with which the command reads a further file.
    scales : after a logarithm, the first cohort's mean and standard deviation of some features.
        They tell prepared values from raw ones, however few features a panel has.
    """

    steps: tuple[Step, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    scales: Mapping[str, tuple[float, float]] = field(default_factory=dict)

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
        data = {"steps": steps, "reading": dict(self.reading)}
        if self.scales:
            data["scales"] = {name: list(scale) for name, scale in self.scales.items()}
        return data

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
        scales = {
            name: (float(mean), float(sd)) for name, (mean, sd) in data.get("scales", {}).items()
        }
        return cls(steps, dict(data.get("reading", {})), scales)

    def with_scales(self, values: Floats, names: Sequence[str]) -> Preparation:
        """The record with the scales of some features, evenly spread over the logged ones."""
        has_one_logarithm = sum(step.is_logarithm for step in self.steps) == 1
        logged = self.logged_columns if has_one_logarithm else set()
        columns = [j for j, name in enumerate(names) if name in logged]
        spacing = max(math.ceil(len(columns) / _MOST_SCALES), 1)
        scales = {}
        for j in columns[::spacing]:
            seen = values[np.isfinite(values[:, j]), j]
            if len(seen) > 1:
                scales[names[j]] = (float(seen.mean()), float(seen.std()))
        return replace(self, scales=scales)

    def reaching_scales(self) -> Preparation:
        """The record with its logarithm extended to the columns in `scales`, which `only` drops."""
        steps = (
            replace(step, columns=tuple(dict.fromkeys([*step.columns, *self.scales])))
            if step.kind == "log2"
            else step
            for step in self.steps
        )
        return replace(self, steps=tuple(steps))

    def without_filling(self) -> Preparation:
        """For repeats that are to show the error, in which a filled value would pass for one."""
        return replace(
            self, steps=tuple(step for step in self.steps if step.kind != "half_minimum")
        )

    def renamed(self, names: Mapping[str, str]) -> Preparation:
        """The record with new names for some of the columns."""
        steps = (
            replace(step, columns=tuple(names.get(name, name) for name in step.columns))
            for step in self.steps
        )
        return replace(self, steps=tuple(steps))

    @property
    def missing_codes(self) -> Floats:
        """The numbers, such as -999, that stood for a missing value in the first cohort's file."""
        return numeric_codes(self.reading.get("na_values", ()))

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

    @property
    def logged_columns(self) -> set[str]:
        return {name for step in self.steps if step.is_logarithm for name in step.columns}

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

    def after(self, done: Preparation, names: Iterable[str]) -> Preparation:
        """The steps that the columns `names` still need, once they have been through `done`.

        Steps are compared column by column. Another kind of logarithm is refused. The same kind
        with other constants, as when a cohort was cleaned by itself, draws a warning.
        """
        if not self.steps:
            return self  # nothing is known of how the first samples were prepared
        names = list(names)
        wanted = self._by_column()
        taken = done._by_column()
        for name in names:
            if not _leads_to(taken[name], wanted[name]):
                raise ValueError(
                    f"In these samples, {name!r} was prepared in one way "
                    f"({_in_words(taken[name])}), and in the first cohort in another "
                    f"({_in_words(wanted[name])}). Give their raw values."
                )
        differences = self._differences(done.only(names), set(names))
        if differences:
            text = (
                f"These samples were prepared separately from the first cohort, with "
                f"{in_words(differences)}. Their values were used as they are. Give the raw "
                "values to have them prepared exactly as the first cohort's were."
            )
            warn(Note("data", text))

        steps = []
        for step in self.steps:
            pending = {name for name in step.columns if _is_pending(step, taken[name])}
            if pending and (not step.needs_whole_row or len(pending) == len(step.columns)):
                steps.append(step.only(pending))
        return replace(self, steps=tuple(steps)).only(names)

    def _by_column(self) -> dict[str, list[Step]]:
        steps = defaultdict(list)
        for step in self.steps:
            for name in step.columns:
                steps[name].append(step)
        return steps

    def _differences(self, done: Preparation, names: set[str]) -> list[str]:
        """How the steps that were taken differ in content from these, as phrases."""
        differences = []
        ours = {step.kind: step for step in self.steps}
        theirs = {step.kind: step for step in done.steps}
        if done.took_logarithms and ours.keys() != theirs.keys():
            differences.append("another treatment of zeros or missing values")
        for kind in sorted(ours.keys() & theirs.keys()):
            first, second = ours[kind], theirs[kind]
            if first.needs_whole_row and set(first.columns) != set(second.columns):
                differences.append("other features in each sample's total")
            if first.needs_whole_row and not np.isclose(first.constant, second.constant, atol=0):
                constant = "prior count" if kind == "log_cpm" else "proportion in place of 0"
                differences.append(f"another {constant}")
            if _fills(first.only(names)) != _fills(second.only(names)):
                differences.append("other imputed values")
        return differences


def _fills(step: Step) -> dict[str, float | None]:
    return dict(zip(step.columns, step.fills, strict=False))


def _in_words(steps: list[Step]) -> str:
    return str(Preparation(tuple(steps))) or "no step is taken"


def _logarithms(steps: list[Step]) -> list[tuple[str, float]]:
    """What fixes the scale. The constants of the other logarithms only move the lowest values."""
    return [
        (step.kind, step.constant if step.kind == "log2" else 0.0)
        for step in steps
        if step.is_logarithm
    ]


def _leads_to(taken: list[Step], wanted: list[Step]) -> bool:
    """Whether a column that has been through some steps can reach the scale of the wanted ones."""
    if _logarithms(taken):
        return _logarithms(taken) == _logarithms(wanted)
    return [step.kind for step in taken] == [step.kind for step in wanted[: len(taken)]]


def _is_pending(step: Step, taken: list[Step]) -> bool:
    return not any(other.is_logarithm or other.kind == step.kind for other in taken)

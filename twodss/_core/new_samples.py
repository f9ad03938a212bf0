"""The one route from new samples to values that are prepared as the first cohort's were.

The panel's methods, the estimators' `transform`, the commands and `Measured(like=)` all take it:

1. Decide which steps the values still need, from their own record or else from their scale.
2. Take the columns that those steps need, as numbers.
3. Apply the steps. A sample that cannot be prepared keeps its row, and gets a reason.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .columns import meaning_of, named_frame
from .notes import Note, warn
from .preparation import Preparation, Step
from .reasons import Reasons
from .scales import Comparison, Scales
from .text import count, listing, suggestion
from .typing import Floats
from .validation import as_frame

_GIVE_RAW = " (values must be raw, unless you pass prepared=True)"
_SETTLE = "Pass prepared=True if these steps have been applied, and prepared=False if not."


@dataclass(frozen=True, eq=False)
class NewSamples:
    """Prepared values, with a row for each sample that came in.

    Attributes
    ----------
    unmeasured : where a sample had no value of its own, whether or not a step filled one in.
    steps : the steps that were applied just now.
    """

    values: pd.DataFrame
    unmeasured: pd.DataFrame
    reasons: Reasons
    steps: tuple[Step, ...]

    def require_all(self) -> pd.DataFrame:
        """The values, for a caller that cannot pass on a row without any."""
        if self.reasons.failed.any():
            n_samples = count(self.reasons.failed.sum(), "sample")
            raise ValueError(f"{n_samples} cannot be prepared. {self.reasons}")
        return self.values


@dataclass(frozen=True, eq=False)
class Route:
    """What the first cohort says about the columns `names`.

    Attributes
    ----------
    scales : the mean and standard deviation of numeric ones among them, where those are known.
    categories : those whose values are levels, and pass unchanged.
    expects_prepared : what is assumed of values that carry no record.
    how_to_settle : what the user can do about a doubt whether the values are prepared.
    """

    names: Sequence[str]
    preparation: Preparation
    scales: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    categories: Collection[str] = ()
    expects_prepared: bool = False
    how_to_settle: str = _SETTLE

    def prepare(
        self, X: pd.DataFrame, prepared: bool | None = None, trust_scale: bool = True
    ) -> NewSamples:
        """Prepare X, whose column names are the first cohort's.

        `prepared` is the user's word on whether X has been through the steps. Without
        `trust_scale`, the scale of the values can draw a warning but decides nothing.
        """
        if not (prepared is None or isinstance(prepared, bool | np.bool_)):
            raise ValueError(f"prepared must be True, False or None, not {prepared!r}.")
        _require_columns(X, self.names)
        pending = self.preparation.only(self.names)
        done = Preparation.of(X)
        has_record = prepared is None and bool(done.only(self.names).steps)
        if has_record:
            pending = replace(pending.after(done, self.names), reading={})
        # The other steps change nothing when they are applied twice.
        if prepared is None and pending.took_logarithms:
            expected = self.expects_prepared and not has_record
            prepared = self._seems_prepared(X, expected, trust_scale)
        if prepared:
            pending = Preparation()
        new = _apply(pending, X, self.names, self.categories)
        _warn_of_missing_codes(X, new, pending)
        self.preparation.only(self.names).attach(new.values)
        return new

    def _seems_prepared(self, X: pd.DataFrame, expected: bool, trust_scale: bool) -> bool:
        """Whether values have been through the logarithm. Any doubt about that is reported."""
        comparison = self._compare_readings(X, expected)
        if not comparison.is_likely:
            return expected
        prepared = not expected if comparison.is_decisive and trust_scale else expected
        looks = "raw" if expected else "prepared already"
        action = "were used as they are" if prepared else "were prepared as raw values"
        joint = "but" if prepared == expected else "so they"
        text = (
            f"The new values look {looks}, {joint} {action}. In the first cohort, "
            f"{self.preparation}. {self.how_to_settle}"
        )
        warn(Note("data", text))
        return prepared

    def _compare_readings(self, X: pd.DataFrame, expected: bool) -> Comparison:
        """Read the values once as raw and once as prepared, and compare both with the scales."""
        present = set(X.columns[~X.columns.duplicated(keep=False)])
        if not present.issuperset(self.preparation.raw_columns(self.names)):
            return Comparison(False, False)
        for step in self.preparation.only(self.names).steps:
            if step.needs_whole_row:
                rows = _numbers(X[list(step.columns)], Reasons(X.index))
                if step.looks_applied(rows).mean() > 0.5:
                    return Comparison(not expected, not expected)

        preparation = self.preparation.reaching_scales()
        usable = present & preparation.logged_columns
        known = {**self.preparation.scales, **self.scales}
        scales = Scales.of({name: scale for name, scale in known.items() if name in usable})
        if not scales.names:
            return Comparison(False, False)
        needed = preparation.only(scales.names)
        as_prepared = _apply(Preparation(), X, scales.names).values.to_numpy()
        as_raw = _apply(needed, X, scales.names).values.to_numpy(copy=True)
        # A value without a logarithm counts against the raw reading, unless it marks a gap.
        is_impossible = np.isnan(as_raw) & ~np.isnan(as_prepared) & (as_prepared != 0)
        is_impossible &= ~np.isin(as_prepared, needed.missing_codes)
        as_raw[is_impossible] = -np.inf
        is_missing = np.isnan(as_raw) | np.isnan(as_prepared)
        raw_z = scales.z_scores(np.where(is_missing, np.nan, as_raw))
        prepared_z = scales.z_scores(np.where(is_missing, np.nan, as_prepared))
        return Comparison.of(prepared_z, raw_z) if expected else Comparison.of(raw_z, prepared_z)


def _apply(
    preparation: Preparation,
    X: pd.DataFrame,
    names: Sequence[str],
    categories: Collection[str] = (),
) -> NewSamples:
    """Take these steps, whatever the values look like."""
    columns = preparation.raw_columns(names)
    _require_whole_row(X, columns, preparation)
    reasons = Reasons(X.index)
    unchanged = set(categories).difference(*(step.columns for step in preparation.steps))
    numeric = pd.Index([name for name in columns if name not in unchanged])
    values = _numbers(X[numeric], reasons)
    values[np.isin(values, preparation.missing_codes)] = np.nan
    raw = values.copy()
    unmeasured = np.isnan(raw)

    for step in preparation.steps:
        at = numeric.get_indexer(step.columns)
        if step.kind == "zeros_missing":
            unmeasured[:, at] |= raw[:, at] == 0
        outside = step.outside_domain(values[:, at])
        reasons.add_cells(outside, step.columns, "no logarithm of the value in", _GIVE_RAW)
        if step.needs_whole_row:
            is_empty = np.count_nonzero(raw[:, at] > 0, axis=1) == 0
            reasons.add(is_empty, "every count or proportion is 0 or missing")
        values[:, at] = step.apply(np.where(outside, np.nan, values[:, at]))

    table = pd.DataFrame(values, X.index, numeric)
    for name in unchanged:
        table[name] = X[name].array
    unmeasured_table = pd.DataFrame(unmeasured, X.index, numeric)
    return NewSamples(table[list(names)], unmeasured_table, reasons, preparation.steps)


def prepared_like(like: pd.DataFrame, X: Any) -> pd.DataFrame:
    """Repeated measurements X, prepared as the frame `like` was, but with nothing imputed."""
    first = as_frame(like)[0]
    names = list(first.columns)
    preparation = Preparation.of(like).renamed(dict(zip(map(str, like), names, strict=True)))
    numeric = first.select_dtypes(["number", "bool"])
    values = numeric.to_numpy(dtype=float, na_value=np.nan)
    preparation = preparation.without_filling().with_scales(values, list(numeric.columns))
    positions = {name: j for j, name in enumerate(names)}
    frame = named_frame(X, positions, len(names), None, preparation)
    route = Route(
        names,
        preparation,
        categories=list(first.columns.difference(numeric.columns)),
        how_to_settle="If these steps have been applied, omit like=.",
    )
    return route.prepare(frame).require_all()


def _warn_of_missing_codes(X: pd.DataFrame, new: NewSamples, preparation: Preparation) -> None:
    codes = preparation.missing_codes
    if not len(codes):
        return
    is_code = X[new.unmeasured.columns].isin(codes).any()
    if is_code.any():
        columns = is_code.index[is_code]
        spelt = " or ".join(f"{code:g}" for code in codes)
        text = f"Read {spelt} as missing in {listing(columns)}, as in the first cohort's file."
        warn(Note("data", text, features=tuple(columns)))


def warn_of_empty_columns(unmeasured: pd.DataFrame) -> None:
    """Name the features that were imputed in every sample: the assay may have failed."""
    empty = unmeasured.columns[unmeasured.all()]
    if len(empty):
        text = (
            f"The new samples have no value at all in {listing(empty)}. Every sample was given "
            "the same imputed value there."
        )
        warn(Note("data", text, features=tuple(empty)))


def _require_columns(X: pd.DataFrame, names: Iterable[str]) -> None:
    names = list(names)
    present = set(X.columns)
    absent = [name for name in names if name not in present]
    if absent:
        raise ValueError(
            f"The new samples lack {count(len(absent), 'column')}: {listing(absent, 10)}."
            f"{suggestion(absent[0], present.difference(names))}"
        )
    repeated = X.columns[X.columns.duplicated()].intersection(names)
    if len(repeated):
        raise ValueError(f"The new samples repeat the column {listing(repeated)}. Keep one.")


def _require_whole_row(X: pd.DataFrame, columns: list[str], preparation: Preparation) -> None:
    present = set(X.columns)
    absent = [name for name in columns if name not in present]
    if absent:
        step = next(step for step in preparation.steps if step.needs_whole_row)
        raise ValueError(
            f"The whole row is needed, with its column names, since {step}. The new samples lack "
            f"{len(absent):,} of its {count(len(step.columns), 'column')}: {listing(absent)}. If "
            "these features were not detected, add them as columns of 0. If the values are "
            "prepared already, pass prepared=True."
        )
    _require_columns(X, columns)


def _numbers(frame: pd.DataFrame, reasons: Reasons) -> Floats:
    """The cells as floats. Text and infinite values become missing, and give their row a reason."""
    is_numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes], dtype=bool)
    values = np.full(frame.shape, np.nan)
    values[:, is_numeric] = frame.loc[:, is_numeric].to_numpy(dtype=float, na_value=np.nan)
    is_text = np.zeros(frame.shape, dtype=bool)
    others = np.flatnonzero(~is_numeric)
    cells = frame.iloc[:, others].to_numpy(dtype=object)
    for row, j in np.argwhere(~pd.isna(cells)):
        cell = cells[row, j]
        number = cell if isinstance(cell, Real) else meaning_of(cell)
        if isinstance(number, str):
            is_text[row, others[j]] = True
        else:
            values[row, others[j]] = number
    names = list(frame.columns)
    reasons.add_cells(is_text, names, "text instead of a number in")
    reasons.add_cells(np.isinf(values), names, "an infinite value in")
    return np.where(np.isfinite(values), values, np.nan)

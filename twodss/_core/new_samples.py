"""The one route from new samples to values that are prepared as the first cohort's were.

The panel's methods, the estimators' `transform`, the commands and `Measured(like=)` all take it:

1. Decide which steps the values still need, from their own record or else from their scale.
2. Take the columns that those steps need, as numbers.
3. Apply the steps. A sample that cannot be prepared keeps its row, and gets a reason.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .columns import meaning_of, named_frame
from .notes import Note, warn
from .preparation import Preparation, Step
from .scales import Comparison, Scales
from .text import count, listing, suggestion
from .typing import Floats, Mask
from .validation import as_frame

_REASONS_QUOTED = 3
_GIVE_RAW = " (values must be raw, unless you say prepared=True)"


class Reasons:
    """For each sample, the first reason why it can have no prediction, or ''."""

    def __init__(self, index: pd.Index) -> None:
        self.index = index
        self.texts = np.full(len(index), "", dtype=object)

    @property
    def failed(self) -> Mask:
        return self.texts != ""

    def add(self, rows: Mask, text: str) -> None:
        self.texts[rows & ~self.failed] = text

    def add_cells(self, cells: Mask, names: Sequence[str], before: str, after: str = "") -> None:
        """Give each row with a flagged cell a reason that names the columns of those cells."""
        for row in np.flatnonzero(cells.any(axis=1) & ~self.failed):
            columns = listing((names[j] for j in np.flatnonzero(cells[row])), 3)
            self.texts[row] = f"{before} {columns}{after}"

    def __str__(self) -> str:
        """The commonest reasons with their samples, such as "'s7': missing values in 'g0'."."""
        commonest = pd.Series(self.texts[self.failed]).value_counts().index
        sentences = [
            f"{listing(self.index[self.texts == text])}: {text}."
            for text in commonest[:_REASONS_QUOTED]
        ]
        others = np.isin(self.texts, commonest[_REASONS_QUOTED:])
        if others.any():
            sentences.append(f"{listing(self.index[others])}: other reasons.")
        return " ".join(sentences)

    def report(self) -> None:
        """Warn of the samples without a prediction, or refuse them if no other is left."""
        if self.failed.all():
            raise ValueError(f"None of the new samples can be predicted. {self}")
        if self.failed.any():
            start = (
                f"No prediction for {self.failed.sum():,} of {count(len(self.index), 'sample')}."
            )
            samples = tuple(self.index[self.failed])
            warn(Note("data", f"{start} {self}", samples, anonymous_text=start))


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
    scales : of the numeric ones among them, if those are known.
    categories : those whose values are levels, and pass unchanged.
    expects_prepared : what is assumed of values that carry no record.
    """

    names: Sequence[str]
    preparation: Preparation
    scales: Scales | None = None
    categories: Collection[str] = ()
    expects_prepared: bool = False

    def prepare(
        self, X: pd.DataFrame, prepared: bool | None = None, trust_scale: bool = True
    ) -> NewSamples:
        """Prepare X, whose column names are the first cohort's.

        `prepared` is the user's word on whether X has been through the steps. Without
        `trust_scale`, the scale of the values can draw a warning but decides nothing.
        """
        _require_columns(X, self.names)
        needed = self.preparation.only(self.names)
        done = Preparation.of(X)
        if prepared is None and done.only(self.names).steps:
            remaining = replace(needed.after(done, self.names), reading={})
            return self._apply(remaining, X)
        if prepared is None:
            prepared = self._seems_prepared(needed, X, trust_scale)
        return self._apply(Preparation() if prepared else needed, X)

    def _apply(self, preparation: Preparation, X: pd.DataFrame) -> NewSamples:
        columns = preparation.raw_columns(self.names)
        _require_whole_row(X, columns, preparation)
        reasons = Reasons(X.index)
        numeric = pd.Index([name for name in columns if name not in self.categories])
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
                is_empty = ~(raw[:, at] > 0).any(axis=1)
                reasons.add(is_empty, "every count or share is 0 or missing")
            values[:, at] = step.apply(np.where(outside, np.nan, values[:, at]))

        table = pd.DataFrame(values, X.index, numeric)
        for name in self.categories:
            table[name] = X[name].array
        table = table[list(self.names)]
        self.preparation.only(self.names).attach(table)
        unmeasured_table = pd.DataFrame(unmeasured, X.index, numeric)
        return NewSamples(table, unmeasured_table, reasons, preparation.steps)

    def _seems_prepared(self, needed: Preparation, X: pd.DataFrame, trust_scale: bool) -> bool:
        """Whether values without a record have been through the logarithm. A guess is reported."""
        if not needed.took_logarithms:
            return False  # the other steps change nothing when they are applied twice
        expected = self.expects_prepared
        comparison = self._compare_readings(needed, X)
        if not comparison.is_likely:
            return expected
        prepared = not expected if comparison.is_decisive and trust_scale else expected
        looks = "raw" if expected else "prepared already"
        action = "were used as they are" if prepared else "were prepared as raw values"
        text = (
            f"The new values look {looks}, and {action}. In the first cohort, {needed}. "
            "Say prepared=True if these steps have been applied, and prepared=False if not."
        )
        warn(Note("data", text))
        return prepared

    def _compare_readings(self, needed: Preparation, X: pd.DataFrame) -> Comparison:
        """Read the values once as raw and once as prepared, and compare both with the scales."""
        if self.scales is None or not set(X.columns).issuperset(needed.raw_columns(self.names)):
            return Comparison(False, False)
        for step in needed.steps:
            if step.needs_whole_row:
                rows = _numbers(X[list(step.columns)], Reasons(X.index))
                if step.looks_applied(rows).mean() > 0.5:
                    return Comparison(not self.expects_prepared, not self.expects_prepared)

        names = list(self.scales.names)
        as_prepared = self._apply(Preparation(), X).values[names].to_numpy()
        as_raw = self._apply(needed, X).values[names].to_numpy(copy=True)
        # A value without a logarithm counts against the raw reading, unless it marks a gap.
        is_impossible = np.isnan(as_raw) & ~np.isnan(as_prepared) & (as_prepared != 0)
        is_impossible &= ~np.isin(as_prepared, needed.missing_codes)
        as_raw[is_impossible] = -np.inf
        is_missing = np.isnan(as_raw) | np.isnan(as_prepared)
        logged = {name for step in needed.steps if step.is_logarithm for name in step.columns}
        is_missing |= np.array([name not in logged for name in names])
        readings = [
            self.scales.z_scores(np.where(is_missing, np.nan, values))
            for values in (as_raw, as_prepared)
        ]
        return Comparison.of(*(readings[::-1] if self.expects_prepared else readings))


def prepared_like(like: pd.DataFrame, X: Any) -> pd.DataFrame:
    """Repeated measurements X, prepared as the frame `like` was, but with nothing imputed."""
    names = list(as_frame(like)[0].columns)
    preparation = Preparation.of(like).renamed(dict(zip(map(str, like), names, strict=True)))
    positions = {name: j for j, name in enumerate(names)}
    frame = named_frame(X, positions, len(names), None, preparation)
    categories = [
        name for name, dtype in zip(names, like.dtypes, strict=True) if dtype.kind not in "biuf"
    ]
    route = Route(names, preparation.without_filling(), categories=categories)
    return route.prepare(frame).require_all()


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
            f"The whole row is needed, since {step}, and the new samples lack {len(absent):,} of "
            f"its {count(len(step.columns), 'column')}: {listing(absent)}. If these features were "
            "not detected, add them as columns of 0. If the values are prepared already, say "
            "prepared=True."
        )
    _require_columns(X, columns)


def _numbers(frame: pd.DataFrame, reasons: Reasons) -> Floats:
    """The cells as floats. Text and infinite values become missing, and give their row a reason."""
    is_numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes], dtype=bool)
    values = np.full(frame.shape, np.nan)
    values[:, is_numeric] = frame.loc[:, is_numeric].to_numpy(dtype=float, na_value=np.nan)
    is_text = np.zeros(frame.shape, dtype=bool)
    for j in np.flatnonzero(~is_numeric):
        column = frame.iloc[:, j]
        for row in np.flatnonzero(column.notna()):
            meaning = meaning_of(column.iloc[row])
            is_text[row, j] = isinstance(meaning, str)
            values[row, j] = np.nan if is_text[row, j] else meaning
    names = list(frame.columns)
    reasons.add_cells(is_text, names, "text instead of a number in")
    reasons.add_cells(np.isinf(values), names, "an infinite value in")
    return np.where(np.isinf(values), np.nan, values)

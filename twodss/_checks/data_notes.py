"""What `fit` notes before it starts: data that can be analysed, but probably not as intended."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from .._core.data import Dataset
from .._core.notes import Note
from .._core.text import count, listing
from .._core.typing import Floats
from .._families import family_of
from .._families.cautions import cautions
from ..selectors._foreign import row_arguments
from .design_notes import design_notes
from .outliers import outlier_note

# Conventions that tell sequencing counts from other whole numbers. Loosening any of them lets
# genotypes, ratings or intensities pass for counts.
_FEWEST_COUNT_FEATURES = 20
_LEAST_TOP_COUNT = 50  # genotypes and ratings stay below this
_LOW_COUNT = 10  # counts reach below this, and intensities do not
_LEAST_WHOLE_SHARE = 0.5  # quantifiers share ambiguous reads out, so not every count is whole
_SHARED_VARIANCE_RATIO = 3  # of a row's sum, to what independent features would give
_LEAST_DEPTH_RATIO = 1.2
_FEATURES_READ = 2000  # enough to tell; more only takes longer


class Settings(Protocol):
    """What the checks need to know of an estimator's settings."""

    selector: Any
    built_in: bool

    def __getitem__(self, name: str) -> Any: ...


def data_notes(data: Dataset, settings: Settings) -> Iterator[Note]:
    """Every check of the data. Data that the settings cannot serve raise an error."""
    yield from _unselectable_features(data)
    yield from _copies_of_y(data)
    yield from _blank_samples(data)
    yield from _raw_counts(data)
    yield from _outcome(data, settings)
    yield from _own_selector(data, settings)
    yield from design_notes(data)
    yield from filter(None, [outlier_note(data)])


def _unselectable_features(data: Dataset) -> Iterator[Note]:
    names = np.array(data.names, dtype=object)
    constant = tuple(names[data.constant])
    if constant:
        text = (
            f"X has {count(len(constant), 'constant column')} ({listing(constant)}), "
            "which will never be selected."
        )
        yield Note("data", text, features=constant)
    explained = tuple(names[data.unselectable & ~data.constant])
    if explained:
        text = (
            f"The covariates explain all of {count(len(explained), 'column')} "
            f"({listing(explained)}), which will never be selected."
        )
        yield Note("data", text, features=explained)


def _copies_of_y(data: Dataset) -> Iterator[Note]:
    copies: list[str] = []
    for outcome in (data.y, data.event):
        if outcome is not None and np.ptp(outcome):
            copies += _linear_in(outcome, data)
    if copies:
        text = (
            f"X holds a column that equals y, up to units ({listing(copies)}). It will hide every "
            "other feature: drop it from X."
        )
        yield Note("data", text, features=tuple(copies))


def _linear_in(y: Floats, data: Dataset) -> list[str]:
    """The features that are a + b·y, to six digits."""
    X = data.X
    # Three rows rule out nearly every column, so that only a few are compared in full.
    lowest, middle, highest = np.argsort(y)[[0, len(y) // 2, -1]]
    unit_y = (y - y[lowest]) / np.ptp(y)
    rise = X[highest] - X[lowest]
    off_line = X[middle] - X[lowest] - unit_y[middle] * rise
    suspects = (np.abs(off_line) < 1e-5 * np.abs(rise)) & ~data.constant
    return [
        data.names[j]
        for j in np.flatnonzero(suspects)
        if np.allclose((X[:, j] - X[lowest, j]) / rise[j], unit_y, rtol=0, atol=1e-6)
    ]


def _blank_samples(data: Dataset) -> Iterator[Note]:
    if data.gaps is None:
        return
    rows = np.flatnonzero(data.gaps.all(axis=1))
    if not rows.size:
        return
    samples = tuple(data.ids[row] if data.ids else str(row) for row in rows)
    finding = f"X has {count(len(rows), 'sample')} with no value at all"
    advice = f"now filled with {data.impute}s. Leave such samples out."
    text = f"{finding} ({listing(samples)}), {advice}"
    yield Note("data", text, samples, anonymous_text=f"{finding}, {advice}")


def _raw_counts(data: Dataset) -> Iterator[Note]:
    if not _looks_like_counts(data.X):
        return
    depths = np.maximum(data.X.sum(axis=1), 1)
    depth_ratio = depths.max() / depths.min()
    if depth_ratio > _LEAST_DEPTH_RATIO:
        yield Note(
            "data",
            f"X looks like raw counts, and some samples have {depth_ratio:.1f} times the "
            "sequencing depth of others. Abundant features may be selected for depth alone. Take "
            "log counts per million first, with log_cpm=True (twodss.preprocessing.clean, or "
            "LogCPM).",
        )


def _looks_like_counts(X: Floats) -> bool:
    """Whether X holds whole numbers, small and large, that rise and fall together."""
    p = X.shape[1]
    if p < _FEWEST_COUNT_FEATURES or X.min() < 0 or X.max() < _LEAST_TOP_COUNT:
        return False
    X = X[:, :: max(p // _FEATURES_READ, 1)]
    positive = X[X > 0]
    if not (positive < _LOW_COUNT).any() or np.mean(positive % 1 == 0) < _LEAST_WHOLE_SHARE:
        return False
    logs = np.log1p(X)
    return bool(logs.sum(axis=1).var() > _SHARED_VARIANCE_RATIO * logs.var(axis=0).sum())


def _outcome(data: Dataset, settings: Settings) -> Iterator[Note]:
    for text in cautions(data, settings["subsample"], settings.built_in):
        yield Note("data", text)


def _own_selector(data: Dataset, settings: Settings) -> Iterator[Note]:
    if settings.built_in:
        return
    family = family_of(data)
    if not isinstance(settings["lam"], str) or settings["lam"] != "1se":
        yield Note(
            "settings",
            "lam is for the built-in selectors and is ignored. Set the penalty on your selector.",
        )
    if data.covariates.size and not family.linear:
        raise ValueError(
            "Covariates cannot be kept in the fits of your own classifier or survival model. Use "
            "selector='logistic', 'multinomial' or 'cox'."
        )
    row_arguments(settings.selector, family)  # raises if it cannot take the weights or offset

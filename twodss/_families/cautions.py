"""What is doubtful in an outcome, in words. A check raises where it cannot be analysed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._core.data import Dataset, constant_columns
from .._core.linear import with_intercept
from .._core.text import count, listing
from .binomial import Binomial
from .cox import Cox
from .gaussian import Gaussian, looks_like_classes
from .multinomial import Multinomial

# Rows of a class, events, or counts above zero. With fewer, a fold could lack them altogether.
_FEWEST = 3
# Conventions, below which a selection is said to rest on a few samples.
_SAFE_CLASS = 8
_SAFE_EVENTS = 10
_WIDEST_LOG_EXPOSURE = 20  # a wider range of offsets is an exposure that lacks its logarithm


def cautions(data: Dataset, subsample: float | None, is_built_in: bool) -> Iterator[str]:
    """`subsample` is the share of the rows in each fit, and must leave two of what is rare."""
    needed = max(_FEWEST, math.ceil(2 / (subsample or 1)))
    yield from _CHECKS[data.family](data, needed)
    if is_built_in and data.family == Gaussian.name and looks_like_classes(data.y):
        levels = ", ".join(f"{level:g}" for level in np.unique(data.y))
        yield (
            f"y holds only the values {levels}, which are fitted as numbers. If they stand for "
            "classes, use selector='multinomial'."
        )


def _numbers(data: Dataset, needed: int) -> Iterator[str]:
    if constant_columns(Gaussian.of(data).net[data.row_weights > 0, None])[0]:
        raise ValueError(
            "y is constant once the offset is subtracted and the rows of zero weight are removed, "
            "so no feature can explain it. Check that you passed the right columns."
        )
    return iter(())


def _classes(data: Dataset, needed: int) -> Iterator[str]:
    classes = data.classes or ()
    counted = data.row_weights > 0
    sizes = np.bincount(data.y.astype(int)[counted], minlength=len(classes))
    rare = f"Class {classes[sizes.argmin()]!r} of y has only {count(sizes.min(), 'row')}"
    if sizes.min() < needed:
        raise ValueError(
            f"{rare}, and this analysis needs at least {needed} in each class. Collect more "
            "of the rare class, or merge it with another."
        )
    if sizes.min() < _SAFE_CLASS:
        yield f"{rare}. With so rare a class the selection rests on a few samples."
    if not data.covariates.size:
        return
    family = (Multinomial if data.family == Multinomial.name else Binomial).of(data)
    fixed = with_intercept(data.scaled_covariates)
    covariates = listing(data.covariate_names)
    decided = counted & (family.row_losses(family.fit(fixed) @ fixed.T) < 1e-10)
    if decided[counted].all():
        raise ValueError(
            f"The covariates ({covariates}) separate the {'two ' * (len(sizes) == 2)}classes "
            "completely, which leaves nothing for a feature to explain. Drop the covariate that "
            "separates them."
        )
    if decided.any():
        yield (
            f"The covariates ({covariates}) alone determine the class of "
            f"{count(decided.sum(), 'row')}, as when a batch holds one class only. Those rows "
            f"(numbers {listing(np.flatnonzero(decided))}) carry no information about the features."
        )


def _counts(data: Dataset, needed: int) -> Iterator[str]:
    n_positive = int(np.count_nonzero(data.y * data.row_weights))
    if n_positive < needed:
        raise ValueError(
            f"y has only {count(n_positive, 'count')} above zero, and this analysis needs at "
            f"least {needed}. Collect more data, or count over longer periods."
        )
    if np.any(data.y % 1):
        yield (
            "y has fractions, but the Poisson selector is for counts. For rates, pass the "
            "counts, with the log of their exposure as offset. For measurements, use "
            "selector='lasso'."
        )
    offset = data.offset
    if offset is not None and offset.min() >= 0 and np.ptp(offset) > _WIDEST_LOG_EXPOSURE:
        yield (
            f"The offset runs from {offset.min():g} to {offset.max():g}, which looks like an "
            "exposure. Pass its logarithm."
        )


def _survival(data: Dataset, needed: int) -> Iterator[str]:
    family = Cox.of(data)
    event = family.event
    n_events = int(np.count_nonzero(event * data.row_weights))
    few = f"y has only {count(n_events, 'event')}"
    if n_events < needed:
        raise ValueError(
            f"{few}, and this analysis needs at least {needed}. Check that an event is coded "
            "as true or 1, or follow the samples for longer."
        )
    if not np.ptp(data.y) and (data.strata is None or event.all()):
        raise ValueError(
            f"Every time in y is {data.y[0]:g}, so a Cox model has no order of events to fit. To "
            "model who had the event, pass the event indicator alone as y with "
            "selector='logistic'. For matched sets, pass the sets as strata."
        )
    if n_events < _SAFE_EVENTS:
        yield f"{few}. The selection rests on those few samples."
    if data.strata is None:
        return
    reason = "Each stratum has its own baseline hazard, so comparisons are within strata."
    if not np.any(family.gradient(np.zeros((1, len(data.y))))):
        raise ValueError(f"No event has another sample at risk in its stratum. {reason}")
    events_in_stratum = np.bincount(data.strata, event)[data.strata]
    if not event.all() and not events_in_stratum[event == 0].any():
        yield (
            "The strata separate the events from the censored samples, which then contribute "
            f"nothing to the fit. {reason} Folds and subsamples balance the events even without "
            "strata."
        )


_CHECKS: dict[str, Callable[[Dataset, int], Iterator[str]]] = {
    "numeric": _numbers,
    "binary": _classes,
    "classes": _classes,
    "counts": _counts,
    "survival": _survival,
}

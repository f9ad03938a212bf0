"""Absolute risk for a survival panel: a baseline hazard, and the limits of the risk groups."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arguments import check_number
from ..._core.notes import Note, warn
from ..._core.typing import Floats, Ints
from .observed import Observed

# The hazard is kept at round times that span several events each, so that it gives no patient's
# time away. They grow geometrically at first, and then evenly up to the end of follow-up.
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_VERY_ROUND = (1, 2, 3, 5)
_DECADES = 6
_EVEN_STEPS = 20
_FEWEST_EVENTS = 3
_FEWEST_FOR_THIRDS = 45
_LARGEST_LOG_RATIO = 300.0  # keeps exp finite


@dataclass(frozen=True)
class AbsoluteRisk:
    """The fields are part of the formats of panels and archives.

    Attributes
    ----------
    times, cumulative_hazard : Breslow's estimate for a linear predictor of 0, from time 0. It is
        linear between the times.
    time : when risk is reported, unless another time is asked for.
    group_limits : the linear predictors that divide the first cohort into equal risk groups.
    """

    times: tuple[float, ...]
    cumulative_hazard: tuple[float, ...]
    time: float
    group_limits: tuple[float, ...]

    @classmethod
    def of(cls, cohort: Observed, time: float) -> AbsoluteRisk:
        """From the samples that the model was fitted to. Their strata are pooled."""
        assert cohort.event is not None
        distinct, place = np.unique(cohort.y, return_inverse=True)
        at_risk = np.bincount(place, cohort.weights * _ratios(cohort.eta[0]))[::-1].cumsum()[::-1]
        breslow = np.cumsum(np.bincount(place, cohort.weights * cohort.event) / at_risk)
        times = _knots(cohort.y[cohort.event > 0], cohort.y.max() or 1.0)
        hazard = np.r_[0.0, breslow][np.searchsorted(distinct, times, side="right")]
        return cls((0.0, *times), (0.0, *hazard.tolist()), time, group_limits(cohort.eta[0]))

    def survival(self, eta: Floats, times: Floats) -> Floats:
        """The probability of no event, samples × times."""
        hazard = np.interp(times, self.times, self.cumulative_hazard)
        return np.exp(-np.outer(_ratios(eta), hazard))

    def risk(self, eta: Floats, time: float) -> Floats:
        return 1 - self.survival(eta, np.array([time]))[:, 0]

    def checked(self, times: Any) -> Floats:
        """The user's times as an array, with a warning for any after the end of follow-up."""
        try:
            values = np.atleast_1d(np.asarray(times))
            is_valid = values.dtype.kind in "iuf" and values.ndim == 1 and values.size > 0
        except ValueError:
            is_valid = False
        if not is_valid or not np.all((values >= 0) & np.isfinite(values)):
            raise ValueError(
                "times must be one or more numbers of at least 0, in the units of the first "
                f"cohort's survival times; got {times!r}."
            )
        if values.max() > self.times[-1]:
            text = (
                f"The first cohort's follow-up had ended by time {self.times[-1]:g}, and no hazard "
                f"is known after that. Survival to time {values.max():g} is therefore "
                "overestimated. Check the units of time."
            )
            warn(Note("data", text))
        return values.astype(float)


def check_time(time: Any, has_times: bool) -> float | None:
    """The user's time for the absolute risk, if any."""
    if time is None:
        return None
    if not has_times:
        raise ValueError("time is for a survival outcome, and this is not one. Leave it out.")
    return float(check_number("time", time, above=0))


def default_time(times: Floats) -> float:
    """The last round time before the median, when more than half are still under observation."""
    median = float(np.median(times)) or float(times.max()) or 1.0
    return max(time for time in _round_numbers(_VERY_ROUND, median) if time < median)


def group_limits(eta: Floats) -> tuple[float, ...]:
    """Tertiles, or the median in a small cohort."""
    shares = [1 / 2] if len(eta) < _FEWEST_FOR_THIRDS else [1 / 3, 2 / 3]
    return tuple(np.quantile(eta, shares).tolist())


def risk_groups(eta: Floats, limits: tuple[float, ...]) -> tuple[Ints, tuple[str, ...]]:
    """Each sample's group, and the names of the groups."""
    names = ("low", "high") if len(limits) == 1 else ("low", "middle", "high")
    return np.searchsorted(limits, eta), names


def _ratios(eta: Floats) -> Floats:
    return np.exp(np.clip(eta, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))


def _round_numbers(leading: tuple[float, ...], near: float) -> list[float]:
    top = math.floor(math.log10(near))
    powers = range(top - _DECADES, top + 1)
    return [float(f"{digits}e{power}") for power in powers for digits in leading]


def _knots(event_times: Floats, last: float) -> list[float]:
    """Round times up to the first after `last`, with either no events between two, or several."""
    step = max(size for size in _round_numbers((1, 2, 5), last) if size <= last / _EVEN_STEPS)
    even = [float(f"{k * step:.3g}") for k in range(1, math.floor(last / step) + 2)]
    early = [time for time in _round_numbers(_ROUND, last) if time < 4 * step]
    grid = sorted({*early, *even})
    n_events = np.searchsorted(np.sort(event_times), grid, side="right")

    knots = []
    covered = 0
    for time, so_far, by_next in zip(grid, n_events, n_events[1:], strict=False):
        is_last_before_an_event = so_far == covered < by_next
        has_enough = so_far - covered >= _FEWEST_EVENTS
        leaves_enough = not 0 < len(event_times) - so_far < _FEWEST_EVENTS
        if (is_last_before_an_event or has_enough) and leaves_enough:
            knots.append(time)
            covered = so_far
    return [*knots, grid[-1]]

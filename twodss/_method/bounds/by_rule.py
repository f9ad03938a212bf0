"""For each rule, the features that an endless run would certainly select, or certainly not.

Each function takes the scores' intervals in the pilot's order, and gives two masks in that order:
certain and excluded. It starts from the intervals. The pilot's tests then add features from both
ends of that order, and each end stops at its first failure. A mistake therefore needs one
particular test to fail, and the level is not divided among the features.
"""

from __future__ import annotations

import numpy as np

from ..._core.typing import Floats, Mask
from ..rules.base import TIE
from ..rules.gap import LargestGap
from ..rules.given import Fixed, Top
from .contrasts import Contrasts, Pilot, Test

Verdicts = tuple[Mask, Mask]


def of_fixed(rule: Fixed, lower: Floats, upper: Floats, pilot: Pilot | None) -> Verdicts:
    tau = rule.tau - TIE
    certain = lower >= tau
    excluded = upper < tau
    if pilot is None:
        return certain, excluded
    cut = int(np.count_nonzero(pilot.scores >= tau))
    scores = pilot.later_scores(cut)
    test = pilot.test(cut, n_terms=1)
    is_above = test.lower_limits(scores) > tau
    is_below = test.lower_limits(-scores) > -tau
    return _from_top(certain, is_above), _from_bottom(excluded, is_below)


def of_top(rule: Top, lower: Floats, upper: Floats, pilot: Pilot | None) -> Verdicts:
    k = rule.k
    if k >= len(lower):  # every feature that any fit can select
        return lower > 0, np.zeros(len(lower), dtype=bool)
    certain = lower > _falling(upper)[k]
    excluded = upper < _falling(lower)[k - 1]
    if pilot is None:
        return certain, excluded
    scores = pilot.later_scores(k)
    test = pilot.test(k, n_terms=2)
    leaders = scores[:k]
    others = scores[k:]
    beats_all_others = test.all_exceed(-others.highest(), -leaders)
    trails_all_leaders = test.all_exceed(leaders.lowest(), others)
    return _from_top(certain, beats_all_others), _from_bottom(excluded, trails_all_leaders)


def of_gap(rule: LargestGap, lower: Floats, upper: Floats, pilot: Pilot | None) -> Verdicts:
    if len(lower) == 1:  # it is selected unless its score is 0
        return lower > 0, np.zeros(1, dtype=bool)
    if pilot is None:
        return _by_intervals(lower, upper, 0.0)
    cut = int(np.argmax(-np.diff(pilot.scores))) + 1
    scores = pilot.later_scores(cut)
    test = pilot.test(cut, n_terms=4)
    leaders = scores[:cut]
    others = scores[cut:]
    # The least of these is the gap at the pilot's cut, and the largest gap is at least that.
    gap = leaders.lowest().minus_each(others.highest())
    certain, excluded = _by_intervals(lower, upper, test.lower_limits(gap).min())

    stays_in = _steps_are_smaller(leaders, gap, test, certain[:cut])
    stays_out = _steps_are_smaller(-others[::-1], gap, test, excluded[cut:][::-1])[::-1]
    return _from_top(certain, stays_in), _from_bottom(excluded, stays_out)


def _by_intervals(lower: Floats, upper: Floats, least_gap: float) -> Verdicts:
    """What holds wherever the largest gap can lie, given that it is at least `least_gap`."""
    lows = _falling(lower)
    highs = _falling(upper)
    gap = max(least_gap, (lows[:-1] - highs[1:]).max(), 0.0)
    can_be_cut = highs[:-1] - lows[1:] >= gap - TIE
    if not can_be_cut.any():  # the limits contradict each other, so one of them has failed
        return _by_intervals(lower, upper, 0.0)
    highest_left_out = np.minimum(highs[1:], highs[:-1] - gap)[can_be_cut].max()
    lowest_selected = np.maximum(lows[:-1], lows[1:] + gap)[can_be_cut].min()
    return lower > highest_left_out + TIE, upper < lowest_selected - TIE


def _steps_are_smaller(side: Contrasts, gap: Contrasts, test: Test, known: Mask) -> Mask:
    """Whether the step down to each feature of one side is shown to be smaller than the gap.

    The cut cannot then separate the feature from the one before it. The first has none before it,
    and is compared with all. Features that are `known` need no test.
    """
    is_smaller = np.zeros(len(known), dtype=bool)
    is_smaller[0] = known[0] or test.all_exceed(gap, side.minus_each(side[:1]).highest()).all()
    tested = np.flatnonzero(~known[1:]) + 1
    is_smaller[tested] = test.all_exceed(gap, side[tested - 1] - side[tested])
    return is_smaller


def _from_top(known: Mask, passes: Mask) -> Mask:
    """`known`, with the first features up to one that is neither known nor passes its test."""
    holds = known[: len(passes)] | passes
    extended = known.copy()
    extended[: len(passes)] |= np.logical_and.accumulate(holds)
    return extended


def _from_bottom(known: Mask, passes: Mask) -> Mask:
    return _from_top(known[::-1], passes[::-1])[::-1]


def _falling(values: Floats) -> Floats:
    return np.sort(values)[::-1]

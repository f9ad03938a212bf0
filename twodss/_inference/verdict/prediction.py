"""The fourth question: does the result predict, and does it rest on one sample?"""

from __future__ import annotations

import math

from ..._core.cards import Card
from ..._core.text import signed
from ..inquiry import Inquiry
from ..panel import Panel
from .finding import Finding


def prediction_finding(inquiry: Inquiry, is_nothing_found: bool) -> Finding:
    held_out = inquiry.answers.panel or inquiry.answers.validation
    if held_out is None:
        text = "Prediction was not checked."
        return Finding("Prediction not checked", "neutral", text, next_call="panel()")

    cohort = inquiry.cohort
    points: tuple[str, ...] = () if cohort is None else (cohort._conclusion(),)
    against = "for the covariates alone" if held_out.has_covariates else "by chance"
    figures = (
        f"In cross-validation the held-out {held_out.measure} is {signed(held_out.score)}, "
        f"against {signed(held_out.baseline)} {against}."
    )
    if cohort is not None and cohort.predicts and not held_out.predicts:
        text = f"{figures} That gain is not significant, unlike the gain in the second cohort."
        return Finding("Predicts the second cohort only", "neutral", text, points)
    if not held_out.predicts:
        return Finding("No evidence of prediction", "caution", held_out._conclusion(), points)
    if is_nothing_found:
        text = (
            f"{figures} Pure noise gives such a gain in about 5% of data sets, so that alone is "
            "not counted as a finding."
        )
        return Finding("Prediction unclear", "neutral", text, points)
    if cohort is not None and not cohort.predicts:
        text = f"{figures} That gain is significant, but the second cohort does not confirm it."
        return Finding("Not confirmed in the second cohort", "caution", text, points)
    panel = inquiry.answers.panel
    if panel is not None and panel.interval[0] <= panel.baseline:
        remark = "The interval includes that baseline, but the gain passes a one-sided test at 5%."
        points = (remark, *points)
    return Finding("Predicts", "good", held_out._conclusion(), points)


def metrics_cards(inquiry: Inquiry) -> list[Card]:
    """The panel's metrics in cross-validation, in each left-out cohort and in a second cohort."""
    panel = inquiry.answers.panel
    if panel is None:
        return []
    cards = [panel._metrics_card()]
    if panel.cohort_rows:
        cards.append(_cohorts_card(panel))
    if inquiry.cohort is not None:
        cards.append(inquiry.cohort._metrics_card())
    return [card for card in cards if card is not None]


def _cohorts_card(panel: Panel) -> Card:
    rows = [
        (str(row.Index), signed(row.score), f"{signed(row.low)} to {signed(row.high)}")
        if not math.isnan(row.score)
        else (str(row.Index), "undefined", "")
        for row in panel.by_cohort.itertuples()
    ]
    header = ("cohort", panel.measure, "95% interval")
    return Card("Performance in each cohort, left out in turn", rows, (), header)


def influence_finding(inquiry: Inquiry, name_samples: bool) -> Finding:
    influence = inquiry.answers.influence
    if influence is None:
        text = "Single samples were not checked."
        return Finding("Samples not checked", "neutral", text, next_call="influence()")
    text = (influence if name_samples else influence._without_samples())._conclusion()
    if not influence.decides.any():
        return Finding("No single sample decides", "good", text)
    advice = "Drop a sample only if it is faulty; otherwise report the result with and without it."
    return Finding("A single sample matters", "caution", f"{text} {advice}")

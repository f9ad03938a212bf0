"""The technical part: diagnostics, each a question with an answer and its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from .._core.text import count
from .._inference import diagnostics
from .._inference.inquiry import Inquiry
from .._method.result import Result
from .._plots import draw_budget, draw_cv, draw_ic
from ._pictures import Picture, picture

_MOST_RANGES = 10


@dataclass(frozen=True)
class Check:
    question: str
    answer: str
    paragraphs: list[str]
    rows: Sequence[Sequence[str]] = ()
    pictures: Sequence[Picture] = ()


def checks(inquiry: Inquiry, shown: pd.DataFrame) -> list[Check]:
    """Those that apply to this estimator. `shown` is the head of its summary."""
    result = inquiry.result
    if result.path._axis.is_noise:
        found = [_null_test(inquiry), _budget(result, shown), _irrepresentable(result)]
    else:
        found = [_error_bound(result), _budget(result, shown)]
    return found if result.cv is None else [*found, _penalty(result)]


def _null_test(inquiry: Inquiry) -> Check:
    question = "Are the scores higher than on shuffled data?"
    if (test := inquiry.answers.null_test) is None:
        how = (
            "This test repeats the whole analysis on shuffled data. To include it, run with "
            "--null-test, or call null_test() before report()."
        )
        return Check(question, "Not tested", [how])
    answer = f"{'Higher' if test.p_value <= 0.05 else 'No evidence'} (p = {test.p_value:.3g})"
    how = "The whole analysis was repeated on shuffled data, in which no feature is related to y."
    return Check(question, answer, [how, *test._card().paragraphs])


def _budget(result: Result, shown: pd.DataFrame) -> Check:
    budget = diagnostics.budget(result)
    _, rows, paragraphs, _ = budget._card()
    intro = (
        "This is about the computer's random fits, not the number of samples. Another seed gives "
        "slightly different scores. With 95% confidence each is within ε of what endless fits "
        "would give (Hoeffding's bound). B is the number of fits at each level. The ranges in "
        "the table are 95% Monte Carlo intervals of single scores, not of effects."
    )
    ranges = [
        (f"score of {result.label(row.Index)}", f"{row.low:.3f} to {row.high:.3f}")
        for row in shown.head(_MOST_RANGES).itertuples()
    ]
    answer = "Unlikely" if budget.resolved else "Perhaps" if budget.gap else "No gap to judge"
    return Check(
        "Would more random fits change the selection?",
        answer,
        [intro, *paragraphs],
        [*rows, *ranges],
        [picture(partial(draw_budget, budget=budget), "Monte Carlo error", height=3.4)],
    )


def _irrepresentable(result: Result) -> Check:
    question = "Could other features stand in for the selected ones?"
    if result.data is None:
        return Check(question, "Not checked", ["The analysis was saved without data."])
    if not result.selected:
        return Check(question, "Not checked", ["No feature is selected."])
    found = diagnostics.irrepresentable(result)
    _, rows, paragraphs, _ = found._card()
    intro = (
        "If another feature can be nearly rebuilt from the selected ones, the Lasso may confuse "
        "them. The irrepresentable condition rules that out. It is a strict test, which "
        "correlated data such as gene expression often fail; a selected feature may then stand "
        "for others like it. Passing it does not show that a feature is related to y."
    )
    draw = partial(draw_ic, result=found, gaussian=diagnostics.used_gaussian_noise(result))
    drawn = [] if found.draws.empty else [picture(draw, "Irrepresentable condition", height=3.6)]
    answer = "The Lasso can tell them apart" if found.holds else "Possibly"
    return Check(question, answer, [intro, *paragraphs], rows, drawn)


def _error_bound(result: Result) -> Check:
    question = "How many selections may be false?"
    try:
        bound = diagnostics.stability_bound(result)
    except ValueError as error:
        return Check(question, "No bound applies", [str(error)])
    title, _, text, _ = bound._card()
    return Check(question, f"At most {bound.pfer:.2g} on average", [title, *text])


def _penalty(result: Result) -> Check:
    curve, loss = result.cv, result.settings.selector._family.loss_name
    assert curve is not None
    text = (
        "The penalty λ sets how many features enter each fit. Prediction error on held-out "
        f"samples is least at λ = {curve.lam_min:.3g}, and within one standard error of that up "
        f"to λ = {curve.lam_1se:.3g}; {count(len(curve.lams), 'value')} were tried."
    )
    drawn = picture(
        partial(draw_cv, cv=curve, lam=result.lam, loss=loss), "Cross-validation", height=3.4
    )
    return Check("How was the penalty chosen?", "By cross-validation", [text], [], [drawn])

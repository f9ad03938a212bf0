"""The technical part: diagnostics, each a question with an answer and its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from .._core.text import count
from .._inference.checks import diagnostics
from .._inference.heldout.validation import Validation
from .._inference.inquiry import Inquiry
from .._inference.verdict.summary import score_table
from .._method.result import Result
from .._plots import draw_budget, draw_cv, draw_ic
from ..theory import ICResult
from ._pictures import Picture, picture

_MOST_RANGES = 10
_IC_DRAWS = 40  # enough for the picture, and its 95% limit


@dataclass(frozen=True)
class Check:
    question: str
    answer: str
    paragraphs: list[str]
    rows: Sequence[Sequence[str]] = ()
    pictures: Sequence[Picture] = ()


def condition_of(result: Result) -> ICResult | None:
    """The irrepresentable condition, where it applies and can be checked."""
    if not result.path._axis.is_noise or result.data is None or not result.selected:
        return None
    return diagnostics.irrepresentable(result, n_draws=_IC_DRAWS)


def check_of_the_theory(result: Result, condition: ICResult | None) -> Check:
    if result.path._axis.is_noise:
        return _irrepresentable(result, condition)
    return _error_bound(result)


def checks_of_the_run(result: Result) -> list[Check]:
    """Those that need no answer to any question."""
    applicable = [_budget(result, score_table(result))]
    if result.cv is not None:
        applicable.append(_penalty(result))
    return applicable


def checks_of_the_answers(inquiry: Inquiry) -> list[Check]:
    applicable = [_null_test(inquiry)] if inquiry.result.path._axis.is_noise else []
    if inquiry.answers.validation is not None:
        applicable.append(_folds(inquiry.answers.validation))
    return applicable


def _folds(validation: Validation) -> Check:
    card = validation._card()
    rows = [(name, folds) for name, folds, _ in card.rows]
    question = "How does the selection alone do without some of the samples?"
    answer = "It predicts" if validation.predicts else "No evidence"
    text = "The table says how many folds selected each feature."
    return Check(question, answer, [*card.paragraphs, text], rows)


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


def _irrepresentable(result: Result, condition: ICResult | None) -> Check:
    question = "Does the paper's irrepresentable condition hold?"
    if result.data is None:
        return Check(question, "Not checked", ["The analysis was saved without data."])
    if condition is None:
        return Check(question, "Not checked", ["No feature is selected."])
    _, rows, paragraphs, _ = condition._card()
    intro = (
        "The paper's guarantees assume this condition on the correlations among the features. It "
        "is strict, and correlated data such as gene expression often fail it. It does not look "
        "at y, so it says nothing of which features could stand in for a signal."
    )
    draw = partial(draw_ic, result=condition, gaussian=diagnostics.used_gaussian_noise(result))
    drawn = (
        [] if condition.draws.empty else [picture(draw, "Irrepresentable condition", height=3.6)]
    )
    answer = "It holds" if condition.holds else "It fails"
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
    curve = result.cv
    loss = result.settings.selector._family.loss_name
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

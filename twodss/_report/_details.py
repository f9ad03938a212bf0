"""The report's appendix: the numbers behind the verdict. It draws no conclusion of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from .._core.text import count, signed
from .._inference.checks import diagnostics
from .._inference.heldout.validation import Validation
from .._inference.inquiry import Inquiry
from .._inference.verdict.summary import score_table
from .._method.result import Result
from .._plots import draw_cv
from ..theory import ICResult
from ._drawing import Picture, on_axes, picture

_MOST_RANGES = 10
_IC_DRAWS = 40  # enough for the picture, and its 95% limit


@dataclass(frozen=True)
class Detail:
    title: str
    paragraphs: Sequence[str]
    rows: Sequence[Sequence[str]] = ()
    pictures: Sequence[Picture] = ()


def condition_of(result: Result) -> ICResult | None:
    """The irrepresentable condition, where it applies and can be checked."""
    if not result.path._axis.is_noise or result.data is None or not result.selected:
        return None
    return diagnostics.irrepresentable(result, n_draws=_IC_DRAWS)


def details(inquiry: Inquiry, condition: ICResult | None) -> list[Detail]:
    result = inquiry.result
    applicable = [_budget(result)]
    if condition is not None and not condition.draws.empty:
        applicable.append(_irrepresentable(condition))
    if result.cv is not None:
        applicable.append(_penalty(result))
    if inquiry.answers.validation is not None:
        applicable.append(_folds(inquiry.answers.validation))
    return applicable


def _budget(result: Result) -> Detail:
    text = (
        "Another seed gives slightly different scores. With 95% confidence every score is within ε "
        "of its limit as B, the number of replicates, grows without end (Hoeffding's bound). The "
        "ranges are 95% Monte Carlo intervals of single scores."
    )
    ranges = [
        (f"score of {result.label(row.Index)}", f"{row.low:.3f} to {row.high:.3f}")
        for row in score_table(result).head(_MOST_RANGES).itertuples()
    ]
    rows = diagnostics.budget(result)._card().rows
    return Detail("Monte Carlo error", [text], [*rows, *ranges])


def _irrepresentable(condition: ICResult) -> Detail:
    card = condition._card()
    text = (
        "Each unselected feature is regressed on the selected ones. The value is the largest sum "
        "of absolute coefficients, and does not depend on the outcome. Lemma 1 and Theorem 1 are "
        "those of the paper that the methods cite."
    )
    return Detail("The irrepresentable condition", [text, *card.paragraphs[1:]], card.rows)


def _penalty(result: Result) -> Detail:
    curve = result.cv
    assert curve is not None
    text = (
        "The penalty λ sets how many features enter each fit. The cross-validated error is "
        f"smallest at λ = {curve.lam_min:.3g}, and within one standard error of that up to "
        f"λ = {curve.lam_1se:.3g}. {count(len(curve.lams), 'value')} were tried."
    )
    loss = result.settings.selector._family.loss_name
    draw = on_axes(partial(draw_cv, cv=curve, lam=result.lam, loss=loss))
    return Detail("The choice of λ", [text], pictures=[picture(draw, "Cross-validation")])


def _folds(validation: Validation) -> Detail:
    text = (
        f"The selection was repeated without each of {count(len(validation.sizes), 'fold')} of "
        "the samples, and the table says how often each feature was selected. A model of the "
        f"selected features alone had a held-out {validation.measure} of "
        f"{signed(validation.score)}."
    )
    rows = [(name, folds) for name, folds, *_ in validation._card().rows]
    return Detail("The selection in other subsets of the samples", [text], rows)

"""How an estimator shows itself, in a terminal and in Jupyter. It runs no further fit."""

from __future__ import annotations

from .._core.cards import Card
from .._inference.inquiry import Inquiry
from .._inference.verdict.questions import Finding, verdict
from .._inference.verdict.shortlist import shortlist, shortlist_card
from .._inference.verdict.summary import facts

_MOST_NAMES = 10
_MOST_ROWS = 20


def as_text(inquiry: Inquiry | None, call: str, state: str) -> str:
    lines = []
    if inquiry is not None:
        result = inquiry.result
        lines = facts(result)
        if names := list(map(result.label, result.selected)):
            lines[0] += f": {', '.join(names[:_MOST_NAMES])}{', …' * (len(names) > _MOST_NAMES)}"
    return Card(call, (), [*lines, *filter(None, [state])]).text()


def as_html(inquiry: Inquiry | None, call: str, state: str) -> str:
    if inquiry is None:
        return Card(call, (), [state or "Not fitted yet: call fit(X, y)."]).html()
    answers = verdict(inquiry, name_samples=True)
    headline, *run = facts(inquiry.result)
    table = shortlist(inquiry)
    features = shortlist_card(inquiry, table.head(_MOST_ROWS))
    more = [f"summary() has {len(table) - _MOST_ROWS:,} more."] if len(table) > _MOST_ROWS else []
    text = [*more, *features.paragraphs, *answers.features.points]
    cards = [
        _answer(answers.anything, "signals()"),
        features._replace(title=f"{answers.features.question} {headline}", paragraphs=text),
        _answer(answers.prediction, "panel()"),
    ]
    if answers.one_sample is not None:
        cards.append(_answer(answers.one_sample, "influence()"))
    cards.append(Card("How it was run", (), [*run, *filter(None, [state]), call]))
    return "".join(card.html() for card in cards)


def _answer(finding: Finding, next_call: str) -> Card:
    if finding.answer == "Not checked":
        return Card(f"{finding.question} Call {next_call}.")
    return Card(f"{finding.question} {finding.answer}", (), [finding.text, *finding.points])

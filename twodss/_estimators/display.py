"""How an estimator shows itself, in a terminal and in Jupyter. It refits no selector."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from sklearn.base import BaseEstimator

from .._core.cards import Card, folded, html_image
from .._inference.inquiry import Inquiry
from .._inference.verdict.evidence import Strength, Tests, headline
from .._inference.verdict.questions import Section, verdict
from .._inference.verdict.shortlist import leaders, paths_card, shortlist, shortlist_card
from .._inference.verdict.summary import facts
from .._method.settling import describe_settling

_MOST_NAMES = 10
_MOST_ROWS = 15


@dataclass(frozen=True, repr=False)
class _Abridged:
    """Stands in for an argument whose own repr takes several lines, such as a table."""

    value: object

    def __repr__(self) -> str:
        return f"{type(self.value).__name__}(...)"


def constructor_call(estimator: BaseEstimator, most_letters: int = 700) -> str:
    """As scikit-learn writes it, without the tables that some arguments would print."""
    shown = copy(estimator)
    for name, value in estimator.get_params(deep=False).items():
        if not isinstance(value, BaseEstimator) and "\n" in repr(value):
            setattr(shown, name, _Abridged(value))
    return str(BaseEstimator.__repr__(shown, most_letters))


def as_text(inquiry: Inquiry | None, call: str, state: str) -> str:
    lines = []
    if inquiry is not None:
        result = inquiry.result
        lines = facts(result)
        if names := list(map(result.label, result.selected)):
            lines[0] += f": {', '.join(names[:_MOST_NAMES])}{', …' * (len(names) > _MOST_NAMES)}"
        lines.append(describe_settling(result))
        tests = Tests.of(inquiry)
        if tests.strength is Strength.NOTHING:
            lines.insert(0, headline(tests))
    return Card(call, (), [*lines, *filter(None, [state])]).text()


def as_html(inquiry: Inquiry | None, call: str, state: str) -> str:
    if inquiry is None:
        return Card(call, (), [state or "Not fitted yet: call fit(X, y)."]).html()
    from .._report._drawing import rendered
    from .._report._pictures import paths_drawing

    result = inquiry.result
    answers = verdict(inquiry, name_samples=True)
    paths = paths_card(result, leaders(result))
    effects = shortlist_card(inquiry, shortlist(inquiry))
    picture = rendered(paths_drawing(result), width=7.0, height=3.2, dpi=100)
    parts = [Card(answers.headline).html()] if answers.headline else []
    parts += [
        _answer(answers.selection),
        html_image(picture, result.path._axis.title),
        _shortened(paths).html(),
        _answer(answers.theory),
        _answer(answers.chance),
        folded("Marginal effects and q-values", _shortened(effects).html()),
        _answer(answers.prediction),
        _answer(answers.signals),
        Card("How it was run", (), [facts(result)[1], *filter(None, [state]), call]).html(),
    ]
    return "".join(parts)


def _answer(section: Section) -> str:
    return Card(section.title, (), list(_sentences(section))).html()


def _sentences(section: Section) -> Iterator[str]:
    for finding in section.findings:
        if not finding.next_call:
            yield from (finding.text, *finding.points)
    if calls := [finding.next_call for finding in section.findings if finding.next_call]:
        yield f"Call {' and '.join(calls)}."


def _shortened(table: Card) -> Card:
    if len(table.rows) <= _MOST_ROWS:
        return table
    more = f"summary() has the other {len(table.rows) - _MOST_ROWS:,} rows."
    return table._replace(rows=table.rows[:_MOST_ROWS], paragraphs=[more, *table.paragraphs])

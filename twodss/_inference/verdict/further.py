"""The further analysis that follows the four questions: distinct signals."""

from __future__ import annotations

from ..._core.text import count, in_words
from ..chance.signals import UNSETTLED, Signals
from ..inquiry import Inquiry
from .evidence import Strength, Tests
from .finding import Finding
from .shortlist import goes_with

_MOST_SIGNALS = 5  # that get a sentence each


def signals_finding(inquiry: Inquiry, tests: Tests) -> Finding:
    signals = inquiry.answers.signals
    if signals is None:
        text = "Distinct signals were not looked for."
        return Finding("Not looked for", "neutral", text, next_call="signals()")

    n_signals = len(signals.members)
    found = count(n_signals, "distinct signal") if n_signals else "no distinct signal"
    text = (
        f"Found {found}, {tests.rate}. A signal is a set of features of which at least one "
        "matters, given the other signals. Signals come from a separate Bayesian regression, not "
        f"from the paths. {signals._error_sentence()}"
    )
    points = _descriptions(inquiry, signals) + _redundant(inquiry, signals, tests)
    if tests.strength is not Strength.NOTHING:
        points += signals._near_miss_sentences()
    if not signals.converged:
        points.append(UNSETTLED.format(signals.monte_carlo_error))
    return Finding(f"{n_signals or 'None'} found", "neutral", text, tuple(points))


def _descriptions(inquiry: Inquiry, signals: Signals) -> list[str]:
    label = inquiry.result.label
    points = []
    for members, direction in zip(
        signals.members[:_MOST_SIGNALS], signals.directions, strict=False
    ):
        point = f"High {label(members[0])} goes with {goes_with(inquiry, direction)}"
        if _is_reversed(inquiry, members[0], direction):
            point += " given the other signals, although its marginal effect has the opposite sign"
        point += "."
        if others := members[1:]:
            point += f" It could be replaced by {in_words(map(label, others), joint='or')}."
        points.append(point)
    if (more := len(signals.members) - _MOST_SIGNALS) > 0:
        points.append(f"There {'is' if more == 1 else 'are'} {count(more, 'weaker signal')}.")
    return points


def _is_reversed(inquiry: Inquiry, name: str, direction: str) -> bool:
    """Whether the joint coefficient and the marginal effect differ in sign."""
    effects = inquiry.effects()
    if effects is None or direction not in ("positive", "negative"):
        return False
    marginal = effects.standardized[inquiry.result.path.names.index(name)]
    return bool(marginal < 0 if direction == "positive" else marginal > 0)


def _redundant(inquiry: Inquiry, signals: Signals, tests: Tests) -> list[str]:
    """Why a selected feature with a small q-value can be missing from the signals."""
    if not signals.members or tests.passes is None:
        return []
    result = inquiry.result
    in_signals = set().union(*signals.members)
    passing = (result.path.names[j] for j in result.selection.indices if tests.passes[j])
    names = in_words(result.label(name) for name in passing if name not in in_signals)
    if not names:
        return []
    return [
        f"Selected and associated with the outcome, but not shown to add to the signals: {names}."
    ]

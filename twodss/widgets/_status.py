"""The dashboard's checks: does the theory apply, and is the selection more than chance?"""

from __future__ import annotations

from html import escape

import numpy as np

from .._core.notes import recorded
from .._core.text import count
from .._inference.checks.diagnostics import irrepresentable
from .._inference.inquiry import Inquiry
from .._method.result import Result

_Q_VALUE = 0.1


def _condition_words(result: Result) -> str:
    if result.data is None or not result.path._axis.is_noise:
        return ""
    condition = irrepresentable(result, deltas=[0.0], n_draws=1)
    if condition.status not in ("holds", "violated"):
        return ""
    finding = "holds" if condition.holds else "is violated"
    return (
        f"The irrepresentable condition {finding} for the full run's "
        f"{count(len(condition.support), 'feature')} (value {condition.value:.2f}, limit 1)."
    )


def q_values_of(inquiry: Inquiry) -> np.ndarray | None:
    """Of the features' marginal effects; None if these data allow no such test."""
    try:
        with recorded():
            effects = inquiry.effects()
    except ValueError:
        return None
    return None if effects is None else effects.q_values


def checks_html(result: Result, q_values: np.ndarray | None) -> str:
    """What no slider but λ changes."""
    condition = escape(_condition_words(result))
    if q_values is None or np.isnan(q_values).all():
        return condition
    if n_related := np.count_nonzero(q_values <= _Q_VALUE):
        related = f"{count(n_related, 'feature')} {'has' if n_related == 1 else 'have'}"
        return f"{condition} Tested one by one, {related} q ≤ {_Q_VALUE}."
    caution = f"Tested one by one, no feature has q ≤ {_Q_VALUE}: the selection may be chance."
    return f"<b>{caution}</b> {condition}"

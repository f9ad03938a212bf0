"""How an estimator shows itself, in a terminal and in Jupyter."""

from __future__ import annotations

from .._core.cards import Card
from .._inference.inquiry import Inquiry
from .._inference.summary import facts, score_table

_MOST_ROWS = 10
_RUNNERS_UP = 3
_HEADER = ("feature", "rank", "score", "95% Monte Carlo interval", "selected")


def as_text(inquiry: Inquiry | None, call: str, state: str) -> str:
    result = inquiry and inquiry.result
    lines = [] if result is None else facts(result)
    if result is not None and (names := list(map(result.label, result.selected))):
        lines[0] += f": {', '.join(names[:_MOST_ROWS])}{', …' * (len(names) > _MOST_ROWS)}"
    return Card(call, (), [*lines, *filter(None, [state])]).text()


def as_html(inquiry: Inquiry | None, call: str, state: str) -> str:
    result = inquiry and inquiry.result
    if result is None:
        return Card(call, (), [state or "Not fitted yet: call fit(X, y)."]).html()
    table, (headline, *rest) = score_table(result), facts(result)
    chosen, others = table[table["selected"]], table[~table["selected"]]
    rows = [
        (
            result.label(name),
            f"{rank:,}",
            f"{score:.3f}",
            f"{low:.3f} to {high:.3f}",
            "yes" if kept else "no",
        )
        for part in (chosen[:_MOST_ROWS], others[:_RUNNERS_UP])
        for name, rank, score, low, high, kept, *_ in part.itertuples()
    ]
    if (more := len(chosen) - _MOST_ROWS) > 0:
        rows.insert(_MOST_ROWS, (f"and {more:,} more", "", "", "", "yes"))
    return Card(headline, rows, [*rest, *filter(None, [state]), call], _HEADER).html()

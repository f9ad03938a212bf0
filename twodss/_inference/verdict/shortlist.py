"""The one table of features that the notebook, the command and the report all show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._core.cards import Card
from ..._core.text import signed
from ..._families import wording
from ..._method.result import Result
from ..inquiry import Inquiry
from .summary import summary

DEFAULT_FDR = 0.1
_RUNNERS_UP = 3  # without a panel, so that the gap can be seen


def fdr_of(inquiry: Inquiry) -> float:
    signals = inquiry.answers.signals
    return DEFAULT_FDR if signals is None else signals.fdr


def n_passing(inquiry: Inquiry) -> int:
    """The number of features whose q-value is within the signals' false discovery rate."""
    effects = inquiry.effects()
    return 0 if effects is None else int(np.sum(effects.q_values <= fdr_of(inquiry)))


def goes_with(inquiry: Inquiry, direction: str) -> str:
    """What high values of a feature go with, as far as that is known without the data."""
    data = inquiry.result.data
    if data is not None and direction:
        return wording.goes_with(data, direction)
    signals = inquiry.answers.signals
    known = {} if signals is None else signals.meanings
    return direction and known.get(direction, f"the outcome ({direction})")


def filled_shares(result: Result) -> dict[str, float]:
    """For each feature with gaps, the share of its values that were imputed."""
    if result.data is None or result.data.gaps is None:
        return {}
    shares = zip(result.path.names, result.data.gaps.mean(axis=0), strict=True)
    return {name: float(share) for name, share in shares if share}


def shortlist(inquiry: Inquiry) -> pd.DataFrame:
    """The summary's rows for the panel, the selection and the signals' leads.

    `signal` is the number of the signal that a feature is in, or 0.
    """
    table = summary(inquiry)
    panel = inquiry.answers.panel
    signals = inquiry.answers.signals
    sets = () if signals is None else signals.members
    numbers = {name: number for number, members in enumerate(sets, 1) for name in members}
    table["in_panel"] = table.index.isin([] if panel is None else panel.features)
    table["is_lead"] = table.index.isin([members[0] for members in sets])
    is_listed = table["in_panel"] | table["selected"] | table["is_lead"]
    if panel is None:
        is_listed |= (~table["selected"]).cumsum() <= _RUNNERS_UP
    table = table[is_listed]
    return table.assign(signal=[numbers.get(name, 0) for name in table.index])


def shortlist_card(inquiry: Inquiry, table: pd.DataFrame) -> Card:
    """Some rows of the shortlist as text, and the sentences that explain its columns."""
    result = inquiry.result
    effects = inquiry.effects()
    columns = {
        "feature": [result.label(name) for name in table.index],
        "score": [f"{score:.3f}" for score in table["score"]],
        "selected": ["yes" if selected else "" for selected in table["selected"]],
    }
    legend = [f"Selected marks the cut of the scores ({result.selection.rule})."]
    if inquiry.answers.panel is not None and not table["in_panel"].all():
        columns["panel"] = ["yes" if is_in else "" for is_in in table["in_panel"]]
    if effects is not None:
        limits = zip(table["effect_low"], table["effect_high"], strict=True)
        columns[effects.name] = [_number(effect) for effect in table["effect"]]
        columns["95% interval"] = [
            "" if np.isnan(low) else f"{_number(low)} to {_number(high)}" for low, high in limits
        ]
        columns["q-value"] = ["" if np.isnan(q) else f"{q:.2g}" for q in table["q_value"]]
        legend.append(f"The effect is {effects.meaning}, with no other feature allowed for.")
        if effects.name == "difference" and result.preparation.is_log2:
            legend.append("On these log2 values, that is the log2 fold change.")
    if any(word.startswith("highest") for word in table["direction"]):
        columns["highest in"] = [word.removeprefix("highest in ") for word in table["direction"]]
    if table["signal"].any():
        numbers = zip(table["signal"], table["is_lead"], strict=True)
        columns["signal"] = [f"{n}{' (lead)' * is_lead}" if n else "" for n, is_lead in numbers]
        legend.append("Features with one signal's number could stand in for each other.")
    if "reliability" in table:
        columns["reliability"] = [f"{value:.2f}" for value in table["reliability"]]
        legend.append("Reliability is the share of a feature's variance that is not error.")
    return Card("", list(zip(*columns.values(), strict=True)), [" ".join(legend)], list(columns))


def _number(value: float) -> str:
    return "" if np.isnan(value) else signed(value, "#.3g").removesuffix(".")

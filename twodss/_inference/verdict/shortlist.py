"""The tables of features that the notebook, the command and the report all show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._core.cards import Card
from ..._core.text import in_words, signed
from ..._core.typing import Ints
from ..._families import wording
from ..._method.result import Result
from ..inquiry import Inquiry
from .summary import summary

DEFAULT_FDR = 0.1
_RUNNERS_UP = 3  # features shown below the cut, so that the gap can be seen
_MOST_POSSIBLE = 10  # unselected features that are all shown if an endless run may select them
_MOSTLY_FILLED = 0.2  # of a listed feature's values, from which its imputation is pointed out
_POOR_RELIABILITY = 0.5  # below which a feature is more error than not


def fdr_of(inquiry: Inquiry) -> float:
    signals = inquiry.answers.signals
    return DEFAULT_FDR if signals is None else signals.fdr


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


def leaders(result: Result) -> Ints:
    """The selected features and the next few, or all that are possible if those are few."""
    selected = result.selection.indices
    others = result.path.ranking[~np.isin(result.path.ranking, selected)]
    bounds = result.bounds
    n_possible = 0 if bounds is None else np.isin(others, bounds.possible).sum()
    n_shown = max(n_possible + 1, _RUNNERS_UP) if n_possible <= _MOST_POSSIBLE else _RUNNERS_UP
    return np.concatenate([selected, others[:n_shown]])


def paths_card(result: Result, features: Ints) -> Card:
    """These features' scores, their frequencies at up to three levels, and their bounds."""
    path = result.path
    is_selected = np.isin(features, result.selection.indices)
    columns = {
        "feature": [result.labels[j] for j in features],
        "score": [f"{score:.3f}" for score in path.scores[features]],
        "selected": ["yes" if selected else "no" for selected in is_selected],
    }
    legend = [_meaning_of_a_score(result)]
    if (bounds := result.bounds) is not None:
        cases = [np.isin(features, bounds.certain), np.isin(features, bounds.possible)]
        columns["status"] = np.select(cases, ["certain", "possible"], "excluded").tolist()
        legend.append(
            "The status says whether a run with endless replicates would select the feature."
        )
    if path.n_levels > 1:
        symbol = path._axis.symbol
        shown = np.unique([0, path.n_levels // 2, path.n_levels - 1])[:: path._axis.direction]
        for level in shown:
            frequencies = path.frequencies[level, features]
            columns[f"{symbol} = {path.levels[level]:.3g}"] = [f"{f:.2f}" for f in frequencies]
        legend.append(f"The columns for {symbol} give the selection frequency along the path.")
    return _card(columns, legend)


def _meaning_of_a_score(result: Result) -> str:
    path = result.path
    if path._axis.is_noise:
        return (
            f"The stability score is the share of {path.n_levels * path.n_replicates:,} fits, on "
            "copies of the data with added noise, that selected the feature."
        )
    where = ", at the penalty where that share is highest" if path.n_levels > 1 else ""
    return (
        f"The stability score is the share of {path.n_replicates:,} random subsets of the samples "
        f"that selected the feature{where}."
    )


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
    legend = []
    if inquiry.answers.panel is not None:
        legend.append("The table lists the selected features and those of the panel.")
    if inquiry.answers.panel is not None and not table["in_panel"].all():
        columns["panel"] = ["yes" if is_in else "" for is_in in table["in_panel"]]
    if effects is not None:
        limits = zip(table["effect_low"], table["effect_high"], strict=True)
        columns[effects.name] = [_number(effect) for effect in table["effect"]]
        columns["95% interval"] = [
            "" if np.isnan(low) else f"{_number(low)} to {_number(high)}" for low, high in limits
        ]
        columns["q-value"] = ["" if np.isnan(q) else f"{q:.2g}" for q in table["q_value"]]
        legend.append(f"The marginal effect is {effects.meaning}, not adjusted for other features.")
        if effects.name == "difference" and result.preparation.is_log2:
            legend.append("On these log2 values, that is the log2 fold change.")
    if any(word.startswith("highest") for word in table["direction"]):
        columns["highest in"] = [word.removeprefix("highest in ") for word in table["direction"]]
    if table["signal"].any():
        numbers = zip(table["signal"], table["is_lead"], strict=True)
        columns["signal"] = [f"{n}{' (lead)' * is_lead}" if n else "" for n, is_lead in numbers]
        legend.append("Features with the same signal number could stand in for each other.")
    if "reliability" in table:
        columns["reliability"] = [f"{value:.2f}" for value in table["reliability"]]
        legend.append("Reliability is the share of a feature's variance that is not error.")
    return _card(columns, legend)


def measurement_remarks(inquiry: Inquiry) -> list[str]:
    """Which of the listed features are poorly measured, or largely imputed."""
    result = inquiry.result
    table = shortlist(inquiry)
    remarks = []
    if "reliability" in table:
        poor = table["reliability"][table["reliability"] < _POOR_RELIABILITY]
        if len(poor):
            names = in_words(f"{result.label(name)} ({value:.2f})" for name, value in poor.items())
            remarks.append(
                f"Poorly measured, with a reliability below {_POOR_RELIABILITY:g}: {names}."
            )
    shares = filled_shares(result)
    filled = [name for name in table.index if shares.get(name, 0) > _MOSTLY_FILLED]
    if filled:
        names = in_words(f"{result.label(name)} ({shares[name]:.0%})" for name in filled)
        remarks.append(f"Many values were missing, and imputed, in {names}.")
    return remarks


def _card(columns: dict[str, list[str]], legend: list[str]) -> Card:
    rows = list(zip(*columns.values(), strict=True))
    return Card("", rows, [" ".join(legend)] if legend else [], list(columns))


def _number(value: float) -> str:
    return "" if np.isnan(value) else signed(value, "#.3g").removesuffix(".")

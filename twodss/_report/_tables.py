"""The report's two tables, each with the sentences that explain its columns."""

from __future__ import annotations

import pandas as pd

from .._core.cards import Card
from .._core.notes import recorded
from .._inference.diagnostics import refit
from .._inference.inquiry import Inquiry
from .._inference.verdict import filled_shares, goes_with
from .._method.result import Result

_OF = "\N{NO-BREAK SPACE}of\N{NO-BREAK SPACE}"


def _number(value: float) -> str:
    return f"{value:.3g}".replace("-", "−")


def _others(result: Result, signal: pd.Series) -> str:
    names = ", ".join(map(result.label, signal["members"][1:]))
    return f"{names} (least correlation {signal['least correlation']:.2f})" if names else "–"


def signals_table(inquiry: Inquiry) -> Card:
    result = inquiry.result
    if (found := inquiry.answers.signals) is None:
        return Card("")
    rows = [
        (
            str(place),
            result.label(lead),
            goes_with(inquiry, row["direction"]),
            _number(row["effect"]),
            f"{row['probability']:.0%}" if row["probability"] < 0.995 else "over 99%",
            _others(result, row),
        )
        for place, (lead, row) in enumerate(found.table.iterrows(), 1)
    ]
    intro = (
        "Where the data cannot tell which of several features matters, a signal lists them all: "
        "at least one of them should, and the lead is their best predictor. "
        f"Over many studies, about {100 * found.fdr:g}% of such signals or fewer should "
        "be false. A relation need not be a cause."
    )
    explained = [
        "The direction and the effect are the lead's, beside the other leads; other members may "
        "run the opposite way. The effect is for one standard deviation, "
        "in the outcome's units, or for classes, counts and survival the logarithm of a ratio of "
        "odds, rates or hazards. The probability is that the row holds a true feature."
    ]
    header = ("", "Lead", "High values go with", "Effect", "Probability", "Could also be")
    return Card(intro, rows, explained, header)


def ranking_columns(inquiry: Inquiry, shown: pd.DataFrame) -> Card:
    """What there is to say of these rows of the summary, besides their scores."""
    result = inquiry.result
    columns: dict[str, dict[str, str]] = {}
    explained = []
    if (found := inquiry.answers.signals) is not None and found.members:
        columns["Signal"] = {n: str(i) for i, names in enumerate(found.members, 1) for n in names}
    columns["High values go with"] = {
        name: goes_with(inquiry, word) for name, word in shown["direction"].items()
    }
    columns["Coefficient"], units = _coefficients(result)
    if columns["Coefficient"]:
        explained += [
            "Coefficients come from an unpenalised fit of the selected features, for one unit of "
            "each. They tend to be too large, because the same data chose the features. "
            "Among features that are much alike, even their signs are unreliable.",
            *units,
        ]
    if (held_out := inquiry.answers.validation) is not None:
        folds, shares = len(held_out.sizes), held_out.table["share"]
        columns["Folds"] = {
            name: f"{round(folds * shares.get(name, 0))}{_OF}{folds}" for name in shown.index
        }
        explained.append(
            "Folds says how often the feature was selected when the analysis was repeated "
            "without some of the samples."
        )
    columns["Imputed"] = {
        name: f"{share:.0%}" if share >= 0.01 else "< 1%"
        for name, share in filled_shares(result).items()
    }
    header = [title for title, cells in columns.items() if any(map(cells.get, shown.index))]
    rows = [[columns[title].get(name, "") for title in header] for name in shown.index]
    return Card("", rows, explained, header)


def _coefficients(result: Result) -> tuple[dict[str, str], list[str]]:
    """Those of the refit, if there can be one with one for each feature, and their units."""
    if result.data is None or not result.selected:
        return {}, []
    try:
        with recorded():
            fitted = refit(result)
    except ValueError:  # too many features, or classes that they separate perfectly
        return {}, []
    if fitted.params.ndim > 1:
        return {}, []
    known = dict(zip(fitted._names(), fitted.params, strict=True))
    units = [note for note in fitted.notes if note.startswith("Coefficients are")]
    return {name: _number(known[name]) for name in result.selected if name in known}, units

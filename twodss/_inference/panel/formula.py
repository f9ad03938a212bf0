"""A panel's model as a spreadsheet takes it."""

from __future__ import annotations

from .model import PanelModel, Term

_DIGITS = 8  # large means cancel against the intercept, so the usual three would not do


def column_letters(model: PanelModel) -> dict[str, str]:
    """A, B, …, Z, AA, … for the model's columns."""
    letters = {}
    for place, name in enumerate(model.columns, 1):
        letters[name] = ""
        while place:
            place, remainder = divmod(place - 1, 26)
            letters[name] = chr(ord("A") + remainder) + letters[name]
    return letters


def formulas(model: PanelModel, row: int) -> list[str]:
    """One for each linear predictor, for a sample in this row."""
    letters = column_letters(model)
    values = [_value(model, term, f"{letters[term.column]}{row}") for term in model.terms]
    written = []
    for k, intercept in enumerate(model.intercepts):
        text = f"={intercept:.{_DIGITS}g}"
        for term, value in zip(model.terms, values, strict=True):
            coefficient = term.coefficients[k]
            if coefficient:
                text += f" {'-' if coefficient < 0 else '+'} {abs(coefficient):.{_DIGITS}g}*{value}"
        written.append(text)
    return written


def _value(model: PanelModel, term: Term, cell: str) -> str:
    if term.level is not None:
        level = term.level.replace('"', '""')
        return f'EXACT({cell},"{level}")'
    if model.preparation.needs_whole_row:
        return cell
    for step in model.preparation.steps:
        if step.kind == "log2" and term.column in step.columns:
            cell = f"LOG({cell}+{step.constant:g},2)" if step.constant else f"LOG({cell},2)"
    return cell


def meaning(model: PanelModel) -> str:
    """What the formula gives, and of which values."""
    if model.classes is None:
        what = {
            "numeric": f"the predicted {model.target}",
            "counts": f"the logarithm of the expected {model.target}",
            "survival": "the log hazard ratio to an average sample: higher means an earlier event",
        }[model.outcome]
    elif len(model.classes) == 2:
        what = f"the log odds of {model.classes[1]}, whose probability is 1/(1+EXP(-that))"
    else:
        what = "a number for each class, whose probability is in proportion to EXP(that)"
    text = f"With a sample's values in row 2 of those columns, this gives {what}."
    if model.has_offset:
        text += " Add the sample's offset."
    if model.preparation.needs_whole_row:
        text += (
            f" It takes prepared values, for which the whole row is needed: {model.preparation}."
        )
    return text

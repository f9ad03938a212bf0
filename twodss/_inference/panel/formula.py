"""A panel's model as a spreadsheet takes it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from ..._core.columns import meaning_of
from .model import PanelModel, Term
from .outputs import output_of

_DIGITS = 8  # large means cancel against the intercept, so the usual three would not do
_LONGEST_FORMULA = 8192  # Excel's limit, in characters
TOO_LONG = (
    f"The formula would exceed a spreadsheet's limit of {_LONGEST_FORMULA:,} characters. Use a "
    "smaller panel, or predict with predict() or 'twodss predict'."
)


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
    """One for each linear predictor, for a sample in this row; or `TOO_LONG` in its place."""
    written = []
    for k in range(len(model.intercepts)):
        text = _term_by_term(model, k, row)
        if len(text) > _LONGEST_FORMULA:
            text = _with_ranges(model, k, row)
        written.append(text if len(text) <= _LONGEST_FORMULA else TOO_LONG)
    return written


def formula_text(model: PanelModel, row: int) -> str:
    """The formulas, one on each line."""
    lines = formulas(model, row)
    if TOO_LONG in lines:
        raise ValueError(TOO_LONG)
    return "\n".join(lines)


def _number(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def _term_by_term(model: PanelModel, k: int, row: int) -> str:
    return f"={_number(model.intercepts[k])}{_products(model, model.terms, k, row)}"


def _with_ranges(model: PanelModel, k: int, row: int) -> str:
    """The shorter form, with one SUMPRODUCT for each run of features that are prepared alike."""
    letters = column_letters(model)
    text = f"={_number(model.intercepts[k])}"
    for template, run in groupby(model.features, lambda term: _prepared(model, term, "{}")):
        terms = list(run)
        cells = f"{letters[terms[0].column]}{row}:{letters[terms[-1].column]}{row}"
        coefficients = ",".join(_number(term.coefficients[k]) for term in terms)
        text += f" + SUMPRODUCT({template.format(cells)}*{{{coefficients}}})"
    return text + _products(model, model.covariates, k, row)


def _products(model: PanelModel, terms: Sequence[Term], k: int, row: int) -> str:
    letters = column_letters(model)
    text = ""
    for term in terms:
        coefficient = term.coefficients[k]
        if not coefficient:
            continue
        cell = f"{letters[term.column]}{row}"
        value = _prepared(model, term, cell) if term.level is None else _is_level(model, term, cell)
        text += f" {'-' if coefficient < 0 else '+'} {_number(abs(coefficient))}*{value}"
    return text


def _is_level(model: PanelModel, term: Term, cell: str) -> str:
    """A test of the cell. Spreadsheets turn 'True' into TRUE, and '2.0' and '02' into 2."""
    level = str(term.level)
    quoted = level.replace('"', '""')
    exact = f'EXACT({cell},"{quoted}")'
    value = meaning_of(level)
    others = [other.level for other in model.covariates if other.column == term.column]
    is_ambiguous = sum(meaning_of(other) == value for other in others) > 1
    if isinstance(value, str) or is_ambiguous:
        return exact
    if isinstance(value, bool):
        truth = level.strip().upper()
        return f'OR({cell}={truth},{cell}="{truth}")'
    shown = f"{value:.15g}"
    if value.is_integer() and level.removesuffix(".0") == shown:
        return f'EXACT({cell},"{shown}")'
    return f"OR({exact},{cell}={shown})"


def _prepared(model: PanelModel, term: Term, cell: str) -> str:
    if model.preparation.needs_whole_row:
        return cell
    for step in model.preparation.steps:
        if step.kind == "log2" and term.column in step.columns:
            added = f"+{_number(step.constant)}" if step.constant else ""
            cell = f"LOG({cell}{added},2)"
    return cell


def meaning(model: PanelModel) -> str:
    """What the formula gives, and of which values."""
    what = output_of(model).meaning()
    text = f"With a sample's values in row 2 of those columns, this gives {what}."
    text += " No cell may be empty: the formula imputes nothing."
    if model.has_offset:
        text += " Add the sample's offset."
    if model.preparation.needs_whole_row:
        text += (
            f" It takes prepared values, for which the whole row is needed: {model.preparation}."
        )
    return text

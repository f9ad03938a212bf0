"""The spreadsheet formula, evaluated by a spreadsheet's rules."""

import re

import numpy as np
import pandas as pd
import pytest
from openpyxl.utils import column_index_from_string

from twodss._core.preparation import Preparation, Step
from twodss._inference.panel import PanelModel, Term, formula


def shown(value):
    if isinstance(value, bool):
        return str(value).upper()
    return value if isinstance(value, str) else f"{value:g}"


def equal(first, second):
    """A spreadsheet's '=' never equates two types, and ignores the case of text."""
    kinds = [bool if isinstance(x, bool) else isinstance(x, str) for x in (first, second)]
    return kinds[0] == kinds[1] and shown(first).lower() == shown(second).lower()


def evaluate(text, cells):
    def at(letters):
        return column_index_from_string(letters) - 1

    code = re.sub(r'([A-Z]+2)=("[^"]*"|[^,)]+)', r"equal(\1,\2)", text[1:])
    code = re.sub(
        r"([A-Z]+)2:([A-Z]+)2", lambda m: f"array(cells[{at(m[1])}:{at(m[2]) + 1}])", code
    )
    code = re.sub(r"\b([A-Z]+)2\b", lambda m: f"cells[{at(m[1])}]", code)
    names = {
        "LOG": lambda x, base: np.log(x) / np.log(base),
        "EXACT": lambda first, second: shown(first) == shown(second),
        "OR": lambda *tests: any(tests),
        "SUMPRODUCT": np.sum,
        "TRUE": True,
        "FALSE": False,
    }
    code = code.replace("{", "array([").replace("}", "])")
    return eval(code, names | {"cells": cells, "equal": equal, "array": np.array})


def model_of(coefficients, covariates=(), logged=0):
    names = [f"g{j}" for j in range(len(coefficients))]
    terms = tuple(Term(name, 0, (b,)) for name, b in zip(names, coefficients, strict=True))
    steps = (Step("log2", tuple(names[:logged]), 0.123456789),) if logged else ()
    return PanelModel("numeric", "y", None, (1.5,), terms, covariates, 0, False, Preparation(steps))


@pytest.mark.parametrize(("size", "logged"), [(3, 3), (500, 0), (500, 500), (500, 490)])
def test_a_large_panel_fits_in_one_cell(size, logged):
    rng = np.random.default_rng(0)
    coefficients = rng.normal(size=size) / 1000
    values = rng.uniform(1, 100, size)
    age = Term("age", 0, (0.25,))
    text = formula.formula_text(model_of(coefficients, (age,), logged), row=2)
    prepared = np.where(np.arange(size) < logged, np.log2(values + 0.123456789), values)
    assert len(text) <= 8192
    assert evaluate(text, [*values, 40]) == pytest.approx(11.5 + prepared @ coefficients, abs=1e-6)


def test_a_formula_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match="8,192 characters"):
        formula.formula_text(model_of(np.full(1000, 1 / 3)), row=2)


@pytest.mark.parametrize(
    ("levels", "first_cells", "second_cells"),
    [
        (("False", "True"), [False, "False"], [True, "True", "TRUE"]),
        (("1.0", "2.0"), [1, "1"], [2, "2"]),
        (("01", "02"), [1, "01"], [2, "02"]),
        (("0.5", "1.50"), [0.5], [1.5, "1.50"]),
        (("2", "2.0"), ["2"], ["2.0"]),
        (("a", 'A "b"'), ["a", 'a "B"'], ['A "b"']),
    ],
)
def test_a_level_is_matched_as_a_spreadsheet_holds_it(levels, first_cells, second_cells):
    terms = tuple(Term("stage", 1, (float(b),), level=level) for b, level in enumerate(levels))
    text = formula.formula_text(model_of([2.0], terms), row=2).replace('""', '\\"')
    results = pd.Series([evaluate(text, [1, cell]) for cell in first_cells + second_cells])
    assert results.tolist() == [3.5] * len(first_cells) + [4.5] * len(second_cells)

"""Archives of format version 3, and panels of version 1, load for good. Never regenerate them.

Most hold one simulated study of two classes, with a logarithm, a gap, a category and error.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twodss

FOLDER = Path(__file__).parent / "version3"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", ["classes", "no_data"])
def test_results_and_answers(name):
    analysis = twodss.load(FOLDER / f"{name}.twodss")
    assert analysis.scores_.to_dict() == EXPECTED["scores"]
    assert analysis.signals_.sets == EXPECTED["sets"]
    assert analysis.signals_.probabilities["up"] > 0.5
    row = analysis.summary().loc["up"]
    assert (row["q_value"], row["reliability"]) == (EXPECTED["q_value"], EXPECTED["reliability"])
    assert len(analysis.error.table) == 12


@pytest.mark.parametrize("name", ["panel.json", "classes.twodss", "no_data.twodss"])
def test_the_panel_predicts_from_raw_values(name):
    saved = twodss.load(FOLDER / name)
    panel = getattr(saved, "panel_", saved)
    probabilities = panel.predict_proba(pd.DataFrame(EXPECTED["new"]))[:, 1]
    np.testing.assert_allclose(probabilities, EXPECTED["probabilities"])
    assert panel.score == EXPECTED["panel score"]


@pytest.mark.parametrize("name", ["batches", "plates"])
def test_fits_that_ignored_the_strata_extend_as_they_began(name, tmp_path):
    """Each `longer` archive is the release's own extension of the shorter one."""
    twodss.load(FOLDER / f"{name}.twodss").save(tmp_path / "again.twodss")
    extended = twodss.load(tmp_path / "again.twodss").extend(4)
    assert extended.scores_.equals(twodss.load(FOLDER / f"{name}_longer.twodss").scores_)

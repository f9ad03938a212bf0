"""An archive of version 4 and a panel of version 2 load for good. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import twodss

FOLDER = Path(__file__).parent / "version4"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def test_a_settled_run_keeps_its_bounds_and_extends_with_its_own_draws():
    analysis = twodss.load(FOLDER / "settled.twodss")
    assert analysis.path_.counts.tolist() == EXPECTED["counts"]
    assert analysis.hoeffding_budget().certain == EXPECTED["certain"]
    assert analysis.extend(10).path_.counts.tolist() == EXPECTED["counts after ten more"]


def test_its_panel_keeps_the_absolute_risks_and_the_metrics():
    for panel in (
        twodss.load(FOLDER / "panel.json"),
        twodss.load(FOLDER / "settled.twodss").panel_,
    ):
        survival = panel.predict_survival(pd.DataFrame(EXPECTED["new"]), [0.5, 1])
        np.testing.assert_allclose(survival, EXPECTED["survival"])
        np.testing.assert_allclose(panel.metrics.loc["concordance"], EXPECTED["concordance"])

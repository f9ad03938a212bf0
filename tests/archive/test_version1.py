"""Archives of format version 1 load for good. Never regenerate them.

They hold simulated data. expected.json has the results of the estimators before they were saved.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import twodss

pytestmark = pytest.mark.filterwarnings("error:An archive holds no code")

FOLDER = Path(__file__).parent / "version1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_results(name):
    analysis, expected = twodss.load(FOLDER / f"{name}.twodss"), EXPECTED[name]
    assert analysis.selected_ == expected["selected"]
    assert analysis.threshold_ == expected["threshold"]
    assert np.ravel(analysis.lam_).tolist() == expected["lam"]
    assert analysis.scores_.to_dict() == expected["scores"]
    assert analysis.versions_["twodss"] == "0.1.0"


def test_objects_and_data():
    analysis, expected = twodss.load(FOLDER / "noise_path.twodss"), EXPECTED["noise_path"]
    assert analysis.selector == twodss.selectors.Logistic()
    assert (analysis.noise.df, analysis.noise.scale) == (4, {"x1": 0})
    assert analysis.cv_.lam_min == analysis.lam_
    assert analysis.null_test_.p_value == expected["p_value"]
    assert analysis.refit().params.to_dict() == pytest.approx(expected["refit"])
    saved = analysis.path_
    longer = analysis.extend(2).path_
    assert longer.n_replicates == 10
    np.testing.assert_array_equal(longer.restrict(n_replicates=8).indices, saved.indices)

    stability = twodss.load(FOLDER / "stability.twodss")
    assert (stability.selector, stability.cv.n_splits) == (twodss.selectors.SCAD(5), 4)


def test_a_selection_that_a_constant_column_spoilt_is_mended(tmp_path):
    with pytest.warns(UserWarning, match="saved with 12 features selected.*constant"):
        analysis = twodss.load(FOLDER / "constant.twodss")
    assert analysis.selected_ == ["x7", "x9"] and analysis.scores_["x0"] == 0.9
    analysis.extend(2).save(tmp_path / "a")
    assert twodss.load(tmp_path / "a").selected_ == analysis.selected_


def test_without_its_data_that_selection_stays_and_is_doubted():
    with pytest.warns(
        UserWarning, match=r"scores of 0 \('flat'\).* correct selection is 'x7', 'x9'\."
    ):
        assert len(twodss.load(FOLDER / "constant_no_data.twodss").selected_) == 12


def test_a_misread_mask_of_covariates_is_said():
    with pytest.warns(UserWarning, match="mask of covariates was misread.*'x0', 'x1'"):
        assert twodss.load(FOLDER / "mask.twodss").path_.names == ("x2", "x3", "x4", "x5")

import io

import PIL.Image
import pytest

from twodss.widgets import BudgetExplorer, CorrelationExplorer


def test_the_decoy_enters_the_clean_fit_when_the_condition_fails():
    explorer = CorrelationExplorer(delta=0)
    for correlation, enters in [(0.0, False), (0.48, False), (0.52, True), (0.7, True)]:
        explorer.update(correlation=correlation)
        assert explorer.ic.value == pytest.approx(2 * correlation, abs=1e-12)
        assert explorer.ic.holds != enters
        assert explorer.frequencies["decoy"] == enters


def test_the_raw_value_shrinks_as_noise_adds_to_the_diagonal():
    explorer = CorrelationExplorer(correlation=0.6, centered_gram=False)
    assert explorer.ic.path.loc[1.0, "median"] == pytest.approx(1.2 / (1 + 1.0**2), rel=0.1)
    with pytest.raises(ValueError, match="correlation"):
        explorer.update(correlation=0.9)


def test_the_budget_follows_its_sliders():
    explorer = BudgetExplorer()
    assert explorer.budget.epsilon == pytest.approx(0.2539608)
    before = explorer.snapshot().data
    explorer.update(n_replicates=400)
    assert explorer.budget.epsilon == pytest.approx(0.2539608 / 2)
    assert explorer.snapshot().data != before
    assert PIL.Image.open(io.BytesIO(before)).format == "PNG"
    with pytest.raises(ValueError, match="n_levels must be a whole number"):
        explorer.update(n_levels=0)

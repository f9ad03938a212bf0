import io
import re
from html import unescape

import numpy as np
import PIL.Image
import pytest

from twodss import NoisePathAnalysis, StabilitySelection, datasets, widgets
from twodss.widgets import BudgetExplorer, CorrelationExplorer, RidgeExplorer
from twodss.widgets._closing import limiting_scores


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


@pytest.mark.parametrize("gap", [0.02, 0.2, 1.0])
def test_the_two_sets_hold_the_limiting_selection_and_close(gap):
    gaps = -np.diff(limiting_scores(gap))
    assert (gaps.argmax(), gaps.max()) == (4, pytest.approx(gap))
    five = {f"x{j}" for j in range(5)}
    explorer = BudgetExplorer(gap=gap)
    undecided = []
    for n_replicates in (1, 100, 1000, 5000):
        explorer.update(n_replicates=n_replicates)
        assert set(explorer.certain) <= five <= set(explorer.possible)
        undecided.append(len(explorer.possible) - len(explorer.certain))
    assert undecided == sorted(undecided, reverse=True)
    assert (undecided[-1] == 0) == (gap >= 0.2)


@pytest.fixture(scope="module")
def data():
    return datasets.make_table1(n_features=100, delta_obs=0.5, random_state=0)


def test_the_ridge_widget_counts_what_three_rankings_share(data):
    X, y, _ = data
    analysis = NoisePathAnalysis(lam=0.5, deltas=[0.5, 2], n_replicates=30, random_state=0)
    explorer = RidgeExplorer(analysis.fit(X, y), n_top=12)
    design = ((X - X.mean()) / X.std(ddof=0)).to_numpy()
    gram = design.T @ design / len(y)
    covariances = design.T @ y.to_numpy() / len(y)
    step = 1 / (np.linalg.norm(gram, 2) + 4)
    for delta, frequencies in analysis.frequencies_.iterrows():
        beta = np.zeros(100)
        for _ in range(3000):  # proximal gradient descent on the elastic net's objective
            moved = beta + step * (covariances - gram @ beta - delta**2 * beta)
            beta = np.sign(moved) * np.maximum(np.abs(moved) - step * 0.5, 0)
        ours = set(np.lexsort((-analysis.scores_, -frequencies))[:12])
        rivals = [np.argsort(-np.abs(measure))[:12] for measure in (beta, covariances)]
        assert explorer.shared.loc[delta].tolist() == [len(ours & set(top)) for top in rivals]


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (StabilitySelection(), "Stability Selection"),
        (NoisePathAnalysis("scad"), "other than the Lasso"),
        (NoisePathAnalysis(noise="laplace"), "Gaussian"),
        (NoisePathAnalysis(restandardize=True), "restandardize"),
        (NoisePathAnalysis(covariates=["x0"]), "covariates"),
    ],
)
def test_the_ridge_widget_refuses_what_the_ridge_term_does_not_describe(data, estimator, cause):
    estimator.set_params(lam=2.0, n_replicates=4, random_state=0).fit(data.X, data.y)
    with pytest.raises(ValueError, match=f"this analysis uses .*{cause}"):
        RidgeExplorer(estimator)


@pytest.mark.parametrize(
    ("kind", "move"),
    [
        (BudgetExplorer, {"n_replicates": 123, "gap": 0.33}),
        (CorrelationExplorer, {"correlation": 0.55, "centered_gram": False}),
        (RidgeExplorer, {"delta": 2.2, "n_top": 7}),
    ],
)
def test_the_code_under_the_still_picture_repeats_the_view(kind, move):
    explorer = kind()
    explorer.update(**move)
    (code,) = re.findall("<code>(.*?)</code>", explorer._still()["text/html"])
    again = eval(unescape(code), vars(widgets))
    assert (again._view.left, again._view.middle) == (explorer._view.left, explorer._view.middle)

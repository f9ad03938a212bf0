import subprocess
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression

from twodss import NoisePathAnalysis, StabilitySelection, datasets, theory
from twodss._estimators.views import ViewsMixin

X, y, truth = datasets.make_sparse(150, 20, coef=[3, -3], noise_sd=3, random_state=0)


def fit(X=X, y=y, **params):
    return NoisePathAnalysis(**{"lam": 1.0, "n_replicates": 10, "random_state": 0} | params).fit(
        X, y
    )


@pytest.mark.parametrize("method", [name for name in vars(ViewsMixin) if not name.startswith("_")])
def test_every_view_needs_a_fit(method):
    with pytest.raises(NotFittedError, match="Call fit"):
        getattr(NoisePathAnalysis(), method)()


@pytest.mark.parametrize("standardize", [True, False])
def test_check_ic_uses_the_design_of_the_fits(standardize):
    scaled = X * np.linspace(1, 3, 20)
    analysis = fit(scaled, standardize=standardize, deltas=[0.1, 0.7])
    result = analysis.check_ic()
    expected = theory.check_ic(scaled, analysis.selected_, standardize=standardize)
    assert (result.support, result.notes) == (analysis.selected_, ())
    assert result.value == pytest.approx(expected.value)
    assert result.path.index[-1] == pytest.approx(0.7)


def test_covariates_enter_the_condition_and_the_refit():
    table = X.copy()
    table.insert(0, "age", X[truth[0]] + X["x5"])
    analysis = fit(table, covariates=["age"], n_features_to_select=2)
    expected = theory.check_ic(X, truth, covariates=table["age"]).value
    assert expected != pytest.approx(theory.check_ic(X, truth).value)
    for support in (
        truth,
        ["age", *truth],
        table.columns.get_indexer(truth),
        table.columns.isin(truth),
    ):
        assert analysis.check_ic(support, n_draws=1).value == pytest.approx(expected)
    assert analysis.check_ic(analysis.get_support(), n_draws=1).support == [
        name for name in X if name in analysis.selected_
    ]
    columns = ["age", *analysis.selected_]
    coefficients = LinearRegression().fit(table[columns], y).coef_
    np.testing.assert_allclose(analysis.refit().params[columns], coefficients)


def test_refit_is_logistic_for_classes():
    labels = np.where(y > 0, "ill", "healthy")
    analysis = fit(y=labels, selector="logistic", lam=0.1)
    peer = LogisticRegression(C=1e12, tol=1e-10).fit(X[analysis.selected_], labels)
    np.testing.assert_allclose(analysis.refit().params.iloc[1:], peer.coef_[0], rtol=1e-5)
    assert "only a guide" in analysis.check_ic(n_draws=1).notes[0]


def test_other_noise_is_called_out():
    analysis = fit(noise="laplace")
    assert "assume independent Gaussian noise" in analysis.check_ic()._repr_html_()
    assert "not used in this analysis" in analysis.plot_ic().get_xlabel()
    plt.close()


def test_the_budget_follows_extend():
    analysis = fit()
    before = analysis.hoeffding_budget()
    assert analysis.extend(30).hoeffding_budget().epsilon == pytest.approx(before.epsilon / 2)


@pytest.mark.parametrize(("paired", "draws"), [(False, 20), (True, 10)])
def test_the_budget_of_a_stability_path_counts_independent_draws(paired, draws):
    stability = StabilitySelection(lam=[0.5, 1, 2], n_replicates=20, complementary_pairs=paired)
    budget = stability.set_params(random_state=0).fit(X, y).hoeffding_budget()
    assert budget.epsilon_sharp == pytest.approx(np.sqrt(np.log(2 * 3 * 20 / 0.05) / (2 * draws)))
    assert "used no noise" in stability.check_ic(n_draws=1).notes[0]


def test_without_the_data_only_stored_results_are_shown():
    analysis = fit()
    analysis = analysis._holding_(replace(analysis._result_(), data=None))
    for method in (analysis.check_ic, analysis.plot_ic, analysis.refit):
        with pytest.raises(ValueError, match="needs the data"):
            method()
    assert len(analysis.plot_overview().axes) == 4
    plt.close()
    with pytest.raises(ValueError, match="needs the data"):
        analysis.explore().update(lam=2)


def test_computing_the_answers_imports_no_matplotlib():
    code = (
        "import sys, twodss\n"
        "X, y, _ = twodss.datasets.make_sparse(40, 10, coef=(3,), random_state=0)\n"
        "analysis = twodss.NoisePathAnalysis(lam=0.5, n_replicates=2, error=0.1).fit(X, y)\n"
        "for name in ('signals', 'summary', 'panel', 'validate', 'influence'):\n"
        "    repr(getattr(analysis, name)())\n"
        "print('matplotlib' in sys.modules, 'signals_' in dir(analysis))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=240
    )
    assert done.stdout.split() == ["False", "True"]

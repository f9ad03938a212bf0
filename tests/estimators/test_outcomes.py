"""Binary outcomes and covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import zscore
from sklearn.model_selection import KFold

from twodss import StabilitySelection, datasets


def optimum(X, fixed, y, lam, binary):
    """The penalised fit by a general optimiser: (coefficients, unpenalised coefficients)."""
    p, n = X.shape[1], len(y)

    def objective(v):
        eta = X @ (v[:p] - v[p : 2 * p]) + fixed @ v[2 * p :]
        loss = np.logaddexp(0, eta) - y * eta if binary else (y - eta) ** 2 / 2
        slope = ((expit(eta) if binary else eta) - y) / n
        gradient = np.r_[lam + slope @ X, lam - slope @ X, slope @ fixed]
        return loss.mean() + lam * v[: 2 * p].sum(), gradient

    bounds = [(0, None)] * 2 * p + [(None, None)] * fixed.shape[1]
    options = {"ftol": 0, "gtol": 1e-11}
    v = minimize(objective, np.zeros(len(bounds)), jac=True, bounds=bounds, options=options).x
    return v[:p] - v[p : 2 * p], v[2 * p :]


@pytest.fixture
def confounded():
    """y depends on gene, age and batch; proxy only follows age."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((150, 20))).add_prefix("g").rename(columns={"g0": "gene"})
    X.insert(3, "age", rng.uniform(20, 80, 150))
    X.insert(7, "batch", rng.choice(list("ABC"), 150))
    X["proxy"] = zscore(X["age"]) + 0.2 * rng.standard_normal(150)
    y = 2 * X["gene"] + X["age"] / 8 + (X["batch"] == "B") + rng.standard_normal(150)
    return X, y


@pytest.mark.parametrize("selector", ["lasso", "logistic"])
def test_covariates_are_unpenalised_in_fits_and_folds(confounded, quick, selector):
    X, y = confounded
    binary = selector == "logistic"
    y = (y > y.median() if binary else y).to_numpy(dtype=float)
    options = {"deltas": [0], "n_replicates": 1, "covariates": ["age", "batch"], "cv": KFold(3)}
    analysis = quick(selector, lam="min", **options).fit(X, y)
    features = X.drop(columns=["age", "batch"])
    fixed = np.column_stack([zscore(X["age"]), pd.get_dummies(X["batch"])]).astype(float)
    Z = zscore(features.to_numpy())
    coef, _ = optimum(Z, fixed, y, analysis.lam_, binary)
    assert set(analysis.selected_) == set(features.columns[coef != 0])

    losses = []
    for train, test in KFold(3).split(Z):
        coef, theta = optimum(Z[train], fixed[train], y[train], analysis.cv_.lams[30], binary)
        eta = Z[test] @ coef + fixed[test] @ theta
        losses += [2 * (np.logaddexp(0, eta) - y[test] * eta) if binary else (y[test] - eta) ** 2]
    assert analysis.cv_.mean[30] == pytest.approx(np.mean(losses), rel=1e-5)


def test_covariates_remove_a_confounder_and_stay_out_of_the_rule(confounded, quick):
    X, y = confounded
    assert "proxy" in quick().fit(X.drop(columns=["age", "batch"]), y).selected_
    analysis = quick(covariates=["age", 7]).set_output(transform="pandas").fit(X, y)
    assert analysis.selected_ == ["gene"]
    assert list(analysis.scores_.index) == list(X.columns) and analysis.scores_["age"] == 1
    assert list(analysis.transform(X).columns) == ["gene", "age", "batch"]
    assert "age" not in analysis.summary().index


@pytest.mark.parametrize("selector", ["lasso", "logistic"])
def test_the_units_of_a_covariate_do_not_matter(confounded, quick, selector):
    X, y = confounded[0].drop(columns="batch"), confounded[1] > 6
    plain, stamps = (
        quick(selector, lam="min", cv=3, n_replicates=2, covariates="age").fit(X.assign(age=age), y)
        for age in (X["age"], 1.7e18 + 1e14 * X["age"])
    )
    np.testing.assert_allclose(stamps.cv_.mean, plain.cv_.mean, rtol=1e-7)
    pd.testing.assert_series_equal(stamps.scores_, plain.scores_)


def test_labels_of_any_type_give_one_result(quick):
    X, y, truth = datasets.make_sparse(150, 60, coef=(3, -3), random_state=0)
    words = np.where(y > 0, "tumour", "normal")
    runs = [
        quick("logistic", lam="1se", cv=3, n_replicates=3).fit(X, labels)
        for labels in (words, y > 0, np.where(y > 0, 7, -1), pd.Series(words, dtype="category"))
    ]
    assert set(runs[0].selected_) == set(truth)
    for run in runs[1:]:
        pd.testing.assert_series_equal(run.scores_, runs[0].scores_)


def test_subsamples_keep_the_class_balance(easy):
    labels = np.arange(60) < 12
    fitted = StabilitySelection("logistic", lam=0.1, n_replicates=2, random_state=0).fit(
        easy.X, labels
    )
    job = fitted._result_().job()
    assert {labels[job.rows(0, b)].sum() for b in range(50)} == {6}


def test_rare_and_extra_classes(easy, quick):
    analysis = quick("logistic", lam=0.05, n_replicates=1)
    with pytest.raises(ValueError, match="Class 'ill' of y has only 2 rows"):
        analysis.fit(easy.X, ["ill"] * 2 + ["well"] * 58)
    with pytest.warns(UserWarning, match="Class 'ill' of y has only 5 rows"):
        analysis.fit(easy.X, ["ill"] * 5 + ["well"] * 55)
    with pytest.raises(ValueError, match="needs two classes, but y has 3"):
        analysis.fit(easy.X, list("abc") * 20)


def test_a_batch_of_one_class_counts_for_nothing(quick):
    X, y, _ = datasets.make_sparse(100, 30, coef=(1, -1), random_state=0)
    X["batch"], labels = np.where(np.arange(100) < 4, "a", "b"), (y > 0) | (y.index < 4)
    options = {"selector": "logistic", "deltas": [0], "n_replicates": 1, "standardize": False}
    with pytest.warns(UserWarning, match="determine the class of 4 rows") as caught:
        adjusted = quick(lam=0.03, covariates="batch", **options).fit(X, labels)
        quick(lam="min", cv=3, covariates="batch", **options).fit(X, labels)
    assert len(caught) == 2  # and so none of non-convergence
    without = quick(lam=0.03 * 100 / 96, **options).fit(X.iloc[4:, :30], labels[4:])
    assert adjusted.selected_ == without.selected_ and len(without.selected_) > 4
    with pytest.raises(ValueError, match="separate the two classes completely"):
        quick(covariates="batch", **options).fit(X.assign(batch=labels.astype(str)), labels)

"""The Newton loop's fits, against glmnet and against optimality conditions worked out here."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from sklearn.model_selection import PredefinedSplit

from twodss import NoisePathAnalysis, selectors
from twodss._compiled.jit import aligned, padded
from twodss._compiled.newton.likelihood import apply
from twodss._compiled.sampler import Jitter
from twodss._families import check_Xy, family_of
from twodss.selectors._solver import Columns, Solver

REFERENCE = Path(__file__).parents[1] / "reference"
SMALL, DATA = pd.read_csv(REFERENCE / "small.csv"), pd.read_csv(REFERENCE / "outcomes.csv")
X = SMALL.filter(regex="^x").to_numpy()
X = (X - X.mean(axis=0)) / X.std(axis=0)
Y = {
    "lasso": DATA["numeric"],
    "logistic": DATA["binary"],
    "poisson": DATA["count"],
    "multinomial": DATA["class"],
    "cox": DATA[["time", "event"]],
}
KINDS = {
    "lasso": selectors.ElasticNet,
    "logistic": selectors.Logistic,
    "poisson": selectors.Poisson,
    "multinomial": selectors.Multinomial,
    "cox": selectors.Cox,
}
LIKELIHOODS = list(KINDS)[1:]


def start(selector, X, y, **options):
    data = check_Xy(X, y, family=selector._family, **options).data
    return selector._start(data.X, family_of(data), data.scaled_covariates, Solver()), data


def by_row(name):
    offset = None if name == "multinomial" else DATA["offset"]
    return {"sample_weight": DATA["weight"], "offset": offset}


@pytest.mark.parametrize("case", ["plain", "full"])
@pytest.mark.parametrize("name", KINDS)
def test_coefficients_are_glmnets(name, case):
    table = pd.read_csv(REFERENCE / "outcomes_glmnet_coef.csv")
    table = table[(table["selector"] == name) & (table["case"] == case)]
    full = case == "full"
    options = {"covariates": [0], "strata": DATA["stratum"], **by_row(name)} if full else {}
    model, _ = start(KINDS[name](0.5 if full else 1.0), X, Y[name], **options)
    assert table["lam"].nunique() == 3
    for lam, rows in table.groupby("lam"):
        expected = rows.pivot(index="class", columns="feature", values="coef")
        expected = expected.drop(columns=0) if full else expected
        features, coef = model.solve(lam)
        assert list(features + full) == list(expected.columns)
        np.testing.assert_allclose(np.atleast_2d(coef), expected, atol=2e-6)


@pytest.mark.parametrize("name", KINDS)
def test_cross_validation_is_glmnets(name):
    expected = pd.read_csv(REFERENCE / "outcomes_glmnet_cv.csv").query("selector == @name")
    options = by_row(name) | ({"sample_weight": None} if name == "cox" else {})
    settings = {"cv": PredefinedSplit(SMALL["fold"]), "standardize": False, "n_replicates": 1}
    curve = NoisePathAnalysis(name, deltas=[0.1], **settings).fit(X, Y[name], **options).cv_
    found = curve.to_frame()[: len(expected)]
    np.testing.assert_allclose(found, expected[["lam", "mean", "se"]], rtol=2e-5)
    chosen = expected.set_index("chosen")["lam"]
    assert (curve.lam_min, curve.lam_1se) == pytest.approx((chosen["min"], chosen["1se"]))


def residuals(name, y, eta, weights, strata):
    """Minus the loss's gradient in eta, straight from the definitions."""
    if name == "logistic":
        return weights * (y - expit(eta))
    if name == "poisson":
        return weights * (y - np.exp(eta))
    if name == "multinomial":
        return weights * ((y == np.arange(len(eta))[:, None]) - softmax(eta, axis=0))
    time, deaths = y["time"].to_numpy(), weights * y["event"].to_numpy()
    found = deaths.copy()
    for i in np.flatnonzero(deaths):
        risk = (time >= time[i]) & (strata == strata[i]) & (weights > 0)
        found[risk] -= deaths[i] * softmax(eta[0, risk] + np.log(weights[risk]))
    return found[None]


def assert_optimal(name, X, y, shares, l1_ratio=1.0, **options):
    """Solve at these shares of λmax, in turn, and check the conditions at each."""
    model, data = start(KINDS[name](l1_ratio), X, y, **options)
    n, top, centred = len(X), model.lam_max or 1.0, data.X - data.X.mean(axis=0)
    weights = np.asarray(options.get("sample_weight", np.ones(n)), dtype=float)
    fixed = np.column_stack([np.ones(n), data.scaled_covariates])
    for lam in top * np.array(shares):
        eta = model.predict_path([lam], data.X, fixed)[0] + options.get("offset", 0)
        features, values = model.solve(lam)
        assert model.converged
        left = residuals(name, y, eta, weights / weights.sum(), options.get("strata", np.zeros(n)))
        size = max(np.mean(y), 1) if name == "poisson" else 1
        slack = 1e-8 * size * np.abs(centred).max(axis=0) + 1e-9 * lam
        slopes, values = left @ centred, np.atleast_2d(values)
        assert np.abs(left @ fixed).max() < 1e-8 * size
        assert np.all(
            np.linalg.norm(slopes, axis=0) <= lam * l1_ratio + slack,
            where=~np.isin(np.arange(len(slack)), features),
        )
        pull = l1_ratio * values / np.linalg.norm(values, axis=0) + (1 - l1_ratio) * values
        assert np.all(np.abs(slopes[:, features] - lam * pull) <= slack[features])
    return features, eta


def outcome(name, rng, signal, classes=3):
    n = len(signal)
    if name == "poisson":
        return np.r_[0, 1, rng.poisson(rng.choice([0.3, 3, 1e4]) * np.exp(signal[2:] / 2))]
    if name == "cox":
        time = np.ceil(rng.choice([3, 1e6]) * rng.exponential(np.exp(-signal)))
        return pd.DataFrame(
            {"time": np.r_[0, time[1:]], "event": np.r_[1, rng.random(n - 1) < 0.7]}
        )
    ranks = (2 * signal + rng.logistic(size=n)).argsort().argsort()
    return ranks * (2 if name == "logistic" else min(classes, n)) // n


def awkward(name, seed):
    """Sizes around the vector widths, and columns that repeat, never vary or differ in scale."""
    rng = np.random.default_rng([seed, LIKELIHOODS.index(name)])
    n = rng.choice([3, 4, 7, 8, 9, 15, 16, 17, 31, 32, 33, 65])
    p = rng.choice([1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 33, 130])
    X = rng.normal(size=(n, p)) + rng.choice([0, 1, 10]) * rng.normal(size=(n, 1))
    if rng.random() < 0.25:
        X = np.sign(X)
    y = outcome(name, rng, X[:, 0] / np.abs(X[:, 0]).max() * 2, rng.integers(2, 6))
    for _ in range(rng.integers(4)):
        X[:, rng.integers(p)] = rng.choice([-1, 0, 1, 2]) * X[:, rng.integers(p)] + rng.integers(3)
    X *= 10.0 ** rng.choice([0, 0, -100, 100]) * 10.0 ** (
        rng.choice([0, 0, 3]) * rng.uniform(-1, 1, p)
    )
    options = {"l1_ratio": rng.choice([1.0, 1.0, 0.5, 0.05])}
    if rng.random() < 0.4:
        options["sample_weight"] = np.r_[1, 2, 3, rng.integers(4, size=n - 3)]
    if rng.random() < 0.3 and name != "multinomial":
        options["offset"] = rng.normal(size=n) + rng.choice([0, 50])
    if rng.random() < 0.3 and name == "cox":
        options["strata"] = rng.integers(3, size=n)
    if rng.random() < 0.4 and n > 8:
        X = np.column_stack([X, rng.normal(size=n), rng.random(n) < 0.2])
        options["covariates"] = [p, p + 1]
    return X, y, rng.permutation([1.0, 0.9, 0.5, 0.1, 0.01]), options


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_awkward_problems_meet_the_optimality_conditions(name):
    for seed in range(150):
        X, y, shares, options = awkward(name, seed)
        assert_optimal(name, X, y, shares, **options)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_awkward_jittered_designs_give_the_fit_of_double_precision(name):
    """One solver serves all sizes in turn, so nothing stale may be left in its buffers."""
    solver, rng = Solver(), np.random.default_rng(0)
    for seed in range(60):
        X, y, shares, options = awkward(name, seed)
        selector = KINDS[name](options.pop("l1_ratio"))
        data = check_Xy(X, y, family=selector._family, **options).data
        (n, p), given = data.X.shape, (family_of(data), data.scaled_covariates)
        base, jitter = aligned((p, padded(n)), np.float32), Jitter.allocate(n, p)
        base[:, :n] = data.design(True).T
        for share in shares[:2]:
            jitter.draw(rng, rng.choice([0.05, 2.5]), base, slice(None))
            columns = Columns(jitter.out, jitter.lengths, n)
            exact = selector._start(columns.matrix(), *given, Solver())
            model, lam = selector._start(columns, *given, solver), 0.99 * share * exact.lam_max or 1
            (features, coef), expected = model.solve(lam), exact.solve(lam)
            assert model.converged and list(features) == list(expected[0])
            np.testing.assert_allclose(coef, expected[1], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_awkward_wide_problems_miss_no_feature(name):
    """Here the last check of most features rests on a bound, and not on their own gradient."""
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(33, 1025)) * rng.uniform(0.5, 2, 1025) + rng.normal(size=(33, 1))
        assert_optimal(name, X, outcome(name, rng, X[:, 0]), np.geomspace(1, 0.02, 12))


@pytest.mark.slow
def test_with_bounds_checks(monkeypatch):
    if not os.environ.get("NUMBA_BOUNDSCHECK"):
        # A family's function is called by address, so its errors can only be reported.
        strict = ["-W", "error::pytest.PytestUnraisableExceptionWarning", "-p", "no:cacheprovider"]
        chosen = [__file__, "-k", "awkward or bounds or far_more"]
        command = [sys.executable, "-m", "pytest", "-qx", *strict, *chosen]
        environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=280)
        assert done.returncode == 0, done.stdout
        return
    # The checks must be live, in the loop and in a family's function.
    model, data = start(selectors.Cox(), X, Y["cox"])
    model._space.work.member = np.zeros(1, dtype=bool)
    with pytest.raises(IndexError):
        model.solve(0.1)
    likelihood, reports = family_of(data).likelihood(), []
    likelihood.table = likelihood.table[:-2]
    monkeypatch.setattr(sys, "unraisablehook", lambda report: reports.append(report.exc_type))
    apply(likelihood, np.zeros((1, len(X))))
    assert reports == [IndexError]


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_an_elastic_net_with_far_more_features_than_rows(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 900))
    features, _ = assert_optimal(name, X, outcome(name, rng, X[:, 0]), [0.01], l1_ratio=0.001)
    assert len(features) > 500


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_hundreds_of_correlated_features(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 200)).cumsum(axis=1) / 10
    features, _ = assert_optimal(name, X, outcome(name, rng, X[:, 80]), [0.1, 1e-4])
    assert len(features) > 150


@pytest.mark.parametrize("name", ["logistic", "multinomial", "cox"])
def test_separation_gives_huge_predictors_and_a_finite_fit(name):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(120.0), rng.normal(size=(120, 5))])
    y = {
        "logistic": np.arange(120) // 60,
        "multinomial": np.arange(120) // 40,
        "cox": pd.DataFrame({"time": X[:, 0], "event": 1}),
    }[name]
    features, eta = assert_optimal(name, X, y, [1e-8])
    assert features[0] == 0
    assert np.ptp(eta) > 800  # whose exponential overflows


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
def test_a_huge_constant_offset_changes_nothing(name):
    expected = KINDS[name]().coef(X, Y[name], 0.1)
    for offset in (-1000, 1000):
        found = KINDS[name]().coef(X, Y[name], 0.1, offset=np.full(len(X), offset))
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_the_first_feature_enters_just_below_lam_max(name):
    model, _ = start(KINDS[name](), X, Y[name], **by_row(name))
    sizes = [len(model.solve(model.lam_max * share)[0]) for share in (1, 0.3, 1, 1 - 1e-7)]
    assert [sizes[0], *sizes[2:]] == [0, 0, 1]


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_of_identical_columns_one_is_selected(name):
    once = KINDS[name]().coef(X, Y[name], 0.1)
    thrice = KINDS[name]().coef(np.hstack([X, -X, X + 1]), Y[name], 0.1)
    parts = np.array(np.split(thrice, 3, axis=-1))
    np.testing.assert_allclose(parts[0] - parts[1] + parts[2], once, atol=1e-9)
    assert np.count_nonzero(parts) == np.count_nonzero(once)


@pytest.mark.parametrize("name", [*KINDS, "scad"])
def test_whole_weights_equal_repeated_rows(name):
    weights = np.random.default_rng(0).integers(4, size=len(X))
    rows, y = np.repeat(np.arange(len(X)), weights), Y.get(name, Y["lasso"])
    selector = selectors.SCAD() if name == "scad" else KINDS[name](0.7)
    weighted = selector.coef(X, y, 0.1, sample_weight=weights)
    np.testing.assert_allclose(weighted, selector.coef(X[rows], y.iloc[rows], 0.1), atol=1e-9)
    assert np.abs(weighted - selector.coef(X, y, 0.1)).max() > 0.05

    analysis = NoisePathAnalysis(selector, lam=0.05, deltas=[0], n_replicates=1)  # which scales X
    with warnings.catch_warnings(action="ignore"):
        expected = analysis.fit(X[rows], y.iloc[rows]).scores_
        assert analysis.fit(X, y, sample_weight=weights).scores_.equals(expected)


def test_two_classes_are_the_logistic_fit_at_another_scale():
    both = selectors.Multinomial().coef(X, Y["logistic"], 0.1)
    odds = selectors.Logistic().coef(X, Y["logistic"], 0.1 / np.sqrt(2))
    np.testing.assert_allclose(both, [-odds / 2, odds / 2], atol=1e-9)


@pytest.mark.parametrize("subsample", [None, 0.6])
@pytest.mark.parametrize("name", KINDS)
def test_replicates_are_single_fits_to_the_jittered_designs(name, subsample):
    selector, y = KINDS[name](0.9), Y[name]
    weights = {"sample_weight": DATA["weight"]}
    settings = {"n_replicates": 2, "random_state": 0, "subsample": subsample}
    ours = NoisePathAnalysis(selector, lam=0.15, **settings).fit(X, y, **weights)
    if name in ("logistic", "multinomial"):
        y = y.astype(str)  # so that subsamples balance the classes here too

    def single(X, y, sample_weight):
        return np.atleast_2d(selector.coef(X, y, 0.15, sample_weight=sample_weight)).any(axis=0)

    theirs = NoisePathAnalysis(single, **settings).fit(X, y, **weights)
    np.testing.assert_array_equal(ours.path_.counts, theirs.path_.counts)

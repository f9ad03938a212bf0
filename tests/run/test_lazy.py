"""Drawing only the noise that a fit looks at: exact supports, the right law, and the seeds."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax
from sklearn import linear_model

import twodss
from twodss import NoisePathAnalysis, datasets, noise, selectors
from twodss._compiled.conditional import RESCALING
from twodss._families import Gaussian, check_Xy
from twodss._run import lazy
from twodss._run.products import SharedProduct, tiles_of
from twodss.selectors._models import as_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RELEASE = Path(__file__).parent / "78624de"
LAMS = {
    "lasso": 0.25,
    "enet": 0.5,
    "logistic": 0.1,
    "poisson": 0.5,
    "cox": 0.2,
    "multinomial": 0.15,
}


def outcome(name, signal, rng):
    risk = signal / signal.std()
    if name == "cox":
        times = np.ceil(20 * rng.exponential(np.exp(-1.5 * risk)))
        return pd.DataFrame({"time": times, "event": rng.random(len(risk)) < 0.8})
    noisy = risk + 0.5 * rng.normal(size=len(risk))
    return {
        "logistic": noisy > np.median(noisy),
        "multinomial": np.digitize(noisy, np.quantile(noisy, [1 / 3, 2 / 3])),
        "poisson": rng.poisson(np.exp(1 + 0.5 * risk)),
    }.get(name, noisy)


def simulated(name, n=40, p=700):
    """Correlated features in unequal units, of which one is constant."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    y = outcome(name, X[:, 0] - X[:, 1], rng)
    X = 10 + X * rng.uniform(0.5, 2, p)
    X[:, -1] = 3.0
    return X, y


def lazy_job(selector, X, y, by_row=None, antithetic=False, **options):
    """A job that draws lazily, however narrow X is."""
    options = {"lam": LAMS.get(selector), "deltas": [0.1, 1.5], **options}
    analysis = NoisePathAnalysis(selector, n_replicates=1, random_state=0, **options)
    job = analysis.fit(X, y, **by_row or {})._result_().job()
    return replace(job, lazy=True, antithetic=antithetic)


def completed(job, level, replicate):
    """One fit's support, how many columns it drew, and its design with all the others drawn too."""
    support = job._fit_lazily([job.replicate(level, replicate)])[0].supports[0]
    design = job._scratch.lazy_fitter.designs[0]
    n_drawn = len(design.features)
    design.draw_remaining()
    return support, n_drawn, as_matrix(design.working_set())[:, np.argsort(design.features)]


def loss_gradient(name, y, eta):
    """Of the mean negative log-likelihood, in eta (n × classes), written out from its formula."""
    weights = (y.row_weights / y.row_weights.sum())[:, None]
    eta = eta + y.row_offset[:, None]
    if name == "multinomial":
        return weights * (softmax(eta, axis=1) - np.eye(3)[y.y.astype(int)])
    if name == "cox":
        at_risk = (y.y[None, :] >= y.y[:, None]) * (weights * np.exp(eta)).T
        events = weights * y.event[:, None]
        return (at_risk / (at_risk.sum(axis=1, keepdims=True) + 1e-300)).T @ events - events
    mean = {"logistic": expit, "poisson": np.exp}.get(name, np.asarray)(eta)
    return weights * (mean - y.y[:, None])


def reference_support(name, X, y, covariates, lam):
    """By accelerated proximal gradient descent with restarts, to a gradient of 1e-10."""
    l1 = lam / 2 if name == "enet" else lam
    l2 = 0.0
    if name == "enet":
        l2 = lam / 2 / np.sqrt(np.cov(y.y - y.row_offset, aweights=y.row_weights, ddof=0))
    fixed = 3 * np.column_stack([np.ones(len(X)), covariates])
    Z = np.column_stack([fixed, X])
    penalised = np.arange(Z.shape[1])[:, None] >= fixed.shape[1]
    coef = ahead = np.zeros((Z.shape[1], 3 if name == "multinomial" else 1))
    step = 0.1
    age = 0
    for _ in range(200_000):
        gradient = Z.T @ loss_gradient(name, y, Z @ ahead)
        moved = ahead - step * gradient
        norms = np.linalg.norm(moved, axis=1, keepdims=True) + 1e-300
        shrunk = moved * np.maximum(1 - step * l1 / norms, 0) / (1 + step * l2)
        new = np.where(penalised, shrunk, moved)
        change = new - ahead
        curvature = np.sum((Z @ change) * loss_gradient(name, y, Z @ new)) - np.sum(
            change * gradient
        )
        if np.abs(change).max() < 1e-10 * step:
            return np.flatnonzero(new[fixed.shape[1] :].any(axis=1))
        if not curvature <= np.sum(change**2) / step:
            step /= 1.5
            continue
        age = 0 if np.sum(change * (new - coef)) < 0 else age + 1
        ahead = new + age / (age + 3) * (new - coef)
        coef = new
    raise AssertionError("The reference did not converge.")


WEIGHTS = np.random.default_rng(1).choice([0, 0.5, 1, 2], 40, p=[0.1, 0.3, 0.3, 0.3])
SCALES = np.random.default_rng(2).uniform(0.3, 1.5, 700)
SOME_UNJITTERED = noise.Gaussian(scale=SCALES * (np.arange(700) % 5 > 0), units="data")
VARIANTS = {
    "plain": {},
    "covariates": {"covariates": [5, 6]},
    "weights": {"by_row": {"sample_weight": WEIGHTS}, "covariates": [5]},
    "scales": {"noise": noise.Gaussian(scale=SCALES), "standardize": False},
    "some unjittered": {"noise": SOME_UNJITTERED},
    "subsample": {"subsample": 0.7},
    "rescaled": {"restandardize": True, "covariates": [5]},
    "rescaled, scales": {"restandardize": True, "noise": SOME_UNJITTERED},
    "antithetic": {"antithetic": True},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", LAMS)
def test_the_support_is_that_of_the_completed_design(name, variant):
    job = lazy_job(name, *simulated(name), **VARIANTS[variant])
    number = int(job.antithetic)  # the member whose noise is negated
    for level in range(2):
        support, n_drawn, design = completed(job, level, number)
        replicate = job.replicate(level, number)
        expected = reference_support(name, design, replicate.y, replicate.covariates, LAMS[name])
        np.testing.assert_array_equal(support, expected)
        assert 0 < len(support) <= n_drawn < 600


@pytest.mark.parametrize("restandardize", [False, True])
@pytest.mark.parametrize(("n", "p"), [(8, 50), (9, 1), (15, 17), (17, 333), (33, 2001), (150, 900)])
@pytest.mark.parametrize("l1_ratio", [1, 0.5, 0.01])
def test_awkward_shapes_meet_the_optimality_conditions(l1_ratio, n, p, restandardize):
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, p))
    y = X[:, 0] / X[:, 0].std()  # so that the first direction spans a column
    options = {"lam": 0.03 / l1_ratio**0.3, "deltas": [0.01, 2], "restandardize": restandardize}
    job = lazy_job(selectors.ElasticNet(l1_ratio), X, y, **options)
    for key in np.ndindex(2, 3):
        support, _, design = completed(job, *key)
        coef = selectors.ElasticNet(l1_ratio).coef(design, y, options["lam"])
        np.testing.assert_array_equal(support, np.flatnonzero(coef))
        gradient = (y - y.mean() - design @ coef) @ design / n
        assert np.abs(gradient).max(initial=0, where=coef == 0) <= options["lam"] * l1_ratio


@pytest.mark.slow
def test_with_bounds_checks():
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", __file__]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    chosen = ["-k", "awkward or batches and lasso"]
    done = subprocess.run(
        command + chosen, env=environment, capture_output=True, text=True, timeout=280
    )
    assert done.returncode == 0, done.stdout


def test_a_genome_wide_support_is_scikit_learn_s():
    X, y, _ = datasets.make_sparse(60, 20_000, random_state=0)
    job = lazy_job("lasso", X, y, lam=0.8)
    for level in range(2):
        support, n_drawn, design = completed(job, level, 0)
        tight = linear_model.Lasso(0.8, tol=1e-13, max_iter=10**6).fit(design, y)
        np.testing.assert_array_equal(support, np.flatnonzero(tight.coef_))
        assert n_drawn < 1000


@pytest.mark.parametrize(("n", "antithetic"), [(12, False), (40, False), (40, True)])
@pytest.mark.parametrize("restandardize", [False, True])
@pytest.mark.parametrize("name", ["lasso", "multinomial"])
def test_the_completed_noise_is_independent_and_normal(name, restandardize, n, antithetic):
    X, y = simulated(name, n)
    X = X[:, :-1]
    scale = SCALES[:-1]
    options = {"deltas": [0.8], "restandardize": restandardize, "antithetic": antithetic}
    job = lazy_job(name, X, y, noise=noise.Gaussian(scale=scale), **options)
    X = stats.zscore(X)
    draws = []
    for replicate in range(1, 80, 2) if antithetic else range(40):
        design = completed(job, 0, replicate)[2]
        if restandardize:
            np.testing.assert_allclose(design.std(axis=0), 1, rtol=1e-5)
            design /= job._scratch.lazy_fitter.designs[0].draws.remainder[RESCALING, : len(scale)]
        draws.append((design - X) / (0.8 * scale))
    W = np.array(draws)
    along_y = stats.zscore(y) @ W / np.sqrt(n)
    along_x = (W * X).sum(axis=1) / np.sqrt(n)
    for normals in (along_y, along_x, W[:, 0] / np.sqrt(1 - 1 / n)):
        assert stats.kstest(normals.ravel(), stats.norm.cdf).pvalue > 1e-4
        for pair in (normals[1:] * normals[:-1], normals[:, 16:] * normals[:, :-16]):
            assert abs(pair.mean()) < 4 / np.sqrt(pair.size)
    assert stats.kstest((W**2).sum(axis=1).ravel(), stats.chi2(n - 1).cdf).pvalue > 1e-4
    covariance = np.einsum("bij,bkj->ik", W, W) / along_y.size
    np.testing.assert_allclose(covariance, np.eye(n) - 1 / n, atol=6 / np.sqrt(along_y.size))


@pytest.mark.parametrize("restandardize", [False, True])
@pytest.mark.parametrize("name", LAMS)
@pytest.mark.slow
def test_frequencies_on_real_data_are_those_of_full_draws(rat, name, restandardize):
    X = rat[0].to_numpy()
    y = outcome(name, stats.zscore(X[:, :3]).sum(axis=1), np.random.default_rng(0))
    job = lazy_job(name, X, y, deltas=[0.8], restandardize=restandardize, lam=0.6 * LAMS[name])
    keys = [(0, b) for b in range(600)]
    fits = job.run_many(keys) + replace(job, lazy=False, seed=1).run_many(keys)
    selected = np.array([np.bincount(fit.supports[0], minlength=X.shape[1]) for fit in fits])
    sizes = selected.sum(axis=1)
    assert stats.ttest_ind(sizes[:600], sizes[600:]).pvalue > 1e-4
    # Features are not selected independently, so the fits are permuted between the two methods.
    common = stats.zscore(selected[:, selected.std(axis=0) > 0.14])
    method = np.repeat([1.0, -1.0], 600)
    permuted = np.random.default_rng(0).permuted(np.tile(method, (2000, 1)), axis=1)
    assert common.shape[1] > 50
    assert np.sum((method @ common) ** 2) < np.sum((permuted @ common) ** 2, axis=1).max()


@pytest.mark.parametrize("variant", ["antithetic", "weights", "subsample", "rescaled, scales"])
@pytest.mark.parametrize("name", LAMS)
def test_batches_change_nothing(name, variant, monkeypatch):
    job = lazy_job(name, *simulated(name), deltas=[0, 0.1, 1, 2.5], **VARIANTS[variant])
    keys = list(np.ndindex(4, 8))
    alone = [replace(job).run(*key).supports[0].tolist() for key in keys]
    assert [fit.supports[0].tolist() for fit in job.run_many(keys)] == alone
    assert [fit.supports[0].tolist() for fit in job.run_many(keys[::-1])] == alone[::-1]
    monkeypatch.setattr(lazy, "_SHARED_VECTORS", 5)
    assert [fit.supports[0].tolist() for fit in replace(job).run_many(keys)] == alone


@pytest.mark.parametrize("name", ["enet", "logistic"])
def test_a_fit_that_outgrows_its_buffers_leaves_no_trace(name):
    selector = selectors.ElasticNet(0.02) if name == "enet" else selectors.Logistic(0.02)
    job = lazy_job(selector, *simulated(name, 16, 3000), lam=2.0, deltas=[0.05, 10])
    keys = list(np.ndindex(2, 14))[::-1]
    alone = [replace(job).run(*key).supports[0].tolist() for key in keys]
    assert [fit.supports[0].tolist() for fit in job.run_many(keys)] == alone
    assert max(map(len, alone)) > 3 * 16 + 64


@pytest.fixture(scope="module")
def wide():
    return datasets.make_sparse(30, 5000, coef=(3, -3), random_state=0)[:2]


def supports(X, y, selector="lasso", **options):
    options = {"lam": 0.5, "n_replicates": 2, "random_state": 0, **options}
    return NoisePathAnalysis(selector, **options).fit(X, y).path_.indices.tolist()


def test_draws_change_from_5000_features_on(wide):
    X, y = wide
    assert supports(X, y) != supports(X, y, draws="full")
    assert supports(X, y, covariates=[9]) == supports(X, y, covariates=[9], draws="full")
    with pytest.raises(ValueError, match="Unknown draws"):
        supports(X, y, draws="lazy")


@pytest.mark.parametrize(
    "options",
    [
        {"selector": "scad"},
        {"noise": "laplace"},
        {"deltas": [0, 1e-4]},
        {"restandardize": True, "subsample": 0.5},
    ],
    ids=str,
)
def test_what_cannot_be_drawn_lazily_is_drawn_in_full(wide, options):
    assert supports(*wide, **options) == supports(*wide, **options, draws="full")


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_change_nothing(wide, unit):
    X, y = wide
    assert supports(X * unit, y / unit, lam=0.5 / unit) == supports(X, y)


def test_cores_and_extension_change_nothing(wide):
    options = {"lam": "min", "cv": 3, "n_replicates": 12}
    expected = supports(*wide, **options)
    assert supports(*wide, **options, n_jobs=2) == expected
    analysis = NoisePathAnalysis(lam="min", cv=3, n_replicates=5, random_state=0).fit(*wide)
    assert analysis.extend(7).path_.indices.tolist() == expected


def test_an_old_archive_goes_on_as_it_began(tmp_path):
    expected = json.loads((RELEASE / "extended.json").read_text())
    old = twodss.load(RELEASE / "wide.twodss")
    assert old.draws == "full"
    old.save(tmp_path / "again.twodss")
    assert old.extend(2).path_.indices.tolist() == expected
    assert twodss.load(tmp_path / "again.twodss").extend(2).path_.indices.tolist() == expected
    data = old._result_().data
    options = {"lam": "min", "cv": 4, "n_replicates": 3}
    assert supports(data.X, data.y, **options, draws="full") == expected


def test_a_new_archive_goes_on_as_it_began(wide, tmp_path):
    NoisePathAnalysis(lam=0.5, n_replicates=1, random_state=0).fit(*wide).save(
        tmp_path / "a.twodss"
    )
    assert twodss.load(tmp_path / "a.twodss").extend(1).path_.indices.tolist() == supports(*wide)


@pytest.mark.parametrize("case", ["plain", "full"])
@pytest.mark.parametrize("name", LAMS)
def test_screened_cross_validation_gives_the_whole_design_s_curve(name, case):
    X, y = simulated(name, 40, 5002)
    options = {"cv": 3, "deltas": [1], "n_replicates": 1, "random_state": 0}
    by_row = {}
    if case == "full":
        options |= {"covariates": [5, 6], "standardize": name in ("lasso", "cox")}
        offset = None if name == "multinomial" else np.linspace(0, 0.5, 40)
        by_row = {"sample_weight": WEIGHTS, "offset": offset}
    screened, whole = (
        NoisePathAnalysis(name, draws=draws, **options).fit(X, y, **by_row).cv_.to_frame()
        for draws in ("auto", "full")
    )
    pd.testing.assert_frame_equal(screened, whole, rtol=1e-7)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("standardize", [False, True])
def test_the_tiles_hold_the_dataset_s_design(standardize, weighted):
    X, y = simulated("lasso", p=37)
    X[WEIGHTS == 0, 2] = 1e6
    X[WEIGHTS > 0, 3] = 0.1
    X[:, 4] += 1e5
    data = check_Xy(X, y, family=Gaussian, sample_weight=WEIGHTS if weighted else None).data
    design = data.design(standardize)
    size = np.linalg.norm(design, axis=0) + 1e-300
    tiles = tiles_of(data, standardize)
    np.testing.assert_allclose(tiles.columns(np.arange(37)) / size, design / size, atol=1e-9)
    vectors = np.random.default_rng(0).normal(size=(7, 40))
    products = SharedProduct(tiles, 7).of(vectors)
    np.testing.assert_allclose(products / size, vectors @ design / size, atol=1e-5)


@pytest.mark.parametrize("name", ["lasso", "logistic"])
def test_nothing_is_selected_where_nothing_is_left_to_explain(wide, name):
    X, y = wide
    y = y > 0 if name == "logistic" else y
    assert supports(X, y, name, lam=1e6) == []
    if name == "lasso":
        assert supports(X.assign(copy=y * 1.0), y, name, lam=0.01, covariates=["copy"]) == []

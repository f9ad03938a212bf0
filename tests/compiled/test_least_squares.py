"""The least-squares kernels on awkward shapes. The last test repeats all with bounds checks."""

import os
import subprocess
import sys

import numpy as np
import pytest
from sklearn import linear_model

from twodss._compiled import sampler
from twodss._compiled.columns import Conversion, convert
from twodss._compiled.jit import aligned, padded
from twodss._compiled.state import NO_ROWS
from twodss.selectors import _solver
from twodss.selectors._models import LeastSquares
from twodss.selectors._solver import Columns, Solver

pytestmark = pytest.mark.filterwarnings("error")

PENALTIES = {
    "lasso": (1.0, np.inf),
    "enet": (0.5, np.inf),
    "ridge": (0.01, np.inf),
    "scad": (1.0, 3.7),
}
ROWS = [2, 3, 4, 7, 8, 9, 15, 16, 17, 31, 32, 33, 49]
FEATURES = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 33, 127, 128, 129, 257]


def residuals(X, covariates):
    fixed = np.column_stack([np.ones(len(X)), covariates])
    return X - fixed @ np.linalg.lstsq(fixed, X, rcond=None)[0]


def jittered(rng, X, delta, rows=slice(None)):
    base = aligned((X.shape[1], padded(len(X))), np.float32)
    base[:, : len(X)] = X.T
    jitter = sampler.Jitter.allocate(len(X[rows]), X.shape[1])
    jitter.draw(rng, delta, base, rows)
    return Columns(jitter.out, jitter.lengths, jitter.n)


def check(design, y, covariates, solver, penalty, shares):
    """Solve down these shares of λmax, and hold each solution to the optimality conditions."""
    ratio, gamma = PENALTIES[penalty]
    raw = design.matrix() if isinstance(design, Columns) else design
    X, left = residuals(raw, covariates), residuals(y, covariates)
    size = np.maximum(np.abs(raw).max(axis=0), 1e-300) * np.abs(y).max()  # what rounding acts on
    model = LeastSquares(design, y, covariates, solver, ratio, gamma)
    top = np.abs(left @ X).max() / len(y) / ratio
    assert model.lam_max == pytest.approx(top, rel=1e-9, abs=1e-12 * size.max() / ratio)
    for lam in (model.lam_max or 1.0) * np.array(shares):
        features, coef = model.solve(lam)
        assert model.converged and np.all(np.diff(features) > 0) and np.all(coef != 0)
        gradient = (left - X[:, features] @ coef) @ X / len(y)
        slope = lam * ratio + lam * (1 - ratio) * np.abs(coef) / y.std()
        if penalty == "scad":
            slope = np.clip((gamma * lam - np.abs(coef)) / (gamma - 1), 0, lam)
        breach = np.abs(gradient) - lam * ratio
        breach[features] = np.abs(gradient[features] - slope * np.sign(coef))
        assert np.all(breach <= 1e-10 * size)
    return features


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", ["plain", "duplicates", "constants", "scales", "jitter", "halves"])
def test_awkward_shapes(kind, penalty):
    rng, solver = np.random.default_rng(0), Solver()
    for n in ROWS[4:] if kind in ("jitter", "halves") else ROWS:
        for p in FEATURES:
            X = rng.standard_normal((n, p)) + rng.choice([0, 3]) * rng.standard_normal((n, 1))
            y = X[:, 0] + rng.standard_normal(n)
            covariates = rng.standard_normal((n, rng.choice([0, 0, 1, 3]) if n > 4 else 0))
            if kind == "duplicates":
                X = X[:, rng.integers(p // 2 + 1, size=p) % p] * rng.choice([-1, 1], p)
            elif kind == "constants":
                X[:, rng.random(p) < 0.5] = rng.choice([0, 0.1, 1e9])
            elif kind == "scales":
                X, y = (
                    X * 10.0 ** (rng.choice([-50, 0, 50]) + rng.uniform(-4, 4, p)),
                    y * 10.0 ** rng.choice([-50, 0, 50]),
                )
            elif kind == "jitter":
                X = jittered(rng, X, rng.choice([0.01, 1, 1e6]))
            elif kind == "halves":
                X = jittered(rng, np.repeat(X, 2, axis=0), 0.5, np.arange(1, 2 * n, 2))
            shares = [[1.1, 0.5], [0.05], [0.3, 0.003]][rng.integers(3)]
            check(X, y, covariates, solver, penalty, shares)


@pytest.fixture
def iterated(monkeypatch):
    """Whether each call of the solver that needs no factor converged."""
    outcomes, converge = [], _solver.converge

    def watched(*arguments):
        outcomes.append(converge(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(_solver, "converge", watched)
    return outcomes


@pytest.mark.parametrize(("n", "p"), [(399, 257), (400, 400), (417, 513)])
@pytest.mark.parametrize("c", [0, 2])
@pytest.mark.parametrize("penalty", ["lasso", "enet"])
def test_hundreds_of_active_features_need_no_factor(iterated, penalty, c, n, p):
    rng, solver = np.random.default_rng(n), Solver()
    X = rng.standard_normal((n, p)) + 0.3 * rng.standard_normal((n, 1))
    y, covariates = rng.standard_normal(n), X[:, :c] + rng.standard_normal((n, c))
    for _ in range(2):  # the second time in used buffers
        design = jittered(rng, X, 1.0)
        features = check(design, y, covariates, solver, penalty, [0.12])
    assert iterated == [True, True]
    if penalty == "lasso":
        X, y = residuals(design.matrix(), covariates), residuals(y, covariates)
        lam = 0.12 * np.abs(y @ X).max() / n
        expected = linear_model.Lasso(lam, tol=1e-13, max_iter=10**5).fit(X, y).coef_
        np.testing.assert_array_equal(features, np.flatnonzero(expected))


@pytest.mark.parametrize("delta", [0.02, 0.3, 2.5])
@pytest.mark.parametrize("copies", [1, 2])
def test_stopping_at_a_certain_support_gives_that_of_the_full_solution(iterated, delta, copies):
    rng = np.random.default_rng(copies)
    X = rng.standard_normal((400, 500 // copies)).repeat(copies, axis=1)
    y, covariates = rng.standard_normal(400), np.zeros((400, 0))
    for _ in range(5):
        design = jittered(rng, X, delta)
        share = 400 * (delta / design.lengths.max()) ** 2
        full = LeastSquares(design, y, covariates, Solver())
        early = LeastSquares(design._replace(noise_share=share), y, covariates, Solver())
        lam = 0.12 * full.lam_max
        np.testing.assert_array_equal(early.solve(lam)[0], full.solve(lam)[0])
    assert len(iterated) == 10


def test_an_ill_conditioned_design_goes_back_to_the_factor(iterated):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 150)).cumsum(axis=1).repeat(2, axis=1)
    design, y = jittered(rng, X, 0.05), rng.standard_normal(400)
    check(design, y, np.zeros((400, 0)), Solver(), "lasso", [1e-4])
    assert iterated == [False]


@pytest.mark.parametrize("n", ROWS)
def test_samplers_fill_every_shape(n):
    for p in FEATURES:
        X = np.random.default_rng(1).standard_normal((n, p))
        expected = X + 2 * sampler.standard_normal(np.random.default_rng(p), n, p)
        found = jittered(np.random.default_rng(p), X, 2.0)
        if n >= 8:  # the fewest that a job jitters in single precision
            np.testing.assert_allclose(found.matrix(), expected - expected.mean(axis=0), atol=1e-5)
        assert not found.single[:, n:].any()
        rng = np.random.default_rng(0)
        for drawn in (sampler.student_t(rng, 3, n, p), sampler.laplace(rng, n, p)):
            assert drawn.shape == (n, p) and np.all(np.abs(drawn) < 1e4)


@pytest.mark.slow
def test_with_bounds_checks():
    if not os.environ.get("NUMBA_BOUNDSCHECK"):
        command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", __file__]
        environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=280)
        assert done.returncode == 0, done.stdout
        return
    # The checks must be live: for a number, and for a vector of which only the end is outside.
    for rows, width in ((1, 16), (2, 15)):
        single = np.zeros((2, width), np.float32)
        with pytest.raises(IndexError):
            convert(Conversion(np.ones((2, 16)), NO_ROWS, single, np.zeros(rows)), 16)

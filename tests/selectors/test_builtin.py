import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize
from scipy.special import expit
from sklearn import linear_model

from twodss import datasets
from twodss.selectors import SCAD, ElasticNet, Lasso, Logistic

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
@pytest.mark.parametrize("lam", [0.5, 0.1])
def test_coefficients_match_glmnet(reference, l1_ratio, lam):
    small = pd.read_csv(reference / "small.csv")
    expected = pd.read_csv(reference / "small_glmnet_coef.csv")[f"l1_ratio={l1_ratio} lam={lam}"]
    selector = Lasso() if l1_ratio == 1 else ElasticNet(l1_ratio)
    coef = selector.coef(small.filter(like="x"), small["y"], lam)
    np.testing.assert_allclose(coef, expected, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(coef != 0, expected != 0)


@pytest.mark.parametrize("delta", [0.05, 1.0, 2.5])
def test_nearly_saturated_supports_match_scikit_learn(delta):
    X, y, _ = datasets.make_table1(delta_obs=1, random_state=0)
    X = X.to_numpy() + delta * np.random.default_rng(1).standard_normal(X.shape)
    lam = np.sqrt(np.log(1000) / 100)
    expected = linear_model.Lasso(lam, tol=1e-12, max_iter=10**6).fit(X, y).coef_
    assert np.count_nonzero(expected) > 70
    np.testing.assert_array_equal(Lasso().coef(X, y, lam) != 0, expected != 0)


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n, p = draw(st.integers(4, 50)), draw(st.integers(1, 120))
    X = rng.standard_normal((n, p)) + draw(st.sampled_from([0, 1, 10])) * rng.normal(size=(n, 1))
    kind = draw(st.sampled_from(["plain", "duplicates", "near", "sums", "binary", "low rank"]))
    half = p // 2
    if kind == "duplicates":
        X[:, half : 2 * half] = X[:, :half] * rng.choice([-1, 1], half)
    elif kind == "near":
        X[:, half : 2 * half] *= 10.0 ** -draw(st.integers(3, 10))
        X[:, half : 2 * half] += X[:, :half]
    elif kind == "sums":
        X[:, half : 2 * half] = (X[:, :half] + np.roll(X[:, :half], 1, axis=1)) / 2
    elif kind == "binary":
        X = (X > 0.8).astype(float)
    elif kind == "low rank":
        X = rng.standard_normal((n, 3)) @ rng.standard_normal((3, p))
    y = X[:, :3].sum(axis=1) + rng.standard_normal(n)
    if draw(st.booleans()):
        X = (X + 50) * 10 ** rng.uniform(-4, 4, p)
    return (
        X,
        y * draw(st.sampled_from([1e-6, 1, 1e6])),
        draw(st.sampled_from([1.1, 0.5, 0.05, 1e-3])),
    )


def violation(X, residual, y, coef, lam, derivative):
    """The worst breach of the optimality conditions, relative to what rounding acts on."""
    varies = np.ptp(X, axis=0) > 0
    assert not coef[~varies].any()
    X = X - X.mean(axis=0)
    pull = X.T @ residual / len(X)
    breach = np.where(coef != 0, np.abs(pull - derivative * np.sign(coef)), np.abs(pull) - lam)
    return np.max(breach[varies] / (X.std(axis=0)[varies] * y.std()), initial=0)


def least_squares_violation(selector, X, y, lam):
    coef = selector.coef(X, y, lam)
    size, ratio = np.abs(coef), getattr(selector, "l1_ratio", 1)
    derivative = lam * ratio + lam * (1 - ratio) * size / y.std()
    if isinstance(selector, SCAD):
        derivative = np.clip((selector.gamma * lam - size) / (selector.gamma - 1), 0, lam)
    residual = y - y.mean() - (X - X.mean(axis=0)) @ coef
    return violation(X, residual, y, coef, lam * ratio, derivative)


def lam_max(X, y):
    return np.abs((X - X.mean(axis=0)).T @ (y - y.mean())).max() / len(y) or 1.0


@pytest.mark.parametrize("selector", [Lasso(), ElasticNet(), ElasticNet(0.02), SCAD()], ids=repr)
@settings(max_examples=300)
@given(problem=problems())
def test_optimality_conditions(selector, problem):
    X, y, share = problem
    assert least_squares_violation(selector, X, y, share * lam_max(X, y)) < 1e-9


@pytest.mark.parametrize(
    ("selector", "n", "p"),
    [
        (Lasso(), 300, 400),
        (ElasticNet(), 300, 400),
        (SCAD(), 300, 250),
        (ElasticNet(0.01), 20, 900),
    ],
)
def test_optimality_with_hundreds_of_active_features(selector, n, p):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((n, p)), rng.standard_normal(n)
    X[:, :20] = X[:, 20:40]
    lam = 0.03 * lam_max(X, y) / getattr(selector, "l1_ratio", 1)
    assert np.count_nonzero(selector.coef(X, y, lam)) > 170
    assert least_squares_violation(selector, X, y, lam) < 1e-10


def test_a_feature_within_single_precision_of_entering_is_decided_in_double():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((40, 200)), rng.standard_normal(40)
    knots, _, path = linear_model.lars_path(X - X.mean(axis=0), y - y.mean(), method="lasso")
    for step in range(1, 25):
        for lam, other in ((knots[step] * (1 + 1e-9), -1), (knots[step] * (1 - 1e-9), 1)):
            expected = np.abs(path[:, step] + path[:, step + other]) > 1e-13
            np.testing.assert_array_equal(Lasso().coef(X, y, lam) != 0, expected)


def test_scad_matches_its_formula_on_an_orthonormal_design():
    rng = np.random.default_rng(0)
    raw = rng.standard_normal((30, 4))
    X = np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(30)
    coef = SCAD(3.7).coef(X, X @ [0.5, -1.5, 3.0, 5.0], lam=1)
    np.testing.assert_allclose(coef, [0, -0.5, (2.7 * 3 - 3.7) / 1.7, 5], atol=1e-12)


@pytest.mark.parametrize("limit", [SCAD(1e12), SCAD(np.inf), ElasticNet(1)], ids=repr)
def test_limits_are_the_lasso(limit):
    X, y, _ = datasets.make_sparse(40, 90, random_state=0)
    np.testing.assert_allclose(limit.coef(X, y, 0.2), Lasso().coef(X, y, 0.2), atol=1e-9)


def test_logistic_matches_a_general_optimiser():
    X, y, _ = datasets.make_sparse(60, 25, random_state=0)
    X, sign, lam = X.to_numpy() + 3, np.where(y > 0.5, 1, -1), 0.03

    def objective(v):
        margin = sign * (X @ (v[:25] - v[25:50]) + v[50])
        slope = -sign * expit(-margin) / 60
        gradient = np.r_[X.T @ slope + lam, lam - X.T @ slope, slope.sum()]
        return np.logaddexp(0, -margin).mean() + lam * v[:50].sum(), gradient

    bounds, options = [(0, None)] * 50 + [(None, None)], {"ftol": 0, "gtol": 1e-11}
    v = minimize(objective, np.zeros(51), jac=True, bounds=bounds, options=options).x
    coef = Logistic().coef(X, np.where(sign > 0, "yes", "no"), lam)
    np.testing.assert_allclose(coef, v[:25] - v[25:50], atol=1e-5)
    np.testing.assert_array_equal(coef != 0, v[:25] != v[25:50])


@settings(max_examples=100)
@given(problem=problems())
def test_logistic_optimality_conditions(problem):
    X, y, share = problem
    y = (y > np.median(y)).astype(float)
    lam = share * lam_max(X, y)
    coef = Logistic().coef(X, y, lam)
    eta = (X - X.mean(axis=0)) @ coef
    intercept = brentq(lambda b: (y - expit(eta + b)).sum(), -1e3, 1e3, xtol=1e-14)
    assert violation(X, y - expit(eta + intercept), y, coef, lam, lam) < 1e-8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ElasticNet(0), "l1_ratio must be a number, above 0 and at most 1"),
        (lambda: SCAD(2), "gamma must be a number, above 2"),
        (lambda: Lasso().coef(np.eye(3), [1, 2, 3], -1), "lam must be a number, above 0"),
    ],
)
def test_bad_settings(call, message):
    with pytest.raises(ValueError, match=message):
        call()

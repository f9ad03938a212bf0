"""Antithetic pairs: opposite noise, independent pairs, and a smaller variance."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from twodss import NoisePathAnalysis, datasets, noise, selectors
from twodss._run import engine, lazy_kernel
from twodss._run.draws import settled_draws

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X, Y, _ = datasets.make_sparse(40, 300, coef=(1, -1), random_state=0)


def paired_job(selector="lasso", lazy=False, **options):
    analysis = NoisePathAnalysis(selector, deltas=[0.5, 1], n_replicates=1, random_state=0)
    analysis.set_params(**options, **{"lam": 0.4} if isinstance(selector, str) else {})
    return replace(analysis.fit(X, Y)._result_().job(), lazy=lazy, antithetic=True)


def designs(keys, **options):
    """The jittered design matrix and the response that a selector is given for each key."""
    seen = []
    job = paired_job(lambda X, y: seen.append((X.copy(), y)) or X[0] > 0, **options)
    seen.clear()
    job.run_many(keys)
    return seen


@pytest.mark.parametrize("model", ["gaussian", "laplace", noise.LowRank(np.ones(300), 1.0)])
def test_a_pair_has_opposite_noise_and_other_pairs_have_their_own(model):
    seen = designs([(0, 2), (0, 3), (0, 4), (1, 2)], noise=model)
    first, second, *others = (
        design - design.mean(0) - stats.zscore(X.values) for design, _ in seen
    )
    np.testing.assert_allclose(second, -first, atol=1e-5)
    assert first.std() > 0.4
    for other in others:
        contrasts = np.diff(first).ravel(), np.diff(other).ravel()  # free of the shared factor
        assert abs(np.corrcoef(*contrasts)[0, 1]) < 5 / np.sqrt(first.size)


def test_a_pair_shares_its_subsample():
    first, second, other = (y for _, y in designs([(0, 2), (0, 3), (0, 4)], subsample=0.5))
    np.testing.assert_array_equal(first, second)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.slow
def test_pairs_keep_the_frequencies_and_lower_their_variance(lazy):
    job = paired_job(lazy=lazy)
    keys = [(0, b) for b in range(1000)]
    fits = job.run_many(keys) + replace(job, seed=1, lazy=False, antithetic=False).run_many(keys)
    selected = np.array([np.bincount(fit.supports[0], minlength=300) for fit in fits])
    selected = selected[:, selected.std(axis=0) > 0.4]
    paired, independent = selected.reshape(2, 500, 2, -1).mean(axis=2)
    assert selected.shape[1] >= 5
    assert stats.ttest_ind(paired, independent).pvalue.min() > 1e-4
    assert paired.var(axis=0).sum() < 0.8 * independent.var(axis=0).sum()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_member_depends_on_neither_its_partner_nor_the_workers(lazy):
    job = paired_job(lazy=lazy)
    keys = list(np.ndindex(2, 40))
    expected = [fit.supports[0].tolist() for fit in job.run_many(keys)]
    fits = {}
    engine.complete(pickle.loads(pickle.dumps(job)), keys[1::2], fits, 2, False)
    engine.complete(job, keys[::2], fits, 1, False)
    assert [fits[key].supports[0].tolist() for key in keys] == expected


@pytest.mark.parametrize(
    ("selector", "shape", "lam", "covariates", "always_in_kernel"),
    [
        ("lasso", (40, 2001), 0.3, None, True),
        ("enet", (33, 700), 0.5, [3, 4], True),
        ("lasso", (8, 900), 0.05, None, False),  # runs out of directions
        (selectors.ElasticNet(0.02), (16, 900), 2.0, None, False),  # outgrows its buffers
        ("lasso", (200, 900), 0.1, None, False),  # needs another solver
    ],
)
def test_the_compiled_lazy_fit_gives_the_supports_of_the_general_one(
    monkeypatch, selector, shape, lam, covariates, always_in_kernel
):
    X, y, _ = datasets.make_sparse(*shape, random_state=0)
    options = {"lam": lam, "deltas": [0.05, 0.5, 2.5], "covariates": covariates}
    analysis = NoisePathAnalysis(selector, n_replicates=1, random_state=0, **options).fit(X, y)
    job = replace(analysis._result_().job(), lazy=True, antithetic=True)
    keys = list(np.ndindex(3, 12))
    compiled = [fit.supports[0].tolist() for fit in job.run_many(keys)]
    assert (job._scratch.lazy_fitter is None) == always_in_kernel
    monkeypatch.setattr(lazy_kernel, "_MOST_CELLS", 0)
    assert [fit.supports[0].tolist() for fit in replace(job).run_many(keys)] == compiled


class Skewed(noise.Gaussian):
    def draw(self, rng, X):
        return rng.exponential(size=X.shape) - 1


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((120, 3058, selectors.Lasso(), noise.Gaussian()), (True, True)),
        ((100, 1000, selectors.Lasso(), noise.Gaussian()), (False, True)),
        ((1000, 5000, selectors.Cox(), noise.Gaussian()), (True, True)),
        ((120, 3058, selectors.SCAD(), noise.Gaussian()), (False, True)),
        ((120, 3058, selectors.Lasso(), noise.Laplace()), (False, True)),
        ((120, 3058, selectors.Lasso(), Skewed()), (False, False)),
        ((120, 3058, selectors.Lasso(), noise.Gaussian(), 0.5), (True, False)),
    ],
)
def test_the_draws_of_a_settled_run(arguments, expected):
    assert settled_draws(*arguments) == expected

"""Simulated regression problems whose true features are known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arguments import check_count, check_number, check_option
from .._core.sampling import resolve_seed
from .._core.typing import Floats, Ints, Seed
from .._core.validation import check_X

# Where the eigenvalues of a stated correlation matrix are clipped. It only keeps the matrix
# positive definite: any value this small gives the same correlations to several digits.
_LEAST_EIGENVALUE = 1e-8


class Simulation(NamedTuple):
    """A simulated data set: `X`, `y`, and in `truth` the names of the relevant features.

    ``X.attrs["coef"]`` holds their coefficients, in the order of `truth`.
    """

    X: pd.DataFrame
    y: pd.Series
    truth: list[str]


@dataclass(frozen=True)
class _TwoBlocks:
    """A covariance with one correlation among s relevant features, one among the others and
    one between the two, its eigenvalues clipped to be positive.

    Within each block, contrasts have variance 1 − ρ. The two block means span what is left, so
    the whole eigenproblem is 2 × 2 and no p × p matrix is needed.
    """

    sizes: Floats
    contrast_variance: Floats
    mean_covariance: Floats  # of √size · (block mean)

    @classmethod
    def of(cls, s: int, p: int, rho_rel: float, rho_irr: float, rho_mix: float) -> _TwoBlocks:
        for name, rho in (("rho_rel", rho_rel), ("rho_irr", rho_irr), ("rho_mix", rho_mix)):
            check_number(name, rho, at_least=-1, at_most=1)
        check_number("n_features", p, whole=True, above=s)
        sizes = np.array([s, p - s], dtype=float)
        within = np.array([rho_rel, rho_irr])
        variances = 1 + (sizes - 1) * within
        covariance = rho_mix * sizes.prod() ** 0.5
        stated = np.diag(variances) + (1 - np.eye(2)) * covariance
        eigenvalues, eigenvectors = np.linalg.eigh(stated)
        clipped = eigenvectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE) @ eigenvectors.T
        return cls(sizes, np.maximum(1 - within, _LEAST_EIGENVALUE), clipped)

    def correlations(self) -> dict[str, float]:
        shared = self.mean_covariance / np.sqrt(np.outer(self.sizes, self.sizes))
        within = np.diag(shared) - self.contrast_variance / self.sizes
        variance = within + self.contrast_variance
        rho_rel, rho_irr = map(float, within / variance)
        rho_mix = float(shared[0, 1] / np.sqrt(variance.prod()))
        return {"rho_rel": rho_rel, "rho_irr": rho_irr, "rho_mix": rho_mix}

    def sample(self, rng: np.random.Generator, n: int, relevant: Ints) -> Floats:
        X = rng.standard_normal((n, int(self.sizes.sum())))
        cholesky = np.linalg.cholesky(self.mean_covariance)
        means = rng.standard_normal((n, 2)) @ cholesky.T / np.sqrt(self.sizes)
        is_relevant = np.isin(np.arange(X.shape[1]), relevant)
        for block, columns in enumerate((is_relevant, ~is_relevant)):
            contrasts = X[:, columns] - X[:, columns].mean(axis=1, keepdims=True)
            X[:, columns] = contrasts * np.sqrt(self.contrast_variance[block]) + means[:, [block]]
        return X


def _check_coef(coef: Sequence[float]) -> Floats:
    values = np.array(coef, dtype=float)
    if values.ndim != 1 or not np.all(np.isfinite(values) & (values != 0)):
        raise ValueError("coef must list the finite, non-zero coefficients of the true features.")
    return values


def _observe(
    rng: np.random.Generator,
    latent: Floats,
    relevant: Ints,
    coef: Floats,
    delta_obs: float,
    noise_sd: float,
    names: Sequence[str] | None = None,
) -> Simulation:
    """Scale the latent design, draw y from it, and add measurement error to what is seen."""
    check_number("delta_obs", delta_obs, at_least=0)
    check_number("noise_sd", noise_sd, at_least=0)
    sd = latent.std(axis=0)
    latent = (latent - latent.mean(axis=0)) / np.where(sd > 0, sd, 1.0)
    y = latent[:, relevant] @ coef + noise_sd * rng.standard_normal(len(latent))
    names = names or [f"x{j}" for j in range(latent.shape[1])]
    X = pd.DataFrame(latent + delta_obs * rng.standard_normal(latent.shape), columns=list(names))
    X.attrs["coef"] = coef.tolist()
    return Simulation(X, pd.Series(y, name="y"), [names[j] for j in relevant])


def _generator(random_state: Seed) -> np.random.Generator:
    return np.random.default_rng(resolve_seed(random_state))


def make_table1(
    n_samples: int = 100,
    n_features: int = 1000,
    *,
    coef: Sequence[float] = (5, 4, 3, 2, 1),
    rho_rel: float = 0.5,
    rho_irr: float = 0.05,
    rho_mix: float = 0.4,
    delta_obs: float = 0.0,
    noise_sd: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate the scenario of the paper's Table 1.

    The stated correlation matrix is not positive definite, so its eigenvalues are clipped. At the
    defaults 0.5, 0.05 and 0.4 become 0.81, 0.05 and 0.21; ``X.attrs["correlations"]`` holds the
    correlations that are used.

    Parameters
    ----------
    n_samples, n_features : int
    coef : sequence of float
        The true features' coefficients. They are evenly spaced: x199, x399, …, x999.
    rho_rel, rho_irr, rho_mix : float
        The stated correlation among the true features, among the others, and between the two.
    delta_obs : float
        The standard deviation of the measurement error, added after the design matrix is
        standardised and y is drawn. The paper analyses the result with ``standardize=False``.
    noise_sd : float
        The standard deviation of the residual ε in y = Xβ + ε.
    random_state : int or numpy generator, optional

    Examples
    --------
    >>> X, y, truth = make_table1(delta_obs=1, random_state=0)
    >>> X.shape, truth
    ((100, 1000), ['x199', 'x399', 'x599', 'x799', 'x999'])
    """
    check_number("n_samples", n_samples, whole=True, at_least=2)
    beta = _check_coef(coef)
    rng = _generator(random_state)
    s = len(beta)
    if not s:
        raise ValueError("coef needs at least one coefficient. For pure noise use make_sparse.")
    blocks = _TwoBlocks.of(s, n_features, rho_rel, rho_irr, rho_mix)
    relevant = np.arange(1, s + 1) * n_features // s - 1
    latent = blocks.sample(rng, n_samples, relevant)
    simulation = _observe(rng, latent, relevant, beta, delta_obs, noise_sd)
    simulation.X.attrs["correlations"] = blocks.correlations()
    return simulation


def make_figure1(
    n_samples: int = 100,
    n_features: int = 1000,
    *,
    rho_irr: float = 0.1,
    rho_mix: float = 0.5,
    **options: Any,
) -> Simulation:
    """Simulate the paper's Figure 1, whose subplots have `rho_mix` 0.001, 0.5 and 0.9.

    It differs from `make_table1` in its default correlations alone, and takes the same options.
    """
    return make_table1(n_samples, n_features, rho_irr=rho_irr, rho_mix=rho_mix, **options)


def _places(rng: np.random.Generator, allowed: Ints, s: int) -> Ints:
    if s > len(allowed):
        raise ValueError(f"coef has {s} entries, but only {len(allowed)} features can take one.")
    return rng.choice(allowed, s, replace=False)


def make_sparse(
    n_samples: int = 100,
    n_features: int = 1000,
    *,
    coef: Sequence[float] = (2, -2, 2, -2, 2),
    correlation: str = "independent",
    rho: float = 0.5,
    block_size: int = 20,
    delta_obs: float = 0.0,
    noise_sd: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate a Gaussian X with true features in random columns. ``coef=()`` gives pure noise.

    Parameters
    ----------
    correlation : {"independent", "autoregressive", "block", "decoy"}
        "autoregressive": features i and j have correlation ``rho**|i − j|``. "block": `rho`
        within runs of `block_size`. "decoy": independent, except for one irrelevant feature that
        has correlation `rho` with the signal Xβ and so with every true feature; its name is
        ``X.attrs["decoy"]``.

    The other parameters are those of `make_table1`.

    Examples
    --------
    >>> X, y, truth = make_sparse(50, 200, coef=[3, -2], correlation="block", random_state=0)
    >>> X.shape, len(truth)
    ((50, 200), 2)
    """
    check_number("n_samples", n_samples, whole=True, at_least=2)
    check_count("n_features", n_features)
    check_count("block_size", block_size)
    check_number("rho", rho, at_least=0, below=1)
    check_option("correlation", correlation, ("independent", "autoregressive", "block", "decoy"))
    beta = _check_coef(coef)
    rng = _generator(random_state)
    n_decoys = int(correlation == "decoy")
    places = _places(rng, np.arange(n_features), len(beta) + n_decoys)
    relevant = places[: len(beta)]
    X = rng.standard_normal((n_samples, n_features))
    if correlation == "autoregressive":
        for j in range(1, n_features):
            X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    elif correlation == "block":
        block = np.arange(n_features) // block_size
        shared = rng.standard_normal((n_samples, block[-1] + 1))
        X = np.sqrt(rho) * shared[:, block] + np.sqrt(1 - rho) * X
    elif correlation == "decoy":
        signal = X[:, relevant] @ (beta / np.linalg.norm(beta))
        X[:, places[-1]] = rho * signal + np.sqrt(1 - rho**2) * X[:, places[-1]]
    simulation = _observe(rng, X, relevant, beta, delta_obs, noise_sd)
    if correlation == "decoy":
        simulation.X.attrs["decoy"] = f"x{places[-1]}"
    return simulation


def plant_signal(
    X: Any,
    *,
    coef: Sequence[float] = (2, -2, 2, -2, 2),
    delta_obs: float = 0.0,
    noise_sd: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Draw a response from random columns of a real X, keeping its real correlations.

    X is standardised first. The other parameters are those of `make_table1`.

    Examples
    --------
    >>> real = np.random.default_rng(0).gamma(2, size=(40, 30))
    >>> len(plant_signal(real, coef=[2, 1], random_state=0).truth)
    2
    """
    data = check_X(X).data
    beta = _check_coef(coef)
    rng = _generator(random_state)
    relevant = _places(rng, np.flatnonzero(~data.constant), len(beta))
    return _observe(rng, data.X, relevant, beta, delta_obs, noise_sd, data.names)

"""The seeded fits whose scores a release promises to keep. Add to them; never change one.

Signals and held-out scores are left out: a release may correct those.
"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso

import twodss
from twodss import noise, selectors

COMMON = {"n_replicates": 6, "random_state": 1, "progress": False}
jitter = partial(twodss.NoisePathAnalysis, **COMMON)
recommended = partial(twodss.NoisePathAnalysis.recommended, **COMMON)
halves = partial(twodss.StabilitySelection, **COMMON)

X, y, _ = twodss.datasets.make_sparse(60, 80, coef=(2, -2, 1), random_state=0)
tall = twodss.datasets.make_sparse(300, 40, coef=(1, -1), random_state=1)[:2]
wide = twodss.datasets.make_sparse(50, 4000, coef=(2, -2), random_state=2)[:2]

rng = np.random.default_rng(0)
risk = np.asarray(y / y.std())
classes = np.array(["low", "middle", "high"])[np.digitize(risk, [-0.4, 0.4])]
counts = rng.poisson(np.exp(1 + 0.7 * risk))
times = np.ceil(20 * rng.exponential(np.exp(-1.5 * risk)))
survival = pd.DataFrame({"time": times, "event": rng.random(60) < 0.8})
weights = rng.uniform(0.5, 2, 60)
weights_with_zeros = np.where(np.arange(60) % 10 == 0, 0.0, weights)
exposure = np.log(rng.uniform(1, 3, 60))
factors = rng.normal(size=(80, 2))
with_gaps = X.mask(rng.random(X.shape) < 0.05)
with_batch = X.assign(batch=list("abc") * 20)
with_age = with_batch.assign(age=rng.normal(50, 10, 60))

groups = np.arange(60) // 2
sites = np.arange(60) // 20
treated = np.arange(60) % 2
paired = X.assign(x0=X["x0"] + 2 * treated)
covariance = 0.5 ** np.abs(np.subtract.outer(np.arange(80), np.arange(80)))
scaled = noise.Gaussian(scale={"x1": 0, "x2": 2})
in_units = noise.Gaussian(scale=np.linspace(0.2, 2, 80), units="data")

SELECTORS = {
    "default": lambda: jitter().fit(X, y),
    "recommended": lambda: recommended().fit(X, y),
    "enet": lambda: jitter("enet", n_features_to_select=4).fit(X, y),
    "scad": lambda: jitter("scad", lam="universal").fit(X, y),
    "tall": lambda: jitter(lam=0.1, standardize=False).fit(*tall),
    "wide": lambda: jitter(lam=0.6).fit(*wide),
    "wide, recommended": lambda: recommended(lam=0.6).fit(*wide),
    "scikit-learn": lambda: jitter(Lasso(0.4), deltas=[0.1, 0.5]).fit(X, y),
    "step rule": lambda: jitter(lam="min", cv=5, threshold="step").fit(X, y),
    "extended": lambda: jitter(lam=0.5).fit(X, y).extend(3),
    "gaps": lambda: jitter(impute="median").fit(with_gaps, y),
    "gaps, half-samples": lambda: jitter(impute="mean", subsample=0.5).fit(with_gaps, y),
}
OUTCOMES = {
    "logistic": lambda: jitter("logistic").fit(X, y > 0),
    "logistic, recommended": lambda: recommended(selector="logistic").fit(X, y > 0),
    "logistic net": lambda: jitter(selectors.Logistic(l1_ratio=0.5), lam=0.1).fit(X, y > 0),
    "logistic, wide": lambda: jitter("logistic", lam=0.15).fit(wide[0], wide[1] > 0),
    "lasso on 0 and 1": lambda: jitter().fit(X, (y > 0).astype(int)),
    "multinomial": lambda: jitter("multinomial", cv=3).fit(X, classes),
    "poisson": lambda: jitter("poisson", cv=3).fit(X, counts),
    "poisson, offset": lambda: jitter("poisson", lam=0.8).fit(X, counts, offset=exposure),
    "cox": lambda: jitter("cox", cv=3).fit(X, survival),
}
DESIGNS = {
    "batches": lambda: jitter(covariates=["batch"], threshold=0.5).fit(with_batch, y),
    "logistic, batches": lambda: jitter("logistic", covariates=["batch"]).fit(with_batch, y > 0),
    "cox, covariates": lambda: jitter("cox", lam=0.2, covariates=["batch", "age"]).fit(
        with_age, survival
    ),
    "half-samples": lambda: jitter(subsample=0.5).fit(X, y, groups, groups % 2),
    "groups": lambda: jitter().fit(X, y, groups),
    "strata": lambda: jitter().fit(X, y, strata=sites),
    "logistic, pairs": lambda: jitter("logistic", cv=5).fit(paired, treated, groups),
    "logistic, strata": lambda: jitter("logistic", cv=5).fit(X, y > 0, strata=sites),
    "cox, strata": lambda: jitter("cox", cv=3).fit(X, survival, strata=sites),
    "weights": lambda: jitter().fit(X, y, sample_weight=weights),
    "weights of zero": lambda: jitter().fit(X, y, sample_weight=weights_with_zeros),
    "logistic, weights": lambda: jitter("logistic", cv=3).fit(X, y > 0, sample_weight=weights),
    "cox, weights": lambda: jitter("cox", lam=0.2).fit(X, survival, sample_weight=weights),
}
NOISE_MODELS = {
    "scaled noise": lambda: jitter(noise=scaled, restandardize=True).fit(X, y),
    "noise in units": lambda: jitter(noise=in_units, lam=0.5).fit(X, y),
    "student-t": lambda: jitter(noise="student-t", lam=0.5).fit(X, y),
    "laplace": lambda: jitter(noise="laplace", lam=0.5).fit(X, y),
    "multiplicative": lambda: jitter(noise="multiplicative", lam=0.5).fit(X + 3, y),
    "correlated": lambda: jitter(noise=noise.Correlated(covariance), lam=0.5).fit(X, y),
    "low rank": lambda: jitter(noise=noise.LowRank(factors, 0.5), lam=0.5).fit(X, y),
}
STABILITY = {
    "stability": lambda: halves().fit(X, y),
    "stability grid": lambda: halves(lam="grid").fit(X, y),
    "stability pairs": lambda: halves(q=5, complementary_pairs=True).fit(X, y),
    "stability logistic": lambda: halves("logistic", lam=0.1).fit(X, y > 0),
    "stability cox": lambda: halves("cox", q=4).fit(X, survival),
    "stability groups": lambda: halves(q=5).fit(X, y, groups, sites),
    "stability weights": lambda: halves(lam=0.5).fit(X, y, sample_weight=weights),
}

# From a name to a function that fits.
FITS = SELECTORS | OUTCOMES | DESIGNS | NOISE_MODELS | STABILITY

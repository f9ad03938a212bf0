"""Where to look closely: a likely model and a shortlist of features, with no randomness."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, logsumexp

from .._core.linear import project_out, ranking
from .._core.typing import Floats, Ints
from .._regression.adjusted import NO_FEATURES, Regression
from . import prior

SHORTLIST = 1000  # a step of the sampler takes time in proportion to this


def likeliest_model(regression: Regression) -> Ints:
    """The best model that forward selection, backward elimination and a second such pass visit."""
    best: Ints = NO_FEATURES
    for _ in range(2):
        path = _forward_selection(regression, best)
        X = regression.predictors.columns(path)
        gram = X.T @ X
        products = X.T @ regression.response
        models: list[Ints] = [np.arange(size) for size in range(len(path) + 1)]
        models += _backward_elimination(gram, products)
        log_posteriors = [
            _log_posterior(gram[np.ix_(model, model)], products[model], regression)
            for model in models
        ]
        best = path[models[int(np.argmax(log_posteriors))]]
    return best


def shortlist(regression: Regression, model: Ints) -> Ints:
    """The model's features, and those that follow y, follow what it leaves of y, or resemble it."""
    design = regression.predictors.design
    members = regression.predictors.columns(model)
    residuals = project_out(regression.response, np.linalg.qr(members)[0])
    merits = [
        np.linalg.norm(regression.response.T.astype(np.float32) @ design, axis=0),
        np.linalg.norm(residuals.T.astype(np.float32) @ design, axis=0),
    ]
    if len(model):
        merits.append(np.abs(members.T.astype(np.float32) @ design).max(axis=0))
    best_rank = np.min([np.argsort(ranking(merit)) for merit in merits], axis=0)
    order = np.lexsort((-merits[0], best_rank))
    order = order[np.isin(order, np.flatnonzero(design.any(axis=0)))]
    return np.union1d(order[:SHORTLIST], model)


def _forward_selection(regression: Regression, start: Ints) -> Ints:
    """Features in the order in which each explains most of what the earlier ones leave."""
    design = regression.predictors.design
    length = prior.largest_model(design.shape[1], regression.df_resid)
    products = (regression.response.T.astype(np.float32) @ design).astype(float)
    residual_variance = np.ones(design.shape[1])
    basis = np.zeros((len(design), 0))
    path: list[int] = []
    for step in range(length):
        gains = (products**2).sum(axis=0) / np.maximum(residual_variance, 1e-4)
        gains[path] = 0.0
        feature = int(start[step] if step < len(start) else gains.argmax())
        direction = project_out(design[:, [feature]].astype(float), basis)[:, 0]
        if np.linalg.norm(direction) < 1e-4:
            break
        direction /= np.linalg.norm(direction)
        loadings = direction.astype(np.float32) @ design
        products -= np.outer(direction @ regression.response, loadings)
        residual_variance -= loadings**2
        basis = np.column_stack([basis, direction])
        path.append(feature)
    return np.array(path, dtype=np.intp)


def _backward_elimination(gram: Floats, products: Floats) -> list[Ints]:
    """Ever smaller models, each without the feature that the last one needed least."""
    model = np.arange(len(gram))
    models: list[Ints] = []
    while len(model) > 1:
        inverse = np.linalg.inv(gram[np.ix_(model, model)] + 1e-8 * np.eye(len(model)))
        losses = ((inverse @ products[model]) ** 2).sum(axis=1) / inverse.diagonal()
        model = np.delete(model, losses.argmin())
        models.append(model)
    return models


def _log_posterior(gram: Floats, products: Floats, regression: Regression) -> float:
    size, width = products.shape
    n_features = len(regression.predictors.data.names)
    ridges = prior.ridges(regression.df_resid)[:, None]
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    rotated = products.T @ eigenvectors
    shrunk = np.abs(eigenvalues) + ridges
    rss = np.eye(width) - (rotated / shrunk[:, None]) @ rotated.T
    log_likelihoods = -regression.df_resid / 2 * np.linalg.slogdet(rss)[1]
    log_likelihoods -= width / 2 * np.log(shrunk / ridges).sum(axis=1)
    log_prior = size * np.log(prior.PRIOR_ODDS) + gammaln(size + 1) + gammaln(n_features - size + 1)
    return float(log_prior + logsumexp(log_likelihoods))

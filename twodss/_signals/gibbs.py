"""A compiled Gibbs sampler over sparse models, whose every step weighs all features at once.

A model is a row of slots, each empty or holding a feature. A step redraws one slot given the
others, and a sweep redraws every slot, the slab's scale and the version of the design. `prior.py`
has the model. Arrays of features have the feature last, so that the loops over them vectorise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compiled.plain import compiled
from .._core.typing import Floats, Ints

EMPTY = -1


class Posterior(NamedTuple):
    """All that the sampler needs of the data, for each rival version of the design."""

    gram: Floats  # versions × features × features: XᵀX
    squares: Floats  # versions × features: its diagonal
    xy: Floats  # versions × dimensions × features: YᵀX
    yy: Floats  # versions × dimensions × dimensions: YᵀY
    ridges: Floats  # one for each of the slab's scales
    df_resid: int
    n_features: int  # of all, not only of the shortlist
    prior_odds: float


class Fit(NamedTuple):
    """The ridge regressions of y and of every feature on the members of a model."""

    members: Ints
    inverse: Floats  # of the members' Gram matrix and the ridge
    slopes: Floats  # members × features
    coef: Floats  # dimensions × members
    residual_variance: Floats  # of each feature, with the ridge
    products: Floats  # dimensions × features: of y's residuals with each feature
    rss: Floats  # dimensions × dimensions


@compiled
def _cholesky(matrix: Floats) -> float:
    """Put the Cholesky factor into the lower triangle, and return the log determinant."""
    log_determinant = 0.0
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                rest = max(rest, 1e-14)
                matrix[i, i] = math.sqrt(rest)
                log_determinant += math.log(rest)
    return log_determinant


@compiled
def _forward_solve(factor: Floats, right: Floats) -> None:
    """Overwrite `right` with factor⁻¹ right."""
    for i in range(len(factor)):
        for k in range(i):
            multiple = factor[i, k]
            for j in range(right.shape[1]):
                right[i, j] -= multiple * right[k, j]
        scale = 1 / factor[i, i]
        for j in range(right.shape[1]):
            right[i, j] *= scale


@compiled
def _add(target: Floats, multiple: float, source: Floats) -> None:
    for j in range(len(target)):
        target[j] += multiple * source[j]


@compiled
def _factor(posterior: Posterior, members: Ints, version: int, ridge: float) -> tuple:
    """The members' Cholesky factor, its log determinant, and y's residual sums of squares."""
    size = len(members)
    width = posterior.xy.shape[1]
    factor = np.empty((size, size))
    scores = np.empty((size, width))
    for i in range(size):
        for j in range(i + 1):
            factor[i, j] = posterior.gram[version, members[i], members[j]]
        factor[i, i] += ridge
        for a in range(width):
            scores[i, a] = posterior.xy[version, a, members[i]]
    log_determinant = _cholesky(factor)
    _forward_solve(factor, scores)
    rss = posterior.yy[version].copy()
    for i in range(size):
        for a in range(width):
            for b in range(width):
                rss[a, b] -= scores[i, a] * scores[i, b]
    return factor, log_determinant, rss


@compiled
def _log_likelihood(posterior: Posterior, members: Ints, version: int, ridge: float) -> float:
    """Of a model, with its coefficients and the error's variance integrated out."""
    _, log_determinant, rss = _factor(posterior, members, version, ridge)
    complexity = len(rss) / 2 * (log_determinant - len(members) * math.log(ridge))
    return -posterior.df_resid / 2 * _cholesky(rss) - complexity


@compiled
def _members(slots: Ints) -> Ints:
    members = np.empty(len(slots), np.int64)
    size = 0
    for feature in slots:
        if feature != EMPTY:
            members[size] = feature
            size += 1
    return members[:size]


@compiled
def _fit(posterior: Posterior, members: Ints, version: int, ridge: float) -> Fit:
    size = len(members)
    xy = posterior.xy[version]
    gram = posterior.gram[version]
    factor, _, rss = _factor(posterior, members, version, ridge)
    root = np.zeros((size, size))
    for i in range(size):
        root[i, i] = 1.0
    _forward_solve(factor, root)
    inverse = np.zeros((size, size))
    for k in range(size):
        for i in range(k + 1):
            for j in range(k + 1):
                inverse[i, j] += root[k, i] * root[k, j]

    slopes = np.zeros((size, len(gram)))
    coef = np.zeros((len(xy), size))
    residual_variance = posterior.squares[version].copy()
    products = xy.copy()
    for i in range(size):
        own_row = gram[members[i]]
        for k in range(size):
            multiple = inverse[i, k]
            member = members[k]
            for j in range(len(gram)):
                slopes[i, j] += multiple * gram[member, j]
            for a in range(len(xy)):
                coef[a, i] += multiple * xy[a, member]
        for j in range(len(gram)):
            residual_variance[j] -= own_row[j] * slopes[i, j]
        for a in range(len(xy)):
            _add(products[a], -coef[a, i], own_row)
    return Fit(members, inverse, slopes, coef, residual_variance, products, rss)


@compiled
def _slot_probabilities(
    posterior: Posterior, fit: Fit, ridge: float, occupant: int, n_slots: int
) -> Floats:
    """Each feature's probability of taking the slot of `occupant`. What is left is for none."""
    residual_variance = fit.residual_variance.copy()
    products = fit.products.copy()
    rss = fit.rss.copy()
    n_others = len(fit.members)
    for i in range(len(fit.members)):
        if fit.members[i] == occupant:  # take it out of the regressions
            n_others -= 1
            precision = 1 / fit.inverse[i, i]
            for j in range(len(residual_variance)):
                residual_variance[j] += precision * fit.slopes[i, j] ** 2
            for a in range(len(rss)):
                _add(products[a], precision * fit.coef[a, i], fit.slopes[i])
                for b in range(len(rss)):
                    rss[a, b] += precision * fit.coef[a, i] * fit.coef[b, i]
    _cholesky(rss)
    _forward_solve(rss, products)
    for member in fit.members:
        if member != occupant:
            for a in range(len(rss)):
                products[a, member] = 0.0

    weights, log_scale = _bayes_factors(products, residual_variance, ridge, posterior.df_resid)
    for member in fit.members:
        if member != occupant:
            weights[member] = 0.0
    ways = (posterior.n_features - n_others) * (n_slots - n_others)
    total = math.exp(-log_scale) * ways / (posterior.prior_odds * (n_others + 1))
    for j in range(len(weights)):
        total += weights[j]
    for j in range(len(weights)):
        weights[j] *= 1 / total
    return weights


@compiled
def _bayes_factors(
    products: Floats, residual_variance: Floats, ridge: float, df_resid: int
) -> tuple:
    """For adding each feature, over a common scale; and the logarithm of that scale.

    A factor is unexplained^(−df/2) × shrinkage^(dimensions/2). Powers by repeated squaring are
    several times as fast as logarithms and exponentials, which numba does not vectorise.
    """
    n_features = len(residual_variance)
    shrinkage = np.empty(n_features)
    unexplained = np.ones(n_features)
    for j in range(n_features):
        shrinkage[j] = ridge / (max(residual_variance[j], 0.0) + ridge)
    for a in range(len(products)):
        for j in range(n_features):
            unexplained[j] -= products[a, j] ** 2 * shrinkage[j] * (1 / ridge)
    least = 1.0
    for j in range(n_features):
        least = min(least, unexplained[j])
    least = max(least, 1e-14)

    floor = math.exp(-600 / df_resid)  # keeps the powers clear of slow, subnormal numbers
    base = np.empty(n_features)
    for j in range(n_features):
        base[j] = max(least / max(unexplained[j], least), floor)
    factors = base.copy() if df_resid % 2 else np.ones(n_features)
    for _ in range(len(products)):
        for j in range(n_features):
            factors[j] *= shrinkage[j]
    for j in range(n_features):
        factors[j] = math.sqrt(factors[j])
    exponent = df_resid // 2
    while exponent:
        if exponent % 2:
            for j in range(n_features):
                factors[j] *= base[j]
        exponent //= 2
        if exponent:
            for j in range(n_features):
                base[j] *= base[j]
    return factors, -df_resid / 2 * math.log(least)


@compiled
def _pick(probabilities: Floats, uniform: float) -> int:
    for j in range(len(probabilities)):
        uniform -= probabilities[j]
        if uniform < 0:
            return j
    return EMPTY


@compiled
def _total(values: Floats) -> float:
    total = 0.0
    for j in range(len(values)):
        total += values[j]
    return total


@compiled
def _redraw_scales(posterior: Posterior, members: Ints, scales: Ints, gumbels: Floats) -> None:
    """Redraw the version, scales[0], and then the slab, scales[1], by the Gumbel-max trick."""
    n_versions = len(posterior.gram)
    best = -math.inf
    ridge = posterior.ridges[scales[1]]
    for version in range(n_versions):
        value = _log_likelihood(posterior, members, version, ridge) + gumbels[version]
        if value > best:
            best = value
            scales[0] = version
    best = -math.inf
    for slab in range(len(posterior.ridges)):
        value = _log_likelihood(posterior, members, scales[0], posterior.ridges[slab])
        value += gumbels[n_versions + slab]
        if value > best:
            best = value
            scales[1] = slab


@compiled
def _sweep(
    posterior: Posterior,
    slots: Ints,
    scales: Ints,
    uniforms: Floats,
    gumbels: Floats,
    inclusion: Floats,
) -> None:
    """Redraw `scales` and `slots` in place, and add each step's probabilities to `inclusion`.

    Averaging those, and not the draws, is the Rao–Blackwell estimate of inclusion.
    """
    _redraw_scales(posterior, _members(slots), scales, gumbels)
    version = scales[0]
    ridge = posterior.ridges[scales[1]]
    fit = _fit(posterior, _members(slots), version, ridge)
    # All empty slots have the same probabilities until the model changes.
    of_empty = np.zeros(0)
    entry_probability = 0.0
    n_empty_steps = 0
    for slot in range(len(slots)):
        occupant = slots[slot]
        if occupant != EMPTY:
            probabilities = _slot_probabilities(posterior, fit, ridge, occupant, len(slots))
            _add(inclusion, 1.0, probabilities)
            slots[slot] = _pick(probabilities, uniforms[slot])
        else:
            if not n_empty_steps:
                of_empty = _slot_probabilities(posterior, fit, ridge, occupant, len(slots))
                entry_probability = _total(of_empty)
            n_empty_steps += 1
            if uniforms[slot] < entry_probability:
                slots[slot] = _pick(of_empty, uniforms[slot])
        has_changed = slots[slot] != occupant
        if n_empty_steps and (has_changed or slot == len(slots) - 1):
            _add(inclusion, float(n_empty_steps), of_empty)
            n_empty_steps = 0
        if has_changed:
            fit = _fit(posterior, _members(slots), version, ridge)


@compiled
def run_chain(
    posterior: Posterior, slots: Ints, scales: Ints, uniforms: Floats, gumbels: Floats
) -> tuple:
    """A sweep for each row of random numbers. Gives the models, the versions and the inclusion."""
    models = np.empty(uniforms.shape, np.int16)
    versions = np.empty(len(uniforms), np.int64)
    inclusion = np.zeros(posterior.squares.shape[1])
    for i in range(len(uniforms)):
        _sweep(posterior, slots, scales, uniforms[i], gumbels[i], inclusion)
        versions[i] = scales[0]
        for slot in range(len(slots)):
            models[i, slot] = slots[slot]
    return models, versions, inclusion

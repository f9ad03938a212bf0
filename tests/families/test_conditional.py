"""The conditional likelihood of matched sets, against a sum over every permutation."""

from itertools import permutations

import numpy as np
import pytest
from scipy.special import logsumexp

from twodss._families.conditional import ConditionalClasses

SETS = np.array([0, 1, 0, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4, 5, 5])


def by_enumeration(labels, by_class, weights):
    loss = 0.0
    for rows in (np.flatnonzero(each == SETS) for each in np.unique(SETS)):
        sums = [by_class[order, rows].sum() for order in set(permutations(labels[rows]))]
        loss += weights[rows].mean() * (logsumexp(sums) - by_class[labels[rows], rows].sum())
    return loss


@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize("size", [1, 20])
def test_the_loss_and_its_derivatives(n_classes, size):
    rng = np.random.default_rng(n_classes)
    width = 1 if n_classes == 2 else n_classes
    labels = rng.integers(n_classes, size=len(SETS))
    weights, offset = rng.uniform(0.5, 2, len(SETS)), rng.normal(size=len(SETS)) * (width == 1)
    eta, direction = rng.normal(size=(2, width, len(SETS)))
    eta = size * eta + 100 * SETS  # the sets' baselines cancel
    model = ConditionalClasses(labels, SETS, width, weights, offset)
    by_class = np.vstack([0 * eta, eta + offset]) if width == 1 else eta
    assert model.loss(eta) == pytest.approx(by_enumeration(labels, by_class, weights))

    ahead, behind = eta + 1e-5 * direction, eta - 1e-5 * direction
    slope = (model.loss(ahead) - model.loss(behind)) / 2e-5
    assert (model.gradient(eta) * direction).sum() == pytest.approx(slope, abs=1e-6)
    bend = (model.gradient(ahead) - model.gradient(behind)) / 2e-5
    np.testing.assert_allclose(model.curvature(eta, direction), bend, atol=1e-6)

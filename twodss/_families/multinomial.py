"""Any number of classes, with a linear predictor for each."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import helmert
from scipy.special import log_softmax, xlogy

from .._compiled.newton.likelihood import Likelihood, rows
from .._core.notes import Note, warn
from .._core.spelling import lookalike_message
from .._core.typing import Floats, Ints
from .base import Column, Family, Refitting, refuse_constant, response
from .conditional import ConditionalClasses

# Adding one number to all classes' predictors changes nothing, and the grouped penalty is least
# where each feature's coefficients sum to zero. So the Newton loop works on orthonormal contrasts,
# one fewer than the classes, which keep that penalty as it is.
_contrasts = cache(helmert)
_CLASS, _WEIGHT, _ODDS, _MEAN, _CONTRASTS = range(5)


def _derivatives(table: Floats, eta: Floats, out: Floats, n: int) -> float:
    """The loss. `out` gets its gradient in the K contrasts, and then its K × K Hessian."""
    K = len(eta)
    odds = table[_ODDS]
    mean = table[_MEAN]
    loss = 0.0
    for i in range(n):
        observed = int(table[_CLASS, i])
        weight = table[_WEIGHT, i]
        top = -math.inf
        total = 0.0
        for c in range(K + 1):
            odds[c] = 0.0
            for a in range(K):
                odds[c] += table[_CONTRASTS + a, c] * eta[a, i]
            top = odds[c] if odds[c] > top else top
        loss += weight * (top - odds[observed])
        for c in range(K + 1):
            odds[c] = math.exp(odds[c] - top)
            total += odds[c]
        loss += weight * math.log(total)
        for a in range(K):
            first = table[_CONTRASTS + a]
            sums = 0.0
            for c in range(K + 1):
                sums += odds[c] * first[c]
            mean[a] = sums / total
            out[a, i] = weight * (mean[a] - first[observed])
            for b in range(a + 1):
                second = table[_CONTRASTS + b]
                sums = 0.0
                for c in range(K + 1):
                    sums += odds[c] * (first[c] - mean[a]) * (second[c] - mean[b])
                out[K + a * K + b, i] = out[K + b * K + a, i] = weight * sums / total
    return loss


class Multinomial(Family):
    name = "classes"
    score_name = "share of deviance"
    effect_name = "difference"
    plot_kind = "boxes"
    estimator_type = "classifier"
    classes: tuple[str, ...]

    @classmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        return True

    @classmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        y = response(y, column)
        codes, labels = pd.factorize(y, sort=True)
        if cls is Multinomial and y.dtype.kind in "iuf" and len(labels) > max(len(y) / 2, 10):
            raise ValueError(
                f"y has {len(labels)} different numbers in {len(y)} rows, too many for classes. "
                "Use selector='lasso' for measurements, or 'poisson' for counts."
            )
        refuse_constant(values := codes.astype(float), y)
        names = tuple(map(str, labels))
        if lookalikes := lookalike_message(names, "y"):
            warn(Note("data", lookalikes))
        given = tuple(labels.tolist()) if labels.dtype.kind in "biuf" else names
        return {"y": values, "target": y.name, "classes": names, "class_values": given}

    @classmethod
    def read_offset(cls, offset: Any, column: Column) -> Floats:
        raise ValueError(
            "An offset has no meaning for several classes: added to all their predictors, it "
            "changes no probability. Add it to X and name it in covariates=."
        )

    @property
    def width(self) -> int:
        return len(self.classes)

    def balance(self) -> Ints:
        return self.y.astype(int)

    def _in_sets(self, sets: Ints) -> ConditionalClasses:
        labels = self.balance()
        return ConditionalClasses(labels, sets, self.width, self.row_weights, self.row_offset)

    def conditional(self, sets: Ints) -> ConditionalClasses | None:
        conditional = self._in_sets(sets)
        return conditional if conditional.is_feasible else None

    def is_exact_within(self, sets: Ints | None) -> bool:
        return sets is not None and not self._in_sets(sets).has_repeated_classes

    def for_selector(self) -> np.ndarray:
        return self.y.astype(int)

    def likelihood(self) -> Likelihood:
        table = rows(self.y, self.row_weights, (), (), *_contrasts(self.width))
        sizes = np.bincount(self.balance(), self.weights, self.width)
        intercept = _contrasts(self.width) @ np.log(sizes + 1e-9)
        return Likelihood.of(
            _derivatives, table, np.zeros((self.width - 1, len(self.y))), intercept
        )

    def from_contrasts(self, coef: Floats) -> Floats:
        return _contrasts(self.width).T @ coef

    def row_losses(self, eta: Floats) -> Floats:
        """Minus the log of the probability that each row's own class gets."""
        return -log_softmax(eta, axis=-2)[..., self.balance(), np.arange(len(self.y))]

    def loss(self, eta: Floats) -> Floats:
        return self.row_losses(eta) @ self.row_weights

    def gradient(self, eta: Floats) -> Floats:
        observed = np.arange(self.width)[:, None] == self.y
        return self.row_weights * (np.exp(log_softmax(eta, axis=-2)) - observed)

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        chance = np.exp(log_softmax(eta, axis=-2))
        mean = (chance * directions).sum(axis=-2, keepdims=True)
        return self.row_weights * chance * (directions - mean)

    def held_out(self, eta: Floats, train: Ints, test: Ints) -> Floats:
        # As in glmnet, one confident mistake counts no more than a probability of 1e-5.
        fold = self.take(test)
        capped = np.minimum(fold.row_losses(eta[..., test]), -np.log(1e-5))
        return 2 * np.average(capped, axis=-1, weights=fold.weights)

    def score(self, eta: Floats) -> float:
        sizes = np.bincount(self.balance(), self.weights)
        null = -xlogy(sizes, sizes / sizes.sum()).sum()
        return float(1 - self.loss(eta) / null) if null > 0 else math.nan

    def refit(self, task: Refitting) -> Any:
        from . import refits

        units = f"Coefficients are log odds of each class against {self.classes[0]!r}."
        endog = pd.Categorical.from_codes(self.balance(), self.classes)
        return refits.multinomial(self, endog, task.noting(units))

"""A negative log-likelihood of linear predictors, and Newton's method for its minimum."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.linalg import orth

from .._core.typing import Floats


class Objective(ABC):
    """What a regression needs. A linear predictor `eta` has the shape (..., width, n)."""

    # Whether the fit is least squares, so that projecting a column out equals keeping it in.
    linear: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """The number of linear predictors, and so of coefficients per feature."""
        return 1

    @property
    @abstractmethod
    def row_weights(self) -> Floats:
        """How much each row counts."""

    @property
    def intercept(self) -> Floats:
        """Where a search for the intercepts starts."""
        return np.zeros(self.width)

    @abstractmethod
    def loss(self, eta: Floats) -> Floats:
        """The negative log-likelihood, summed over the weighted rows."""

    @abstractmethod
    def gradient(self, eta: Floats) -> Floats:
        """The derivative of `loss`, in the shape of eta."""

    @abstractmethod
    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        """The Hessian of `loss` at eta times each direction; they broadcast against eta."""

    def row_gradients(self, eta: Floats, Z: Floats) -> Floats:
        """Each row's part of the gradient in the coefficients, ordered as `information` is."""
        return np.einsum("ai,ik->iak", self.gradient(eta), Z).reshape(len(Z), -1)

    def information(self, eta: Floats, Z: Floats) -> Floats:
        """The Hessian in the coefficients of Z's columns, ordered by predictor, then by column."""
        n, k = Z.shape[-2:]
        directions = np.einsum("ab,...ik->...akbi", np.eye(self.width), Z)
        directions = directions.reshape(*Z.shape[:-2], self.width * k, self.width, n)
        flat = (*directions.shape[:-2], -1)
        bent = self.curvature(eta[..., None, :, :], directions)
        return directions.reshape(flat) @ bent.reshape(flat).swapaxes(-1, -2)

    def null_predictor(self, fixed: Floats) -> Floats:
        """The linear predictor of these columns alone, the intercept among them."""
        basis = orth(fixed, rcond=1e-12)
        return self.fit(basis) @ basis.T

    def fit(self, Z: Floats, ridge: Floats | float = 0.0, known: Floats | float = 0.0) -> Floats:
        """The coefficients, width × columns, that minimise loss + ½ Σ ridge·coefficient².

        Z holds the intercept too, and `known` is a part of eta that is not fitted. Under perfect
        separation the loss approaches its limit, and the coefficients are large but finite.
        """
        coef = np.zeros((self.width, Z.shape[1]))
        if self.intercept.any():
            coef = np.outer(self.intercept, np.linalg.lstsq(Z, np.ones(len(Z)), rcond=None)[0])
        penalty = np.diag(np.broadcast_to(ridge, coef.shape).ravel())

        def objective(coef: Floats) -> float:
            return float(self.loss(known + coef @ Z.T) + (ridge * coef**2).sum() / 2)

        for _ in range(1 if self.linear else 100):
            eta = known + coef @ Z.T
            start = objective(coef)
            slope = (self.gradient(eta) @ Z + ridge * coef).ravel()
            step = np.linalg.lstsq(self.information(eta, Z) + penalty, slope, rcond=1e-14)[0]
            gain = slope @ step
            step = step.reshape(coef.shape)
            with np.errstate(over="ignore", invalid="ignore"):
                while not objective(coef - step) <= start + 1e-12 * abs(start) and step.any():
                    step = np.where(np.abs(step) > 1e-30, step / 2, 0.0)
            coef = coef - step
            if gain < 1e-12:
                break
        return coef

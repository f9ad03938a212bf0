"""Two classes, with one linear predictor: the log odds of the positive class, the second."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit

from .._compiled.newton.likelihood import Likelihood, rows
from .._core.text import listing, suggestion
from .._core.typing import Floats
from .base import Column, Family, Refitting, response
from .estimates import scaled
from .multinomial import Multinomial


def _derivatives(table: Floats, eta: Floats, out: Floats, n: int) -> float:
    loss = 0.0
    for i in range(n):
        sign = table[0, i]
        weight = table[1, i]
        margin = sign * eta[0, i]
        odds = math.exp(-abs(margin))  # of the less likely class, so that it cannot overflow
        likelier = 1 / (1 + odds)
        loss += weight * (math.log1p(odds) + (abs(margin) - margin) / 2)
        out[0, i] = -sign * weight * likelier * (odds if margin > 0 else 1.0)
        out[1, i] = weight * odds * likelier * likelier
    return loss


def with_positive_last(outcome: dict[str, Any], positive: Any) -> dict[str, Any]:
    """The encoded outcome with `positive`, a label or its text, as the second of two classes."""
    classes = outcome.get("classes") or ()
    if len(classes) != 2:
        kind = f"has {len(classes)} classes" if classes else "is not read as classes"
        raise ValueError(
            f"positive= names one of two classes, but y {kind}. Leave it out, or give two "
            "classes to selector='logistic'."
        )
    values = outcome["class_values"]
    matches = [
        str(positive) == name or (np.ndim(positive) == 0 and positive == value)
        for name, value in zip(classes, values, strict=True)
    ]
    if not any(matches):
        raise ValueError(
            f"positive={positive!r} is not a class of y, which has {listing(classes)}."
            f"{suggestion(positive, classes)}"
        )
    if matches[1]:
        return outcome
    return outcome | {"y": 1 - outcome["y"], "classes": classes[::-1], "class_values": values[::-1]}


class Binomial(Multinomial):
    name = "binary"
    score_name = "AUC"

    @classmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        return response(y, column).nunique() <= 2

    @classmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        outcome = super().encode(y, column)
        if len(labels := outcome["classes"]) > 2:
            raise ValueError(
                f"The logistic selector needs two classes, but y has {len(labels)} "
                f"({listing(labels)}). Use selector='multinomial' for more, or 'lasso' for a "
                "numeric y."
            )
        return outcome

    @classmethod
    def read_offset(cls, offset: Any, column: Column) -> Floats:
        return Family.read_offset(offset, column)

    @property
    def width(self) -> int:
        return 1

    @property
    def intercept(self) -> Floats:
        return np.array([-np.median(self.row_offset)])

    def likelihood(self) -> Likelihood:
        table = rows(2 * self.y - 1, self.row_weights)
        against, given = np.bincount(self.balance(), self.weights, 2) + 1e-9
        intercept = math.log(given / against) - self.row_offset.mean()
        return Likelihood.of(_derivatives, table, self.row_offset, intercept)

    def from_contrasts(self, coef: Floats) -> Floats:
        return coef[0]

    def row_losses(self, eta: Floats) -> Floats:
        return np.logaddexp(0.0, (1 - 2 * self.y) * (eta[..., 0, :] + self.row_offset))

    def gradient(self, eta: Floats) -> Floats:
        sign = 1 - 2 * self.y
        return self.row_weights * sign * expit(sign * (eta + self.row_offset))

    def curvature(self, eta: Floats, directions: Floats) -> Floats:
        eta = eta + self.row_offset
        return self.row_weights * expit(eta) * expit(-eta) * directions

    def score(self, eta: Floats) -> float:
        """The weighted share of case–control pairs that are ranked rightly; a tie counts half."""
        rank = np.unique(eta[0] + self.row_offset, return_inverse=True)[1]
        cases = np.bincount(rank, self.row_weights * self.y)
        controls = np.bincount(rank, self.row_weights * (1 - self.y))
        pairs = cases.sum() * controls.sum()
        return float(cases @ (controls.cumsum() - controls / 2) / pairs) if pairs else math.nan

    def refit(self, task: Refitting) -> Any:
        from . import refits

        # Separation: some plane has no sample on its wrong side, and at least one off it.
        signed = scaled(task.exog)[0] * (2 * self.y - 1)[:, None]
        best = linprog(-signed.sum(axis=0), -signed, np.zeros(len(signed)), bounds=(-1, 1))
        first, last = self.classes
        if best.success and -best.fun > 1e-6:
            raise ValueError(
                f"Perfect separation: {listing(task.exog.columns[1:])} can tell {last!r} from "
                f"{first!r} without error in all or part of the data, so the logistic "
                "coefficients are infinite and have no p-values. Pass fewer features as support, "
                "or use a penalised fit such as sklearn.linear_model.LogisticRegression."
            )
        units = f"Coefficients are log odds of {last!r} against {first!r}."
        return refits.logistic(self, task.noting(units))

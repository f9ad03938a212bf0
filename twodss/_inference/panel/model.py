"""A panel's model as plain numbers. `samples.py` reads new samples for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from ..._core.data import Dataset, weighted_sd
from ..._core.gaps import fill_values
from ..._core.preparation import Preparation
from ..._core.typing import Floats, Ints
from ..._method.result import Result
from .observed import Observed


@dataclass(frozen=True)
class Term:
    """One column of the model. The fields are part of the formats of panels and archives.

    Attributes
    ----------
    coefficients : for one unit of the prepared value; one for each linear predictor.
    mean, sd : of the prepared values in the first cohort.
    fill : what a missing value gets, or None if it is refused.
    level : for a category, the level at which the term is 1 rather than 0.
    position : among the columns of the first cohort's X.
    """

    column: str
    position: int
    coefficients: tuple[float, ...]
    mean: float = 0.0
    sd: float = 1.0
    fill: float | None = None
    level: str | None = None
    label: str = ""


@dataclass(frozen=True)
class PanelModel:
    """The linear predictor is the intercept plus each term's coefficient times its value."""

    outcome: str
    target: str
    classes: tuple[Any, ...] | None
    intercepts: tuple[float, ...]
    features: tuple[Term, ...]
    covariates: tuple[Term, ...]
    n_columns: int
    has_offset: bool
    preparation: Preparation
    cutoff: float | None = None  # the probability from which the positive class is predicted

    @classmethod
    def of(cls, result: Result, features: Ints, fixed: Floats, coef: Floats) -> PanelModel:
        """From coefficients in the data's units: those of `fixed` include the study's blocks."""
        whole = result.require_data("panel()")
        data = whole.only(features).with_blocks_as_covariates().counted()
        n_covariates = whole.covariates.shape[1]
        # A new sample belongs to none of the blocks, so it gets their average.
        block_shares = np.average(data.covariates[:, n_covariates:], 0, data.row_weights)
        intercepts = fixed[:, 0] + fixed[:, 1 + n_covariates :] @ block_shares

        gaps = np.zeros(data.X.shape, dtype=bool) if data.gaps is None else data.gaps
        fills = fill_values(data.X, gaps, data.impute)
        means = np.average(data.X, axis=0, weights=data.weights)
        sds = weighted_sd(data.X, data.weights)
        terms = tuple(
            Term(
                column=name,
                position=result.columns.index(name),
                coefficients=tuple(coef[:, j].tolist()),
                mean=float(means[j]),
                sd=float(sds[j]),
                fill=None if result.settings["impute"] is None else float(fills[j]),
                label=result.given_labels[features[j]] if result.given_labels else "",
            )
            for j, name in enumerate(data.names)
        )
        covariates = _covariate_terms(result, fixed[:, 1 : 1 + n_covariates])
        return cls(
            outcome=data.family,
            target=data.target,
            classes=data.class_values or data.classes,
            intercepts=tuple(intercepts.tolist()),
            features=terms,
            covariates=covariates,
            n_columns=len(result.columns),
            has_offset=data.offset is not None,
            preparation=result.preparation.only(term.column for term in terms + covariates),
        )

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.features + self.covariates

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(term.column for term in self.terms))

    def probabilities(self, eta: Floats) -> Floats:
        """Rows × classes."""
        if len(eta) == 1:
            return np.column_stack([expit(-eta[0]), expit(eta[0])])
        return softmax(eta, axis=0).T

    def expectation(self, eta: Floats) -> np.ndarray:
        """The likeliest class, the expected number or count, or the log of the relative hazard."""
        if self.cutoff is not None:
            return np.array(self.classes)[(expit(eta[0]) >= self.cutoff).astype(int)]
        if self.classes is not None:
            likeliest = np.array(self.classes)[self.probabilities(eta).argmax(axis=1)]
            is_unknown = np.isnan(eta[0])
            if is_unknown.any():
                return np.where(is_unknown, None, likeliest.astype(object))  # type: ignore[call-overload]
            return likeliest
        return np.exp(eta[0]) if self.outcome == "counts" else eta[0]

    def prediction_table(self, eta: Floats, index: pd.Index) -> pd.DataFrame:
        if self.outcome == "survival":
            return pd.DataFrame({"risk score": eta[0], "hazard ratio": np.exp(eta[0])}, index)
        table = pd.DataFrame({"predicted": self.expectation(eta)}, index)
        if self.classes is not None:
            table[[f"probability of {name}" for name in self.classes]] = self.probabilities(eta)
        if self.outcome == "binary":
            table[f"log odds of {self.classes[1] if self.classes else ''}"] = eta[0]
        return table

    def observed(self, data: Dataset, rows: Ints, eta: Floats) -> Observed:
        """These rows' outcomes, beside their predictors with the offset added."""
        return Observed(
            ids=None if data.ids is None else tuple(data.ids[row] for row in rows),
            rows=rows,
            y=data.y[rows],
            event=None if data.event is None else data.event[rows],
            weights=data.row_weights[rows],
            eta=eta if data.offset is None else eta + data.offset[rows],
        )


def _covariate_terms(result: Result, coef: Floats) -> tuple[Term, ...]:
    """A term for each number, and for each level of a category: its first has no effect."""
    data = result.require_data("panel()")
    by_name = dict(zip(data.covariate_names, coef.T.tolist(), strict=True))
    terms = []
    for position in np.flatnonzero(~result.candidates).tolist():
        name = result.columns[position]
        base = Term(name, position, (0.0,) * len(coef))
        if name in by_name:
            values = data.covariates[:, data.covariate_names.index(name)]
            spread = {"mean": float(values.mean()), "sd": float(values.std())}
            terms.append(replace(base, coefficients=tuple(by_name[name]), **spread))  # type: ignore[arg-type]
            continue
        if data.covariate_levels is None:
            raise ValueError(
                f"This archive does not hold the levels of the covariate {name!r}, which a panel "
                "needs. Fit the analysis again."
            )
        for level in data.covariate_levels[name]:
            coefficients = tuple(by_name.get(f"{name}={level}", base.coefficients))
            terms.append(replace(base, coefficients=coefficients, level=level))
    return tuple(terms)

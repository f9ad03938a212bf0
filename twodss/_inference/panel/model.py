"""A panel's model as plain numbers. `samples.py` reads new samples for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from ..._core.data import weighted_sd
from ..._core.gaps import fill_values
from ..._core.linear import with_intercept
from ..._core.preparation import Preparation
from ..._core.typing import Floats, Ints
from ..._method.result import Result
from .index import Coefficients
from .overlap import Checksums
from .risk import AbsoluteRisk
from .sites import Adjusters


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
    """The linear predictor is the intercept plus each term's coefficient times its value.

    Attributes
    ----------
    cutoff : the probability from which the positive class is predicted, if one was chosen.
    covariates_alone : the covariates' own model: its intercepts, and then a row of coefficients
        for each of `covariates`.

    The fields after `preparation` are None in a panel of version 1.
    """

    outcome: str
    target: str
    classes: tuple[Any, ...] | None
    intercepts: tuple[float, ...]
    features: tuple[Term, ...]
    covariates: tuple[Term, ...]
    n_columns: int
    has_offset: bool
    preparation: Preparation
    cutoff: float | None = None
    covariates_alone: tuple[tuple[float, ...], ...] | None = None
    absolute_risk: AbsoluteRisk | None = None
    checksums: Checksums | None = None

    @classmethod
    def of(
        cls, result: Result, fitted: Coefficients, alone: Floats, adjusters: Adjusters
    ) -> PanelModel:
        """From coefficients in the data's units. `alone` has those of the adjusters' own model."""
        features, fixed, coef, _ = fitted
        data = result.require_data("panel()").only(features).counted()
        fixed = adjusters.for_new_samples(fixed)
        alone = adjusters.for_new_samples(alone)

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
        covariates = _covariate_terms(result, fixed, adjusters.site_covariates)
        own_terms = _covariate_terms(result, alone, adjusters.site_covariates)
        own_model = (tuple(alone[:, 0].tolist()), *(term.coefficients for term in own_terms))
        model = cls(
            outcome=data.family,
            target=data.target,
            classes=data.class_values or data.classes,
            intercepts=tuple(fixed[:, 0].tolist()),
            features=terms,
            covariates=covariates,
            n_columns=len(result.columns),
            has_offset=data.offset is not None,
            preparation=result.preparation.only(term.column for term in terms + covariates),
            covariates_alone=own_model if covariates else None,
        )
        return replace(model, checksums=Checksums.of(model.standardised(data.X)))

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

    def standardised(self, values: Floats) -> Floats:
        """The features among these values of the terms, on the first cohort's scale."""
        means = np.array([term.mean for term in self.features])
        sds = np.array([term.sd or 1.0 for term in self.features])
        return (values[:, : len(self.features)] - means) / sds

    def without_features(self, values: Floats) -> Floats | None:
        """The linear predictors of the covariates' own model, from the values of the terms."""
        if self.covariates_alone is None:
            return None
        covariates = with_intercept(values[:, len(self.features) :])
        return (covariates @ np.array(self.covariates_alone)).T

    def class_codes(self, eta: Floats) -> Ints:
        """The predicted classes, as positions among `classes`."""
        probabilities = self.probabilities(eta)
        if self.cutoff is None:
            return probabilities.argmax(axis=1)
        return (probabilities[:, 1] >= self.cutoff).astype(int)


def _covariate_terms(result: Result, fixed: Floats, left_out: tuple[str, ...]) -> tuple[Term, ...]:
    """A term for each number, and for each level of a category: its first has no effect."""
    data = result.require_data("panel()")
    coef = fixed[:, 1 : 1 + len(data.covariate_names)]
    by_name = dict(zip(data.covariate_names, coef.T.tolist(), strict=True))
    terms = []
    for position in np.flatnonzero(~result.candidates).tolist():
        name = result.columns[position]
        if name in left_out:
            continue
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

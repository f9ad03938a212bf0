"""From new samples to a panel's linear predictors. Every way to predict or validate starts here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core import scales
from ..._core.columns import match_labels, named_frame
from ..._core.new_samples import NewSamples, Route, warn_of_empty_columns
from ..._core.notes import Note, warn
from ..._core.reasons import Reasons
from ..._core.scales import FEWEST_FOR_A_SPREAD, Scales
from ..._core.text import count, listing
from ..._core.typing import Floats, Mask
from .model import PanelModel, Term


@dataclass(frozen=True, eq=False)
class Predictors:
    """`eta` is predictors × samples, without any offset. It is NaN where there is a reason.

    `values` is samples × the model's terms: prepared and imputed, but never rescaled.
    """

    eta: Floats
    reasons: Reasons
    values: Floats

    @property
    def index(self) -> pd.Index:
        return self.reasons.index


def linear_predictors(
    model: PanelModel, X: Any, rescale: bool = False, prepared: bool | None = None
) -> Predictors:
    """Prepare X as the first cohort was prepared, and apply the model."""
    positions = {term.column: term.position for term in model.terms}
    covariates = [term.column for term in model.covariates]
    frame = named_frame(X, positions, model.n_columns, covariates, model.preparation)
    known = {term.column: (term.mean, term.sd) for term in model.terms if term.level is None}
    categories = {term.column for term in model.terms if term.level is not None}
    route = Route(model.columns, model.preparation, known, categories)
    new = route.prepare(frame, prepared, trust_scale=not rescale)

    reasons = new.reasons
    features = new.values[[term.column for term in model.features]].to_numpy(dtype=float)
    fills = np.array([term.fill for term in model.features], dtype=float)
    is_missing = np.isnan(features)
    cure = " (to impute them, fit the analysis with impute='median')"
    reasons.add_cells(is_missing & np.isnan(fills), model.columns, "missing values in", cure)
    covariate_values = [_covariate_values(new, term, model) for term in model.covariates]
    reasons.report()

    usable = ~reasons.failed
    _warn_of_imputation(new, model, usable)
    _check_covariate_scales(new.values[usable], model)
    as_given = np.column_stack([np.where(is_missing, fills, features), *covariate_values])
    if rescale:
        features = _rescaled(features, usable, _scales(model.features))
    else:
        _check_feature_scales(features[usable], reasons.index[usable], model)
    values = np.column_stack([np.where(is_missing, fills, features), *covariate_values])
    eta = values @ np.array([term.coefficients for term in model.terms]) + model.intercepts
    eta[~usable] = np.nan
    return Predictors(eta.T, reasons, as_given)


def _scales(terms: Sequence[Term]) -> Scales:
    return Scales.of({term.column: (term.mean, term.sd) for term in terms})


def _covariate_values(new: NewSamples, term: Term, model: PanelModel) -> Floats:
    """The term's column of the design matrix. A missing or unknown value gives its row a reason."""
    column = new.values[term.column]
    is_missing = column.isna().to_numpy()
    new.reasons.add(is_missing, f"the covariate {term.column!r} is missing")
    if term.level is None:
        return column.to_numpy(dtype=float)
    levels = [str(other.level) for other in model.covariates if other.column == term.column]
    labels = np.array([str(value) for value in column], dtype=object)
    known = match_labels(set(labels), levels)
    for label in set(labels[~is_missing]).difference(known):
        text = (
            f"the covariate {term.column!r} has the level {label!r}, which the panel has not seen "
            f"(it knows {listing(levels, 10)})"
        )
        new.reasons.add(labels == label, text)
    return np.array([known.get(label) == term.level for label in labels], dtype=float)


def _warn_of_imputation(new: NewSamples, model: PanelModel, usable: Mask) -> None:
    unmeasured = new.unmeasured.loc[usable, [term.column for term in model.features]]
    warn_of_empty_columns(unmeasured)
    samples = unmeasured.index[unmeasured.all(axis=1)]
    if len(samples):
        clause = f"Every feature of the panel is missing in {count(len(samples), 'new sample')}"
        advice = "These predictions rest on imputed values alone."
        warn(Note.listing_samples("data", clause, samples, advice))


def _check_feature_scales(values: Floats, index: pd.Index, model: PanelModel) -> None:
    first = _scales(model.features)
    z = first.z_scores(values)
    cure = "Give the values in the units of the first cohort."
    if model.preparation.steps:
        cure = f"Give raw values, since the panel prepares them itself ({model.preparation})."
    names = pd.Index(first.names)[scales.columns_off_scale(z)]
    samples = index[scales.rows_off_scale(z)]
    if len(names):
        text = (
            f"The new values of {listing(names)} are on a different scale from those that the "
            f"panel was fitted on, so its predictions may be far off. {cure} For a whole cohort "
            "from another platform, use rescale=True."
        )
        warn(Note("data", text, features=tuple(names)))
    elif len(samples):
        clause = f"The values of {count(len(samples), 'new sample')} are on a different scale"
        warn(Note.listing_samples("data", clause, samples, cure))


def _check_covariate_scales(values: pd.DataFrame, model: PanelModel) -> None:
    first = _scales([term for term in model.covariates if term.level is None])
    if not first.names:
        return
    z = first.z_scores(values[list(first.names)].to_numpy(dtype=float))
    for j in np.flatnonzero(scales.covariates_off_scale(z)).tolist():
        text = (
            f"The covariate {first.names[j]!r} is on a different scale from the first cohort's, "
            f"where its mean was {first.means[j]:.3g} and its standard deviation "
            f"{first.sds[j]:.3g}. Check its units: covariates are never rescaled."
        )
        warn(Note("data", text))


def _rescaled(values: Floats, usable: Mask, first: Scales) -> Floats:
    """Give each feature the first cohort's mean and standard deviation."""
    cohort = np.ma.masked_invalid(values[usable])
    if len(cohort) < FEWEST_FOR_A_SPREAD:
        raise ValueError(
            f"Rescaling uses a cohort's own means and standard deviations, which needs at least "
            f"{FEWEST_FOR_A_SPREAD} samples, and there are {len(cohort)}."
        )
    varies = np.ma.filled(cohort.max(axis=0) > cohort.min(axis=0), False)
    spreads = np.where(varies, cohort.std(axis=0).filled(1.0), np.inf)
    return first.means + first.sds * (values - cohort.mean(axis=0).filled(0.0)) / spreads

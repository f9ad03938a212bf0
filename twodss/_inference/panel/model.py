"""A panel's model as plain numbers, and how it reads new samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from ..._core.annotated import anndata_frame, is_anndata
from ..._core.data import Dataset, weighted_sd
from ..._core.gaps import fill_values
from ..._core.notes import Note, warn
from ..._core.preparation import Preparation
from ..._core.text import count, listing
from ..._core.typing import Floats, Ints
from ..._core.validation import as_frame, numbers
from ..._method.result import Result
from .observed import Observed

# Values are on plainly another scale if most features' typical values lie this many standard
# deviations from the first cohort's mean, or one feature's lies this many. Or if the spreads
# differ by this factor. Cohorts from other laboratories stay below all three.
_MOST_FEATURES_OFF = 4.0
_ONE_FEATURE_OFF = 10.0
_SPREAD_RATIO = 5.0
_FEWEST_FOR_A_SPREAD = 8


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

    def linear_predictor(self, X: Any, rescale: bool) -> tuple[Floats, pd.Index]:
        """Predictors × rows, without any offset; and the rows' index."""
        frame = self.preparation.apply(self._named(X), self.columns)
        values = self._feature_values(frame, rescale)
        covariates = [self._covariate_values(frame[term.column], term) for term in self.covariates]
        coef = np.array([term.coefficients for term in self.terms])
        eta = np.column_stack([values, *covariates]) @ coef + self.intercepts
        return eta.T, frame.index

    def _named(self, X: Any) -> pd.DataFrame:
        if is_anndata(X):
            X = anndata_frame(X, [term.column for term in self.covariates])
        elif not isinstance(X, pd.DataFrame) and hasattr(X, "to_pandas"):
            X = X.to_pandas()
        if isinstance(X, pd.Series | dict):  # one sample
            X = pd.DataFrame([X]).infer_objects()
        if isinstance(X, pd.DataFrame) and not len(X):
            raise ValueError("The new samples have no rows.")
        if isinstance(X, pd.DataFrame) and not X.columns.equals(pd.RangeIndex(X.shape[1])):
            # Numbered columns were x0, x1, … in the analysis, and a subset keeps its numbers.
            numbered = {term.position: term.column for term in self.terms}
            is_numbered = all(name == f"x{position}" for position, name in numbered.items())
            return X.rename(columns=numbered) if is_numbered else X
        frame = as_frame(np.atleast_2d(X) if np.ndim(X) == 1 else X)[0]
        if frame.shape[1] != self.n_columns:
            raise ValueError(
                f"Without names, X must have all {count(self.n_columns, 'column')} of the analysis "
                f"in their order, but it has {frame.shape[1]:,}. Or pass a DataFrame with the "
                f"panel's columns: {listing(self.columns)}."
            )
        names = {f"x{term.position}": term.column for term in self.terms}
        return frame[list(names)].rename(columns=names)

    def _feature_values(self, frame: pd.DataFrame, rescale: bool) -> Floats:
        names = np.array([term.column for term in self.features], dtype=object)
        values = numbers(frame[list(names)], allow_gaps=True)
        gaps = np.isnan(values)
        fills = np.array([term.fill for term in self.features], dtype=float)
        if (unfilled := gaps.any(axis=0) & np.isnan(fills)).any():
            raise ValueError(
                f"The new samples have missing values in {listing(names[unfilled])}, and the panel "
                "has no way to fill them. Drop those rows, or fit the analysis with impute=."
            )
        if gaps.all(axis=1).any():
            text = f"{count(gaps.all(axis=1).sum(), 'new sample')} lack every value of the panel."
            warn(Note("data", f"{text} Their predictions rest on filled values alone."))
        means = np.array([term.mean for term in self.features])
        sds = np.array([term.sd for term in self.features])
        seen = np.ma.masked_array(values, gaps)
        if rescale:
            values = np.ma.filled(means + sds * _standardized(seen), 0.0)
        else:
            self._check_scale((seen - means) / np.where(sds > 0, sds, np.inf), names)
        return np.where(gaps, fills, values)

    def _check_scale(self, z: np.ma.MaskedArray, names: np.ndarray) -> None:
        distances = np.abs(np.ma.median(z, axis=0).filled(0.0))
        is_off = distances > _MOST_FEATURES_OFF
        has_many = len(z) >= _FEWEST_FOR_A_SPREAD
        if is_off.mean() <= 0.5:
            is_off = distances > _ONE_FEATURE_OFF * (1 if has_many else 10)
        spreads = z.std(axis=0).filled(1.0)
        is_stretched = (spreads > _SPREAD_RATIO) | (spreads < 1 / _SPREAD_RATIO) & (spreads > 1e-12)
        if has_many and is_stretched.mean() > 0.5:
            is_off |= is_stretched
        if not is_off.any():
            return
        expected = "Give the values in the units of the first cohort"
        if self.preparation.steps:
            expected = f"Give raw values, since the panel prepares them itself ({self.preparation})"
        text = (
            f"The new values of {listing(names[is_off])} are on a different scale from those that "
            f"the panel was fitted on, so its predictions may be far off. {expected}. For a whole "
            "cohort from another platform, use rescale=True."
        )
        warn(Note("data", text, features=tuple(names[is_off])))

    def _covariate_values(self, column: pd.Series, term: Term) -> Floats:
        if column.isna().any():
            raise ValueError(
                f"The covariate {term.column!r} has missing values. Covariates are never imputed: "
                "fill them in, or drop those rows."
            )
        if term.level is None:
            return numbers(column.to_frame())[:, 0]
        levels = [other.level for other in self.covariates if other.column == term.column]
        text = column.astype(str)
        if not text.isin(levels).all():
            raise ValueError(
                f"The covariate {term.column!r} has the level "
                f"{listing(text[~text.isin(levels)].unique())}, which the panel has not seen. It "
                f"knows {listing(levels, 10)}."
            )
        return (text == term.level).to_numpy(dtype=float)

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
            return np.array(self.classes)[self.probabilities(eta).argmax(axis=1)]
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


def _standardized(values: np.ma.MaskedArray) -> np.ma.MaskedArray:
    if len(values) < _FEWEST_FOR_A_SPREAD:
        raise ValueError(
            f"Rescaling takes a cohort's own means and spreads, which needs {_FEWEST_FOR_A_SPREAD} "
            f"samples or more, and there are {len(values)}."
        )
    deviations = values - values.mean(axis=0)
    varies = np.ma.filled(values.max(axis=0) > values.min(axis=0), False)
    return deviations / np.where(varies, np.ma.filled(values.std(axis=0), 1.0), np.inf)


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

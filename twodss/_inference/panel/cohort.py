"""A panel's predictions in samples that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.annotated import unpack
from ..._core.cards import Card, Readable
from ..._core.data import Dataset
from ..._core.notes import recorded
from ..._core.sampling import Purpose, stream
from ..._core.text import count, listing, signed
from ..._core.typing import Floats
from ..._core.validation import Checked, check_X
from ..._families import FAMILIES, family_of
from ..._families.base import read_weights
from ..heldout.scoring import chance_score, widened
from .model import PanelModel
from .observed import Observed
from .samples import linear_predictors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESAMPLES = 1000  # fixes the interval's ends to a tenth of a standard error


@dataclass(frozen=True, eq=False, repr=False)
class CohortValidation(Readable):
    """The result of `Panel.validate`.

    Attributes
    ----------
    score : float
        How well the cohort was predicted, as `measure` says: R², AUC, concordance or share of
        deviance. More is better.
    interval : (float, float)
        Its 95% bootstrap interval, over samples or whole groups.
    baseline : float
        The level of chance.
    predictions, table : DataFrame
        For each sample, what was observed and what was predicted.
    """

    score: float
    interval: tuple[float, float]
    baseline: float
    measure: str
    _model: PanelModel
    _observed: Observed

    @property
    def predictions(self) -> pd.DataFrame:
        return prediction_table(self._model, self._observed)

    table = predictions

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw ROC and calibration curves, observed against predicted, or survival by risk group.

        Given one Axes, classes get the ROC curve alone.
        """
        return plot_predictions(ax, self._model, self._observed, self._figures())

    def _figures(self) -> str:
        return figures(self.measure, self.score, self.interval)

    def _conclusion(self) -> str:
        cohort = f"the {count(len(self._observed.y), 'sample')} of another cohort"
        if self.interval[0] > self.baseline:
            return f"The panel predicts {cohort}: {self._figures()}."
        return f"There is no clear evidence that the panel predicts {cohort}: {self._figures()}."

    def _card(self) -> Card:
        text = [f"Chance gives {signed(self.baseline)}."]
        observed = self._observed
        if self._model.outcome in ("numeric", "counts") and self.score < 0 < np.ptp(observed.eta):
            correlation = np.corrcoef(observed.y, observed.eta[0])[0, 1]
            text.append(
                "This score also counts a shift in level or scale. The predictions' correlation "
                f"with y is {signed(correlation)}: see plot()."
            )
        return Card(self._conclusion(), (), text)


def figures(measure: str, score: float, interval: tuple[float, float]) -> str:
    text = f"{measure} = {signed(score)}"
    if np.isfinite(interval).all():
        text += f" (95% interval {signed(interval[0])} to {signed(interval[1])})"
    return text


def prediction_table(model: PanelModel, observed: Observed) -> pd.DataFrame:
    outcome: dict[str, Any] = {"observed": observed.y}
    if model.classes is not None:
        outcome = {"observed": np.array(model.classes)[observed.y.astype(int)]}
    if observed.event is not None:
        outcome = {"time": observed.y, "event": observed.event.astype(bool)}
    predicted = model.prediction_table(observed.eta, observed.index)
    return pd.concat([pd.DataFrame(outcome, observed.index), predicted], axis=1)


def plot_predictions(ax: Axes | None, model: PanelModel, observed: Observed, title: str) -> Axes:
    from ..._plots import predictions

    y = observed.y
    weights = observed.weights
    if model.classes is not None:
        probabilities = model.probabilities(observed.eta)
        names = [str(name) for name in model.classes]
        return predictions.draw_classes(ax, y, probabilities, weights, names, title)
    if observed.event is not None:
        risk = observed.eta[0]
        return predictions.draw_risk_groups(
            ax, y, observed.event, risk, weights, model.target, title
        )
    return predictions.draw_observed(ax, y, model.expectation(observed.eta), model.target, title)


def validate_cohort(
    model: PanelModel, X: Any, y: Any, rescale: bool, by_row: dict[str, Any], prepared: bool | None
) -> CohortValidation:
    """`by_row` holds the groups, strata, weights and offset, as `fit` takes them."""
    X, y, by_row = unpack(X, y, [term.column for term in model.covariates], by_row)
    predictors = linear_predictors(model, X, rescale, prepared)
    eta = predictors.eta
    index = predictors.index
    placeholder = np.zeros((len(index), 1))
    rows = pd.DataFrame(placeholder, index) if isinstance(X, pd.DataFrame) else placeholder
    checked = check_X(rows, groups=by_row["groups"], strata=by_row["strata"])
    data = _with_outcome(checked, model, y, by_row)
    if predictors.reasons.failed.any():
        data = replace(data, weights=data.row_weights * ~predictors.reasons.failed)
    counted = np.flatnonzero(data.row_weights)
    family = family_of(data)
    score = family.take(counted).score(eta[:, counted])
    interval = widened(_bootstrap_interval(data, eta), score, family)
    observed = model.observed(data, counted, eta[:, counted])
    return CohortValidation(
        score, interval, chance_score(family), family.score_name, model, observed
    )


def _with_outcome(checked: Checked, model: PanelModel, y: Any, by_row: dict[str, Any]) -> Dataset:
    kind = FAMILIES[model.outcome]
    if model.classes is not None and checked.column("y", y).nunique() < 2:
        raise ValueError("This cohort has one class only, and so no score. Use predict_proba().")
    outcome = kind.encode(y, checked.column)
    if model.classes is not None:
        codes = [_code_of(value, model) for value in outcome["class_values"]]
        outcome["y"] = np.array(codes, dtype=float)[outcome["y"].astype(int)]
        outcome["classes"] = tuple(map(str, model.classes))
    if by_row["sample_weight"] is not None:
        outcome["weights"] = read_weights(by_row["sample_weight"], checked.column)
    if by_row["offset"] is not None:
        outcome["offset"] = kind.read_offset(by_row["offset"], checked.column)
    elif model.has_offset:
        raise ValueError("The panel was fitted with an offset. Give this cohort's as offset= too.")
    return replace(checked.data, family=kind.name, **outcome)


def _code_of(value: Any, model: PanelModel) -> int:
    for code, known in enumerate(model.classes or ()):
        if value == known or str(value) == str(known):
            return code
    raise ValueError(
        f"y has the class {value!r}, and the panel knows only {listing(model.classes or ())}. "
        "Rename the classes, or leave those samples out."
    )


def _bootstrap_interval(data: Dataset, eta: Floats) -> tuple[float, float]:
    """Efron's percentile interval. A resample is a set of weights: how often each unit is drawn."""
    family = family_of(data)
    units = np.arange(len(data.y)) if data.study.groups is None else data.study.groups
    n_units = units.max() + 1
    rng = stream(0, Purpose.FOLDS, 2)  # the same cohort always gets the same interval
    scores = []
    with recorded():
        for times_drawn in rng.multinomial(n_units, np.full(n_units, 1 / n_units), _RESAMPLES):
            weights = data.row_weights * times_drawn[units]
            rows = np.flatnonzero(weights)
            if rows.size and (data.event is not None or np.ptp(data.y[rows]) > 0):
                scores.append(replace(family, weights=weights).take(rows).score(eta[:, rows]))
        low, high = np.nanpercentile(scores or [np.nan], [2.5, 97.5])
    return float(low), float(high)

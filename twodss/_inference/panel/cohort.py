"""A panel's performance in another cohort."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.annotated import unpack
from ..._core.cards import Card, Readable
from ..._core.data import Dataset
from ..._core.notes import Note, warn
from ..._core.text import count, listing, signed
from ..._core.typing import Floats
from ..._core.validation import Checked, check_X
from ..._families import FAMILIES, family_of
from ..._families.base import read_weights
from ..heldout.scoring import (
    Performance,
    chance_score,
    cohort_jackknife,
    cohort_score,
    holds_within,
)
from .metrics import Row, assessment_of, metrics_frame
from .metrics.table import figures, performance_rows, with_interval
from .model import PanelModel
from .observed import Observed
from .outputs import output_of
from .samples import linear_predictors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNKNOWN = Performance(math.nan, (math.nan, math.nan), math.nan, (math.nan, math.nan), math.nan, 0)


def lacking(what: str) -> str:
    """The one line that a panel of version 1 gives when it is asked for more."""
    return f"This panel is of version 1 and lacks {what}. Make it again with analysis.panel()."


@dataclass(frozen=True, eq=False, repr=False)
class CohortValidation(Readable):
    """The result of `Panel.validate`.

    All intervals are at 95%, from a jackknife over samples or whole groups.

    Attributes
    ----------
    score : float
        The panel's performance in this cohort. Higher is better.
    measure : str
        What `score` is: R², AUC, concordance or share of deviance.
    interval : (float, float)
        The interval of `score`.
    baseline : float
        The performance that chance gives.
    gain : float
        `score` minus the performance of the covariates' own model from the first cohort, or minus
        `baseline` if the panel has no covariates.
    gain_interval : (float, float)
        The paired interval of `gain`.
    predicts : bool
        Whether `gain_interval` lies above 0 and `interval` above chance. It is False if the
        cohort overlaps with the first, or if the gain comes from differences between its batches.
    n_overlapping : int
        How many of the samples were recognised as the first cohort's.
    metrics : DataFrame
        What a paper reports, with the columns `estimate`, `low` and `high`. docs/panel.md lists
        the rows for each outcome.
    predictions, table : DataFrame
        For each sample, what was observed and what was predicted.
    """

    score: float
    interval: tuple[float, float]
    baseline: float
    measure: str
    _model: PanelModel
    _observed: Observed
    _performance: Performance = _UNKNOWN
    _holds_within_batches: bool = True
    n_overlapping: int = 0

    @property
    def _lacks_reference(self) -> bool:
        return bool(self._model.covariates) and self._model.covariates_alone is None

    def _known_performance(self) -> Performance:
        if not self._lacks_reference:
            return self._performance
        warn(Note("archive", lacking("the covariates' own model, so the gain is unknown")))
        return _UNKNOWN

    @property
    def gain(self) -> float:
        return self._known_performance().gain

    @property
    def gain_interval(self) -> tuple[float, float]:
        return self._known_performance().gain_interval

    @property
    def _has_gain(self) -> bool:
        return self._performance.gain_interval[0] > 1e-9 and self.interval[0] > self.baseline

    @property
    def predicts(self) -> bool:
        is_valid = not self.n_overlapping and not self._lacks_reference
        return is_valid and self._has_gain and self._holds_within_batches

    @cached_property
    def _rows(self) -> tuple[Row, ...]:
        reference = "covariates" if self._model.covariates else "chance"
        main = performance_rows(
            self.measure, self._performance, None if self._lacks_reference else reference
        )
        jackknife = cohort_jackknife(len(self._observed.y), self._observed.groups)
        return assessment_of(self._model).rows(self._observed, jackknife, main)

    @property
    def metrics(self) -> pd.DataFrame:
        return metrics_frame(self._rows)

    @property
    def predictions(self) -> pd.DataFrame:
        return output_of(self._model).beside(self._observed)

    table = predictions

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the predictions against what was observed.

        Classes get ROC and calibration curves, and two classes a decision curve too. Survival gets
        Kaplan–Meier curves of the risk groups and a calibration curve. Numbers and counts get a
        scatter plot. Given an Axes, only the first of these subplots is drawn.
        """
        return assessment_of(self._model).plot(self._observed, self._title(), ax)

    def _draw(self, figure: Figure) -> Figure:
        return assessment_of(self._model).draw(self._observed, self._title(), figure)

    def _figures(self) -> str:
        return figures(self.measure, self.score, self.interval)

    def _title(self) -> str:
        where = "Overlapping cohort" if self.n_overlapping else "Another cohort"
        return f"{where}: {self._figures()}"

    def _conclusion(self) -> str:
        samples = count(len(self._observed.y), "sample")
        numbers = self._figures()
        if self.n_overlapping:
            return (
                f"This is not an independent validation: {self.n_overlapping:,} of the {samples} "
                f"belong to the first cohort, which inflates the result, {numbers}."
            )
        cohort = f"the {samples} of another cohort"
        if self._lacks_reference:
            return f"In {cohort}, {numbers}. That may be due to the covariates alone."
        claim = f"the panel predicts {cohort}"
        if self._model.covariates:
            performance = self._performance
            claim = f"the panel adds to the covariates in {cohort}"
            numbers += (
                f", against {signed(performance.reference)} for the covariates alone, a gain of "
                f"{with_interval(performance.gain, performance.gain_interval)}"
            )
        if self.predicts:
            return f"T{claim[1:]}: {numbers}."
        text = f"There is no clear evidence that {claim}: {numbers}."
        if self._has_gain:
            text += " Differences between its batches may explain the gain."
        return text

    def _notes(self) -> list[str]:
        model = self._model
        observed = self._observed
        notes = [f"Chance gives {signed(self.baseline)}."]
        is_amount = model.classes is None and observed.event is None
        if is_amount and self.score < 0 < np.ptp(observed.eta):
            correlation = np.corrcoef(observed.y, observed.eta[0])[0, 1]
            notes.append(
                f"The {self.measure} also counts a shift in level or scale. The predictions' "
                f"correlation with y is {signed(correlation)}: see plot()."
            )
        if self._lacks_reference:
            notes.append(lacking("the covariates' own model"))
        if observed.event is not None and model.absolute_risk is None:
            notes.append(lacking("a baseline hazard and fixed risk groups"))
        if model.checksums is None:
            notes.append(
                "This panel has no checksums, so an overlap of cohorts would go unnoticed."
            )
        return notes

    def _metrics_card(self) -> Card:
        assessment = assessment_of(self._model)
        title = f"Performance in another cohort of {assessment.describe(self._rows)}"
        return assessment.card(self._rows, title, self._notes())

    def _card(self) -> Card:
        return self._metrics_card()._replace(title=self._conclusion())


def validate_cohort(
    model: PanelModel,
    X: Any,
    y: Any,
    by_row: dict[str, Any],
    rescale: bool,
    prepared: bool | None,
    time: float | None,
) -> CohortValidation:
    """`by_row` holds the groups, strata, weights and offset, as `fit` takes them."""
    X, y, by_row = unpack(X, y, [term.column for term in model.covariates], by_row)
    predictors = linear_predictors(model, X, rescale, prepared)
    index = predictors.index
    placeholder = np.zeros((len(index), 1))
    rows = pd.DataFrame(placeholder, index) if isinstance(X, pd.DataFrame) else placeholder
    checked = check_X(rows, groups=by_row["groups"], strata=by_row["strata"])
    data = _with_outcome(checked, model, y, by_row)
    if predictors.reasons.failed.any():
        data = replace(data, weights=data.row_weights * ~predictors.reasons.failed)
    counted = np.flatnonzero(data.row_weights)
    family = family_of(data).take(counted)
    values = predictors.values[counted]
    full = predictors.eta[:, counted]
    bare = model.without_features(values)

    observed = Observed.of(data, counted, full)
    if model.absolute_risk is not None:
        time = model.absolute_risk.time if time is None else time
        risk = model.absolute_risk.risk(observed.eta[0], time)
        observed = replace(observed, risk=risk, time=time)
    performance = cohort_score(family, observed.groups, full, bare)
    holds = True
    if data.study.blocks is not None:
        given = full[:0] if bare is None else bare
        holds = holds_within(data.study.blocks[counted], family, observed.groups, full, given, 1.0)
    return CohortValidation(
        score=performance.score,
        interval=performance.interval,
        baseline=chance_score(family),
        measure=family.score_name,
        _model=model,
        _observed=observed,
        _performance=performance,
        _holds_within_batches=holds,
        n_overlapping=_count_overlap(model, values, index[counted]),
    )


def _count_overlap(model: PanelModel, values: Floats, index: pd.Index) -> int:
    """The number of samples that belong to the first cohort. A warning names them."""
    if model.checksums is None:
        return 0
    samples = index[model.checksums.overlap(model.standardised(values))]
    if len(samples):
        clause = (
            f"The values of {len(samples):,} of these {count(len(index), 'sample')} match those "
            "that the panel was fitted to"
        )
        advice = "An overlap with the first cohort inflates the performance: leave them out."
        warn(Note.listing_samples("design", clause, samples, advice))
    return len(samples)


def _with_outcome(checked: Checked, model: PanelModel, y: Any, by_row: dict[str, Any]) -> Dataset:
    kind = FAMILIES[model.outcome]
    if model.classes is None:
        outcome = kind.encode(y, checked.column)
    else:
        outcome = _encode_classes(checked, model, y)
    if by_row["sample_weight"] is not None:
        outcome["weights"] = read_weights(by_row["sample_weight"], checked.column)
    if by_row["offset"] is not None:
        outcome["offset"] = kind.read_offset(by_row["offset"], checked.column)
    elif model.has_offset:
        raise ValueError("The panel was fitted with an offset. Give this cohort's as offset= too.")
    return replace(checked.data, family=kind.name, **outcome)


def _encode_classes(checked: Checked, model: PanelModel, y: Any) -> dict[str, Any]:
    """Encode y with the first cohort's codes, whichever classes this cohort has."""
    if checked.column("y", y).nunique() < 2:
        raise ValueError(
            "This cohort has one class only, so its performance is undefined. Use predict_proba()."
        )
    outcome = FAMILIES[model.outcome].encode(y, checked.column)
    codes = [_code_of(value, model) for value in outcome["class_values"]]
    outcome["y"] = np.array(codes, dtype=float)[outcome["y"].astype(int)]
    outcome["classes"] = tuple(map(str, model.classes or ()))
    return outcome


def _code_of(value: Any, model: PanelModel) -> int:
    for code, known in enumerate(model.classes or ()):
        if value == known or str(value) == str(known):
            return code
    raise ValueError(
        f"y has the class {value!r}, and the panel knows only {listing(model.classes or ())}. "
        "Rename the classes, or leave those samples out."
    )

"""The panel as its user meets it."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.arguments import check_count
from ..._core.cards import Card, Readable
from ..._core.notes import Note, warn
from ..._core.text import count, signed
from ..._core.typing import Floats
from ..._core.validation import as_column
from ..._families import FAMILIES
from ..._io.output.atomic import replacing
from ..._version import __version__
from ..heldout.jackknife import CROSS_VALIDATION
from . import file, formula
from .cohort import CohortValidation, lacking, validate_cohort
from .cutoff import check_targets, choose_cutoff
from .metrics import Row, assessment_of, metrics_frame
from .metrics.table import figures
from .model import PanelModel, Term
from .observed import Observed
from .outputs import output_of
from .risk import AbsoluteRisk, check_time
from .samples import Predictors, linear_predictors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A cohort's name, its numbers of samples and of cases or events, and then the rest of `by_cohort`.
CohortRow = tuple[Any, int, float, float, float, float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Panel(Readable):
    """The result of `panel`: a small linear model for new samples.

    Its methods take X with the panel's own columns by name, in any order and among any others, or
    an array with all the columns of the analysis. Values come raw: the panel repeats any steps of
    `twodss.preprocessing` or of the command, unless X records that it has been through them.
    Values that look prepared already draw a warning; ``prepared=True`` or ``False`` settles which
    they are. A sample that cannot be predicted gets NaN, or None for a class, and a warning gives
    the reason.

    With ``rescale=True``, each feature is standardised by its mean and standard deviation in X, and
    then given the first cohort's. That suits a whole cohort from another platform, provided that
    its mix of cases is similar.

    Attributes
    ----------
    features : list of str
        The features, from the highest stability score to the lowest.
    table : DataFrame
        Each feature's stability `score`, its joint `coefficient` for one unit and its `weight` for
        one standard deviation. Survival adds the `hazard ratio per SD`. Several classes have a
        coefficient and a weight for every class.
    score : float
        The performance in held-out samples, which took no part in choosing the ranking, the size
        or the shrinkage. Higher is better.
    measure : str
        What `score` is: R², AUC, concordance or share of deviance.
    interval : (float, float)
        The 95% interval of `score`.
    baseline : float
        The held-out performance of the covariates alone, or that of chance if it is higher.
    predicts : bool
        Whether `score` exceeds `baseline` in a one-sided test at about 5%. With ``cohorts=``, the
        predictions must also be related to the outcome within the cohorts.
    metrics : DataFrame
        What a paper reports of the held-out predictions, with the columns `estimate`, `low` and
        `high`. docs/panel.md lists the rows for each outcome.
    by_cohort : DataFrame
        With ``cohorts=``, the performance in each cohort when it was left out (`score`), its
        interval (`low`, `high`), and that of the covariates alone or else of chance (`baseline`).
    cutoff : float or None
        The probability from which `predict` gives the positive class, if `with_cutoff` fixed one.
    predictions : DataFrame
        The held-out predictions. A saved panel does not hold them.
    curve : Series
        The held-out performance at each size. Its maximum is optimistic, as the best of several.
    shrinkage : float
        The ridge penalty on the standardised features.
    """

    model: PanelModel
    shrinkage: float
    jitter_scores: tuple[float, ...]
    measure: str
    score: float
    interval: tuple[float, float]
    baseline: float
    predicts: bool
    has_covariates: bool
    n_samples: int
    sizes: tuple[int, ...]
    scores_by_size: tuple[float, ...]
    held_out: Observed | None = None
    size_was_fixed: bool | None = None
    metric_rows: tuple[Row, ...] = ()
    cohort_rows: tuple[CohortRow, ...] = ()

    @property
    def features(self) -> list[str]:
        return [term.column for term in self.model.features]

    @property
    def classes_(self) -> np.ndarray:
        """The classes in the order of `predict_proba`'s columns. Of two, the positive is second."""
        if self.model.classes is None:
            raise AttributeError("This panel's outcome has no classes.")
        return np.array(self.model.classes)

    @property
    def table(self) -> pd.DataFrame:
        terms = self.model.features
        table = pd.DataFrame({"score": self.jitter_scores}, pd.Index(self.features, name="feature"))
        coef = np.array([term.coefficients for term in terms])
        suffixes = [""] if coef.shape[1] == 1 else [f" {name}" for name in self.classes_]
        table[[f"coefficient{suffix}" for suffix in suffixes]] = coef
        table[[f"weight{suffix}" for suffix in suffixes]] = coef * [[term.sd] for term in terms]
        if self.model.outcome == "survival":
            table["hazard ratio per SD"] = np.exp(table["weight"])
        if any(term.label for term in terms):
            table["label"] = [term.label for term in terms]
        return table

    @property
    def curve(self) -> pd.Series:
        return pd.Series(self.scores_by_size, pd.Index(self.sizes, name="size"), name=self.measure)

    @property
    def predictions(self) -> pd.DataFrame:
        return output_of(self.model).beside(self._observed())

    @property
    def metrics(self) -> pd.DataFrame:
        if not self.metric_rows:
            raise ValueError(lacking("the metrics of its held-out predictions"))
        return metrics_frame(self.metric_rows)

    @property
    def by_cohort(self) -> pd.DataFrame:
        if not self.cohort_rows:
            raise ValueError(
                "This panel's folds were not cohorts. Make it with analysis.panel(cohorts=site)."
            )
        counted = assessment_of(self.model).counted
        columns = ["cohort", "samples", counted, "score", "low", "high", "baseline"]
        table = pd.DataFrame(self.cohort_rows, columns=columns).set_index("cohort")
        return table[[name for name in columns[1:] if name is not None]]

    @property
    def cutoff(self) -> float | None:
        return self.model.cutoff

    def _observed(self) -> Observed:
        if self.held_out is None:
            raise ValueError(
                "This needs the held-out predictions, and this panel was saved without its "
                "samples. Use the panel that analysis.panel() returns, before you save it."
            )
        return self.held_out

    def _predictors(self, X: Any, rescale: bool, offset: Any, prepared: bool | None) -> Predictors:
        predictors = linear_predictors(self.model, X, rescale, prepared)
        eta = predictors.eta
        index = predictors.index
        if offset is not None and not self.model.has_offset:
            raise ValueError("The panel was fitted without an offset. Leave offset out.")
        if offset is not None:
            own_index = index if isinstance(X, pd.DataFrame) else None
            eta = eta + FAMILIES[self.model.outcome].read_offset(
                offset, lambda name, values: as_column(name, values, len(index), own_index)
            )
        elif self.model.has_offset:
            text = "The panel was fitted with an offset. These predictions are for an offset of 0."
            warn(Note("data", text, next_call="Pass offset= for the samples' own."))
        return replace(predictors, eta=eta)

    def decision_function(
        self, X: Any, *, rescale: bool = False, offset: Any = None, prepared: bool | None = None
    ) -> Floats:
        """The linear predictor: higher for a higher y, the positive class or an earlier event.

        Several classes have a column each.
        """
        eta = self._predictors(X, rescale, offset, prepared).eta
        return eta[0] if len(eta) == 1 else eta.T

    def predict(
        self, X: Any, *, rescale: bool = False, offset: Any = None, prepared: bool | None = None
    ) -> np.ndarray:
        """The expected number or count, the class, or for survival the risk score.

        The class is the most probable one, unless `with_cutoff` has fixed a cut-off. A warning
        says so if that rule missed most held-out samples of a rare class.
        """
        self._warn_of_missed_class()
        return output_of(self.model).predict(self._predictors(X, rescale, offset, prepared).eta)

    def _warn_of_missed_class(self) -> None:
        advice = self.metric_rows and assessment_of(self.model).missed_class(self.metrics)
        if advice:
            warn(Note("settings", f"This panel missed a rare class in held-out samples. {advice}"))

    def predict_proba(
        self, X: Any, *, rescale: bool = False, offset: Any = None, prepared: bool | None = None
    ) -> Floats:
        """The probability of each of `classes_`, if they are as common as in the first cohort."""
        if self.model.classes is None:
            raise ValueError("Only classes have probabilities. For this outcome use predict().")
        return self.model.probabilities(self._predictors(X, rescale, offset, prepared).eta)

    def predict_survival(
        self,
        X: Any,
        times: Any,
        *,
        rescale: bool = False,
        offset: Any = None,
        prepared: bool | None = None,
    ) -> Floats:
        """The probability of no event by each time, as an array of samples × times.

        It rests on the first cohort's baseline hazard, and so on its treatment and its mix of
        patients. `times` are in that cohort's units. Any beyond its follow-up draw a warning.
        """
        absolute_risk = self._absolute_risk()
        times = absolute_risk.checked(times)
        return absolute_risk.survival(self._predictors(X, rescale, offset, prepared).eta[0], times)

    def _absolute_risk(self) -> AbsoluteRisk:
        if self.model.outcome != "survival":
            raise ValueError("Only a survival outcome has a risk over time. Use predict().")
        if self.model.absolute_risk is None:
            raise ValueError(lacking("a baseline hazard"))
        return self.model.absolute_risk

    def with_cutoff(
        self, sensitivity: float | None = None, specificity: float | None = None
    ) -> Panel:
        """A copy of a panel for two classes, with a fixed `cutoff` for `predict` and `validate`.

        The cut-off is chosen from the first cohort's held-out predictions, so call this before
        `save`. Only another cohort can show whether the target is met in new samples.

        Parameters
        ----------
        sensitivity, specificity : float, optional
            Give one of them: the share of the cases, or of the controls, to classify correctly.

        Returns
        -------
        Panel
        """
        if self.model.outcome != "binary":
            raise ValueError("A cut-off needs an outcome of two classes, and this is not one.")
        check_targets(sensitivity, specificity)
        if not self.metric_rows:
            raise ValueError(lacking("what is needed to choose a cut-off"))
        observed = self._observed()
        probability = self.model.probabilities(observed.eta)[:, 1]
        cutoff = choose_cutoff(observed, probability, sensitivity, specificity)
        model = replace(self.model, cutoff=cutoff)
        at_cutoff = assessment_of(model).further_rows(observed, CROSS_VALIDATION)
        rows = (*self.metric_rows[: -len(at_cutoff)], *at_cutoff)
        return replace(self, model=model, metric_rows=rows)

    def validate(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        strata: Any = None,
        *,
        rescale: bool = False,
        sample_weight: Any = None,
        offset: Any = None,
        prepared: bool | None = None,
        time: float | None = None,
    ) -> CohortValidation:
        """Measure the panel's performance in another cohort. Nothing is fitted to that cohort.

        Parameters
        ----------
        X, y, groups, strata, sample_weight, offset
            The other cohort, as `fit` takes the first.
        rescale, prepared
            As for `predict`.
        time : float, optional
            For survival, the time of the Brier score and the calibration. By default the panel's.

        Returns
        -------
        CohortValidation
        """
        time = check_time(time, self.model.outcome == "survival")
        if time is not None:
            self._absolute_risk().checked(time)
        by_row = {
            "groups": groups,
            "strata": strata,
            "sample_weight": sample_weight,
            "offset": offset,
        }
        return validate_cohort(self.model, X, y, by_row, rescale, prepared, time)

    def formula(self, row: int = 2) -> str:
        """The linear predictor for a spreadsheet whose columns A, B, … hold the panel's own.

        Those are the features in order, and then the covariates. Several classes get a line each.
        """
        return formula.formula_text(self.model, check_count("row", row))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the held-out performance against the panel's size."""
        from ..._plots.panel import draw_panel

        chosen = len(self.features), self.score, self.interval
        return draw_panel(ax, self.curve, *chosen, self.baseline, self._baseline_name)

    def plot_cohorts(self, ax: Axes | None = None) -> Axes:
        """Draw `by_cohort` as a forest plot."""
        from ..._plots.panel import draw_forest

        pooled = self.score, *self.interval
        return draw_forest(ax, self.by_cohort, pooled, self.measure, self._baseline_name)

    @property
    def _baseline_name(self) -> str:
        return "covariates alone" if self.has_covariates else "chance"

    def plot_predictions(self, ax: Axes | None = None) -> Axes:
        """Draw the held-out predictions, as `CohortValidation.plot` draws another cohort's."""
        return assessment_of(self.model).plot(self._observed(), f"Held-out {self._figures()}", ax)

    def _draw(self, figure: Figure) -> Figure:
        title = f"Held-out {self._figures()}"
        return assessment_of(self.model).draw(self._observed(), title, figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the panel alone as JSON, for `twodss.load`. It holds no sample's data or id."""
        performance = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name not in ("model", "held_out")
        }
        content = file.to_json(self.model, performance, f"twodss {__version__}")
        with replacing(path) as stream:
            stream.write(content)

    @classmethod
    def _load(cls, path: Path) -> Panel:
        try:
            model, performance = file.from_json(path.read_bytes())
            return cls(model, **performance)
        except ValueError as error:
            raise ValueError(f"{path.name} {error}") from None
        except TypeError:
            raise ValueError(f"{path.name} is damaged: its performance is incomplete.") from None

    def _figures(self) -> str:
        return figures(self.measure, self.score, self.interval)

    def _conclusion(self) -> str:
        panel = f"panel of {count(len(self.features), 'feature')}"
        against = "for the covariates alone" if self.has_covariates else "by chance"
        numbers = f"held-out {self._figures()}, against {signed(self.baseline)} {against}"
        new = "new cohorts" if self.cohort_rows else "new samples"
        what = "adds to the covariates" if self.has_covariates else f"predicts {new}"
        text = f"No evidence that this {panel} {what}: {numbers}."
        if self.predicts:
            text = f"A {panel} {what}: {numbers}."
        if self.cohort_rows and (scores := self.by_cohort["score"]).notna().any():
            text += (
                f" Within the {len(scores):,} cohorts, each left out in turn, the {self.measure} "
                f"ranges from {signed(scores.min())} to {signed(scores.max())}."
            )
        return text

    def _metrics_card(self) -> Card | None:
        if not self.metric_rows:
            return None
        assessment = assessment_of(self.model)
        title = f"Held-out performance in {assessment.describe(self.metric_rows)}"
        notes = []
        if self.cutoff is not None:
            notes.append("The cut-off was chosen on these predictions: confirm it in new samples.")
        return assessment.card(self.metric_rows, title, notes)

    def _methods(self) -> str:
        """For a paper: how the performance was estimated."""
        folds = "each fold"
        if self.cohort_rows:
            folds = f"each of the {len(self.cohort_rows):,} cohorts in turn"
        text = (
            "Its performance was estimated by nested cross-validation, which repeated the ranking "
            f"and the tuning without {folds}. Intervals came from a jackknife."
        )
        if self.cutoff is not None:
            text += f" A cut-off of {self.cutoff:.3g} was chosen from the held-out probabilities."
        if self.model.absolute_risk is not None:
            text += (
                " Absolute risk came from Breslow's baseline hazard, and the Brier score at time "
                f"{self.model.absolute_risk.time:g} was weighted by the inverse probability of "
                "censoring."
            )
        return text

    def _card(self) -> Card:
        model = self.model
        letters = formula.column_letters(model)
        names = ["coefficient"] if len(model.intercepts) == 1 else list(map(str, self.classes_))
        rows = [
            (_name_of(term), letters[term.column], *(f"{b:.3g}" for b in term.coefficients))
            for term in model.terms
        ]
        lines = formula.formulas(model, row=2)
        if len(lines) > 1:
            lines = [f"{name}: {line}" for name, line in zip(names, lines, strict=True)]
        paragraphs = [formula.meaning(model), *lines]
        if metrics := self._metrics_card():
            paragraphs.append(" ".join([f"{metrics.title}: see metrics.", *metrics.paragraphs]))
        return Card(self._conclusion(), rows, paragraphs, ("", "column", *names))


def _name_of(term: Term) -> str:
    if term.level is not None:
        return f"{term.column} = {term.level}"
    return f"{term.label} ({term.column})" if term.label else term.column

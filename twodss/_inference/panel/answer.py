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
from . import file, formula
from .cohort import CohortValidation, figures, plot_predictions, prediction_table, validate_cohort
from .model import PanelModel, Term
from .observed import Observed
from .samples import Predictors, linear_predictors

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Panel(Readable):
    """The result of `panel`: a small linear model for new samples.

    Its methods take X with the panel's own columns by name, in any order and among any others, or
    an array with all the columns of the analysis. Values come raw: the panel repeats any steps of
    `twodss.preprocessing` or of the command, unless X records that it has been through them.
    Values that look prepared already draw a warning; ``prepared=True`` or ``False`` settles which
    they are. A sample that cannot be predicted gets NaN, or None for a class, and a warning gives
    the reason.

    With ``rescale=True`` each feature is first put on the first cohort's scale by X's own mean and
    standard deviation. That suits a whole cohort from another platform with a like mix of cases.

    Attributes
    ----------
    features : list of str
        Best first.
    table : DataFrame
        Each feature's jitter `score`, its `coefficient` for one unit and its `weight` for one
        standard deviation. Several classes have a column of each for every class.
    score : float
        How well held-out samples were predicted, as `measure` says. The ranking, the size and the
        shrinkage were all chosen without them.
    interval : (float, float)
        Its 95% interval.
    baseline : float
        The score of the covariates alone, or the level of chance if that is higher.
    predicts : bool
        Whether the score exceeds that by more than chance would give, one-sided at about 5%.
    predictions : DataFrame
        Those held-out predictions. A saved panel does not hold them.
    curve : Series
        The held-out score at each size. Its highest value flatters, being the best of several.
    shrinkage : float
        The ridge on scaled features: the variance of the jitter that the model withstands best.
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
        if any(term.label for term in terms):
            table["label"] = [term.label for term in terms]
        return table

    @property
    def curve(self) -> pd.Series:
        return pd.Series(self.scores_by_size, pd.Index(self.sizes, name="size"), name=self.measure)

    @property
    def predictions(self) -> pd.DataFrame:
        return prediction_table(self.model, self._observed())

    def _observed(self) -> Observed:
        if self.held_out is None:
            raise ValueError("This panel was saved without its samples, and so their predictions.")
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
        """The expected number or count, the likeliest class, or for survival the risk score."""
        return self.model.expectation(self._predictors(X, rescale, offset, prepared).eta)

    def predict_proba(
        self, X: Any, *, rescale: bool = False, offset: Any = None, prepared: bool | None = None
    ) -> Floats:
        """The probability of each of `classes_`, if they are as common as in the first cohort."""
        if self.model.classes is None:
            raise ValueError("Only classes have probabilities. For this outcome use predict().")
        return self.model.probabilities(self._predictors(X, rescale, offset, prepared).eta)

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
    ) -> CohortValidation:
        """Score the panel in another cohort. The other arguments are those of `fit`."""
        by_row = {"groups": groups, "strata": strata, "sample_weight": sample_weight}
        return validate_cohort(self.model, X, y, rescale, by_row | {"offset": offset}, prepared)

    def formula(self, row: int = 2) -> str:
        """The linear predictor for a spreadsheet whose columns A, B, … hold the panel's own.

        Those are the features in order, and then the covariates. Several classes get a line each.
        """
        return formula.formula_text(self.model, check_count("row", row))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the held-out score against the panel's size."""
        from ..._plots.panel import draw_panel

        chosen = len(self.features), self.score, self.interval
        baseline_name = "covariates alone" if self.has_covariates else "chance"
        return draw_panel(ax, self.curve, *chosen, self.baseline, baseline_name)

    def plot_predictions(self, ax: Axes | None = None) -> Axes:
        """Draw the held-out predictions, as `CohortValidation.plot` draws another cohort's."""
        return plot_predictions(ax, self.model, self._observed(), f"Held-out {self._figures()}")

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
        if self.predicts:
            return f"A {panel} predicts new samples: {numbers}."
        what = "adds to the covariates" if self.has_covariates else "predicts new samples"
        return f"No evidence that this {panel} {what}: {numbers}."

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
        return Card(
            self._conclusion(), rows, [formula.meaning(model), *lines], ("", "column", *names)
        )


def _name_of(term: Term) -> str:
    if term.level is not None:
        return f"{term.column} = {term.level}"
    return f"{term.label} ({term.column})" if term.label else term.column

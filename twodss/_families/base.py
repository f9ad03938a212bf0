"""What depends on the kind of y."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from .._compiled.newton.likelihood import Likelihood
from .._core.data import Dataset, constant_columns
from .._core.study import StudyDesign, indicators
from .._core.text import count, listing
from .._core.typing import Floats, Ints
from .._core.validation import is_numeric
from .objective import Objective
from .survival import is_survival

# Checks that (name, values) hold one value for each row of X, and gives them as a Series.
Column = Callable[[str, Any], pd.Series]


@dataclass(frozen=True, eq=False)
class Refitting:
    """What an unpenalised fit is given.

    Attributes
    ----------
    exog : independent columns, the first of them the intercept.
    notes : sentences for the reader.
    study : the baselines that the fit adjusts for, and the groups that its standard errors count.
    """

    exog: pd.DataFrame
    target: str
    notes: list[str]
    study: StudyDesign

    def noting(self, sentence: str) -> Refitting:
        return replace(self, notes=[*self.notes, sentence])


@dataclass(frozen=True, eq=False)
class Family(Objective):
    """One outcome: its values, its likelihood, and how it is checked, judged and refitted.

    The fields are those of `Dataset`. A linear predictor `eta` has the shape (..., width, n) and
    leaves out the offset, which the family adds.
    """

    name: ClassVar[str]
    score_name: ClassVar[str]
    loss_name: ClassVar[str] = "deviance"
    # What `summary()` reports of one feature, and how `plot_features()` draws it.
    effect_name: ClassVar[str]
    plot_kind: ClassVar[Literal["points", "boxes", "curves"]] = "points"
    # The kind of scikit-learn estimator that can fit y, if there is one.
    estimator_type: ClassVar[Literal["regressor", "classifier"] | None] = None
    # Whether y can vary more than the likelihood allows, so that tests must estimate by how much.
    has_dispersion: ClassVar[bool] = False
    # Whether the likelihood itself gives each of the `strata` a baseline.
    is_stratified: ClassVar[bool] = False

    y: Floats
    classes: tuple[str, ...] | None = None
    event: Floats | None = None
    weights: Floats | None = None
    offset: Floats | None = None
    strata: Ints | None = None

    @classmethod
    @abstractmethod
    def claims(cls, y: Any, column: Column, labels: bool) -> bool:
        """Whether the user's y is of this kind."""

    @classmethod
    @abstractmethod
    def encode(cls, y: Any, column: Column) -> dict[str, Any]:
        """The fields of `Dataset` that hold the user's y, or an error that says what is wrong."""

    @classmethod
    def read_offset(cls, offset: Any, column: Column) -> Floats:
        return _finite("offset", offset, column).to_numpy(copy=True)

    @classmethod
    def of(cls, data: Dataset) -> Self:
        return cls(**{field.name: getattr(data, field.name) for field in fields(cls)})

    def take(self, rows: Ints | slice) -> Self:
        if isinstance(rows, slice) and rows == slice(None):
            return self
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: Any = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)

    @property
    def row_weights(self) -> Floats:
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def row_offset(self) -> Floats:
        return np.zeros(len(self.y)) if self.offset is None else self.offset

    @property
    def size(self) -> float:
        """How much these rows count for as a fold of cross-validation."""
        return float(self.row_weights.sum())

    def balance(self) -> Ints | None:
        """Codes of which every fold and subsample keeps its share."""
        return None

    def within(self, batches: Ints) -> Self:
        """The outcome without the batches' baselines, where those can be subtracted exactly."""
        return self

    @abstractmethod
    def conditional(self, sets: Ints) -> Objective | None:
        """The likelihood of rows compared within sets, which has no baselines to estimate.

        Least squares also needs its columns centred within the sets. None if they are too large.
        """

    def is_exact_within(self, sets: Ints | None) -> bool:
        """Whether `conditional` accounts for all dependence, and needs no sandwich estimator."""
        return False

    def adjusted_for(self, study: StudyDesign) -> tuple[Objective, Floats]:
        """The likelihood that allows for the study's baselines, and the 0/1 columns that it needs.

        A coefficient for each matched pair would double a log odds ratio, so sets are conditioned
        on. Batches are large enough for a coefficient each.
        """
        no_columns = np.zeros((len(self.y), 0))
        if study.baselines is None:
            return self, no_columns
        is_conditioned = study.sets is not None or self.is_stratified
        conditional = self.conditional(study.baselines) if is_conditioned else None
        if conditional is None:
            return self, indicators(study.baselines)[:, 1:]
        return conditional, no_columns

    def likelihood(self) -> Likelihood:
        """The loss as the compiled Newton loop calls it. Least squares has its own solver."""
        raise NotImplementedError

    def from_contrasts(self, coef: Floats) -> Floats:
        """Turn the Newton loop's K × k coefficients into width × k, or k for a width of 1."""
        return coef[0]

    @abstractmethod
    def for_selector(self) -> np.ndarray:
        """y as a selector of the user's own gets it."""

    def dispersion(self, eta: Floats, n_coefficients: int) -> float:
        """How many times more y varies about a fit than the likelihood allows; at least 1."""
        return 1.0

    def held_out(self, eta: Floats, train: Ints, test: Ints) -> Floats:
        """A fold's error in cross-validation, from the predictors of all rows."""
        fold = self.take(test)
        return 2 * fold.loss(eta[..., test]) / fold.size

    @abstractmethod
    def score(self, eta: Floats) -> float:
        """How well eta predicts, as `score_name` says. More is better."""

    @abstractmethod
    def refit(self, task: Refitting) -> Any:
        """The results of statsmodels."""

    def residuals(self, eta: Floats) -> Floats | None:
        """How far each y is from eta, on a scale of even spread. None where no y can be far."""
        return None

    def score_residuals(self, eta: Floats) -> Floats:
        """What stands in for `residuals` where there are none, in the shape of eta."""
        return -self.gradient(eta)


def response(y: Any, column: Column) -> pd.Series:
    """A y of one column, named."""
    if is_survival(y):
        raise ValueError("y holds survival times and events. For those use selector='cox'.")
    values = column("y", y)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).infer_objects()
    if values.dtype.kind == "c":
        raise ValueError("Complex data not supported: y must hold real numbers.")
    return values.rename("y" if values.name is None else str(values.name))


def refuse_constant(values: Floats, y: pd.Series) -> None:
    if constant_columns(values[:, None])[0]:
        raise ValueError(
            f"y is constant (one class or value, {str(y.iloc[0])!r}), so no feature can explain "
            "it. Check that you passed the right column."
        )


def _finite(name: str, given: Any, column: Column) -> pd.Series:
    values = column(name, given)
    if not is_numeric(values):
        raise ValueError(
            f"{name} must hold numbers, but has such as {str(values.iloc[0])!r}. Convert it with "
            "pandas.to_numeric."
        )
    values = values.astype(float)
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"{name} has {count(infinite.sum(), 'infinite value')}, in rows "
            f"{listing(values.index[infinite])}. Drop those rows; the logarithm of 0 is a common "
            "cause."
        )
    return values


def read_weights(given: Any, column: Column) -> Floats | None:
    """The weights, or None if they are all equal.

    Only their ratios matter. They are scaled to add up to Kish's effective sample size, so that a
    gain in log-likelihood means about as much as it does without them.
    """
    if isinstance(given, Real):  # as scikit-learn allows
        if 0 < float(given) < np.inf:
            return None
        raise ValueError(f"sample_weight must be above zero, and one for each row; got {given}.")
    values = _finite("sample_weight", given, column)
    if (negative := values < 0).any():
        raise ValueError(
            f"sample_weight has {count(negative.sum(), 'negative weight')}, in rows "
            f"{listing(values.index[negative])}. A weight of zero leaves a row out."
        )
    if (counted := int(np.count_nonzero(values))) < 3:
        raise ValueError(
            f"sample_weight is zero in all but {count(counted, 'row')}, and selection needs at "
            "least 3. Give more samples a weight above zero."
        )
    weights = values.to_numpy() / values.max()
    return None if weights.min() == 1 else weights * weights.sum() / (weights @ weights)

"""Does the selection predict samples that it has not seen?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._core.arguments import check_count
from .._core.cards import Card, Readable
from .._core.data import Dataset
from .._core.notes import recorded
from .._core.sampling import Purpose, stream
from .._core.text import count
from .._core.typing import Floats, Ints, Mask
from .._families import family_of
from .._method.result import Result
from .._method.tuning import make_splits
from .._run.engine import in_parallel
from .holdout import Split, on_training_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLOCKS, _MOST_ROWS = 20, 10


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Readable):
    """The result of `validate`. It holds no sample's values or ids.

    Attributes
    ----------
    score : float
        How well the held-out samples were predicted, over all folds together.
    measure : str
        What the score is: R², AUC, concordance or share of deviance. More is better.
    baseline : float
        The same for the covariates alone, or else the level of chance if that is higher.
    se : float
        The standard error of `gain`.
    predicts : bool
        Whether the gain is more than chance would give, one-sided at about 5%.
    table : DataFrame
        For each feature, the `share` of the folds that selected it, and whether the analysis of
        all samples has `selected` it. Features that were never selected are left out.
    sizes : ndarray
        The number of features that each fold selected.
    n_replicates : int
        B in each fold.
    """

    score: float
    measure: str
    baseline: float
    se: float
    predicts: bool
    has_covariates: bool
    sizes: Ints
    n_replicates: int
    names: tuple[str, ...]
    labels: tuple[str, ...]
    shares: Floats
    selected: Mask

    @property
    def gain(self) -> float:
        """What the selected features add: `score` less `baseline`."""
        return self.score - self.baseline

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(
            {"share": self.shares, "selected": self.selected}, pd.Index(self.names, name="feature")
        )
        return table if self.labels == self.names else table.assign(label=self.labels)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each feature's share of the folds, under the held-out score."""
        from .._plots import axes
        from .._plots.validation import draw_validation

        table = self.table.assign(label=self.labels).head(20)
        return draw_validation(axes(ax, len(table)), table, len(self.sizes), self._figures())

    def _figures(self) -> str:
        against = "for the covariates alone" if self.has_covariates else "by chance"
        score, baseline = (
            f"{value:z.2f}".replace("-", "−") for value in (self.score, self.baseline)
        )
        return f"{self.measure} = {score}, against {baseline} {against}"

    def _conclusion(self) -> str:
        if self.predicts:
            return f"The selected features predict new samples: held-out {self._figures()}."
        what = "add to the covariates" if self.has_covariates else "predict new samples"
        text = f"There is no clear evidence that the features {what}: held-out {self._figures()}."
        if self.gain > 0 and math.isfinite(self.se):
            text += f" With a standard error of {self.se:.2f}, that gain may be luck."
        return text

    def _card(self) -> Card:
        folds, low, high = len(self.sizes), self.sizes.min(), self.sizes.max()
        rows = [
            (label, f"{round(share * folds)} of {folds}", "yes" if kept else "no")
            for label, share, kept in zip(self.labels, self.shares, self.selected, strict=True)
        ]
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS:] = [(f"and {len(rows) - _MOST_ROWS:,} more", "", "")]
        size = count(high, "feature") if low == high else f"{low:,} to {high:,} features"
        error = f", with a standard error of {self.se:.2f}" if math.isfinite(self.se) else ""
        text = [
            self._conclusion(),
            f"The gain is {self.gain:z.2f}{error}. Each of {folds} folds repeated all tuning and "
            f"selection without its test samples, and selected {size}.",
        ]
        title = f"Validation: held-out {self.measure} = {self.score:z.2f}"
        return Card(title, rows, text, ("feature", "folds", "selected"))


def _fold(result: Result, split: Split, n_replicates: int) -> tuple[Ints, Floats, Floats]:
    """What the training rows select, and the test rows' predictors with that and without."""
    chosen = on_training_rows(result, split, n_replicates).selection.indices
    return chosen, *(split.predict(some)[:, split.test] for some in (chosen, chosen[:0]))  # type: ignore[return-value]


def _splits(cv: Any, data: Dataset, seed: int) -> list[Split]:
    units, what = family_of(data).units(data.groups), "row" if data.groups is None else "group"
    if isinstance(cv, Integral) and int(cv) > len(units):
        raise ValueError(
            f"{cv} folds need more than the {count(len(units), what)} given. Lower cv."
        )
    splits = [Split(data, train, test) for train, test in make_splits(cv, data, seed)]
    for split in splits:
        if np.isin(units.of_row[split.test], units.of_row[split.train]).any():
            raise ValueError(
                f"cv puts a {what} among both the training and the test samples, which would "
                "flatter the score. Give cv as a number, or use a splitter such as GroupKFold."
            )
        if len(split.train) < 3 or len(np.unique(units.of_row[split.train])) < 2:
            raise ValueError(
                f"A fold leaves too few {what}s to learn from. Raise cv, or collect more."
            )
    return splits


def _judge(data: Dataset, rows: Ints, full: Floats, bare: Floats) -> tuple[float, float]:
    """The score and its baseline, for the predictors of these rows."""
    family = family_of(data).take(rows)
    ones = np.ones((len(rows), 1))
    # Held out, even a constant scores below chance, since each fold's mean leans away from it.
    chance = family.score(family.fit(ones) @ ones.T)
    return family.score(full), max(chance, family.score(bare)) if data.covariates.size else chance


def _error(data: Dataset, rows: Ints, full: Floats, bare: Floats, seed: int) -> tuple[float, int]:
    """The gain's standard error by a jackknife over blocks, and its degrees of freedom."""
    units = family_of(data).units(data.groups)
    block = units.folds(stream(seed, Purpose.FOLDS, 1), min(_BLOCKS, len(units)))[rows]
    gains = []
    for kept in (block != b for b in np.unique(block)):
        try:
            with recorded():
                score, baseline = _judge(data, rows[kept], full[:, kept], bare[:, kept])
        except ValueError:  # the block held all of a class
            return math.nan, 1
        gains.append(score - baseline)
    # The jackknife takes the fits as given. Each fold also trains on the others' test samples,
    # which doubles the variance when there is no signal.
    return math.sqrt(2 * (len(gains) - 1) * np.var(gains)), len(gains) - 1


def validate(
    result: Result,
    cv: Any = 5,
    n_replicates: int | None = None,
    n_jobs: int | None = 1,
    progress: bool | str = False,
) -> Validation:
    data, path = result.require_data("validate()"), result.path
    B = path.n_replicates if n_replicates is None else check_count("n_replicates", n_replicates)
    splits = _splits(cv, data, result.seed)
    tasks = [(result, split, B) for split in splits]
    chosen, *etas = zip(*in_parallel(_fold, tasks, n_jobs, progress, "fold"), strict=True)
    rows, (full, bare) = np.concatenate([split.test for split in splits]), map(np.hstack, etas)
    score, baseline = _judge(data, rows, full, bare)
    se, freedom = _error(data, rows, full, bare, result.seed)

    shares = np.bincount(np.concatenate(chosen), minlength=path.n_features) / len(splits)
    selected = np.isin(np.arange(path.n_features), result.selection.indices)
    order = np.lexsort((-path.scores, ~selected, -shares))
    order = order[(selected | (shares > 0))[order]]
    return Validation(
        score,
        family_of(data).score_name,
        baseline,
        se,
        bool(score - baseline > max(stdtrit(freedom, 0.95) * se, 1e-9) and math.isfinite(se)),
        bool(data.covariates.size),
        np.array([len(some) for some in chosen]),
        B,
        tuple(path.names[j] for j in order),
        tuple(result.labels[j] for j in order),
        shares[order],
        selected[order],
    )

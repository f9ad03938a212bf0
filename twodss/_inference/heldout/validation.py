"""Does the selection predict samples that it has not seen?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.cards import Card, Readable
from ..._core.text import count
from ..._core.typing import Floats, Ints, Mask
from ..._families import family_of
from ..._method.result import Result
from .holdout import Split
from .scoring import held_out_score

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Readable):
    """The result of `validate`. It holds no sample's values or ids.

    Attributes
    ----------
    score : float
        The performance in held-out samples, over all folds together. Higher is better.
    measure : str
        What `score` is: R², AUC, concordance or share of deviance.
    baseline : float
        The held-out performance of the covariates alone, or that of chance if it is higher.
    se : float
        The standard error of `gain`.
    predicts : bool
        Whether `gain` is above 0 in a one-sided test at about 5%.
    table : DataFrame
        For each feature, the `share` of the folds that selected it, and whether the analysis of
        all samples has `selected` it. Features that were never selected are left out.
    sizes : ndarray
        The number of features that each fold selected.
    n_replicates : int
        The number of replicates, B, in each fold.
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
        """What the selected features add: `score` minus `baseline`."""
        return self.score - self.baseline

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(
            {"share": self.shares, "selected": self.selected}, pd.Index(self.names, name="feature")
        )
        return table if self.labels == self.names else table.assign(label=self.labels)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the share of the folds that selected each feature."""
        from ..._plots import axes
        from ..._plots.validation import draw_validation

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
            text += f" With a standard error of {self.se:.2f}, that gain may be due to chance."
        return text

    def _card(self) -> Card:
        folds = len(self.sizes)
        low = self.sizes.min()
        high = self.sizes.max()
        rows = [
            (label, f"{round(share * folds)} of {folds}", "yes" if kept else "no")
            for label, share, kept in zip(self.labels, self.shares, self.selected, strict=True)
        ]
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS:] = [(f"and {len(rows) - _MOST_ROWS:,} more", "", "")]
        size = count(high, "feature") if low == high else f"{low:,} to {high:,} features"
        error = f", with a standard error of {self.se:.2f}" if math.isfinite(self.se) else ""
        who = f"Each of {folds} folds" if folds > 1 else "The one split"
        text = [
            self._conclusion(),
            f"The gain is {self.gain:z.2f}{error}. {who} repeated all tuning and "
            f"selection without its test samples, and selected {size}.",
        ]
        title = f"Validation: held-out {self.measure} = {self.score:z.2f}"
        return Card(title, rows, text, ("feature", "folds", "selected"))


def validate(result: Result, splits: list[Split], runs: list[Result]) -> Validation:
    """`runs` are the analyses of the splits' training rows."""
    data = result.require_data("validate()")
    path = result.path
    selections = [run.selection.indices for run in runs]
    full = []
    bare = []
    for split, selection in zip(splits, selections, strict=True):
        full.append(split.predict(selection)[:, split.test])
        bare.append(split.predict(selection[:0])[:, split.test])
    tests = [split.test for split in splits]
    held_out = held_out_score(data, tests, np.hstack(full), np.hstack(bare), result.seed)

    shares = np.bincount(np.concatenate(selections), minlength=path.n_features) / len(splits)
    selected = np.isin(np.arange(path.n_features), result.selection.indices)
    order = np.lexsort((-path.scores, ~selected, -shares))
    order = order[(selected | (shares > 0))[order]]
    return Validation(
        score=held_out.score,
        measure=family_of(data).score_name,
        baseline=held_out.reference,
        se=held_out.gain_se,
        predicts=held_out.predicts,
        has_covariates=bool(data.adjusters.size),
        sizes=np.array([len(selection) for selection in selections]),
        n_replicates=runs[0].path.n_replicates,
        names=tuple(path.names[j] for j in order),
        labels=tuple(result.labels[j] for j in order),
        shares=shares[order],
        selected=selected[order],
    )

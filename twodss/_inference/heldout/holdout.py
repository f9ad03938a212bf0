"""Run on some rows, and predict the others. `validate`, `panel` and `influence` share this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from ..._core.data import Dataset
from ..._core.linear import with_intercept
from ..._core.text import count
from ..._core.typing import Floats, Ints, Mask
from ..._families import family_of, units_of
from ..._method.algorithm import rerun
from ..._method.folds import make_splits
from ..._method.replicates import with_replicates
from ..._method.result import Result
from ..._regression.ridge import ridge_fit, scaled
from ..._run.engine import in_parallel

N_FOLDS = 5  # by convention; with fewer, each fit loses more samples and scores lower
QUIETLY: dict[str, Any] = {"n_jobs": 1, "progress": False}


@dataclass(frozen=True, eq=False)
class Split:
    """Training and test rows. Nothing that it gives has learnt from the test rows."""

    data: Dataset
    train: Ints
    test: Ints

    def training(self) -> Dataset:
        """The training rows as data of their own."""
        classes = self.data.classes
        if classes is not None:
            for lacking in np.setdiff1d(self.data.y, self.data.y[self.train]):
                raise ValueError(
                    f"Leaving some samples out leaves none of class {classes[int(lacking)]!r} "
                    "to learn from. Each class must occur in two or more groups and folds."
                )
        return self.data.take(self.train)

    def features(self, chosen: Ints | Mask) -> Floats:
        """These columns for every row, with missing values imputed from the training rows."""
        return self.data.only(chosen).held_out(self.train, np.arange(len(self.data.y)))

    def scaled(self, X: Floats) -> Floats:
        """Every row, on the scale of the training rows."""
        return scaled(X, X[self.train], self.data.row_weights[self.train])

    def predict(self, chosen: Ints | Mask, within_sets: bool = True) -> Floats:
        """Every row's linear predictor, from the covariates, the blocks and these features."""
        data = self.data
        adjusters = data.adjusters
        X = self.features(chosen)
        if within_sets:
            adjusters = data.study.centred(adjusters, data.weights)
            X = data.study.centred(X, data.weights)
        adjusters = self.scaled(adjusters)
        X = self.scaled(X)
        family = family_of(data).take(self.train)
        fixed, coef = ridge_fit(family, adjusters[self.train], X[self.train])
        return fixed @ with_intercept(adjusters).T + coef @ X.T


def outer_splits(cv: Any, data: Dataset, seed: int) -> list[Split]:
    """Splits that keep the study's groups whole. Rows of zero weight are not tested."""
    units = units_of(data)
    what = "row" if data.study.groups is None else "group"
    if isinstance(cv, Integral) and int(cv) > len(units) and not data.study.units_are_inferred:
        raise ValueError(
            f"{cv} folds need more than the {count(len(units), what)} given. Lower cv."
        )
    splits = []
    for train, test in make_splits(cv, data, seed, fewest=1):
        if np.isin(units.of_row[test], units.of_row[train]).any():
            raise ValueError(
                f"cv puts a {what} among both the training and the test samples, which would "
                "flatter the score. Give cv as a number, or use a splitter such as GroupKFold."
            )
        if len(train) < 3 or len(np.unique(units.of_row[train])) < 2:
            raise ValueError(
                f"A fold leaves too few {what}s to learn from. Raise cv, or collect more."
            )
        splits.append(Split(data, train, test[data.row_weights[test] > 0]))
    return splits


class FoldRuns:
    """The analysis repeated on training rows. Each run is kept, so that questions share it."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._runs: dict[bytes, Result] = {}

    def get(
        self, splits: list[Split], n_replicates: int, n_jobs: int | None, progress: bool | str
    ) -> list[Result]:
        """Their Results, without the data."""
        keys = [split.train.tobytes() for split in splits]
        tasks = [
            (self._result, split, n_replicates, self._runs.get(key))
            for split, key in zip(splits, keys, strict=True)
        ]
        threads = self._result.settings.built_in
        runs = list(in_parallel(_run_or_reuse, tasks, n_jobs, progress, "fold", threads=threads))
        for key, run in zip(keys, runs, strict=True):
            if key not in self._runs or self._runs[key].path.n_replicates < n_replicates:
                self._runs[key] = run
        return runs


def _run_or_reuse(result: Result, split: Split, n_replicates: int, kept: Result | None) -> Result:
    if kept is None:
        run = on_training_rows(result, split, n_replicates)
    elif kept.path.n_replicates == n_replicates:
        run = kept
    else:
        run = with_replicates(replace(kept, data=split.training()), n_replicates)
    return replace(run, data=None)  # five folds would hold four more copies of X


def on_training_rows(result: Result, split: Split, n_replicates: int) -> Result:
    """The whole analysis again, from imputation and tuning to the selection."""
    data = split.training()
    changes = QUIETLY | {"n_replicates": n_replicates}
    if result.cv is not None:
        changes["cv"] = _inner_folds(result, split, data)
    return rerun(result, data, **changes)


def _inner_folds(result: Result, split: Split, training: Dataset) -> Any:
    """The analysis's own folds less the rows left out, so that no new draw of folds moves λ."""
    cv = result.settings["cv"]
    n_units = len(units_of(training))
    n_drawn = min(cv if isinstance(cv, Integral) else 10, n_units)
    # Many rows fewer would leave the analysis's drawn folds uneven, or empty.
    if isinstance(cv, Integral) and len(split.data.y) - len(split.train) > 1:
        return n_drawn
    place = np.full(len(split.data.y), -1)
    place[split.train] = np.arange(len(split.train))
    folds = []
    for rows in make_splits(cv, split.data, result.seed):
        train, test = (place[part][place[part] >= 0] for part in rows)
        if len(train) > 1 and len(test):
            folds.append((train, test))
    return folds if len(folds) > 1 else n_drawn

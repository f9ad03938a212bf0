"""Studies on real data, where repeated splits stand in for a known truth."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .._core.arguments import check_number, check_share
from .._core.data import Dataset
from .._core.typing import Mask, Seed
from .._estimators.base import BaseAnalysis
from .._families import Family, Multinomial, Poisson, check_Xy, family_of, units_of
from .._inference.heldout.holdout import Split
from .._method.settings import resolve_selector
from ._checkpoint import Checkpoint
from ._methods import Variants, describe, row_names
from ._result import StudyResult
from ._runner import Trial, run_trials


def _family(methods: Mapping[str, Any]) -> type[Family] | None:
    """The kind of y that a method's selector names, where y alone would pass for numbers."""
    for method in methods.values():
        estimator = method.estimator if isinstance(method, Variants) else method
        if isinstance(estimator, BaseAnalysis):
            family = getattr(resolve_selector(estimator.selector), "_family", None)
            if family in (Poisson, Multinomial):
                return family
    return None


def _is_plain(data: Dataset) -> bool:
    """Whether any regressor or classifier of scikit-learn can fit and predict y."""
    return (
        family_of(data).estimator_type is not None and data.weights is None and data.offset is None
    )


def _error(split: Split, model: Any, mask: Mask) -> dict[str, float]:
    from sklearn import dummy, linear_model

    data = split.data
    train = split.train
    test = split.test
    if not _is_plain(data):
        return {"error": float(family_of(data).held_out(split.predict(mask), train, test))}
    # As in `validate`: batches are covariates, and matched sets are compared within.
    X = np.column_stack([split.features(mask), data.with_blocks_as_covariates().covariates])
    X = data.study.centred(X)
    y = data.y
    numeric = family_of(data).estimator_type == "regressor"
    if not X.shape[1]:
        model = dummy.DummyRegressor() if numeric else dummy.DummyClassifier()
    elif model is None:
        ridge = linear_model.RidgeCV(np.logspace(-3, 3, 13))
        model = make_pipeline(
            StandardScaler(), ridge if numeric else linear_model.LogisticRegression()
        )
    predicted = clone(model).fit(X[train], y[train]).predict(X[test])
    return {
        "error": float(np.mean((predicted - y[test]) ** 2 if numeric else predicted != y[test]))
    }


def _split(
    data: Dataset, test_size: float, model: Any, _: Mapping[str, Any], rng: np.random.Generator
) -> Trial:
    train = units_of(data).split(rng, 1 - test_size)[0]
    split = Split(data, train, np.setdiff1d(np.arange(len(data.y)), train))
    by_row = {"groups": data.groups, "strata": data.strata}
    by_row |= {"sample_weight": data.weights, "offset": data.offset}  # type: ignore[dict-item]
    structure: dict[str, Any] = {name: v[train] for name, v in by_row.items() if v is not None}
    if data.covariates.size:
        structure["covariates"] = pd.DataFrame(data.covariates[train], columns=data.covariate_names)
    X = pd.DataFrame(data.X[train], columns=list(data.names))
    y = family_of(data).take(train).for_selector()
    return X, y if y.dtype.names else pd.Series(y), structure, partial(_error, split, model)


def run_splits(
    methods: Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    n_splits: int = 20,
    test_size: float = 0.25,
    groups: Any = None,
    strata: Any = None,
    covariates: Any = None,
    sample_weight: Any = None,
    offset: Any = None,
    model: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool | str = "auto",
) -> StudyResult:
    """Compare methods on real data, by stability and held-out error over repeated splits.

    Each method, with all of its tuning, sees the training rows alone. `model` is then fitted to
    the selected features, and its `error` on the test rows is the mean squared error, or the
    misclassification rate if y holds text or just two values.

    For survival, for counts, and with weights or an offset, the model is that of `validate` and
    the error that of cross-validation: the mean deviance, or squared error. Numbers count as
    counts or classes if a method has the Poisson or multinomial selector.

    Parameters
    ----------
    n_splits : int, default=20
    test_size : float, default=0.25
        The fraction of rows (or groups) held out.
    groups, strata : array, optional
        As in `NoisePathAnalysis.fit`. Groups and matched sets are never divided by a split. `model`
        gets a 0/1 column for each batch, and features that are centred within matched sets.
        twodss's estimators receive both arguments; other methods do not see them.
    covariates : list of names or positions, optional
        Columns of X that `model` always gets and no method selects. twodss's estimators keep
        them in their fits; other methods do not see them.
    sample_weight, offset : array, optional
        As in `NoisePathAnalysis.fit`. Only twodss's estimators receive them.
    model : estimator, optional
        Default: cross-validated ridge, or logistic regression, on standardised features.

    The other parameters are those of `run`.
    """
    row_names(methods)
    check_number("n_splits", n_splits, whole=True, at_least=2)
    check_share("test_size", test_size)
    design = {"covariates": covariates, "groups": groups, "strata": strata}
    design |= {"sample_weight": sample_weight, "offset": offset, "family": _family(methods)}
    data = check_Xy(X, y, **design).data
    if design["family"] is None and data.family == "numeric" and len(np.unique(data.y)) == 2:
        data = check_Xy(X, y, labels=True, **design).data
    if model is not None and not _is_plain(data):
        raise ValueError(
            "model is for numbers or classes without weights or an offset. Omit it, and the "
            "standard regression model for this outcome is used."
        )
    units_of(data).check(1 - test_size)
    source = [data.X, data.y, data.covariates, data.groups, data.strata, test_size, model]
    if design["family"] or not _is_plain(data):
        source += [data.family, data.event, data.weights, data.offset]
    store = Checkpoint(checkpoint, describe(source), random_state)
    make = partial(_split, data, test_size, model)
    runs = run_trials(methods, make, [{}], n_splits, store, n_jobs, progress)
    return StudyResult(runs, (), store.seed, overlap=test_size / (1 - test_size))

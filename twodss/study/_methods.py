"""What a study can compare, and how one method is run on one data set."""

from __future__ import annotations

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._core.exceptions import TrustWarning
from .._core.notes import recorded
from .._core.text import listing
from .._core.typing import Mask
from .._estimators.base import BaseAnalysis
from ..selectors._foreign import checked_mask, fitted_support, seeded_clone


@dataclass(frozen=True)
class Variants:
    """Apply several selection rules to one fit, and report each as a separate method.

    Parameters
    ----------
    estimator : NoisePathAnalysis or StabilitySelection
    rules : mapping
        From each method's name to the arguments of `select`.

    Examples
    --------
    >>> from twodss import StabilitySelection
    >>> rules = {"lenient": {"threshold": 0.6}, "strict": {"threshold": 0.9}}
    >>> both = Variants(StabilitySelection(), rules)
    """

    estimator: Any
    rules: Mapping[str, Mapping[str, Any]]


def row_names(methods: Mapping[str, Any]) -> list[str]:
    """Check the methods, and list the names that they report under."""
    if not isinstance(methods, Mapping) or not methods:
        raise ValueError("methods must map names to selectors: {'jitter': NoisePathAnalysis()}.")
    names: list[str] = []
    for name, method in methods.items():
        if isinstance(method, Variants):
            if not isinstance(method.estimator, BaseAnalysis):
                raise ValueError(f"The Variants {name!r} need one of twodss's own estimators.")
        elif isinstance(method, type) or not (hasattr(method, "fit") or callable(method)):
            raise ValueError(f"Method {name!r} must be an estimator or a function (X, y) -> mask.")
        names += method.rules if isinstance(method, Variants) else [name]
    if not all(isinstance(name, str) for name in [*methods, *names]):
        raise ValueError("The names of methods must be strings.")
    repeated = {name for name in names if names.count(name) > 1}
    if repeated:
        raise ValueError(f"Two methods are called {listing(repeated)}. Rename one.")
    return names


def describe(value: Any) -> str:
    """Text that changes when a method, generator or setting does, and is the same in every process.

    A function is known by its name alone.
    """
    if isinstance(value, Variants):
        return describe([value.estimator, value.rules])
    if isinstance(value, BaseEstimator):
        defaults = getattr(type(value).__init__, "__kwdefaults__", None) or {}
        params = {
            name: entry
            for name, entry in value.get_params(deep=False).items()
            if name not in ("n_jobs", "progress", "verbose")
            and not (name in defaults and describe(entry) == describe(defaults[name]))
        }
        return type(value).__name__ + describe(params)
    if isinstance(value, partial):
        return describe([value.func, value.args, value.keywords])
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {describe(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(describe, value)) + "]"
    if isinstance(value, np.ndarray | pd.DataFrame | pd.Series):
        return str(joblib.hash(np.ascontiguousarray(value)))
    if isinstance(value, np.generic):
        return repr(value.item())
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x\w+", "", repr(value))


def apply(
    name: str, method: Any, X: Any, y: Any, rng: np.random.Generator, **structure: Any
) -> tuple[dict[str, Mask], float, list[str]]:
    """Return a mask for each of the method's names, the seconds it took, and its warnings.

    `structure` (the arguments of `fit`, and a table of covariates) goes to twodss's own estimators.
    """
    estimator = method.estimator if isinstance(method, Variants) else method
    # A method that writes to its input must not affect the next.
    X = X.copy()
    y = y.copy()
    start = time.perf_counter()
    with recorded() as caught:
        if isinstance(estimator, BaseAnalysis):
            fitted = seeded_clone(estimator, rng).set_params(progress=False, n_jobs=1)
            p = X.shape[1]
            covariates = structure.pop("covariates", None)
            if covariates is not None:
                X = pd.concat([X, covariates], axis=1)
                fitted.set_params(covariates=list(covariates))
            fitted.fit(X, y, **structure)
            rules = method.rules if isinstance(method, Variants) else {name: {}}
            columns = fitted.scores_.index[:p]
            masks = {row: columns.isin(fitted.select(**rule)) for row, rule in rules.items()}
        else:
            if hasattr(estimator, "fit"):
                mask = fitted_support(seeded_clone(estimator, rng).fit(X, y), np.asarray(X))
            else:
                mask = estimator(X, y)
            masks = {name: checked_mask(mask, X.shape[1])}
    seconds = time.perf_counter() - start
    # A study measures for itself how far a selection can be trusted.
    messages = {message for category, message in caught if not issubclass(category, TrustWarning)}
    return masks, seconds, sorted(messages)

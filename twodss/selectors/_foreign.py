"""Use a scikit-learn estimator or selector, or a plain function, as the selector."""

from __future__ import annotations

import inspect
import re
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._core.linear import project_out, span
from .._core.typing import Floats, Mask
from .._families import Family


def seeded_clone(estimator: Any, rng: np.random.Generator) -> Any:
    """A clone in which every `random_state` left at None is drawn from `rng`."""
    fresh = clone(estimator)
    unset = [
        name
        for name, value in sorted(fresh.get_params().items())
        if name.split("__")[-1] == "random_state" and value is None
    ]
    return fresh.set_params(**{name: int(rng.integers(2**31)) for name in unset})


def _is_sparse_model(estimator: Any) -> bool:
    penalty = getattr(estimator, "penalty", None)
    return bool(
        re.search("Lasso|Lars|ElasticNet|MatchingPursuit|MCP|SCAD", type(estimator).__name__)
        or penalty in ("l1", "elasticnet")
        or (penalty != "l2" and getattr(estimator, "l1_ratio", 0))
    )


def fitted_support(estimator: Any, X: Floats) -> Mask:
    """The columns of X that a fitted estimator kept.

    A feature selector reports them through `get_support`, and a sparse model keeps the features
    with non-zero coefficients. Any other model keeps the features of at least average
    importance, as in `SelectFromModel`.
    """
    if hasattr(estimator, "get_support"):
        return np.asarray(estimator.get_support(), dtype=bool)
    if hasattr(estimator, "best_estimator_"):
        return fitted_support(estimator.best_estimator_, X)
    if isinstance(estimator, Pipeline):
        return _pipeline_support(estimator, X)
    if hasattr(estimator, "coef_"):
        coef = np.atleast_2d(estimator.coef_)
        n_penalties = np.size(getattr(estimator, "alphas_", ()))
        if coef.shape == (X.shape[1], n_penalties) and len(coef) > 1:
            coef = coef.T[-1:]  # scikit-survival keeps a whole path, the smallest penalty last
        size = np.abs(coef).sum(axis=0)
        has_zeros = len(size) == X.shape[1] and np.any((size == 0) & (np.ptp(X, axis=0) > 0))
        if has_zeros or _is_sparse_model(estimator):
            return size > 0
    elif hasattr(estimator, "feature_importances_"):
        size = np.asarray(estimator.feature_importances_)
    else:
        raise TypeError(
            f"{type(estimator).__name__} has no get_support, coef_ or feature_importances_, so it "
            "does not say which features it uses. Wrap it in a feature selector such as "
            "sklearn.feature_selection.SequentialFeatureSelector."
        )
    return (size >= size.mean()) & (size > 0)


def _pipeline_support(pipeline: Pipeline, X: Floats) -> Mask:
    """Follow the columns through each selecting step; the model decides only if none selects."""
    steps = [step for _, step in pipeline.steps]
    selecting = [step for step in steps if hasattr(step, "get_support")]
    if not selecting or _is_sparse_model(steps[-1]):
        selecting.append(steps[-1])
    kept = np.ones(X.shape[1], dtype=bool)
    for step in steps[: steps.index(selecting[-1]) + 1]:
        if step in selecting:
            kept[kept] = checked_mask(fitted_support(step, X[:, kept]), int(kept.sum()))
        elif hasattr(step, "components_"):
            raise ValueError(
                f"The pipeline's {type(step).__name__} mixes the columns, so its selection cannot "
                "be traced back to features. Select before that step."
            )
    return kept


def checked_mask(mask: Any, p: int) -> Mask:
    values = np.asarray(mask)
    if values.shape != (p,) or values.dtype.kind not in "biuf" or not np.isin(values, (0, 1)).all():
        raise ValueError(
            f"The selector must give a mask of {p} true or false values, one per column, but it "
            f"returned an array of shape {values.shape} and type {values.dtype}. If these are "
            "coefficients, return coef != 0 instead."
        )
    return values.astype(bool)


def row_arguments(selector: Any, y: Family) -> dict[str, Floats]:
    """The weights and the offset as keywords for the selector, which must take those that exist."""
    weights = None if y.weights is None else y.weights / (y.weights.mean() or 1.0)
    given = {"sample_weight": weights, "offset": y.offset}
    prefix = ""
    keywords = {}
    while isinstance(selector, Pipeline) and not get_config()["enable_metadata_routing"]:
        prefix = f"{prefix}{selector.steps[-1][0]}__"
        selector = selector.steps[-1][1]
    for name, values in given.items():
        if values is None:
            continue
        parameters = inspect.signature(getattr(selector, "fit", selector)).parameters
        takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
        if name not in parameters and not takes_any:
            raise ValueError(
                f"Your selector takes no {name} argument, so {name} would be ignored. Add that "
                "parameter to your function or fit method, or use a built-in selector."
            )
        keywords[prefix + name] = values.copy()
    return keywords


def _adjusted(X: Floats, y: Family, covariates: Floats) -> tuple[Floats, np.ndarray]:
    """Centre X, and take the residuals of X and y from a regression on the covariates."""
    response = y.for_selector()
    if not covariates.size:
        return project_out(X), response
    basis = span(covariates)
    if y.weights is None:
        return project_out(X, basis), project_out(response, basis)
    root = np.sqrt(y.weights)
    regression = np.linalg.pinv(basis * root[:, None], 1e-12) * root
    return X - basis @ (regression @ X), response - basis @ (regression @ response)


def select_with(
    selector: Any, X: Floats, y: Family, covariates: Floats, rng: np.random.Generator
) -> Mask:
    """Run an estimator or a function on these data. Its own errors pass through unchanged."""
    X, response = _adjusted(X, y, covariates)
    by_row = row_arguments(selector, y)
    if hasattr(selector, "fit"):
        fresh = seeded_clone(selector, rng)
        fresh.fit(X, response, **by_row)
        return checked_mask(fitted_support(fresh, X), X.shape[1])
    return checked_mask(selector(X, response, **by_row), X.shape[1])

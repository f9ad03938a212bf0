"""scikit-learn objects by public name and parameters. Nothing outside scikit-learn is imported."""

from __future__ import annotations

import inspect
from importlib import import_module
from typing import Any

import sklearn
from sklearn.base import BaseEstimator

_SCORES = ("chi2", "f_classif", "f_regression", "mutual_info_classif", "mutual_info_regression")


def lookup(name: str) -> Any:
    """The estimator class, splitter class or scoring function 'module.Name'; otherwise None."""
    module, _, attribute = name.partition(".")
    if module not in sklearn.__all__ or not inspect.ismodule(getattr(sklearn, module)):
        return None
    member = getattr(import_module(f"sklearn.{module}"), attribute, None)
    if not inspect.isclass(member):
        scores = module == "feature_selection" and attribute in (*_SCORES, "r_regression")
        return member if scores else None
    splitter = module == "model_selection" and hasattr(member, "split")
    return member if splitter or issubclass(member, BaseEstimator) else None


def public_name(thing: Any) -> str | None:
    """The name under which `lookup` finds this class or function, if it does."""
    package, _, rest = str(getattr(thing, "__module__", "")).partition(".")
    name = f"{rest.partition('.')[0]}.{getattr(thing, '__name__', '')}"
    return name if package == "sklearn" and lookup(name) is thing else None


def parameters(thing: Any) -> dict[str, Any] | None:
    """The arguments that rebuild an estimator or splitter; None if it is more than those."""
    known = {**getattr(thing, "cvargs", {}), **vars(thing)}
    if known.get("prefit") or type(thing).__name__ == "FrozenEstimator":
        return None
    given = {}
    for name, parameter in inspect.signature(type(thing)).parameters.items():
        if name not in known:
            return None
        # Defaults that only mark a parameter as unset may be gone in the next release.
        if known[name] is not parameter.default:
            given[name] = known[name]
    return given


def build(name: str, arguments: dict[str, Any] | None) -> Any:
    """The object again; with no `arguments`, the function."""
    if (member := lookup(name)) is None:
        raise LookupError(name)
    if arguments is None:
        return member
    # A pipeline's cache is a folder of pickles, which a file must not be able to point at.
    return member(**{key: value for key, value in arguments.items() if key != "memory"})

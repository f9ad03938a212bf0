"""An estimator's arguments, checked, and the choices of δ and λ that follow from them."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, is_classifier

from .. import noise as noise_models
from .._core.annotated import unpack
from .._core.arguments import check_count, check_grid, check_number, check_option, check_share
from .._core.data import Dataset
from .._core.gaps import WAYS
from .._core.typing import Floats
from .._core.validation import Checked, covariate_mask
from .._families import check_Xy, units_of
from .._run.draws import settled_draws
from .._run.lazy import LAZY_FROM
from ..selectors._builtin import BY_NAME, Penalised
from . import tuning
from .bounds import MOST_REPLICATES, is_covered
from .error import check_error, known_error
from .rules import rule_for

_PAPER_GRID = np.linspace(0.05, 2.5, 10)
# The B with which n_replicates="auto" starts, and at which the checks of such a run repeat it.
FIRST_LOOK = 100


class Tuned(NamedTuple):
    deltas: Floats
    lams: Floats | None = None
    cv: tuning.CVCurve | None = None


def resolve_selector(selector: Any) -> Any:
    if inspect.isclass(selector):
        raise ValueError(f"selector must be an instance: write {selector.__name__}().")
    if isinstance(selector, Penalised) or hasattr(selector, "fit") or callable(selector):
        return selector
    check_option("selector", selector, BY_NAME, "a scikit-learn estimator or a function")
    return BY_NAME[selector]


def resolve_noise(noise: Any) -> noise_models.Noise:
    if isinstance(noise, noise_models.Noise):
        return noise
    if inspect.isclass(noise):
        raise ValueError(f"noise must be an instance: write {noise.__name__}().")
    check_option("noise", noise, noise_models._BY_NAME, "an object from twodss.noise")
    return noise_models._BY_NAME[noise]


class Settings(ABC):
    """`params` are the constructor's arguments, and `settings[name]` is one of them."""

    estimator: ClassVar[str]
    axis: ClassVar[Literal["delta", "lambda"]]

    def __init__(self, params: Mapping[str, Any]) -> None:
        # Shallow copies, so that editing a list afterwards cannot change a finished run.
        self.params: dict[str, Any] = {
            name: copy(value) if isinstance(value, list | np.ndarray) else value
            for name, value in params.items()
        }
        if isinstance(self["cv"], Iterator):
            self.params["cv"] = list(self["cv"])
        self.cv_repeats = check_count("cv_repeats", self["cv_repeats"])
        if self.cv_repeats > 1 and not isinstance(self["cv"], Integral):
            raise ValueError(
                "cv_repeats draws new folds for each repeat, so cv must be a number of folds. To "
                "repeat folds of your own, give them all as cv, for example with RepeatedKFold."
            )
        self.rule = rule_for(self["threshold"], self["n_features_to_select"])
        self.settles = isinstance(self["n_replicates"], str)
        if self.settles:
            self._check_settling()
        self.n_replicates = check_count(
            "n_replicates", FIRST_LOOK if self.settles else self["n_replicates"]
        )
        self.selector = resolve_selector(self["selector"])
        self.built_in = isinstance(self.selector, Penalised)
        self.noise = resolve_noise(params.get("noise", "gaussian"))
        self.paired = bool(params.get("complementary_pairs"))
        for name in ("standardize", "restandardize", "complementary_pairs"):
            check_option(name, params.get(name, False), (True, False))
        if self["impute"] is not None:
            check_option("impute", self["impute"], WAYS, "None")
        check_option("progress", self["progress"], ("auto", True, False))
        if self["subsample"] is not None:
            check_number("subsample", self["subsample"], above=0, at_most=1)
        if self["n_jobs"] is not None and not check_number("n_jobs", self["n_jobs"], whole=True):
            raise ValueError("n_jobs cannot be 0. Use 1 for one core, or -1 for all.")
        check_error(params.get("error"))
        self._check()

    def _check_settling(self) -> None:
        check_option("n_replicates", self["n_replicates"], ("auto",), "a whole number")
        if not is_covered(self.rule):
            raise ValueError(
                'n_replicates="auto" stops when the bounds on the selection meet. They cover the '
                f"largest gap, a fixed τ and the top k, but not this rule ({self.rule.label}). "
                f"Use one of those rules, or give a number of replicates such as {MOST_REPLICATES}."
            )

    def __getitem__(self, name: str) -> Any:
        return self.params[name]

    def but(self, **changes: Any) -> Self:
        return type(self)(self.params | changes)

    def is_lazy(self, n_features: int) -> bool:
        """Whether fits look at as little of a wide design as they need."""
        return self.params.get("draws") == "auto" and n_features >= LAZY_FROM

    def draws(self, data: Dataset) -> tuple[bool | None, bool]:
        """`Setup.lazy` and `Setup.antithetic`. A fixed B keeps the draws that seeds always had."""
        if not self.settles or self.params.get("draws") != "auto":
            return None, False
        n, p = data.X.shape
        return settled_draws(n, p, self.selector, self.noise, self["subsample"])

    def check_data(self, X: Any, y: Any, **design: Any) -> Checked:
        """The user's data, with y read as this selector takes it."""
        models = (self.selector, getattr(self.selector, "estimator", None))
        labels = any(isinstance(model, BaseEstimator) and is_classifier(model) for model in models)
        family = self.selector._family if self.built_in else None
        X, y, design = unpack(X, y, self["covariates"], design)
        design |= {"covariates": self["covariates"], "impute": self["impute"]}
        design["positive"] = self["positive"]
        design["shown_as"] = design.pop("labels", None)
        checked = check_Xy(X, y, family=family, labels=labels, **design)
        if self.params.get("error") is None:
            return checked
        candidates = ~covariate_mask(self["covariates"], checked.columns)
        error = known_error(self["error"], checked.data, checked.columns, candidates)
        return replace(checked, data=replace(checked.data, error=error))

    @abstractmethod
    def _check(self) -> None:
        """Check the parameters that only this estimator has."""

    @abstractmethod
    def tune(self, data: Dataset, seed: int) -> Tuned:
        """Every choice that looks at the data."""

    def _choose_lam(self, data: Dataset, seed: int) -> tuple[Floats, tuning.CVCurve | None]:
        lam = self["lam"]
        curve = None
        if isinstance(lam, str):
            lam, curve = tuning.choose_lam(
                lam,
                self.selector,
                data,
                self["standardize"],
                self["cv"],
                seed,
                self.is_lazy(len(data.names)),
                self["n_jobs"],
                self.cv_repeats,
                self["progress"],
                self.settles,
            )
        return check_grid("lam", lam, allow_zero=False), curve


class Jittering(Settings):
    estimator = "NoisePathAnalysis"
    axis = "delta"

    def _check(self) -> None:
        if isinstance(self["lam"], str):
            check_option("lam", self["lam"], tuning.RULES, "a number above 0")
        else:
            check_number("lam", self["lam"], above=0)
        check_option("draws", self.params.get("draws", "full"), ("auto", "full"))
        given = _PAPER_GRID if self["deltas"] is None else self["deltas"]
        self._deltas = check_grid("deltas", given, allow_zero=True)

    def tune(self, data: Dataset, seed: int) -> Tuned:
        if not self.built_in:
            return Tuned(self._deltas)
        lams, curve = self._choose_lam(data, seed)
        return Tuned(self._deltas, lams, curve)


class Subsampling(Settings):
    estimator = "StabilitySelection"
    axis = "lambda"

    def _check(self) -> None:
        if isinstance(lam := self["lam"], str):
            check_option("lam", lam, (*tuning.RULES, "grid"), "one or more numbers above 0")
        else:
            check_grid("lam", lam, allow_zero=False)
        if check_share("subsample", self["subsample"]) > 0.5 and self.paired:
            raise ValueError("Complementary pairs are disjoint, so subsample can be 0.5 at most.")
        if self.paired and self.n_replicates % 2:
            raise ValueError("With complementary pairs the number of replicates must be even.")
        if self["q"] is not None:
            check_count("q", self["q"])
            if not isinstance(lam, str) or lam != "1se":
                raise ValueError("Give lam or q, not both: q finds each subsample's own λ.")
            if not self.built_in:
                raise ValueError(
                    "q needs a built-in selector. Limit your own selector's size instead."
                )

    def tune(self, data: Dataset, seed: int) -> Tuned:
        units_of(data).check(self["subsample"])
        if self["q"] is not None and self["q"] >= len(data.names):
            raise ValueError(f"q must be below the number of features, {len(data.names)}.")
        if self["q"] is not None or not self.built_in:
            return Tuned(np.zeros(1))
        if isinstance(self["lam"], str) and self["lam"] == "grid":
            return Tuned(
                np.zeros(1), tuning.stability_grid(self.selector, data, self["standardize"])
            )
        return Tuned(np.zeros(1), *self._choose_lam(data, seed))

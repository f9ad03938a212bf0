"""The checks of `twodss.theory`, put to a Result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.arguments import Features
from ..._core.typing import Ints
from ..._families import family_of
from ..._method.path import NoisePath
from ..._method.result import Result
from ..._method.rules import Fixed
from ..._regression.baselines import as_fitted
from ...theory import ErrorBound, HoeffdingBudget, ICResult, error_bound
from ...theory._hoeffding import budget_of
from ...theory._irrepresentable import ic_of
from ...theory._refit import refit_of


def _support(result: Result, given: Features | None) -> Ints:
    return result.selection.indices if given is None else result.locate(given, "support")


def budget(result: Result, alpha: float = 0.05) -> HoeffdingBudget:
    settings = result.settings
    return budget_of(result.path, result.selection, alpha, settings.paired, settings.rule)


def refit(result: Result, support: Features | None = None) -> Any:
    return refit_of(result.require_data("refit()"), _support(result, support))


def used_gaussian_noise(result: Result) -> bool:
    return result.path._axis.is_noise and result.settings.noise.is_gaussian


def irrepresentable(result: Result, support: Features | None = None, **options: Any) -> ICResult:
    data = result.require_data("The irrepresentable condition")
    settings = result.settings
    largest = float(result.deltas.max())
    data = as_fitted(data)
    condition = ic_of(data, _support(result, support), settings["standardize"], largest, **options)
    caveats = {
        "This analysis used no noise: each δ describes what Gaussian noise would do.": (
            not result.path._axis.is_noise
        ),
        "Theorem 1 and the simulation assume independent Gaussian noise of equal variance, which "
        "this analysis did not use. The value, the margin and Lemma 1 hold regardless.": (
            not settings.noise.is_gaussian
        ),
        "The simulation does not rescale each noisy design matrix, as this analysis did.": (
            settings.params.get("restandardize")
        ),
        "The condition is checked on all rows, not on subsamples.": settings["subsample"],
        "The condition is that of the least-squares Lasso. For this outcome it is only a guide.": (
            not family_of(data).linear
        ),
    }
    return replace(condition, notes=tuple(note for note, applies in caveats.items() if applies))


def mean_union(path: NoisePath) -> float:
    """The mean number of features that a replicate selects at any level."""
    unions = (
        np.unique(np.concatenate([path.support(level, b) for level in range(path.n_levels)]))
        for b in range(path.n_replicates)
    )
    return float(np.mean([len(union) for union in unions]))


def stability_bound(result: Result, assumption: str = "none") -> ErrorBound:
    settings = result.settings
    path = result.path
    if settings["subsample"] > 0.5:
        raise ValueError("The error bounds hold for half-samples. Fit with subsample=0.5.")
    if not isinstance(settings.rule, Fixed):
        raise ValueError(
            "The error bounds need a cutoff that is fixed beforehand. Fit with a number as "
            "threshold, and without n_features_to_select."
        )
    if assumption in ("unimodal", "r-concave") and not settings.paired:
        raise ValueError(f"The {assumption} bound needs complementary_pairs=True.")
    if not (q := mean_union(path)):
        raise ValueError("No fit selected any feature, so there is no error to bound.")
    pairs = max(path.n_replicates // 2, 1)
    cutoff = settings.rule.tau
    return error_bound(len(path.ranking), q=q, cutoff=cutoff, assumption=assumption, n_pairs=pairs)

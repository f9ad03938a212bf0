"""Stability Selection: the same engine with half-samples in place of noise."""

from __future__ import annotations

from typing import Any

from .._core.typing import Seed
from .._inference.checks.diagnostics import mean_union, stability_bound
from .._method.rules import Threshold
from .._method.settings import Subsampling
from ..theory._error_bounds import ErrorBound
from .base import BaseAnalysis


class StabilitySelection(BaseAnalysis):
    """Stability Selection (Meinshausen and Bühlmann, 2010).

    The selector is fitted on many random half-samples, and the features that it selects often
    enough are kept. The methods, and the parameters not listed here, are those of
    `NoisePathAnalysis`.

    Parameters
    ----------
    lam : float, array or {"1se", "min", "universal", "grid"}, default="1se"
        The penalty λ, chosen on all samples, or a grid of penalties. With a grid, a feature's
        stability score is its highest selection frequency. "grid" has 20 values from λmax down to
        λmax/3, or further until a fit selects √(0.8p) or n/4 features.
    q : int, optional
        If given, each fit selects the first q features to enter the regularisation path, as in
        the R package stabs, instead of using a fixed λ.
    threshold : float, str or callable, default=0.6
        The cutoff on the stability scores, or a rule as in `NoisePathAnalysis`.
    n_replicates : int or "auto", default=100
        The number of subsamples. A complementary pair counts as two. "auto" adds subsamples
        until the selection is settled.
    subsample : float, default=0.5
        The fraction of the samples, or groups, in each subsample. The error bounds require 0.5.
    complementary_pairs : bool, default=False
        Whether to draw the subsamples in disjoint pairs (Shah and Samworth, 2013).

    Attributes
    ----------
    frequencies_ : DataFrame
        The selection frequencies, with a row for each λ and a column for each feature. With `q` or
        a custom selector there is one row, whose λ is NaN.
    lam_ : float, ndarray or None
        The penalty, or grid of penalties, that was used.
    q_ : float
        The mean number of features that a subsample selects, at any λ of the grid.

    Examples
    --------
    >>> from twodss import StabilitySelection, datasets
    >>> X, y, truth = datasets.make_table1(random_state=0)
    >>> stability = StabilitySelection(q=10, threshold=0.75, random_state=0).fit(X, y)
    >>> set(stability.selected_) <= set(truth), round(stability.error_bound().pfer, 2)
    (True, 0.2)
    """

    _settings = Subsampling

    def __init__(
        self,
        selector: Any = "lasso",
        *,
        lam: Any = "1se",
        q: int | None = None,
        cv: Any = 10,
        cv_repeats: int = 1,
        threshold: Threshold = 0.6,
        n_features_to_select: int | None = None,
        n_replicates: int | str = 100,
        subsample: float = 0.5,
        complementary_pairs: bool = False,
        standardize: bool = True,
        covariates: Any = None,
        impute: str | None = None,
        positive: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        progress: bool | str = "auto",
    ) -> None:
        self.selector = selector
        self.lam = lam
        self.q = q
        self.cv = cv
        self.cv_repeats = cv_repeats
        self.threshold = threshold
        self.n_features_to_select = n_features_to_select
        self.n_replicates = n_replicates
        self.subsample = subsample
        self.complementary_pairs = complementary_pairs
        self.standardize = standardize
        self.covariates = covariates
        self.impute = impute
        self.positive = positive
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    @property
    def q_(self) -> float:
        """The mean number of features that a subsample selects, at any λ of the grid."""
        return mean_union(self.path_)

    def error_bound(self, assumption: str = "none") -> ErrorBound:
        """Bound the expected number of false selections (PFER), given `q_` and the cutoff.

        Parameters
        ----------
        assumption : {"none", "unimodal", "r-concave"}, default="none"
            "none" gives Meinshausen and Bühlmann's bound. The others give Shah and Samworth's
            sharper bounds, which require ``complementary_pairs=True``.
            See `twodss.theory.error_bound`.
        """
        return stability_bound(self._result_(), assumption)

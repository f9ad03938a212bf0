"""The questions of whether to trust a selection, as methods of the estimators."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._core.arguments import Features, check_count
from .._inference.chance.signals import Signals
from .._inference.checks.influence import Influence
from .._inference.effects.features import plot_features
from .._inference.effects.groups import group_scores
from .._inference.heldout.validation import Validation
from .._inference.inquiry import Holder
from .._inference.panel import Panel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class TrustMixin(Holder):
    """Thin methods that delegate to `_inference`."""

    def signals(self, fdr: float = 0.1) -> Signals:
        """Find the distinct signals, and the features that are interchangeable for each.

        A signal is a set of features of which at least one matters, given the covariates and the
        other signals. This is a further analysis: a Bayesian sparse regression that does not use
        the jittered fits, so λ, δ and B do not change the sets. It can find no signal at all.

        The answer depends on the measurement error in the features. Unless the analysis was given
        `error`, the regression infers it, and reports it as ``error_share``. docs/signals.md
        describes the method and its limits.

        Parameters
        ----------
        fdr : float, default=0.1
            The false discovery rate: the expected share of sets that hold no true feature. A
            second call with another value reuses the sampler's draws.

        Returns
        -------
        Signals
            Also kept as ``signals_``, for `save` and `report`.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -2), random_state=0)
        >>> X["copy"] = X[truth[0]]
        >>> signals = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y).signals()
        >>> list(map(set, signals.sets)) == [{truth[0], "copy"}, {truth[1]}]
        True
        """
        return self._inquiry_().signals(fdr)

    def panel(
        self,
        size: int | None = None,
        max_size: int = 30,
        *,
        cohorts: Any = None,
        time: float | None = None,
    ) -> Panel:
        """Fit a small model for new samples, from the top of the ranking.

        Its size and shrinkage are chosen by cross-validation, and its performance is estimated by
        nested cross-validation. It costs about three fits, most of which `validate` shares. See
        docs/panel.md.

        Parameters
        ----------
        size : int, optional
            The number of features. By default it is chosen.
        max_size : int, default=30
            The largest size that may be chosen.
        cohorts : array-like, optional
            The cohort or site of each sample, where several were pooled. Each is then left out in
            turn, in place of random folds, which overstate the performance at a new site.
        time : float, optional
            For survival, the time at which absolute risk is assessed. By default a round number
            just below the median of the observed times.

        Returns
        -------
        Panel
            Also kept as ``panel_``, for `save` and `report`.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(120, 80, coef=(3, -3), random_state=0)
        >>> panel = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X[:60], y[:60]).panel()
        >>> set(panel.features[:2]) == set(truth), panel.validate(X[60:], y[60:]).score > 0.9
        (True, True)
        """
        return self._inquiry_().panel(size, max_size, cohorts, time)

    def group_scores(self, mapping: Any) -> pd.Series:
        """Score groups of features, such as a gene's probes, from the stored fits.

        A fit counts for a group if it selected any member, so highly correlated members no longer
        share the selections between them. Large groups score higher by chance alone.

        Parameters
        ----------
        mapping : dict or Series
            Maps each group's name to a list of its features; groups may overlap. Alternatively it
            maps each feature to its group, and features that were not analysed are ignored.

        Returns
        -------
        Series
            The stability score of each group, highest first.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -2), random_state=0)
        >>> analysis = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.group_scores({"first": ["x0", "x1"], "true": truth}).index.tolist()
        ['true', 'first']
        """
        return group_scores(self._result_(), mapping)

    def influence(self, n_reruns: int = 3, *, n_replicates: int | None = None) -> Influence:
        """Find the samples that change the selection when they are left out.

        The samples are ranked by Cook's distance in a ridge fit. The whole analysis, including the
        choice of λ, is then repeated without each of the most influential samples, and without one
        ordinary sample as a control. If λ was chosen from repeated splits, it is held fixed.

        Parameters
        ----------
        n_reruns : int, default=3
            How many samples to leave out in turn. Each costs about as much as `fit`.
        n_replicates : int, optional
            The number of replicates B in each rerun. By default that of the analysis, or 100 if it
            was automatic.

        Returns
        -------
        Influence
            Also kept as ``influence_``, for `save` and `report`.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -3), random_state=0)
        >>> analysis = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.influence().decisive
        []
        """
        return self._inquiry_().influence(check_count("n_reruns", n_reruns), n_replicates)

    def validate(self, cv: Any = 5, *, n_replicates: int | None = None) -> Validation:
        """Estimate by cross-validation how well the selected features predict new samples.

        Each fold repeats the imputation, the tuning and the selection on its training samples. A
        lightly penalised model of the covariates and that fold's features then predicts the
        held-out samples.

        Parameters
        ----------
        cv : int, splitter or list of splits, default=5
            The outer folds. A number gives shuffled folds that keep groups together and balance
            strata and classes. A single split, such as discovery and validation samples,
            is allowed. Each fold costs about as much as `fit`.
        n_replicates : int, optional
            The number of replicates B in each fold. By default that of the analysis, or 100 if it
            was automatic.

        Returns
        -------
        Validation
            Also kept as ``validation_``, for `save` and `report`.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -3), random_state=0)
        >>> held_out = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y).validate()
        >>> held_out.measure, held_out.score > 0.9, held_out.table.loc[truth, "share"].tolist()
        ('R²', True, [1.0, 1.0])
        """
        return self._inquiry_().validate(cv, n_replicates)

    def plot_features(
        self, features: Features | None = None, *, figure: Figure | None = None
    ) -> Figure:
        """Draw the data behind each selected feature, and label any gross outliers.

        Numbers and counts get a scatter plot, classes get box plots, and survival gets Kaplan–Meier
        curves for the samples below and above the feature's median. Imputed values are left out,
        and nothing is adjusted for the covariates.

        Parameters
        ----------
        features : list of names, list of column numbers, or mask, optional
            By default the selected features, up to 12.
        figure : matplotlib Figure, optional
            An empty figure. By default a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -3), random_state=0)
        >>> analysis = NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y)
        >>> [ax.get_title() for ax in analysis.plot_features().axes] == analysis.selected_
        True
        """
        return plot_features(self._result_(), features, figure)

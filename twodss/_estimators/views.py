"""Plots, sliders and diagnostics as methods of the estimators.

The drawing libraries are imported inside the methods, so that `import twodss` stays light.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._core.arguments import Features, check_count, check_share
from .._core.text import count
from .._core.typing import Floats, Ints, Seed
from .._inference.checks import diagnostics, penalty
from .._inference.inquiry import Holder
from .._inference.verdict.summary import plot_volcano
from .._method.result import Result
from ..theory import HoeffdingBudget, ICResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..widgets import Dashboard


class ViewsMixin(Holder):
    """Thin methods that delegate to the plots, the widgets and `twodss.theory`."""

    def _marking(self, highlight: Features | None) -> tuple[Result, Ints | None]:
        result = self._result_()
        return result, None if highlight is None else result.locate(highlight, "highlight")

    def hoeffding_budget(self, alpha: float = 0.05) -> HoeffdingBudget:
        """Bound the Monte Carlo error of the scores and of the selection.

        The bounds compare this run with an endless one, on the same data and at the same λ. They
        do not say whether the selected features are the true ones.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability with which each bound may fail.

        Returns
        -------
        twodss.theory.HoeffdingBudget
            `certain` and `possible` name the features that an endless run would certainly and
            possibly select, and `settled` is true if they are the same. `epsilon` is the bound of
            Theorem 2 on the error of a score, and `epsilon_sharp` is its sharper form.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> budget = NoisePathAnalysis(lam=1.0, random_state=0).fit(X, y).hoeffding_budget()
        >>> round(budget.epsilon, 3), round(budget.epsilon_sharp, 3)
        (0.23, 0.064)
        """
        return diagnostics.budget(self._result_(), alpha)

    def check_ic(
        self,
        support: Features | None = None,
        *,
        deltas: Sequence[float] | Floats | None = None,
        n_draws: int = 100,
        centered_gram: bool = True,
        alpha: float = 0.05,
        random_state: Seed = 0,
    ) -> ICResult:
        """Check the irrepresentable condition on the design matrix, scaled as in the fits.

        Parameters
        ----------
        support : list of names, list of column numbers, or mask, optional
            By default the selected features.
        deltas, n_draws, centered_gram, alpha, random_state
            As in `twodss.theory.check_ic`. The default grid ends at the analysis's largest δ.

        Returns
        -------
        twodss.theory.ICResult
            With `value`, `margin`, `offenders`, the `path` over δ and `certified_delta`.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(300, 50, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.check_ic(truth).holds
        True
        """
        return diagnostics.irrepresentable(
            self._result_(),
            support,
            deltas=deltas,
            n_draws=n_draws,
            centered_gram=centered_gram,
            alpha=alpha,
            random_state=random_state,
        )

    def refit(self, support: Features | None = None) -> Any:
        """Fit an unpenalised regression on the selected features and the covariates.

        The fit uses statsmodels, and its joint coefficients are in the data's own units. Each batch
        has its own baseline, matched sets are fitted by conditional likelihood, and groups get
        cluster-robust standard errors.

        The p-values are too small, because they ignore that the same data chose the features.

        Parameters
        ----------
        support : list of names, list of column numbers, or mask, optional
            The features to fit, instead of the selected ones.

        Returns
        -------
        statsmodels results
            Of `OLS`, `Logit`, `MNLogit`, `GLM` or `PHReg`, as suits the outcome.

        Raises
        ------
        ValueError
            If there are too few rows, or the features separate the outcome perfectly.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> list(analysis.refit().params.index) == ["const", *analysis.selected_]
        True
        """
        return diagnostics.refit(self._result_(), support)

    def plot_paths(
        self, ax: Axes | None = None, *, highlight: Features | None = None, legend: bool = True
    ) -> Axes:
        """Draw each feature's selection frequency along δ, or along λ for Stability Selection.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        highlight : list of names, list of column numbers, or mask, optional
            Colour these features, such as the true ones, in place of the selected ones.
        legend : bool, default=True
            Name the coloured features to the right of the Axes.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_paths(highlight=truth).get_xlabel()
        'noise level δ'
        """
        from .._plots import axes, draw_paths

        result, marked = self._marking(highlight)
        looks: dict[str, Any] = {"labels": result.labels, "measured": result.measured_delta}
        return draw_paths(axes(ax), result.path, result.selection, marked, legend, **looks)

    def plot_heatmap(
        self, ax: Axes | None = None, *, n_features: int = 20, highlight: Features | None = None
    ) -> Axes:
        """Draw a heatmap of the top-ranked features' selection frequencies at every level.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        n_features : int, default=20
            The number of rows.
        highlight : list of names, list of column numbers, or mask, optional
            Mark these features with a star. Those that rank lower replace the last rows.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_heatmap(n_features=10).get_title()
        'Frequencies, 10 of 100'
        """
        from .._plots import axes, draw_heatmap

        result, marked = self._marking(highlight)
        rows = check_count("n_features", n_features)
        ax = axes(ax, rows=min(rows, result.path.n_features))
        return draw_heatmap(ax, result.path, result.selection, marked, rows, labels=result.labels)

    def plot_scores(
        self,
        ax: Axes | None = None,
        *,
        n_features: int | None = None,
        highlight: Features | None = None,
        alpha: float = 0.05,
    ) -> Axes:
        """Draw the sorted stability scores, with the gap, the threshold and the Monte Carlo error.

        Shading marks the features that an endless run would certainly select (darker) and
        possibly select (lighter); see `hoeffding_budget`. If another gap is nearly as large as
        the largest, it is drawn too, as a dotted bar.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        n_features : int, optional
            How many to show. By default about 20, and always more than are selected.
        highlight : list of names, list of column numbers, or mask, optional
            Mark these features with a star. Those that rank lower replace the last rows.
        alpha : float, default=0.05
            The probability with which the bounds may fail.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_scores().get_xlabel()
        'mean frequency over δ'
        """
        from .._plots import axes, draw_scores

        result, marked = self._marking(highlight)
        budget = self.hoeffding_budget(alpha)
        rows = None if n_features is None else check_count("n_features", n_features)
        ax = axes(ax, rows=min(rows or 20, result.path.n_features))
        return draw_scores(
            ax, result.path, result.selection, budget, marked, rows, labels=result.labels
        )

    def plot_volcano(self, ax: Axes | None = None, *, fdr: float = 0.1) -> Axes:
        """Draw each feature's marginal effect against its p-value, coloured by stability score.

        Effects are in the data's units, or in standard deviations if the features' scales differ.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        fdr : float, default=0.1
            The features above the dashed line have a q-value of at most `fdr`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -3), random_state=0)
        >>> NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y).plot_volcano().get_ylabel()
        '−log₁₀ p'
        """
        return plot_volcano(self._inquiry_(), ax, check_share("fdr", fdr))

    def plot_ic(
        self, ax: Axes | None = None, *, support: Features | None = None, **options: Any
    ) -> Axes:
        """Draw the value of the irrepresentable condition against the noise level δ.

        Vertical lines show up to which δ half the margin is kept, by Theorem 1 and by simulation.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        support, **options
            As in `check_ic`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(300, 50, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_ic(support=truth, centered_gram=False).get_title().split("\\n")
        ['Irrepresentable condition, |S| = 5', 'holds without noise and up to δ = 2.5']
        """
        from .._plots import axes, draw_ic

        checked = self.check_ic(support, **options)
        result = self._result_()
        return draw_ic(axes(ax), checked, gaussian=diagnostics.used_gaussian_noise(result))

    def plot_budget(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Axes:
        """Draw the bound ε on Monte Carlo error against B, and compare it with half the gap.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        alpha : float, default=0.05
            The probability with which each bound may fail.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_budget(alpha=0.01).get_title()
        'Monte Carlo error at α = 0.01'
        """
        from .._plots import axes, draw_budget

        budget = self.hoeffding_budget(alpha)
        return draw_budget(axes(ax), budget)

    def plot_cv(self, ax: Axes | None = None) -> Axes:
        """Draw the cross-validation curve that chose λ.

        With repeated splits (`cv_repeats`), marks along the bottom show the λ that each split
        would have chosen alone.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> NoisePathAnalysis(n_replicates=20, random_state=0).fit(X, y).plot_cv().get_xlabel()
        'penalty λ'
        """
        from .._plots import axes, draw_cv

        if (result := self._result_()).cv is None:
            raise ValueError(
                "There is no cross-validation curve, because λ was not cross-validated. "
                "Fit a built-in selector with lam='1se' or lam='min'."
            )
        loss = result.settings.selector._family.loss_name
        return draw_cv(axes(ax), result.cv, result.lam, loss)

    def plot_lam_sensitivity(
        self, ax: Axes | None = None, *, lams: Sequence[float] | Floats | None = None
    ) -> Axes:
        """Run the analysis again at other values of λ, and draw which features each run selects.

        Each run uses the same data, seed and rule, and at most 100 replicates per level. The
        column at the analysis's own λ shows its own selection. With repeated splits
        (`cv_repeats`), triangles mark the λ that each split would have chosen alone.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        lams : sequence of float, optional
            The values of λ to try. By default there are eight, from half to twice the analysis's
            λ, or over a wider range if a cross-validation split chose a λ outside it.

        Returns
        -------
        Axes

        Raises
        ------
        ValueError
            If the analysis has no single λ, or was saved without its data.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_lam_sensitivity(lams=[0.5, 2.0]).get_title()
        'Number of features selected at each λ (largest gap)'
        """
        from .._plots.penalty import draw_lam_sensitivity
        from .._plots.style import check_axes

        check_axes(ax)  # before the wait for the runs
        inquiry = self._inquiry_()
        result = inquiry.result
        selections = penalty.selections_along_lam(result, lams, inquiry.n_jobs, inquiry.progress)
        B = penalty.replicates_per_run(result)
        return draw_lam_sensitivity(ax, result, selections, penalty.split_lams(result), B)

    def plot_overview(
        self, figure: Figure | None = None, *, highlight: Features | None = None
    ) -> Figure:
        """Draw the paths, the scores, the heatmap and the diagnostics in one figure.

        The irrepresentable condition is left out for Stability Selection, and without the data.

        Parameters
        ----------
        figure : matplotlib Figure, optional
            An empty figure of about 12 by 8 inches. By default a new one.
        highlight : list of names, list of column numbers, or mask, optional
            Features to mark, such as the true ones.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.plot_overview().axes[0].get_title()
        'Noise paths'
        """
        from .._plots import draw_heatmap, draw_scores, overview_axes

        result, marked = self._marking(highlight)
        path = result.path
        selection = result.selection
        title = f"{len(selection.indices):,} of {count(path.n_features, 'feature')} selected"
        if isinstance(result.lam, float):
            title += f" at λ = {result.lam:.3g}"
        budget = self.hoeffding_budget()
        if budget.covered:
            title += ": settled" if budget.settled else ": not settled"
        if selection.note:
            title += f"\n{selection.note}"
        with_ic = path._axis.is_noise and result.data is not None
        figure, axs = overview_axes(figure, title, n_lower=2 + with_ic)
        looks: dict[str, Any] = {"labels": result.labels}
        draw_heatmap(axs[2], path, selection, marked, 15, tied_sizes=budget.tied_sizes, **looks)
        self.plot_paths(axs[0], highlight=highlight)
        draw_scores(axs[1], path, selection, budget, marked, **looks)
        if with_ic:
            self.plot_ic(axs[3])
        self.plot_budget(axs[-1])
        return figure

    def explore(self, **settings: Any) -> Dashboard:
        """Open an interactive dashboard in Jupyter. It never changes the analysis itself.

        Parameters
        ----------
        **settings
            The initial values of the controls, as in `twodss.widgets.Dashboard.update`.

        Returns
        -------
        twodss.widgets.Dashboard
            Its `selected` attribute is the selection on screen, and `code` repeats the view.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> analysis.explore().selected == analysis.selected_
        True
        """
        from ..widgets import Dashboard

        return Dashboard(self, **settings)

"""The main estimator: 2D stability selection."""

from __future__ import annotations

from numbers import Integral
from typing import Any, Self

from .._core.arguments import Features
from .._core.typing import Seed
from .._inference.chance.null import NullTest
from .._inference.effects.attenuation import CorrectedEffects, corrected_effects
from .._method.rules import Threshold
from .._method.settings import Jittering, resolve_selector
from .._run.engine import one_thread
from ..selectors._builtin import Penalised
from .base import BaseAnalysis

_SETTLED_REPEATS = 20


class NoisePathAnalysis(BaseAnalysis):
    """Select the features that survive increasing noise in the design matrix.

    At each noise level δ the selector is refitted B times on X plus fresh noise, with λ held
    fixed. A feature's stability score is its selection frequency averaged over the levels. The
    defaults are the procedure of Nouraie, Zhu and Muller; see also `settled` and `recommended`.

    `hoeffding_budget` tells whether another seed could select other features, and `check_ic`
    whether the paper's theory applies. The largest-gap rule selects something even from pure
    noise, so read the q-values of `summary` too. `validate` measures how well the selection
    predicts, and `influence` whether it rests on one sample.

    Parameters
    ----------
    selector : str, object or callable, default="lasso"
        "lasso", "enet" or "scad" for numbers, "logistic" for two classes, "multinomial" for more,
        "poisson" for counts and "cox" for survival. Or an object from `twodss.selectors`, a
        scikit-learn estimator or selector, or a function ``(X, y) -> mask``. The last two get the
        jittered, centred X as an array, and y as given (class labels as 0, 1, …).
    lam : float or {"1se", "min", "universal"}, default="1se"
        λ for the built-in selectors. "1se" and "min" come from cross-validation. "universal" is
        √(log p / n), which ignores the units of y.
    cv : int, splitter or list of splits, default=10
        The folds for "1se" and "min". A number gives shuffled folds.
    cv_repeats : int, default=1
        How many random splits into `cv` folds choose λ. The error curve and its standard error
        are averaged over them, so λ depends less on the seed.
    deltas : array, optional
        The noise levels δ, in standard deviations. Default: 10 from 0.05 to 2.5.
    n_replicates : int or "auto", default=100
        B, the number of fits at each level. "auto" adds replicates until the selection is settled
        (see `hoeffding_budget`), or until B reaches 3,200.
    threshold : str, float or callable, default="gap"
        "gap" cuts the sorted scores at their largest drop, and "step" where a single step fits
        them best. A number is a fixed τ, and a function gets the scores and returns τ. "signals"
        selects the leads of `signals` at a false discovery rate of 0.1.
    n_features_to_select : int, optional
        Select the k features with the highest scores, instead of applying `threshold`.
    standardize : bool, default=True
        Standardise the columns of X once, to unit variance. Otherwise δ is in the units of X.
    restandardize : bool, default=False
        Standardise each jittered design matrix again, so that noise does not weaken the penalty.
    subsample : float, optional
        The fraction of rows (or groups) that each replicate draws, without replacement.
    noise : str or Noise, default="gaussian"
        "gaussian", "student-t", "laplace", "multiplicative", or an object from `twodss.noise`.
    draws : {"auto", "full"}, default="auto"
        From 5,000 features on, "auto" draws only the Gaussian noise that a fit uses. This is
        several times faster and has the same distribution, but a seed gives different draws than
        under "full", which draws all of it for every fit. With fewer features the two are the same,
        except under ``n_replicates="auto"``: "auto" then takes the cheapest draws for any number of
        features, usually in antithetic pairs.
    covariates : list of names or positions, or mask, optional
        Columns of X that every fit keeps, unpenalised and unjittered. They may hold categories.
        They score 1 and pass through `transform`, but are not part of `selected_` or of any rule.
    impute : {"median", "mean", "half-minimum"}, optional
        Impute each feature's missing values, here and in `transform`. By default they raise an
        error. Half of the minimum suits amounts below a limit of detection, before any logarithm.
    positive : label, optional
        The positive class (the cases) of a binary outcome. Directions, odds and probabilities refer
        to this class. By default it is the class that sorts last.
    error : noise.Measured, standard deviations by feature, or "groups", optional
        The measurement error of X, in its units. "groups" estimates it from the rows of each group,
        as technical replicates. Signals, effects and the panel then allow for it, and plots mark
        it. The scores do not change. See docs/error.md.
    n_jobs : int, optional
        Cores to use; -1 for all. The result does not depend on it.
    random_state : int or numpy generator, optional
        Seeds the noise, the folds and the subsamples.
    progress : bool or "auto", default="auto"
        Show a progress bar; "auto" shows one only for long runs.

    Attributes
    ----------
    selected_ : list of str
        The selected features, best first; "x0", "x1", … for an array.
    scores_ : Series
        The stability scores (selection frequencies averaged over δ), in the order of X's columns.
    frequencies_ : DataFrame
        The selection frequencies, with a row for each noise level and a column for each feature.
    threshold_ : float
        τ̂, midway between the lowest selected score and the highest unselected score.
    lam_ : float or None
        The λ used; None for a selector of your own.
    cv_ : CVCurve or None
        The cross-validation curve, if λ came from one.
    path_ : NoisePath
        The features that each replicate selected.
    noise_ : Noise
        The noise model.
    seed_ : int
        The `random_state` that repeats this run.
    null_test_ : NullTest
        The last result of `null_test`, once it has run.

    Examples
    --------
    >>> from twodss import NoisePathAnalysis, datasets
    >>> X, y, truth = datasets.make_table1(random_state=0)
    >>> analysis = NoisePathAnalysis(lam="universal", random_state=0).fit(X, y)
    >>> set(analysis.selected_) == set(truth)
    True
    """

    _settings = Jittering

    def __init__(
        self,
        selector: Any = "lasso",
        *,
        lam: float | str = "1se",
        cv: Any = 10,
        cv_repeats: int = 1,
        deltas: Any = None,
        n_replicates: int | str = 100,
        threshold: Threshold = "gap",
        n_features_to_select: int | None = None,
        standardize: bool = True,
        restandardize: bool = False,
        subsample: float | None = None,
        noise: Any = "gaussian",
        draws: str = "auto",
        covariates: Any = None,
        impute: str | None = None,
        positive: Any = None,
        error: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        progress: bool | str = "auto",
    ) -> None:
        self.selector = selector
        self.lam = lam
        self.cv = cv
        self.cv_repeats = cv_repeats
        self.deltas = deltas
        self.n_replicates = n_replicates
        self.threshold = threshold
        self.n_features_to_select = n_features_to_select
        self.standardize = standardize
        self.restandardize = restandardize
        self.subsample = subsample
        self.noise = noise
        self.draws = draws
        self.covariates = covariates
        self.impute = impute
        self.positive = positive
        self.error = error
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    @classmethod
    def settled(cls, **params: Any) -> Self:
        """An unfitted analysis that runs the paper's method until the seed no longer matters.

        It sets ``cv_repeats=20``, which makes λ nearly independent of the seed, and
        ``n_replicates="auto"``, which adds replicates until an endless run at that λ would select
        the same features with 95% confidence. If B reaches 3,200 first, `hoeffding_budget` says
        which features remain undecided.

        Parameters
        ----------
        **params
            Any of the constructor's arguments. Folds of your own, given as `cv`, are not repeated.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_sparse(60, 80, coef=(3, -3, 3), random_state=0)
        >>> analysis = NoisePathAnalysis.settled(random_state=0).fit(X, y)
        >>> budget = analysis.hoeffding_budget()
        >>> budget.settled, set(budget.certain) == set(truth)
        (True, True)
        """
        recipe: dict[str, Any] = {"n_replicates": "auto"}
        if isinstance(params.get("cv", 10), Integral):
            recipe["cv_repeats"] = _SETTLED_REPEATS
        return cls(**recipe | params)

    @classmethod
    def recommended(cls, **overrides: Any) -> Self:
        """An unfitted analysis with the settings that performed best in our simulations.

        It takes λmin from cross-validation, standardises each jittered design matrix again, stays
        within δ = 0.5 to 1.3, and cuts the scores by the "step" rule. It does not depend on the
        units of X or y. docs/recommended.md shows where it wins and where it does not.

        Parameters
        ----------
        **overrides
            Any of the constructor's arguments.

        Examples
        --------
        >>> from twodss import NoisePathAnalysis, datasets
        >>> X, y, truth = datasets.make_table1(delta_obs=0.5, random_state=0)
        >>> set(NoisePathAnalysis.recommended(random_state=0).fit(X, y).selected_) == set(truth)
        True
        """
        recipe: dict[str, Any] = {
            "deltas": tuple(tenths / 10 for tenths in range(5, 14)),
            "restandardize": True,
            "threshold": "step",
        }
        if isinstance(resolve_selector(overrides.get("selector", "lasso")), Penalised):
            recipe["lam"] = "min"
        return cls(**recipe | overrides)

    def corrected_effects(self, features: Features | None = None) -> CorrectedEffects:
        """Fit some features together, and correct their joint coefficients for `error`.

        Parameters
        ----------
        features : list of names, list of column numbers, or mask, optional
            By default the selected ones. The intervals hold for features chosen beforehand.

        Returns
        -------
        CorrectedEffects

        Raises
        ------
        ValueError
            If measurement error makes up over 70% of the variance of a feature, or of a contrast
            between the features.
        """
        result = self._result_()
        named = (
            result.selection.indices if features is None else result.locate(features, "features")
        )
        with one_thread():
            return corrected_effects(result, named)

    def null_test(self, n_permutations: int = 99, *, n_replicates: int | None = None) -> NullTest:
        """Test "no feature is related to y" by permutation, repeating all tuning each time.

        Parameters
        ----------
        n_permutations : int, default=99
            The smallest possible p-value is 1/(n_permutations + 1).
        n_replicates : int, optional
            B for the permuted and the observed data alike. Default: at most 20.

        Returns
        -------
        NullTest
            Also kept as `null_test_`, for `save` and `report`.
        """
        return self._inquiry_().null_test(n_permutations, n_replicates)

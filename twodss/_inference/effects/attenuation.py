"""Effects as they would be without measurement error.

Regression calibration undoes the attenuation, exactly so for least squares (Fuller, 1987). Other
likelihoods are flattened a little more by the error that calibration leaves. SIMEX (Cook and
Stefanski, 1994) removes that: add more error, as the noise path does, see how the calibrated
coefficients fall, and extend that line back to no error.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special
from scipy.linalg import eigh

from ..._core.cards import Card, Readable
from ..._core.data import Dataset
from ..._core.linear import with_intercept
from ..._core.sampling import Purpose, stream
from ..._core.study import StudyDesign
from ..._core.text import count, listing
from ..._core.typing import Floats, Ints
from ..._families import family_of
from ..._families.wording import COEFFICIENTS
from ..._method.result import Result
from ..._regression.baselines import require_comparable_sets
from ..._regression.ridge import ridge_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this, a correction more than triples an effect, and its noise with it.
LEAST_RELIABILITY = 0.3
_ADDED_ERRORS = np.array([0.5, 1.0, 1.5, 2.0])  # in variances of the error; Cook and Stefanski's
_SIMULATIONS = 60  # at each, which keeps their noise below a fifth of a standard error
_RESAMPLES = 200
_SEPARATION_RIDGE = 0.01  # on scaled features; it matters only under perfect separation
_UNSHRUNK = 10.0  # a batch's 0/1 column is so large that the ridge hardly shrinks its baseline


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedEffects(Readable):
    """The result of `corrected_effects`.

    Attributes
    ----------
    table : DataFrame
        The joint coefficient for one unit of each feature, adjusted for the covariates and the
        study design. `observed` ignores the error, and `corrected` allows for it, with the 95%
        confidence limits `corrected_low` and `corrected_high`. With several classes there is a row
        for each feature and class, whose reference is the first class.
    """

    names: tuple[str, ...]
    measure: str
    reliabilities: Floats
    corrected: Floats
    margins: Floats
    error_variances: Floats  # in multiples of the measured one: 1 is the data as they are
    simulated: Floats  # those × coefficients
    extrapolated: Floats  # the same at evenly spaced variances from 0 to the last

    @property
    def table(self) -> pd.DataFrame:
        table = {
            "observed": self.simulated[0],
            "corrected": self.corrected,
            "corrected_low": self.corrected - self.margins,
            "corrected_high": self.corrected + self.margins,
            "reliability": self.reliabilities,
        }
        return pd.DataFrame(table, pd.Index(self.names, name="feature"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each coefficient along the added error, and its curve back to no error."""
        from ..._plots.error import draw_simex

        curves = self.error_variances, self.simulated, self.extrapolated
        return draw_simex(ax, self.names, *curves, self.margins, self.measure)

    def _card(self) -> Card:
        rows = [
            (
                str(name),
                f"{observed:.3g}",
                f"{corrected:.3g}",
                f"{low:.3g} to {high:.3g}",
                f"{r:.2f}",
            )
            for name, observed, corrected, low, high, r in self.table.itertuples()
        ]
        header = ("feature", "observed", "corrected", "95% interval", "reliability")
        text = (
            f"These are joint coefficients: each is the {self.measure} for one unit of the "
            "feature, with the others held fixed. If the features were selected on these data, the "
            "coefficients are too large and the intervals too narrow."
        )
        return Card("Effects corrected for measurement error", rows, [text], header)


class _Calibration:
    """Fits on some rows, with features in their standard deviations and free of the covariates."""

    def __init__(self, data: Dataset, X: Floats, rows: Ints, study: StudyDesign) -> None:
        """`study` is the design of these rows. X is centred within any matched sets."""
        family = family_of(data).take(rows)
        self._objective, dummies = family.adjusted_for(study)
        covariates = study.centred(data.scaled_covariates[rows], family.weights)
        self._adjusters = np.column_stack([covariates, _UNSHRUNK * dummies])
        weights = family.row_weights
        root_weights = np.sqrt(weights / weights.mean())[:, None]
        fixed = with_intercept(study.centred(data.adjusters[rows], family.weights))
        slopes, _, rank, _ = np.linalg.lstsq(
            root_weights * fixed, root_weights * X[rows], rcond=1e-10
        )
        self.X = X[rows] - fixed @ slopes
        weighted = root_weights * self.X
        n_sets = 1 if study.sets is None else study.sets.max() + 1
        self.covariance = weighted.T @ weighted / max(len(rows) - rank - (n_sets - 1), 1)
        self._study = study
        self._weights = family.weights
        self.is_exact = family.linear  # whether calibration alone undoes the attenuation

    def naive(self, X: Floats) -> Floats:
        """Predictors × features; several classes against the first."""
        ridge = 1e-10 if self.is_exact else _SEPARATION_RIDGE
        X = self._study.centred(X, self._weights)
        coef = ridge_fit(self._objective, self._adjusters, X, ridge)[1]
        return coef if len(coef) == 1 else coef[1:] - coef[0]

    def true_covariance(self, error: Floats) -> Floats:
        """Kept positive, which a resample's would not always be."""
        reliabilities, axes = eigh(self.covariance - error, self.covariance)
        back = self.covariance @ axes
        return back * np.maximum(reliabilities, LEAST_RELIABILITY / 3) @ back.T

    def calibrated(self, error: Floats) -> Floats:
        return self.naive(self.X) @ self.covariance @ np.linalg.inv(self.true_covariance(error))


def corrected_effects(result: Result, features: Ints) -> CorrectedEffects:
    data = result.require_data("corrected_effects()")
    if data.error is None:
        raise ValueError("A correction needs the measurement error. Fit the analysis with error=.")
    data = data.only(features).counted().averaged()
    assert data.error is not None
    require_comparable_sets(data)
    known = data.error.in_units_of(data.spreads)
    X = data.study.centred(data.design(True), data.weights)
    error = known.covariance()
    fit = _Calibration(data, X, np.arange(len(X)), data.study)
    _require_reliable(fit, error, data)

    rng = stream(result.seed, Purpose.SIGNALS, 1)
    simulated = _simulate(fit, error, rng)
    calibrated = fit.calibrated(error)
    growth = 0.0 if fit.is_exact else _flattening(fit, error, simulated, calibrated)
    grid = np.linspace(0, 1 + _ADDED_ERRORS[-1], 31)
    curve = np.array([_expected(fit, error, calibrated, growth, multiple) for multiple in grid])
    # The flattening grows with the effect, so it widens the interval by more than it raises that.
    stretch = (np.linalg.norm(curve[0]) / (np.linalg.norm(calibrated) or 1.0)) ** 2
    margins = max(stretch, 1.0) * _bootstrap_margins(data, X, error, known.df, rng)

    names = [result.labels[j] for j in features]
    if len(calibrated) > 1:
        names = [f"{label}: {name}" for label in (data.classes or ())[1:] for name in names]
    return CorrectedEffects(
        names=tuple(names),
        measure=COEFFICIENTS[data.family],
        reliabilities=np.tile(1 - known.variances, len(calibrated)),
        corrected=(curve[0] / data.spreads).ravel(),
        margins=(margins / data.spreads).ravel(),
        error_variances=np.append(1.0, 1 + _ADDED_ERRORS),
        simulated=(simulated / data.spreads).reshape(len(simulated), -1),
        extrapolated=(curve / data.spreads).reshape(len(curve), -1),
    )


def _require_reliable(fit: _Calibration, error: Floats, data: Dataset) -> None:
    n_features = len(data.names)
    if not n_features:
        raise ValueError("There is no feature to correct. Name some: corrected_effects([...]).")
    if 3 * n_features > len(data.y) or np.linalg.eigvalsh(fit.covariance)[0] < 1e-10:
        raise ValueError(
            f"{count(n_features, 'feature')} cannot be corrected together: they are too many for "
            f"{count(len(data.y), 'sample')}, or one is a linear combination of the others. Name "
            "fewer."
        )
    reliabilities, axes = eigh(fit.covariance - error, fit.covariance)
    if reliabilities[0] < LEAST_RELIABILITY:
        weights = np.abs(axes[:, 0])
        names = np.array(data.names, dtype=object)[weights >= weights.max() / 2]
        what = f"the variance of {listing(names)}"
        if len(names) > 1:
            what = f"the variance of a contrast between {listing(names)}"
        raise ValueError(
            "The error is too large for a correction: it makes up "
            f"{min(1 - reliabilities[0], 1):.0%} of {what}, and the limit is "
            f"{1 - LEAST_RELIABILITY:.0%}. Leave such a feature out, or average its repeated "
            "measurements."
        )


def _simulate(fit: _Calibration, error: Floats, rng: np.random.Generator) -> Floats:
    """The naive coefficients of the data as they are, and their means under more error."""
    variances, axes = np.linalg.eigh(error)
    root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
    draws = rng.standard_normal((_SIMULATIONS // 2, *fit.X.shape)) @ root
    draws = np.concatenate([draws, -draws])  # antithetic pairs cancel most of the noise
    means = [
        np.mean([fit.naive(fit.X + np.sqrt(added) * draw) for draw in draws], axis=0)
        for added in _ADDED_ERRORS
    ]
    return np.array([fit.naive(fit.X), *means])


def _leftover(
    fit: _Calibration, error: Floats, coef: Floats, multiple: float
) -> tuple[Floats, float]:
    """At so many times the error: the attenuation, and the variance that calibration leaves."""
    true = fit.true_covariance(error)
    attenuation = true @ np.linalg.inv(true + multiple * error)
    return attenuation, float(np.trace(coef @ (true - attenuation @ true) @ coef.T))


def _flattening(fit: _Calibration, error: Floats, simulated: Floats, calibrated: Floats) -> float:
    """How fast the calibrated coefficients' logarithm falls with the variance that is left."""
    leftovers = []
    sizes = []
    for multiple, naive in zip(np.append(1.0, 1 + _ADDED_ERRORS), simulated, strict=True):
        attenuation, leftover = _leftover(fit, error, calibrated, multiple)
        expected = calibrated @ attenuation
        leftovers.append(leftover)
        sizes.append((naive * expected).sum() / ((expected**2).sum() or 1.0))
    if np.ptp(leftovers) < 1e-9 or min(sizes) <= 0:
        return 0.0
    # For the logit it is about 0.17 (Zeger, Liang and Albert, 1988). More than 0.5 is noise.
    return float(np.clip(-np.polyfit(leftovers, np.log(sizes), 1)[0], 0.0, 0.5))


def _expected(
    fit: _Calibration, error: Floats, calibrated: Floats, flattening: float, multiple: float
) -> Floats:
    """The naive coefficients at so many times the error. At 0 they are the corrected ones."""
    attenuation, leftover = _leftover(fit, error, calibrated, multiple)
    observed_leftover = _leftover(fit, error, calibrated, 1.0)[1]
    return calibrated @ attenuation * np.exp(flattening * (observed_leftover - leftover))


def _bootstrap_margins(
    data: Dataset, X: Floats, error: Floats, df: Floats, rng: np.random.Generator
) -> Floats:
    """Resample the independent units, and redraw each error variance as its repeats would."""
    units = np.arange(len(X)) if data.study.groups is None else data.study.groups
    members = np.split(np.argsort(units, kind="stable"), np.bincount(units).cumsum()[:-1])
    df = np.minimum(df, 1e9)
    estimates = []
    for _ in range(_RESAMPLES):
        drawn = [members[unit] for unit in rng.integers(len(members), size=len(members))]
        rows = np.concatenate(drawn)
        study = data.study.take(rows)
        if study.sets is not None:  # a set that is drawn twice is two sets
            study = replace(study, sets=np.repeat(np.arange(len(drawn)), list(map(len, drawn))))
        factors = np.sqrt(rng.chisquare(df) / df)
        try:
            fit = _Calibration(data, X, rows, study)
            estimates.append(fit.calibrated(error * np.outer(factors, factors)))
        except np.linalg.LinAlgError:  # a feature is constant in this resample
            continue
    return special.stdtrit(len(members) - 1, 0.975) * np.std(estimates, axis=0, ddof=1)

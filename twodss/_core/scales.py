"""Compare new values with the mean and standard deviation that the first cohort had."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .typing import Floats, Mask

# Values are on another scale if the medians of most columns lie this many standard deviations from
# the first cohort's mean, or the median of one column lies this many, or the spreads differ by
# this factor. Cohorts from other laboratories stay below all three limits.
_MOST_COLUMNS_OFF = 4.0
_ONE_COLUMN_OFF = 10.0
_SPREAD_RATIO = 5.0
FEWEST_FOR_A_SPREAD = 8
# Log likelihood ratios of about 20 to 1 and 1,000 to 1.
_DOUBTFUL = 3.0
_DECISIVE = 7.0
# Column means agree with the first cohort's if they are within so many standard deviations.
_AGREEMENT = 1.5
_MISFIT_RATIO = 10.0


@dataclass(frozen=True, eq=False)
class Scales:
    """The first cohort's means and standard deviations of some columns, after preparation."""

    names: Sequence[str]
    means: Floats
    sds: Floats

    @classmethod
    def of(cls, by_name: Mapping[str, tuple[float, float]]) -> Scales:
        means, sds = np.array(list(by_name.values()), dtype=float).reshape(-1, 2).T
        return cls(list(by_name), means, sds)

    def z_scores(self, values: Floats) -> np.ma.MaskedArray:
        """Missing values are masked, and so are columns that were constant."""
        z = (values - self.means) / np.where(self.sds > 0, self.sds, np.nan)
        return np.ma.masked_array(z, np.isnan(z))


def columns_off_scale(z: np.ma.MaskedArray) -> Mask:
    """The features whose z-scores show other units, or a logarithm too many or too few."""
    distances = np.abs(np.ma.median(z, axis=0).filled(0.0))
    has_many = len(z) >= FEWEST_FOR_A_SPREAD
    is_off = distances > _MOST_COLUMNS_OFF
    if is_off.mean() <= 0.5:
        is_off = distances > _ONE_COLUMN_OFF * (1 if has_many else 10)
    is_stretched = _is_stretched(z)
    if has_many and is_stretched.mean() > 0.5:
        is_off |= is_stretched
    return is_off


def covariates_off_scale(z: np.ma.MaskedArray) -> Mask:
    """Each covariate has units of its own, so each is judged alone."""
    distances = np.abs(np.ma.median(z, axis=0).filled(0.0))
    if len(z) < FEWEST_FOR_A_SPREAD:
        return distances > _MOST_COLUMNS_OFF
    return (distances > _MOST_COLUMNS_OFF) | _is_stretched(z)


def rows_off_scale(z: np.ma.MaskedArray) -> Mask:
    """The samples in which most values are far outside the first cohort's range."""
    return np.ma.filled((np.abs(z) > _ONE_COLUMN_OFF).mean(axis=1) > 0.5, False)


def _is_stretched(z: np.ma.MaskedArray) -> Mask:
    spreads = z.std(axis=0).filled(1.0)
    is_narrow = (spreads < 1 / _SPREAD_RATIO) & (spreads > 1e-12)
    return (spreads > _SPREAD_RATIO) | is_narrow


@dataclass(frozen=True)
class Comparison:
    """Whether an alternative reading of the values fits the first cohort better than the usual."""

    is_likely: bool
    is_decisive: bool

    @classmethod
    def of(cls, usual: np.ma.MaskedArray, alternative: np.ma.MaskedArray) -> Comparison:
        """From each reading's z-scores.

        Only the column means enter, since those are nearly normal even for sparse counts. The
        z-scores are clipped, so that one bad cell cannot decide.
        """
        shifts = [
            z.clip(-_ONE_COLUMN_OFF, _ONE_COLUMN_OFF).mean(axis=0) for z in (usual, alternative)
        ]
        usual_misfit, alternative_misfit = (shift**2 for shift in shifts)
        gains = usual.count(axis=0) * (usual_misfit - alternative_misfit) / 2
        if not gains.count():
            return cls(False, False)
        log_ratio = gains.sum()
        alternative_fits = alternative_misfit.mean() < _AGREEMENT**2
        usual_fits = usual_misfit.mean() < _AGREEMENT**2
        # If both readings are far off, the values are simply on another scale.
        is_likely = log_ratio > _DOUBTFUL and alternative_misfit.mean() < _MOST_COLUMNS_OFF**2
        # Another batch can be shifted, so a far better fit counts even if it is not a close one.
        is_far_better = usual_misfit.mean() > _MISFIT_RATIO * alternative_misfit.mean()
        is_decisive = (
            log_ratio > _DECISIVE and not usual_fits and (alternative_fits or is_far_better)
        )
        return cls(bool(is_likely), bool(is_decisive))

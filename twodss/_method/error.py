"""From the argument `error` to each feature's error, checked against the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.data import Dataset
from .._core.error import KnownError
from .._core.notes import Note, warn
from .._core.text import count, listing
from .._core.typing import Floats, Mask
from ..noise import Measured, Noise
from ..noise._models import feature_rows

# Repeats are on another scale if their means lie so many standard deviations from X's, in most
# features. Pooled controls lie within one.
_OTHER_SCALE = 4.0
_SAME_WAY = "Prepare the repeated rows exactly as X was, with the same logarithm and scaling."


def check_error(error: Any) -> None:
    """What can be told without the data."""
    if isinstance(error, str):
        is_valid = error == "groups"
    else:
        is_valid = isinstance(error, Measured) or not isinstance(error, Noise | pd.DataFrame | bool)
    if not is_valid:
        given = repr(error) if isinstance(error, str) else type(error).__name__
        raise ValueError(
            "error must be twodss.noise.Measured(rows), standard deviations by feature, or "
            f"'groups'; got {given}."
        )


def known_error(
    error: Any, data: Dataset, columns: tuple[str, ...], candidates: Mask
) -> KnownError:
    if isinstance(error, str):
        known = _within_groups(data)._error_beside(data.spreads)
    elif isinstance(error, Measured):
        matched = error._for_columns(columns, candidates)
        _require_same_scale(matched, data)
        known = matched._error_beside(data.spreads)
    else:
        variances = _given_sds(error, columns, candidates) ** 2
        known = KnownError(
            variances, np.zeros((len(variances), 0)), np.full(len(variances), np.inf)
        )
    return _checked(known, data)


def _within_groups(data: Dataset) -> Measured:
    if data.groups is None:
        raise ValueError(
            "error='groups' treats the rows of a group as technical replicates, so fit needs "
            "groups."
        )
    if data.study.sets is not None and data.study.replicates is None:
        text = (
            "error='groups' treats the rows of a group as technical replicates, but these groups "
            "are matched sets, whose members differ in y. For replicates within pairs, pass the "
            "samples as groups and the pairs as strata."
        )
        warn(Note("design", text))
    values = data.X if data.gaps is None else np.where(data.gaps, np.nan, data.X)
    counted = data.row_weights > 0
    return Measured(values[counted], data.groups[counted])


def _given_sds(error: Any, columns: tuple[str, ...], candidates: Mask) -> Floats:
    names = None
    if isinstance(error, pd.Series) and isinstance(error.index, pd.RangeIndex):
        error = error.to_numpy()
    if isinstance(error, Mapping | pd.Series):
        by_name = {str(name): sd for name, sd in error.items()}
        names = list(by_name)
        error = list(by_name.values())
        absent = [
            name for name in np.array(columns, dtype=object)[candidates] if name not in by_name
        ]
        if absent:
            raise ValueError(
                f"error has no standard deviation for {listing(absent)}. Give 0 for no error."
            )
    try:
        sds = np.array(error, dtype=float)
    except (TypeError, ValueError):
        sds = np.array(-1.0)
    if sds.ndim > 1 or np.any(sds < 0) or np.isinf(sds).any():
        raise ValueError(
            "error must hold one finite standard deviation per feature, each 0 or more."
        )
    if not sds.ndim:
        return np.full(candidates.sum(), sds)
    return sds[feature_rows("error", sds, names, columns, candidates)]


def _require_same_scale(measured: Measured, data: Dataset) -> None:
    means = data.row_weights @ data.X / data.row_weights.sum()
    is_off = np.abs(measured.means - means) > _OTHER_SCALE * data.spreads
    # Differences between two runs have means near 0 on any scale.
    is_off &= np.abs(measured.means) > np.sqrt(measured.variances)
    if is_off.mean() > 0.5:
        j = is_off.argmax()
        raise ValueError(
            f"The repeated measurements are on another scale than X: {data.names[j]!r} is about "
            f"{measured.means[j]:.3g} in them, and {means[j]:.3g} in X. {_SAME_WAY}"
        )


def _checked(error: KnownError, data: Dataset) -> KnownError:
    names = np.array(data.names, dtype=object)
    shares = error.in_units_of(data.spreads).variances
    is_unknown = np.isnan(shares)
    if (is_unknown | data.constant).all():
        raise ValueError(
            "The error is unknown for every feature: none was measured twice, or the repeated "
            "rows are identical."
        )
    is_all_error = shares >= 1
    if is_all_error.mean() > 0.5:
        raise ValueError(
            "The error is larger than the total standard deviation of "
            f"{count(is_all_error.sum(), 'feature')} of {len(names):,} "
            f"({listing(names[is_all_error], 3)}). It must be in the units of X. {_SAME_WAY}"
        )
    if is_all_error.any():
        text = (
            "The error is larger than the total standard deviation of "
            f"{count(is_all_error.sum(), 'feature')} ({listing(names[is_all_error])}), whose "
            "reliability is therefore 0."
        )
        warn(Note("data", text, features=tuple(names[is_all_error])))
    if is_unknown.any():
        text = (
            f"The error of {count(is_unknown.sum(), 'feature')} is unknown "
            f"({listing(names[is_unknown])}): the repeated rows lack it, or all hold the same "
            "value. It is given the median reliability of the other features."
        )
        warn(Note("data", text, features=tuple(names[is_unknown])))
    typical = np.nanmedian(shares) * data.spreads**2
    variances = np.where(is_unknown, typical, error.variances)
    return replace(error, variances=variances, df=np.where(is_unknown, 2.0, error.df))


def measured_delta(data: Dataset, noise: Noise, standardize: bool) -> tuple[float, ...] | None:
    """The δ at which the noise is as large as the error: a low, a typical and a high feature's.

    Those are the 10th, 50th and 90th percentiles. None unless the noise has a known size.
    """
    if isinstance(noise, Measured):
        return (1.0, 1.0, 1.0)
    if data.error is None or not noise._has_unit_variance:
        return None
    noise_sds = data.spreads if standardize and noise.units == "sd" else np.ones(len(data.names))
    noise_sds = noise_sds * (1.0 if noise.scale is None else noise.scale)
    is_jittered = (noise_sds > 0) & (data.spreads > 0)
    if not is_jittered.any():
        return None
    deltas = np.sqrt(data.error.variances[is_jittered]) / noise_sds[is_jittered]
    return tuple(np.percentile(deltas, [10, 50, 90]).tolist())

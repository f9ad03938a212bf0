"""Samples that lie grossly apart from the others, in y or in most of X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._core.data import Dataset
from .._core.notes import Note
from .._core.text import count, listing
from .._core.typing import Floats, Ints
from .._families import family_of
from .._regression.ridge import baseline, columns

# Conventions, which docs/trust.md states. Lowering either flags skewed but sound data.
_GROSS_SDS = 6.0
_TIMES_AS_FAR = 3.0  # as the usual sample, in the median feature
_FALSE_ALARMS = 1e-3  # for each normal data set, where the rows are few
_FEWEST_ROWS = 8
_FEWEST_FEATURES = 20
_FEATURES_READ = 500  # enough for a median


class Outliers(NamedTuple):
    """Rows, the farthest first, and their distances in standard deviations of the other rows."""

    rows: Ints = np.zeros(0, dtype=np.intp)
    distances: Floats = np.zeros(0)


def gross(values: Floats, counted: Floats | None = None) -> Outliers:
    """Values over 6 sd from the rest; with few rows, as far as Student's t makes as unlikely.

    The farthest twentieth is set aside and let back in turn, so that outliers cannot hide each
    other. Only rows with a positive entry in `counted` take part.
    """
    rows = np.arange(len(values)) if counted is None else np.flatnonzero(counted)
    if (n := len(rows)) < _FEWEST_ROWS or not np.ptp(values[rows]):
        return Outliers()
    centred = (values[rows] - np.median(values[rows])) / np.ptp(values[rows])
    order = np.argsort(np.abs(centred), kind="stable")
    ordered = centred[order]
    kept = np.arange(n - max(2, n // 20), n)
    means = ordered.cumsum()[kept - 1] / kept
    variances = ((ordered**2).cumsum()[kept - 1] - kept * means**2) / (kept - 1)
    # A value that nearly all rows share gives no scale.
    sds = np.sqrt(np.where(variances > 1e-28, variances, np.inf))
    limits = -stdtrit(kept - 1, _FALSE_ALARMS / (2 * n)) * np.sqrt(1 + 1 / kept)
    is_gross = np.abs(ordered[kept] - means) / sds > np.maximum(_GROSS_SDS, limits)
    if is_gross.any():
        first = is_gross.argmax()
        far = order[kept[first] :][::-1]
        return Outliers(rows[far], (centred[far] - means[first]) / sds[first])
    return Outliers()


def in_y(data: Dataset) -> Outliers:
    """Responses far from what the covariates lead one to expect."""
    residuals = family_of(data).residuals(baseline(data))
    if residuals is None or np.ptp(residuals) < 1e-9 * np.ptp(data.y):
        return Outliers()
    return gross(residuals, data.weights)


def in_X(data: Dataset) -> Outliers:
    """Samples that are far off in most features at once, as after a failed assay."""
    if (p := len(data.names)) < _FEWEST_FEATURES:
        return Outliers()
    X = columns(data, np.arange(0, p, -(-p // _FEATURES_READ)))
    away = np.median(np.abs(X - np.median(X, axis=0)), axis=1)
    rows, distances = gross(away, data.weights)
    far = away[rows] > _TIMES_AS_FAR * np.median(away)
    return Outliers(rows[far], distances[far])


def outlier_note(data: Dataset) -> Note | None:
    """The gross outliers in one note, if there are any."""
    outcome_outliers = in_y(data)
    feature_outliers = in_X(data)
    rows = dict.fromkeys([*outcome_outliers.rows, *feature_outliers.rows])
    if not rows:
        return None
    heading = "Gross outliers" if len(rows) > 1 else "Gross outlier"
    advice = "Check the measurements."
    all_above = len(outcome_outliers.rows) > 0 and outcome_outliers.distances.min() > 0
    if all_above and family_of(data).linear and data.y.min() > 0:
        advice += " If the outcome is skewed, try its logarithm."
    named = _describe(data, outcome_outliers, feature_outliers, named=True)
    anonymous = _describe(data, outcome_outliers, feature_outliers, named=False)
    return Note(
        "outlier",
        f"{heading}: {named}. {advice}",
        samples=tuple(data.ids[row] if data.ids else str(row) for row in rows),
        anonymous_text=f"{heading}: {anonymous}. {advice}",
        next_call="Call influence() to see whether the selection depends on an outlier.",
    )


def _describe(data: Dataset, in_outcome: Outliers, in_features: Outliers, named: bool) -> str:
    """Unless `named`, with no id and no distance."""
    clauses = []
    if len(in_outcome.rows):
        subject = _subject(data, in_outcome.rows, named)
        how_far = _how_far(in_outcome.distances) if named else "far from"
        clauses.append(f"in the outcome, {subject} {how_far} the other samples")
    if clauses and set(in_outcome.rows) == set(in_features.rows):
        clauses[0] += ", and far from them in most features too"
    elif len(in_features.rows):
        subject = _subject(data, in_features.rows, named)
        clauses.append(f"in most features, {subject} far from the others")
    return "; ".join(clauses)


def _subject(data: Dataset, rows: Ints, named: bool) -> str:
    plural = "s" if len(rows) > 1 else ""
    verb = "lie" if plural else "lies"
    if not named:
        return f"{count(len(rows), 'sample')} {verb}"
    if data.ids is None:
        numbers = listing(rows).replace("'", "")
        return f"row{plural} {numbers} (counting from 0) {verb}"
    return f"sample{plural} {listing(data.ids[row] for row in rows)} {verb}"


def _how_far(distances: Floats) -> str:
    nearest = f"{np.abs(distances).min():,.1f} standard deviations"
    if len(distances) > 1:
        return f"at least {nearest} from"
    return f"{nearest} {'above' if distances[0] > 0 else 'below'}"

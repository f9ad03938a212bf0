"""What `fit` notes of the study's design, and of gaps that follow the outcome."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from .._core.data import Dataset
from .._core.linear import project_out, ranking, unit_columns
from .._core.notes import Note
from .._core.study import FEWEST_SETS, LARGEST_SET
from .._core.text import count, listing
from .._families import family_of
from .._regression.ridge import baseline
from .repeats import repeats_note

_FEWEST_GROUPS = 6  # five can be dealt out or flipped in too few ways for a p-value of 0.05
_GAP_FALSE_ALARMS = 0.01  # for each data set whose gaps fall at random


def design_notes(data: Dataset) -> Iterator[Note]:
    study = data.study
    if study.confounded:
        yield Note(
            "design",
            "Each stratum holds a single value of y, as when a plate holds one class. Stratum and "
            "outcome are then confounded, so folds keep each stratum whole and tests count each "
            "stratum as one sample. If the strata were only meant to balance the folds, omit them.",
        )
    if study.groups is not None and (n_groups := study.groups.max() + 1) < _FEWEST_GROUPS:
        yield Note(
            "design",
            f"With only {count(n_groups, 'independent group')}, every test has little power. If "
            "the groups are batches that each hold several outcomes, pass them as strata instead.",
        )
    for name, levels in (data.covariate_levels or {}).items():
        are_small = len(levels) >= FEWEST_SETS and len(data.y) <= LARGEST_SET * len(levels)
        if are_small and study.groups is None:
            yield Note(
                "design",
                f"The covariate {name!r} has {len(levels)} levels with few rows each. If it marks "
                "pairs or subjects, pass it as groups instead, so that folds keep them whole.",
            )
    yield from filter(None, [repeats_note(data)])
    yield from _telling_gaps(data)


def _telling_gaps(data: Dataset) -> Iterator[Note]:
    """Features that are missing mostly at one end of y, as below a limit of detection."""
    if data.gaps is None or data.impute == "half-minimum":
        return
    incomplete = np.flatnonzero(data.gaps.any(axis=0))
    residuals = family_of(data).score_residuals(baseline(data))
    ranks = np.array([np.unique(row.round(9), return_inverse=True)[1] for row in residuals])
    gaps = unit_columns(project_out(data.gaps[:, incomplete].astype(float)))
    correlations = np.abs(unit_columns(project_out(ranks.T.astype(float))).T @ gaps).max(axis=0)
    p_values = 2 * special.ndtr(-correlations * np.sqrt(len(data.y) - 1))
    n_telling = int(np.sum(p_values * len(incomplete) < _GAP_FALSE_ALARMS))
    if n_telling:
        names = tuple(data.names[j] for j in incomplete[ranking(correlations)[:n_telling]])
        text = (
            f"In {count(n_telling, 'feature')} ({listing(names)}), which values are missing "
            f"depends on y, and imputing the {data.impute} hides this dependence. If a missing "
            "value lies below the limit of detection, use impute='half-minimum', before any "
            "logarithm."
        )
        yield Note("data", text, features=names)

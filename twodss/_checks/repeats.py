"""Rows that look like repeats of one sample, though no `groups` say so.

Batches and subtypes also bring rows together, but they are few and so fill the first principal
components. Once those are flattened, repeats show in one of two ways. A row's sorted distances jump
after its repeats. Or the rows fall into closed cliques, whose members all have each other as
nearest neighbours. Similar spectra lie along a continuum, and do neither.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh

from .._core.data import Dataset
from .._core.linear import project_out
from .._core.notes import Note
from .._core.text import count
from .._core.typing import Floats, Ints
from .._regression.ridge import columns

# The limits lie between what six real data sets without repeats gave, and two with them.
_JUMP = 0.67  # a distance over the next but one: 0.78 or more without repeats, 0.51 with pairs
_OVERLAP = 0.66  # of neighbours' neighbourhoods: 0.58 or less without, 0.73 with six runs each
_CLOSE = 0.7  # the nearest distance over a usual one, which cliques must have too
_NEAR_COPY = 0.05  # the same ratio, at which even a single pair is named
_COMPONENTS = 10  # flattened, so that up to about this many subtypes pass
_MOST_REPEATS = 12
_FEWEST_ROWS = 12
_FEWEST_FEATURES = 20  # in fewer dimensions, rows come close by chance
_MOST_READ = 2000  # rows, which bounds the time
_FEATURES_READ = 2000

_ADVICE = (
    "Repeated measurements that are treated as independent make noise look like signal. If these "
    "rows are repeats, pass each row's sample or subject as groups."
)


def repeats_note(data: Dataset) -> Note | None:
    if data.study.groups is not None:
        return None
    n_repeated_ids = 0 if data.ids is None else len(data.ids) - len(set(data.ids))
    if n_repeated_ids and _agree_within_ids(data):
        return Note("design", f"{count(n_repeated_ids, 'row')} repeat an earlier id. {_ADVICE}")
    rows = np.flatnonzero(data.row_weights)[:_MOST_READ]
    step = -(-len(data.names) // _FEATURES_READ)
    X = data.design(True, slice(None, None, step))[rows]
    X = X[:, X.any(axis=0)]
    if len(X) < _FEWEST_ROWS or X.shape[1] < _FEWEST_FEATURES:
        return None

    distances = _distances(X)
    neighbours = np.argsort(distances, axis=1)[:, 1:]
    ordered = np.take_along_axis(distances, neighbours, axis=1) + 1e-9
    most = min(len(X) // 4, _MOST_REPEATS)
    jumps = (ordered[:, : most - 1] / ordered[:, 2 : most + 1]).min(axis=1)
    closeness = ordered[:, 0] / ordered[:, max(len(X) // 8, most)]
    overlaps = (_overlap(neighbours[:, :k]) for k in range(3, most))
    are_cliques = np.median(closeness) < _CLOSE and any(each > _OVERLAP for each in overlaps)
    if np.median(jumps) < _JUMP or are_cliques:
        text = "Most rows closely resemble a few others, as repeated measurements do."
        return Note("design", f"{text} {_ADVICE}")

    copies = rows[closeness < _NEAR_COPY]
    if not copies.size:
        return None
    # Where features take few values, as mutations do, different samples can agree in all.
    if np.median((np.diff(np.sort(X, axis=0), axis=0) > 0).mean(axis=0)) <= 0.5:
        return None
    names = [data.ids[row] if data.ids else f"row {row}" for row in copies]
    return Note.listing_samples("design", "Some rows are nearly copies of others", names, _ADVICE)


def _agree_within_ids(data: Dataset) -> bool:
    """Whether rows with one id are alike. Tables that were stacked repeat their row numbers."""
    X = columns(data, np.arange(min(len(data.names), _MOST_READ)))
    first = np.unique(np.array(data.ids), return_index=True, return_inverse=True)
    earlier = first[1][first[2]]
    is_later = earlier != np.arange(len(X))
    return bool(np.mean((X[is_later] - X[earlier[is_later]]) ** 2) < 1)  # unrelated rows give 2


def _distances(X: Floats) -> Floats:
    """1 − cosine between rows, after the largest components are cut down to the next one."""
    X = project_out(np.clip(X, -3, 3))
    n = len(X)
    products = X @ X.T
    largest = (n - 1 - min(n // 10, _COMPONENTS), n - 1)
    variances, axes = eigh(products, subset_by_index=largest)
    products -= axes * (variances - variances[0]) @ axes.T
    products[np.diag_indices(n)] += 1e-12 * variances[-1]  # in case only rounding is left
    lengths = np.sqrt(products.diagonal())
    distances = np.maximum(1 - products / np.outer(lengths, lengths), 0.0)
    np.fill_diagonal(distances, -1.0)
    return distances


def _overlap(neighbours: Ints) -> float:
    """The mean share of a row's neighbourhood, itself included, that a neighbour's has too."""
    hoods = np.column_stack([np.arange(len(neighbours)), neighbours])
    is_shared = hoods[neighbours][..., None] == hoods[:, None, None, :]
    return float(is_shared.any(axis=3).mean())

"""How the features without a colour are shown among the paths, still or live."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.linear import ranking
from .._core.text import count
from .._core.typing import Floats, Ints
from .._method.path import NoisePath

_ALL_UP_TO = 60
_HIGHEST = 25


@dataclass(frozen=True, eq=False)
class Crowd:
    """The columns that get a line, and bands (label, low, high), widest first.

    The highest lines alone would make the crowd seem to stay above chance. So the label says that
    they are the highest, and the bands show where all of them lie.
    """

    lines: Ints
    label: str
    bands: list[tuple[str, Floats, Floats]]


def crowd_of(path: NoisePath, coloured: Ints) -> Crowd:
    """Every feature that can be selected, but the `coloured` ones."""
    others = np.delete(np.arange(path.n_features), np.append(coloured, path.barred))
    everyone = count(len(others), "other" if len(coloured) else "feature")
    if len(others) <= _ALL_UP_TO:
        return Crowd(others, everyone, [])
    values = path.frequencies.take(others, axis=1)
    # The mean breaks ties between peaks, which are multiples of 1/B.
    height = values.max(axis=0) + 1e-6 * values.mean(axis=0)
    highest = others[np.sort(ranking(height)[:_HIGHEST])]
    values.sort(axis=1)
    tail = len(others) // 20
    bands = [
        (f"all {everyone}", values[:, 0], values[:, -1]),
        ("their middle 90%", values[:, tail], values[:, -1 - tail]),
    ]
    return Crowd(highest, f"their highest {_HIGHEST}", bands)

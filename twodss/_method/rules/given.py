"""Rules in which the user gives the size or the threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.text import count
from ..._core.typing import Floats
from ..path import NoisePath
from .base import TIE, Cut, ScoreRule, Selection


class Top(Cut):
    """The k best, less those that no fit selected."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.label = f"top {k}"

    def size(self, ordered: Floats) -> tuple[int, str]:
        k = self.k
        ever = int(np.count_nonzero(ordered))
        if ever < k:
            return ever, f"Only {count(ever, 'feature')} of the {k} asked for entered any fit."
        if 0 < k < len(ordered) and ordered[k - 1] == ordered[k]:
            return k, f"Places {k} and {k + 1} are tied, so the column order broke the tie."
        return k, ""


class Fixed(Cut):
    """Every score of at least τ."""

    def __init__(self, tau: float) -> None:
        self.tau = float(tau)
        self.label = f"τ = {tau:.3g}"

    def size(self, ordered: Floats) -> tuple[int, str]:
        size = int(np.count_nonzero(ordered >= self.tau - TIE))
        return (
            size,
            "" if size else f"No score reaches {self.label}; the highest is {ordered[0]:.3g}.",
        )

    def cut(self, path: NoisePath) -> Selection:
        return replace(super().cut(path), threshold=self.tau, placed=False)


class Own(ScoreRule):
    """τ from the user's function, which gets the scores of the features that can be selected."""

    label = "own rule"

    def __init__(self, function: Callable[[Floats], float]) -> None:
        self.function = function

    def cut(self, path: NoisePath) -> Selection:
        return Fixed(float(self.function(np.delete(path.scores, path.barred)))).cut(path)

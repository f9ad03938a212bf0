"""Standard errors of any statistic of fixed predictions, by leaving out blocks of samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit, stdtrit

from ..._core.notes import recorded
from ..._core.sampling import Purpose, Units, stream
from ..._core.typing import Floats, Ints

# The folds of a cross-validation train on each other's test samples, which doubles the variance
# when there is no signal (Bengio and Grandvalet, 2004).
CROSS_VALIDATION = 2.0

# The range of a statistic. Its interval is symmetric on a scale that opens that range.
Range = Literal["any", "positive", "probability", "below 1"]


@dataclass(frozen=True, eq=False)
class Jackknife:
    """The delete-a-block jackknife, with Student's t for its intervals.

    Attributes
    ----------
    blocks : the block of each sample. A block holds whole groups.
    inflation : a factor on every variance.
    """

    blocks: Ints
    inflation: float = 1.0

    @classmethod
    def of(cls, n: int, groups: Ints | None, most_blocks: int, inflation: float = 1.0) -> Jackknife:
        """A block for each group or sample, or random blocks of them if there are too many."""
        units = Units.of(n, groups, None, None)
        rng = stream(0, Purpose.FOLDS, 2)  # the same samples always get the same intervals
        return cls(units.folds(rng, min(len(units), most_blocks)), inflation)

    @property
    def df(self) -> int:
        return len(np.unique(self.blocks)) - 1

    def standard_errors(self, statistics: Callable[[Ints], Sequence[float]]) -> Floats:
        """`statistics` takes the rows that remain. One that is ever undefined gets NaN."""
        with recorded():
            if not self.df:
                return np.full(len(statistics(np.arange(len(self.blocks)))), np.nan)
            remaining = [np.flatnonzero(self.blocks != block) for block in np.unique(self.blocks)]
            values = np.array([statistics(rows) for rows in remaining], dtype=float)
            return np.sqrt(self.inflation * self.df * values.var(axis=0))

    def interval(self, estimate: float, se: float, within: Range = "any") -> tuple[float, float]:
        """The 95% interval. The delta method takes `se` to the scale that suits the range."""
        margins = np.array([-1.0, 1.0]) * stdtrit(self.df, 0.975) * se
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if within == "positive":
                ends = estimate * np.exp(margins / estimate)
            elif within == "probability":
                ends = expit(logit(estimate) + margins / (estimate * (1 - estimate)))
            elif within == "below 1":
                ends = 1 - (1 - estimate) * np.exp(-margins / (1 - estimate))
            else:
                ends = estimate + margins
        return float(ends[0]), float(ends[1])


def effective_size(weights: Floats, groups: Ints | None) -> float:
    """Kish's effective sample size, in which the samples of a group count as one."""
    totals = weights if groups is None else np.bincount(groups, weights)
    return float(totals.sum() ** 2 / (totals @ totals)) if totals.any() else 0.0

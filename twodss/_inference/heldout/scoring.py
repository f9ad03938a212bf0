"""How well held-out predictions do, and how sure that is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..._core.data import Dataset
from ..._core.notes import recorded
from ..._core.sampling import Purpose, stream
from ..._core.typing import Floats, Ints
from ..._families import Binomial, Family, family_of
from .holdout import units_of

_JACKKNIFE_BLOCKS = 20  # each costs one more scoring, and gives the error a degree of freedom


@dataclass(frozen=True)
class HeldOutScore:
    """`baseline` is the score of the covariates alone, or chance if that is higher.

    `handicap` is how far below chance a constant scores when it is held out. It does so because
    each fold's mean leans away from its test samples.
    """

    score: float
    baseline: float
    handicap: float
    score_se: float
    gain_se: float
    df: int
    family: Family

    @property
    def predicts(self) -> bool:
        """Whether the gain passes a one-sided t test at 5%."""
        needed = max(stdtrit(self.df, 0.95) * self.gain_se, 1e-9)
        return bool(math.isfinite(self.gain_se) and self.score - self.baseline > needed)

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%. No score exceeds 1."""
        margin = float(stdtrit(self.df, 0.975) * self.score_se)
        interval = self.score - margin, min(self.score + self.handicap + margin, 1.0)
        return widened(interval, self.score, self.family)


def widened(interval: tuple[float, float], score: float, family: Family) -> tuple[float, float]:
    """An AUC's interval, made to cover Newcombe's (2006) too.

    Resampling gives no width at all where the classes part, however few the samples.
    """
    if not isinstance(family, Binomial):
        return interval
    n_controls, n_cases = np.bincount(family.balance()[family.row_weights > 0], minlength=2)
    auc = np.linspace(0, 1, 2001)
    others = (n_controls + n_cases) / 2 - 1
    spread = 1 + others * ((1 - auc) / (2 - auc) + auc / (1 + auc))
    se = np.sqrt(auc * (1 - auc) * spread / max(n_controls * n_cases, 1))
    plausible = np.append(auc[np.abs(auc - score) <= 1.96 * se], score)
    low = np.fmin(interval[0], plausible.min())
    return max(float(low), 0.0), float(np.fmax(interval[1], plausible.max()))


def chance_score(family: Family) -> float:
    if family.offset is None and family.score_name in ("AUC", "concordance"):
        return 0.5
    return family.score(family.null_predictor(np.ones((len(family.y), 1))))


def held_out_score(
    data: Dataset, tests: list[Ints], full: Floats, bare: Floats, seed: int
) -> HeldOutScore:
    """From each fold's test rows, and their linear predictors with the features and without."""
    rows = np.concatenate(tests)
    family = family_of(data).take(rows)
    has_adjusters = data.adjusters.size > 0

    def score_and_baseline(kept: Ints) -> tuple[float, float]:
        part = family.take(kept)
        baseline = chance_score(part)
        if has_adjusters:
            baseline = max(baseline, part.score(bare[:, kept]))
        return part.score(full[:, kept]), baseline

    score, baseline = score_and_baseline(np.arange(len(rows)))
    handicap = 0.0 if has_adjusters else max(baseline - family.score(bare), 0.0)

    units = units_of(data)
    n_blocks = min(_JACKKNIFE_BLOCKS, len(units))
    block_of_row = units.folds(stream(seed, Purpose.FOLDS, 1), n_blocks)[rows]
    blocks = np.unique(block_of_row)
    try:
        with recorded():
            pairs = [score_and_baseline(np.flatnonzero(block_of_row != block)) for block in blocks]
    except ValueError:  # a block held all of a class
        return HeldOutScore(score, baseline, handicap, math.nan, math.nan, 1, family)
    scores, baselines = np.array(pairs).T
    df = len(blocks) - 1
    # The jackknife takes the fits as given. Each fold also trains on the others' test samples,
    # which doubles the variance when there is no signal (Bengio and Grandvalet, 2004).
    inflation = df * (2 if len(tests) > 1 else 1)
    score_se = math.sqrt(inflation * scores.var())
    gain_se = math.sqrt(inflation * (scores - baselines).var())
    return HeldOutScore(score, baseline, handicap, score_se, gain_se, df, family)

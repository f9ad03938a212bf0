"""The third question: is the result more than chance?

Several tests bear on it, and they can disagree. `Tests.strength` weighs them once, and every
sentence of the verdict that speaks of chance follows from that.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..._core.text import count, in_words
from ..._core.typing import Mask
from ..._signals.global_test import LEAST_P_VALUE
from ..inquiry import Inquiry
from .finding import Finding
from .shortlist import fdr_of


class Strength(Enum):
    UNTESTED = auto()
    NOTHING = auto()
    DIFFUSE = auto()  # an association that no feature can be named for
    WEAK = auto()  # q-values pass, without the support of the global test
    CLEAR = auto()


@dataclass(frozen=True, eq=False)
class Tests:
    """The outcome of each test at one false discovery rate. None stands for a test not made.

    Attributes
    ----------
    p_value : of the global test that no feature is associated with the outcome.
    passes : whether each feature's q-value is at most `fdr`.
    """

    fdr: float
    p_value: float | None
    passes: Mask | None
    n_signals: int
    predicts_held_out: bool
    predicts_cohort: bool

    @classmethod
    def of(cls, inquiry: Inquiry, fdr: float | None = None) -> Tests:
        fdr = fdr or fdr_of(inquiry)
        effects = inquiry.effects()
        answers = inquiry.answers
        held_out = answers.panel or answers.validation
        return cls(
            fdr=fdr,
            p_value=inquiry.global_p_value(),
            passes=None if effects is None else effects.q_values <= fdr,
            n_signals=0 if answers.signals is None else len(answers.signals.members),
            predicts_held_out=held_out is not None and held_out.predicts,
            predicts_cohort=inquiry.cohort is not None and inquiry.cohort.predicts,
        )

    @property
    def rate(self) -> str:
        return f"at a false discovery rate of {100 * self.fdr:g}%"

    @property
    def rejects(self) -> bool:
        return self.p_value is not None and self.p_value <= max(self.fdr, LEAST_P_VALUE)

    @property
    def n_passing(self) -> int:
        return 0 if self.passes is None else int(self.passes.sum())

    @property
    def strength(self) -> Strength:
        if self.n_signals or (self.n_passing and self.rejects):
            return Strength.CLEAR
        if self.n_passing:
            return Strength.WEAK
        # Pure noise passes either test on the first cohort now and then, so it takes both.
        if self.predicts_cohort or (self.rejects and self.predicts_held_out):
            return Strength.DIFFUSE
        if self.p_value is None and self.passes is None:
            return Strength.UNTESTED
        return Strength.NOTHING


def headline(tests: Tests) -> str:
    """What a reader must know before looking at the selection. Empty if the evidence is clear."""
    match tests.strength:
        case Strength.NOTHING:
            return (
                f"Nothing found: no feature stands out from noise {tests.rate}. Some features "
                "score highest even in pure noise, so any that are selected are not findings."
            )
        case Strength.DIFFUSE:
            return (
                f"No feature can be named {tests.rate}, although the features together predict "
                "the outcome. The effects may be many and small."
            )
        case Strength.WEAK:
            return "Weak evidence: confirm the features in new samples before you rely on them."
    return ""


def chance_finding(inquiry: Inquiry, tests: Tests) -> Finding:
    strength = tests.strength
    if strength is Strength.UNTESTED:
        text = (
            "No test was made, because the analysis was saved without its data. Some features "
            "score highest even in pure noise."
        )
        return Finding("Not tested", "neutral", text, _null_test(inquiry, tests))

    text = " ".join(filter(None, [_global_test(tests), _q_values(tests), _weighing(tests)]))
    points = _null_test(inquiry, tests)
    if strength is Strength.NOTHING:
        return Finding("Nothing found", "caution", text, points)
    if strength is Strength.DIFFUSE:
        return Finding("No feature can be named", "caution", text, points)

    unconfirmed = _unconfirmed(inquiry, tests)
    if unconfirmed:
        names = in_words(map(inquiry.result.label, unconfirmed))
        points = (f"Selected by score, but passing no test and so unconfirmed: {names}.", *points)
    if strength is Strength.WEAK:
        return Finding("Weak evidence", "caution", text, points)
    if len(unconfirmed) == len(inquiry.result.selected):
        return Finding("Yes, but not for any selected feature", "caution", text, points)
    return Finding("Yes", "good", text, points)


def _global_test(tests: Tests) -> str:
    if tests.p_value is None:
        return "The global test was not made, because the analysis was saved without its data."
    return (
        f"The global test {'rejects' if tests.rejects else 'does not reject'} the hypothesis that "
        f"no feature is associated with the outcome (p = {tests.p_value:.2g}, at the level "
        f"{tests.fdr:g})."
    )


def _q_values(tests: Tests) -> str:
    if tests.passes is None:
        return ""
    number = count(tests.n_passing, "feature") if tests.n_passing else "no feature"
    verb = "pass" if tests.n_passing > 1 else "passes"
    return f"Tested one at a time, {number} {verb} {tests.rate}."


def _weighing(tests: Tests) -> str:
    """Where the tests disagree, why the verdict follows the one that it does."""
    match tests.strength:
        case Strength.NOTHING if tests.rejects:
            return (
                f"Pure noise makes the global test reject in {100 * tests.fdr:g}% of data sets, "
                "so that alone is not counted as a finding."
            )
        case Strength.NOTHING:
            return "This does not rule out effects that are too small for this number of samples."
        case Strength.DIFFUSE if not tests.rejects:
            return "The evidence comes from the second cohort alone."
        case Strength.WEAK:
            return "Without the support of the global test, that is weak evidence."
        case Strength.CLEAR if not tests.n_passing:
            return "The search for signals, which weighs the features together, does name some."
    return ""


def _unconfirmed(inquiry: Inquiry, tests: Tests) -> list[str]:
    """The selected features that neither pass by their q-value nor belong to a signal."""
    result = inquiry.result
    signals = inquiry.answers.signals
    in_signals = set() if signals is None else set().union(*signals.members)
    passes = np.zeros(result.path.n_features, bool) if tests.passes is None else tests.passes
    failing = (result.path.names[j] for j in result.selection.indices if not passes[j])
    return [name for name in failing if name not in in_signals]


def _null_test(inquiry: Inquiry, tests: Tests) -> tuple[str, ...]:
    test = inquiry.answers.null_test
    if test is None:
        return ()
    text = (
        f"Null test: p = {test.p_value:.3g}, from repeating the whole analysis on "
        f"{count(test.n_permutations, 'permutation')}."
    )
    if not test.exact:
        text += " With these covariates or groups that p-value is approximate."
    if 1 / (1 + test.n_permutations) > tests.fdr:
        text += f" So few permutations cannot reject at the level {tests.fdr:g}."
    elif tests.p_value is not None and (test.p_value <= tests.fdr) != tests.rejects:
        text += " It uses another statistic than the global test, and here the two disagree."
    return (text,)

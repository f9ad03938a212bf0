"""Rules that turn a Result into a selection. A new one is a file here and an entry in `RULES`."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

from ..._core.arguments import check_count, check_number, check_option
from ..._core.typing import Floats
from ..path import NoisePath
from .base import Rule, ScoreRule, Selection
from .gap import LargestGap
from .given import Fixed, Own, Top
from .leads import Leads
from .step import BestStep

__all__ = ["RULES", "Fixed", "Leads", "Rule", "Selection", "Threshold", "Top", "choose", "rule_for"]

RULES: dict[str, Rule] = {"gap": LargestGap(), "step": BestStep(), "signals": Leads()}

Threshold = str | float | Callable[[Floats], float]


def rule_for(threshold: Any, n_features_to_select: Any = None) -> Rule:
    """The rule that these two arguments ask for; the second overrides the first."""
    if isinstance(threshold, str):
        check_option("threshold", threshold, RULES, "a number between 0 and 1")
        rule = RULES[threshold]
    elif isinstance(threshold, Integral) and int(threshold) > 1:
        raise ValueError(
            f"threshold is a score, at most 1; got {threshold}. For the top {threshold} features, "
            f"pass n_features_to_select={threshold}."
        )
    elif callable(threshold):
        rule = Own(threshold)
    else:
        rule = Fixed(check_number("threshold", threshold, above=0, at_most=1))
    if n_features_to_select is None:
        return rule
    return Top(check_count("n_features_to_select", n_features_to_select))


def choose(path: NoisePath, threshold: Threshold = "gap", top: int | None = None) -> Selection:
    """Apply a rule to scores alone."""
    if not isinstance(rule := rule_for(threshold, top), ScoreRule):
        raise ValueError(f"threshold={threshold!r} needs the data. Use the analysis's select().")
    return rule.cut(path)

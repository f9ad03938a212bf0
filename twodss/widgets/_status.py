"""The dashboard's answers in brief: is it settled, does the theory apply, could it be chance?"""

from __future__ import annotations

from .._core.text import count
from .._families import family_of
from .._inference.checks.diagnostics import irrepresentable
from .._inference.verdict.evidence import Tests
from .._method.result import Result
from ..theory import HoeffdingBudget


def settling_words(budget: HoeffdingBudget) -> str:
    """Shorter than the budget's own verdict, since the dashboard has two lines for it."""
    if not budget.covered:
        return "The bounds on the selection do not cover this rule."
    endless_run = f"with {100 * (1 - budget.alpha):g}% confidence, an endless run would select"
    if budget.settled:
        return f"Settled: {endless_run} the same."
    sizes = f"{len(budget.certain):,} to {count(len(budget.possible), 'feature')}"
    words = f"Not settled: {endless_run} {sizes}."
    if budget.tied_sizes:
        fewer, more = budget.tied_sizes
        words += f" The gaps after ranks {fewer:,} and {more:,} are nearly equal."
    return words


def condition_words(result: Result) -> str:
    """Of the run's own selection: on wide data the check is too slow to follow a slider."""
    if result.data is None or not result.path._axis.is_noise:
        return ""
    condition = irrepresentable(result, deltas=[0.0], n_draws=1)
    if condition.status not in ("holds", "violated"):
        return ""
    finding = "holds" if condition.holds else "fails"
    words = f"The irrepresentable condition {finding} for the full run ({condition.value:.2f})"
    is_linear = family_of(result.data).linear
    return f"{words}." if is_linear else f"{words}, but is only a guide for this outcome."


def chance_words(tests: Tests) -> str:
    words = []
    if tests.p_value is not None:
        words.append(f"Global test: p = {tests.p_value:.2g}.")
    if tests.passes is not None:
        words.append(f"Features with q ≤ {tests.fdr:g}: {tests.n_passing:,}.")
    return " ".join(words)

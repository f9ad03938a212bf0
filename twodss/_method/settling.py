"""Add replicates until the selection no longer depends on the seed, and say where that stands."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from numbers import Integral

from .._core.text import count
from .._run.job import Fit, Key
from .._run.progress import Progress
from .algorithm import algorithm_1
from .bounds import MOST_REPLICATES
from .result import Result, Setup
from .settings import FIRST_LOOK

# The B at which the bounds are computed. They hold at every B at once, so further looks would cost
# time but no confidence. Each is even, so that no pair of replicates is divided.
LOOKS = (FIRST_LOOK, 200, 300, 400, 500, 700, 1000, 1300, 1600, 2000, 2600, MOST_REPLICATES)


def settle(
    setup: Setup, fits: dict[Key, Fit], n_jobs: int | None, progress: bool | str
) -> Generator[Result, None, None]:
    """Yield the run at each look, until the bounds meet or B reaches its limit.

    A run that is resumed goes on from its `fits`, and stops where an unbroken one would.
    """
    n_levels = len(setup.deltas)
    with Progress(n_levels * MOST_REPLICATES - len(fits), progress, "fit") as bar:
        for n_replicates in LOOKS:
            if (0, n_replicates) in fits:  # this look has been taken
                continue
            result = algorithm_1(setup, fits, n_jobs, bar, n_replicates)
            yield result
            if is_finished(result):
                return


def is_finished(result: Result) -> bool:
    """Whether `settle` would stop here."""
    bounds = result.bounds
    return result.path.n_replicates >= MOST_REPLICATES or (bounds is not None and bounds.settled)


def replicates_added(result: Result) -> int:
    """How many replicates `extend` added after an automatic run had stopped."""
    if not result.settings.settles:
        return 0
    for n_replicates in LOOKS:
        if n_replicates >= result.path.n_replicates:
            break
        if is_finished(replace(result, path=result.path.restrict(n_replicates=n_replicates))):
            return result.path.n_replicates - n_replicates
    return 0


def describe_settling(result: Result) -> str:
    """Whether another seed could select otherwise, and what to do about it."""
    bounds = result.bounds
    if bounds is None:
        return (
            f"The bounds on the selection do not cover this rule ({result.selection.rule}), so "
            "another seed may select other features."
        )
    at_lam = "" if result.lams is None else " at this λ"
    if bounds.settled:
        return (
            f"The selection is settled: with 95% confidence, an endless run{at_lam} would select "
            f"the same features.{_doubt_about_lam(result)}"
        )
    if not result.path.indices.size:
        return "Every stability score is 0, so more replicates are unlikely to settle anything."
    extent = f"{len(bounds.certain):,} certain, {len(bounds.possible):,} possible"
    if len(bounds.possible) == len(result.path.ranking):
        extent = f"{len(bounds.certain):,} certain, none ruled out"
    doubt = f"Another seed could select other features ({extent})."
    if not result.settings.settles:
        return f"{doubt} {_how_to_settle(result)}"
    doubt = f"The selection is not settled at B = {result.path.n_replicates:,}. {doubt}"
    if bounds.tied_sizes:
        return f"{doubt} {describe_tie(bounds.tied_sizes)}"
    return f"{doubt} More replicates, added with extend(), may settle it."


def _doubt_about_lam(result: Result) -> str:
    has_random_folds = result.cv is not None and isinstance(result.settings["cv"], Integral)
    if not has_random_folds or result.settings.cv_repeats > 1:
        return ""
    cure = "NoisePathAnalysis.settled()" if result.path._axis.is_noise else "cv_repeats=20"
    return f" Another seed may choose another λ; {cure} averages over 20 splits to choose it."


def _how_to_settle(result: Result) -> str:
    if result.path._axis.is_noise:
        return "NoisePathAnalysis.settled() adds replicates until the selection is settled."
    return 'n_replicates="auto" adds replicates until the selection is settled.'


def describe_tie(sizes: tuple[int, ...]) -> str:
    fewer, more = sizes
    return (
        f"The gaps after {count(fewer, 'feature')} and after {more:,} are nearly equal, so no "
        "practical number of replicates decides between them: report both sizes."
    )


def describe_run(result: Result) -> str:
    """For a methods section: how B came about. Empty if the user gave it."""
    if not result.settings.settles:
        return ""
    pairs = ", in antithetic pairs," if result.antithetic else ""
    return (
        f"Replicates were added{pairs} until time-uniform 95% confidence bounds on the limiting "
        f"selection coincided, up to a limit of {MOST_REPLICATES:,} per level."
    )

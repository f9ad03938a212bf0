"""Add replicates until the selection no longer depends on the seed, and say where that stands."""

from __future__ import annotations

from collections.abc import Generator

from .._core.text import count
from .._run.job import Fit, Key
from .._run.progress import Progress
from .algorithm import algorithm_1
from .bounds import MOST_REPLICATES, Bounds, selection_bounds
from .result import Result, Setup
from .settings import FIRST_LOOK

# The B at which the bounds are computed. They hold at every B at once, so further looks would cost
# time but no confidence. Each is even, so that no pair of replicates is divided.
_LOOKS = (FIRST_LOOK, 200, 300, 400, 500, 700, 1000, 1300, 1600, 2000, 2600, MOST_REPLICATES)


def settle(
    setup: Setup, fits: dict[Key, Fit], n_jobs: int | None, progress: bool | str
) -> Generator[Result, None, None]:
    """Yield the run at each look, until the bounds meet or B reaches its limit.

    A run that is resumed goes on from its `fits`, and stops where an unbroken one would.
    """
    n_levels = len(setup.deltas)
    with Progress(n_levels * MOST_REPLICATES - len(fits), progress, "fit") as bar:
        for n_replicates in _LOOKS:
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


def bounds_of(result: Result, alpha: float = 0.05) -> Bounds | None:
    """The bounds on this run's selection; None if they do not cover its rule."""
    if alpha == 0.05:
        return result.bounds
    return selection_bounds(result.path, result.settings.rule, alpha, result.settings.paired)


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
            "the same features."
        )
    extent = f"{len(bounds.certain):,} certain, {len(bounds.possible):,} possible"
    doubt = f"Another seed could select other features ({extent})."
    if not result.settings.settles:
        return f"{doubt} {_how_to_settle(result)}"
    doubt = f"The selection is not settled at B = {result.path.n_replicates:,}. {doubt}"
    if bounds.tied_sizes:
        return f"{doubt} {describe_tie(bounds.tied_sizes)}"
    return f"{doubt} More replicates, added with extend(), may settle it."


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

"""A run with more replicates, or fewer. Each replicate has its own stream, so none is redone."""

from __future__ import annotations

from dataclasses import replace

from .._run.job import Fit, Key
from .algorithm import algorithm_1
from .result import Result


def stored_fits(result: Result) -> dict[Key, Fit]:
    """The replicates in the form in which `algorithm_1` takes those already made."""
    path = result.path
    n_lams = path.n_levels // len(result.deltas)
    return {
        (level, b): Fit(tuple(path.support(level + step, b) for step in range(n_lams)))
        for level in range(len(result.deltas))
        for b in range(path.n_replicates)
    }


def with_replicates(result: Result, n_replicates: int) -> Result:
    """What a fresh run with this B would give."""
    changed = replace(result, settings=result.settings.but(n_replicates=n_replicates))
    return algorithm_1(changed, stored_fits(result))

"""The evidence for signals in a Result's data, weighed once and kept."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._run.engine import one_thread
from .._signals import Evidence, weigh

if TYPE_CHECKING:
    from .result import Result


def evidence_of(result: Result) -> Evidence:
    """Kept with the Result's answers, and so in its archive."""
    if "_evidence" not in result.answers:
        with one_thread():
            result.answers["_evidence"] = weigh(result.require_data("signals()"), result.seed)
    return result.answers["_evidence"]

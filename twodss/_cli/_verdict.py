"""The sentences that lead a command's results."""

from __future__ import annotations

from argparse import Namespace

from .._estimators.base import BaseAnalysis
from .._inference.verdict import examine, verdict
from ._console import Console


def lead_with_verdict(analysis: BaseAnalysis, options: Namespace, console: Console) -> None:
    """Its cautions are left out, since `fit` has warned of them."""
    result = analysis._result_()
    checks = not options.no_checks
    examine(result, options.fdr, checks, analysis.n_jobs, analysis.progress, console.progress)
    for finding in verdict(result, name_samples=True).findings:
        console.result(finding.text, *(f"  {point}" for point in finding.points))
    console.result("")

"""The sentences that lead a command's results."""

from __future__ import annotations

from argparse import Namespace

from .._estimators.base import BaseAnalysis
from .._inference.verdict import examine, verdict
from ._console import Console


def lead_with_verdict(analysis: BaseAnalysis, options: Namespace, console: Console) -> None:
    """Its cautions are left out, since `fit` has warned of them."""
    inquiry = analysis._inquiry_()
    checks = not options.no_checks
    examine(inquiry, options.fdr, checks, console.progress)
    for finding in verdict(inquiry, name_samples=True).findings:
        console.result(finding.text, *(f"  {point}" for point in finding.points))
    console.result("")

"""`twodss demo`: the paper's simulated design, where the truth is known."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from .._core.arguments import check_number, check_share
from .._core.text import count
from .._estimators.analysis import NoisePathAnalysis
from .._inference.verdict.questions import examine, verdict
from .._inference.verdict.summary import facts
from ..datasets import make_table1
from ..selectors import Lasso
from . import _outputs
from ._console import Console
from ._verdict import print_finding

_RUNNERS_UP = 3  # features shown below the cut, so that the gap can be seen


def demo(options: Namespace, console: Console, argv: list[str]) -> None:
    outputs = _outputs.plan(options, [])
    check_share("--fdr", options.fdr)
    check_number("--error", options.error, at_least=0)
    X, y, truth = make_table1(delta_obs=options.error, random_state=options.seed)
    console.result(
        f"Simulated {count(len(X), 'sample')} and {count(X.shape[1], 'feature')}, with measurement "
        f"error of {options.error:g} standard deviations.",
        f"The true features are {', '.join(truth)}.",
    )
    console.progress("Fitting")
    analysis = NoisePathAnalysis(
        lam="universal",
        standardize=False,
        random_state=options.seed,
        progress=False if options.quiet else "auto",
    ).fit(X, y)

    table = analysis.summary()
    selected = analysis.selected_
    shown = table[(table["rank"] <= len(selected) + _RUNNERS_UP) | table.index.isin(truth)]
    console.result("")
    # The checks take longer than the fit, and here the truth is known.
    options.no_checks |= all(kind != "report" for kind, _ in outputs)
    inquiry = analysis._inquiry_()
    examine(inquiry, options.fdr, not options.no_checks, console.progress)
    print_finding(verdict(inquiry, name_samples=True).anything, console)
    console.result(*facts(analysis._result_()), "", "rank  feature  score  selected  true")
    for row in shown.itertuples():
        chosen = "yes" if row.selected else "no"
        true = "yes" if row.Index in truth else "no"
        console.result(f"{row.rank:>4}  {row.Index:<7}  {row.score:.3f}  {chosen:<8}  {true}")
    lasso = list(X.columns[np.flatnonzero(Lasso().coef(X, y, analysis.lam_))])
    console.result("")
    for method, names in (("The noise path", selected), ("One Lasso fit at the same λ", lasso)):
        hits = len(set(names) & set(truth))
        console.result(
            f"{method} finds {hits} of the {len(truth)} true features, and "
            f"{count(len(names) - hits, 'false one')}."
        )
    _outputs.write(analysis, outputs, options, console, argv)

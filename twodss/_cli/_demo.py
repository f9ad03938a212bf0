"""`twodss demo`: the paper's simulation, where the true features are known."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from .._core.arguments import check_number, check_share
from .._core.cards import Card
from .._core.text import count
from .._estimators.analysis import NoisePathAnalysis
from .._inference.verdict.questions import examine, verdict
from .._inference.verdict.shortlist import leaders, paths_card
from .._inference.verdict.summary import facts
from .._method.result import Result
from ..datasets import make_table1
from ..selectors import Lasso
from . import _outputs
from ._console import Console
from ._verdict import print_headline, print_section, print_table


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

    # The truth is known here, so the slower analyses run only for an output that holds them.
    inquiry = analysis._inquiry_()
    kinds = {kind for kind, _ in outputs}
    checks = "report" in kinds and not options.no_checks
    if kinds & {"report", "archive"}:
        examine(inquiry, options.fdr, checks, console.progress)
    answers = verdict(inquiry, name_samples=True, fdr=options.fdr)

    console.result("")
    print_headline(answers, console)
    print_section(answers.selection, console)
    print_table(_beside_the_truth(inquiry.result, truth), console)
    print_section(answers.theory, console)
    print_section(answers.chance, console)
    if checks:
        print_section(answers.prediction, console)
    if inquiry.answers.signals is not None:
        print_section(answers.signals, console)
    console.result(facts(inquiry.result)[1])
    lasso = list(X.columns[np.flatnonzero(Lasso().coef(X, y, analysis.lam_))])
    selections = {"The noise path": analysis.selected_, "One Lasso fit at the same λ": lasso}
    for method, names in selections.items():
        hits = len(set(names) & set(truth))
        console.result(
            f"{method} finds {hits} of the {len(truth)} true features, and "
            f"{count(len(names) - hits, 'false one')}."
        )
    _outputs.write(analysis, outputs, options, console, argv)


def _beside_the_truth(result: Result, truth: list[str]) -> Card:
    """The table of the paths, with every true feature and a column that marks them."""
    path = result.path
    is_true = np.isin(path.names, truth)
    is_shown = is_true[path.ranking] | np.isin(path.ranking, leaders(result))
    features = path.ranking[is_shown]
    card = paths_card(result, features)
    place = card.header.index("selected") + 1
    marks = ["true", *("yes" if is_true[j] else "no" for j in features)]
    header, *rows = (
        (*row[:place], mark, *row[place:])
        for row, mark in zip([card.header, *card.rows], marks, strict=True)
    )
    return card._replace(header=header, rows=rows)

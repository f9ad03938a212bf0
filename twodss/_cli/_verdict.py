"""A command's results: the four questions of the report, in its order."""

from __future__ import annotations

from .._core.console import for_console
from .._inference.inquiry import Inquiry
from .._inference.verdict.questions import Finding, verdict
from .._inference.verdict.shortlist import shortlist, shortlist_card
from ._console import Console, printable


def print_finding(finding: Finding, console: Console) -> None:
    console.result(finding.text, *(f"  {point}" for point in finding.points), "")


def print_verdict(inquiry: Inquiry, console: Console) -> None:
    """The cautions on the design come first: they put all that follows in doubt."""
    answers = verdict(inquiry, name_samples=True)
    print_finding(answers.anything, console)
    for note in inquiry.result.notes:
        if note.kind == "design":
            console.result(f"Caution: {note.text}", "")
    console.result(answers.features.text, "", *_table(inquiry), "")
    console.result(*(f"  {point}" for point in answers.features.points))
    print_finding(answers.prediction, console)
    if answers.one_sample is not None:
        print_finding(answers.one_sample, console)


def _table(inquiry: Inquiry) -> list[str]:
    """Only the selected features start their lines, so that a script can pick them out."""
    table = shortlist(inquiry)
    card = shortlist_card(inquiry, table)
    indents = ["", *("" if selected else "  " for selected in table["selected"])]
    rows = [
        [for_console(printable(cell)) for cell in (indent + name, *cells)]
        for indent, (name, *cells) in zip(indents, [card.header, *card.rows], strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]
    return [*lines, "", *card.paragraphs]

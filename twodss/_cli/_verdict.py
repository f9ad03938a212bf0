"""A command's results: the four questions of the report, in its order."""

from __future__ import annotations

from collections.abc import Sequence

from .._core.cards import Card
from .._core.console import for_console
from .._inference.inquiry import Inquiry
from .._inference.verdict.prediction import metrics_cards
from .._inference.verdict.questions import Section, Verdict, verdict
from .._inference.verdict.shortlist import leaders, paths_card, shortlist, shortlist_card
from ._console import Console, as_command, printable


def print_verdict(inquiry: Inquiry, console: Console) -> None:
    """In the table of effects the selected features start their lines. No other name does, so
    that a script can pick them out."""
    result = inquiry.result
    answers = verdict(inquiry, name_samples=True)
    print_headline(answers, console)
    for note in result.notes:
        if note.kind == "design":
            console.result(f"Caution: {note.text}", "")
    print_section(answers.selection, console)
    print_table(paths_card(result, leaders(result)), console)
    print_section(answers.theory, console)
    print_section(answers.chance, console)
    table = shortlist(inquiry)
    print_table(shortlist_card(inquiry, table), console, flush=[True, *table["selected"]])
    print_section(answers.prediction, console)
    for card in metrics_cards(inquiry):
        console.paragraph(f"{card.title}:")
        print_table(card, console)
    print_section(answers.signals, console)


def print_headline(answers: Verdict, console: Console) -> None:
    if answers.headline:
        console.paragraph(answers.headline, indent="")
        console.result("")


def print_section(section: Section, console: Console) -> None:
    console.result(section.title)
    for finding in section.findings:
        for text in (finding.text, *finding.points):
            console.paragraph(as_command(text))
    console.result("")


def print_table(card: Card, console: Console, flush: Sequence[bool] = ()) -> None:
    """The header and the rows are indented, except those marked in `flush`."""
    table = [card.header, *card.rows]
    indents = ["" if is_flush else "  " for is_flush in flush or [False] * len(table)]
    rows = [
        [for_console(printable(cell)) for cell in (indent + name, *cells)]
        for indent, (name, *cells) in zip(indents, table, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        line = "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        console.result(line.rstrip())
    for text in card.paragraphs:
        console.paragraph(as_command(text))
    console.result("")

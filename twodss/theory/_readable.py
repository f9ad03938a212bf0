"""How a diagnostic shows itself in a terminal and in Jupyter."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterable, Sequence

_CELL = "padding:2px 12px 2px 0;text-align:{}"


def escape(text: object) -> str:
    """HTML that shows the text as typed. A dollar sign in its own element starts no formula."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def html_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """A table of plain text, its first column aligned left and the others right."""

    def line(cells: Sequence[object], tag: str) -> str:
        return "".join(
            f'<{tag} style="{_CELL.format("right" if place else "left")}">{escape(cell)}</{tag}>'
            for place, cell in enumerate(cells)
        )

    head = f"<thead><tr>{line(header, 'th')}</tr></thead>" if header else ""
    body = "".join(f"<tr>{line(row, 'td')}</tr>" for row in rows)
    return f'<table style="margin-left:0">{head}<tbody>{body}</tbody></table>'


def html_card(title: str, table: str, paragraphs: Iterable[str]) -> str:
    """A title, a table from `html_table` and some plain paragraphs."""
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">'
        f"<p><strong>{escape(title)}</strong></p>{table}{text}</div>"
    )


def text_card(title: str, table: str, paragraphs: Iterable[str]) -> str:
    """The same card for a terminal."""
    wrapped = [textwrap.fill(text, 88, break_on_hyphens=False) for text in paragraphs]
    return "\n".join(filter(None, [title, textwrap.indent(table, "  "), *wrapped]))


class Readable:
    """A result made of a title, labelled numbers and a few sentences."""

    def _card(self) -> tuple[str, list[tuple[str, str]], list[str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows, paragraphs = self._card()
        width = max((len(label) for label, _ in rows), default=0)
        table = "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
        return text_card(title, table, paragraphs)

    def _repr_html_(self) -> str:
        title, rows, paragraphs = self._card()
        return html_card(title, html_table(rows) if rows else "", paragraphs)

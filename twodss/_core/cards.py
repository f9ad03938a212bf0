"""How every result shows itself, in a terminal and in Jupyter."""

from __future__ import annotations

import html
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .console import for_console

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


def html_image(source: str, description: str) -> str:
    return f'<img src="{source}" alt="{html.escape(description)}" style="max-width:100%">'


def folded(title: str, content: str) -> str:
    """HTML `content` that opens when its title is clicked."""
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def _wrapped(text: str) -> str:
    """A spreadsheet's formula stays on one line, so that it can be pasted."""
    is_formula = re.match(r"(.*: )?=-?\d", text)
    return text if is_formula else textwrap.fill(text, 88, break_on_hyphens=False)


class Card(NamedTuple):
    """A title, a table and some sentences, all plain text. Without a header, rows are labelled."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    paragraphs: Sequence[str] = ()
    header: Sequence[str] = ()

    def text(self) -> str:
        if not self.rows:
            return for_console("\n  ".join([self.title, *self.paragraphs]))
        rows = [self.header, *self.rows] if self.header else self.rows
        table = [[for_console(cell) for cell in row] for row in rows]  # before they are aligned
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [self.title]
        for first, *rest in table:
            cells = map(str.rjust, rest, widths[1:]) if self.header else rest
            lines.append("  ".join(["", first.ljust(widths[0]), *cells]).rstrip())
        wrapped = map(_wrapped, self.paragraphs)
        return for_console("\n".join([*lines, *wrapped]))

    def html(self) -> str:
        title = f"<p><strong>{escape(self.title)}</strong></p>" if self.title else ""
        table = html_table(self.rows, self.header) if self.rows else ""
        text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in self.paragraphs)
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">'
            f"{title}{table}{text}</div>"
        )


class Readable(ABC):
    """A result that shows as a card."""

    @abstractmethod
    def _card(self) -> Card: ...

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()

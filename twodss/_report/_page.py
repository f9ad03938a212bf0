"""Fill the template."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Sequence
from functools import partial
from importlib.resources import files

import jinja2
from markupsafe import Markup

from .._core.cards import Card
from .._core.notes import Note
from .._core.text import count, in_words
from .._inference.inquiry import Inquiry
from .._inference.panel import Panel
from .._inference.verdict.prediction import metrics_cards
from .._inference.verdict.questions import verdict
from .._inference.verdict.shortlist import leaders, paths_card, shortlist, shortlist_card
from .._inference.verdict.summary import facts, summary
from .._io.output.atomic import replacing
from .._io.output.export import ranking_csv
from .._method.result import Result
from .._run.engine import head_start
from . import _pictures
from ._details import condition_of, details
from ._drawing import data_url
from ._methods import methods
from ._repeat import python_source

_LONGEST_WORD = 30  # letters that fit on a line of a table
_SHORT_WORD = 18  # letters that fit beside a few columns on a phone
_FEW_COLUMNS = 3


def write_report(
    inquiry: Inquiry,
    path: str | os.PathLike[str],
    title: str | None,
    notes: list[Note],
    command: str = "",
    source: str = "",
    include_data: bool = False,
) -> None:
    """Write the page from the answers that the Result has. `command` is the shell command that
    made the analysis, if one did, and `source` its Python, if the Result knows less of it."""
    result = inquiry.result
    # Drawing holds Python's lock and linear algebra does not, so the two can overlap.
    with head_start(partial(condition_of, result), inquiry.n_jobs) as condition_when_ready:
        pictures = {
            "selection": _pictures.selection_pictures(result),
            "effects": _pictures.effect_pictures(inquiry),
            "panel": _pictures.panel_pictures(inquiry, include_data),
            "samples": _pictures.sample_pictures(inquiry) if include_data else [],
            "signals": _pictures.signal_pictures(inquiry),
        }
        condition = condition_when_ready()
    pictures["theory"] = _pictures.theory_pictures(result, condition)
    outline = inquiry.outline()
    panel = inquiry.answers.panel
    page = _template().render(
        title=title or ("Selected features" + (f" for {outline.target}" if outline else "")),
        about=_about(result),
        verdict=verdict(inquiry, name_samples=include_data),
        pictures=pictures,
        paths=paths_card(result, leaders(result)),
        ranking=shortlist_card(inquiry, shortlist(inquiry)),
        n_features=count(result.path.n_features, "feature"),
        csv=data_url("text/csv", ranking_csv(summary(inquiry))),
        metrics=metrics_cards(inquiry),
        formula=panel and _formula(panel),
        notes=[*_listed(result, notes, include_data), *_imputed(result, notes)],
        methods=methods(inquiry),
        command=command,
        source=source or python_source(result, outline=outline),
        details=details(inquiry, condition),
    )
    with replacing(path) as stream:
        stream.write(page.encode("utf-8", "backslashreplace"))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["breakable"] = _breakable
    environment.globals["layout_of"] = _layout_of
    return environment.from_string(files("twodss._report").joinpath("page.html").read_text("utf-8"))


def _layout_of(rows: Sequence[Sequence[str]]) -> str:
    """A table's classes: "wide" fills the page, and "stacked" has too little room on a phone."""
    if len(rows[0]) > _FEW_COLUMNS:
        return "wide stacked"
    longest = max(len(word) for name, *_ in rows for word in name.split(" "))
    return "stacked" if longest > _SHORT_WORD else ""


def _breakable(text: str) -> Markup:
    """Escaped text in which only a name that is too long for one line can break."""
    words = re.split(r"(\s+)", text)
    return Markup().join(Markup("<wbr>").join(_pieces(word)) for word in words)


def _pieces(word: str) -> list[str]:
    """A long word is divided after its separators, and where it has none by its length."""
    if len(word) <= _LONGEST_WORD:
        return [word]
    parts = re.split(r"(?<=[_|;:])(?=[^_])", word)
    return [piece for part in parts for piece in textwrap.wrap(part, _LONGEST_WORD)]


def _formula(panel: Panel) -> Card:
    """The panel's own card, less its closing summary of the metrics, which have a table."""
    card = panel._card()
    return card._replace(paragraphs=card.paragraphs[:-1]) if panel.metric_rows else card


def _about(result: Result) -> str:
    text = f"{count(result.path.n_features, 'feature')}; {facts(result)[1]}."
    covariates = [c for c, free in zip(result.columns, result.candidates, strict=True) if not free]
    return f"{text} Adjusted for {in_words(covariates, 20)}." if covariates else text


def _listed(result: Result, given: list[Note], name_samples: bool) -> list[str]:
    """The notes that have no place of their own in the verdict or beside the selection."""
    given_kinds = {note.kind for note in given}
    # The command gives the Result's notes too, with its flags in place of Python's arguments.
    notes = [*given, *(note for note in result.notes if note.kind not in given_kinds)]
    notes = [note for note in notes if note.kind not in ("design", "outlier", "rule", "selection")]
    return [(note if name_samples else note.without_samples()).text for note in notes]


def _imputed(result: Result, notes: list[Note]) -> list[str]:
    """What was imputed, unless the notes say so already."""
    how = result.settings["impute"]
    data = result.data
    if how is None or any(note.kind == "imputation" for note in notes):
        return []
    if data is None:
        return [f"Any missing values were imputed with the feature's {how}."]
    if data.gaps is None:
        return []
    return [
        f"Imputed {count(data.gaps.sum(), 'missing value')} ({data.gaps.mean():.2%} of all) in "
        f"{count(data.gaps.any(axis=0).sum(), 'feature')} with the feature's {how}."
    ]

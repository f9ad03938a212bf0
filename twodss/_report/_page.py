"""Fill the template."""

from __future__ import annotations

import os
from functools import partial
from importlib.resources import files

import jinja2

from .._core.environment import versions
from .._core.notes import Note
from .._core.text import count, in_words
from .._inference.checks.doubts import selection_note
from .._inference.inquiry import Inquiry
from .._inference.verdict.questions import verdict
from .._inference.verdict.shortlist import shortlist, shortlist_card
from .._inference.verdict.summary import facts, summary
from .._io.output.atomic import replacing
from .._io.output.export import ranking_csv
from .._method.result import Result
from .._run.engine import head_start
from ._checks import (
    check_of_the_theory,
    checks_of_the_answers,
    checks_of_the_run,
    condition_of,
)
from ._methods import methods
from ._pictures import (
    data_url,
    feature_pictures,
    panel_pictures,
    result_pictures,
    sample_pictures,
    signal_pictures,
)
from ._repeat import python_source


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
    with head_start(partial(condition_of, result), inquiry.n_jobs) as condition:
        pictures = {
            "pictures": result_pictures(result),
            "signal_pictures": signal_pictures(inquiry),
            "feature_pictures": feature_pictures(inquiry),
            "panel_pictures": panel_pictures(inquiry, include_data),
            "sample_pictures": sample_pictures(inquiry) if include_data else [],
        }
        answer_checks = checks_of_the_answers(inquiry)
        run_checks = checks_of_the_run(result)
        table = summary(inquiry)
        csv = ranking_csv(table)
        theory_check = check_of_the_theory(result, condition())
    listed = shortlist(inquiry)
    target = None if result.data is None else result.data.target
    headline, run, *remarks = facts(result)
    judged = verdict(inquiry, name_samples=include_data)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("twodss._report").joinpath("page.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        title=title or ("Selected features" + (f" for {target}" if target else "")),
        about=_about(result),
        verdict=judged,
        notes=[*_listed(result, notes, include_data), *_imputed(result, notes)],
        panel=inquiry.answers.panel and inquiry.answers.panel._card(),
        methods=methods(inquiry),
        headline=headline,
        run=run,
        remarks=[*remarks, *(note.text for note in filter(None, [selection_note(result)]))],
        jittered=result.path._axis.is_noise,
        n_fits=f"{result.path.n_levels * result.path.n_replicates:,}",
        selected=listed["selected"].tolist(),
        ranking=shortlist_card(inquiry, listed),
        n_features=count(len(table), "feature"),
        csv=data_url("text/csv", csv),
        checks=[*answer_checks, theory_check, *run_checks],
        command=command,
        source=source or python_source(result),
        versions=result.versions or versions(),
        **pictures,
    )
    with replacing(path) as stream:
        stream.write(page.encode("utf-8", "backslashreplace"))


def _about(result: Result) -> str:
    text = f"{count(result.n_samples, 'sample')} and {count(result.path.n_features, 'feature')}."
    covariates = [c for c, free in zip(result.columns, result.candidates, strict=True) if not free]
    return f"{text} The analysis allows for {in_words(covariates, 20)}." if covariates else text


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

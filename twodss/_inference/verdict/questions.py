"""The four questions that the notebook, the command and the report all answer, in one order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ..._checks.outliers import outlier_note
from ..._core.arguments import check_share
from ..._core.notes import Note, recorded, warn
from ..._core.text import count, in_words
from ..._families import units_of
from ..._run.engine import head_start
from ..chance.signals import UNSETTLED, Signals
from ..heldout.holdout import N_FOLDS
from ..inquiry import FOLD_REPLICATES, Inquiry
from .shortlist import DEFAULT_FDR, fdr_of, filled_shares, goes_with, n_passing, shortlist

_MOST_SIGNALS = 5  # that get a sentence each
_MOSTLY_FILLED = 0.2  # of a listed feature's values, from which its imputation is pointed out
_POOR_RELIABILITY = 0.5  # below which a feature is more error than not

Tone = Literal["good", "caution", "neutral"]


@dataclass(frozen=True)
class Finding:
    """A question, its answer in a word or two, and then in a sentence or two."""

    question: str
    answer: str
    tone: Tone
    text: str
    points: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """`nothing` is whether signals were looked for, and nothing of any kind was found."""

    anything: Finding
    features: Finding
    prediction: Finding
    one_sample: Finding | None
    cautions: list[str]
    nothing: bool


def examine(
    inquiry: Inquiry, fdr: float | None, checks: bool, tell: Callable[[str], None] = lambda _: None
) -> None:
    """Put the questions that a verdict needs and that have no answer yet."""
    result = inquiry.result
    if result.data is None:
        if fdr is not None:
            inquiry.signals(fdr)
        return
    if fdr is not None:
        check_share("fdr", fdr)  # before the wait for the panel
    elif inquiry.answers.signals is None:
        fdr = getattr(result.settings.rule, "fdr", DEFAULT_FDR)

    def check(what: str, question: Callable[[], object]) -> None:
        tell(f"Checking {what}")
        try:
            with recorded():
                question()
        except Exception as error:  # a selector of the user's own may raise anything
            warn(Note("other", f"Could not check {what}. {error}"))

    if checks and inquiry.answers.panel is None:
        with head_start(lambda: result.evidence, inquiry.n_jobs):  # the Result keeps it
            check("how well a panel predicts new samples", inquiry.panel)
    if fdr is not None:
        inquiry.signals(fdr)
    if not checks:
        return
    if inquiry.answers.validation is None:  # from the panel's folds, so at next to no cost
        n_folds = min(N_FOLDS, len(units_of(result.data)))
        B = min(result.path.n_replicates, FOLD_REPLICATES)
        check("how often each feature is selected again", lambda: inquiry.validate(n_folds, B))
    if inquiry.answers.influence is None and not _nothing(inquiry):
        check("whether one sample decides", lambda: inquiry.influence(None, None))


def verdict(inquiry: Inquiry, name_samples: bool) -> Verdict:
    """From the answers so far. Without `name_samples`, it tells of no sample."""
    result = inquiry.result
    nothing = _nothing(inquiry)
    notes = [note for note in result.notes if note.kind == "design"]
    if result.data is not None:
        notes += filter(None, [outlier_note(result.data)])
    cautions = [(note if name_samples else note.without_samples()).text for note in notes]
    return Verdict(
        anything=_anything(inquiry),
        features=_features(inquiry, nothing),
        prediction=_prediction(inquiry, nothing),
        one_sample=None if nothing else _one_sample(inquiry, name_samples),
        cautions=cautions,
        nothing=nothing,
    )


def _nothing(inquiry: Inquiry) -> bool:
    signals = inquiry.answers.signals
    if signals is None or signals.members or n_passing(inquiry):
        return False
    return not _is_diffuse(inquiry, signals)


def _is_diffuse(inquiry: Inquiry, signals: Signals) -> bool:
    """Noise passes either test now and then, so it takes both."""
    held_out = inquiry.answers.panel or inquiry.answers.validation
    return signals.p_value <= signals.fdr and held_out is not None and held_out.predicts


def _anything(inquiry: Inquiry) -> Finding:
    question = "Is there anything?"
    result = inquiry.result
    signals = inquiry.answers.signals
    if signals is None:
        why = ", as the analysis was saved without its data" if result.data is None else ""
        text = f"Signals were not looked for{why}. Some features score highest even in pure noise."
        return Finding(question, "Not checked", "neutral", text)
    rate = f"at a false discovery rate of {100 * signals.fdr:g}%"
    points = _points(inquiry, signals)
    n_related = n_passing(inquiry)
    related = f"{count(n_related, 'feature')} {'is' if n_related == 1 else 'are'} related"

    if signals.members:
        text = f"Found {count(len(signals.members), 'distinct signal')}, {rate}."
        if n_related:
            text += f" Tested one by one, {related} to the outcome."
        return Finding(question, "Yes", "good", text, points)
    if n_related:
        text = f"Tested one by one, {related} to the outcome, {rate}."
        if signals.p_value > signals.fdr:
            text += (
                " But shuffled data often give as much evidence "
                f"(p = {signals.p_value:.2g}), so confirm that in new samples."
            )
            return Finding(question, "Weak evidence", "caution", text, points)
        text += " None stands out from the others as a distinct signal."
        return Finding(question, "Yes", "good", text, points)
    if _is_diffuse(inquiry, signals):
        text = (
            f"Something is related to the outcome, but no feature can be named {rate}. The "
            "effects may be many and small."
        )
        return Finding(question, "Nothing to name", "caution", text, points)
    text = (
        f"Nothing found: no feature stands out from noise, {rate}. More samples may yet show one."
    )
    return Finding(question, "Nothing found", "caution", text, points)


def _points(inquiry: Inquiry, signals: Signals) -> tuple[str, ...]:
    label = inquiry.result.label
    points = []
    for members, direction in zip(
        signals.members[:_MOST_SIGNALS], signals.directions, strict=False
    ):
        point = f"High {label(members[0])} goes with {goes_with(inquiry, direction)}."
        if others := members[1:]:
            point += f" In its place could be {in_words(map(label, others), joint='or')}."
        points.append(point)
    if (more := len(signals.members) - _MOST_SIGNALS) > 0:
        points.append(f"There {'is' if more == 1 else 'are'} {count(more, 'weaker signal')}.")
    points += signals._near_miss_sentences()
    if not signals.converged:
        points.append(UNSETTLED.format(signals.monte_carlo_error))
    return tuple(points)


def _features(inquiry: Inquiry, nothing: bool) -> Finding:
    question = "Which features?"
    result = inquiry.result
    if nothing:
        text = "Some features score highest even in pure noise, so those below are no finding."
        return Finding(question, "None", "caution", text)
    table = shortlist(inquiry)
    panel = inquiry.answers.panel
    if panel is None:
        answer = f"{len(result.selected):,} selected"
        text = "The features that best survive added noise, in the order of that score."
    else:
        answer = f"A panel of {len(panel.features):,}"
        text = "The panel's features, in the order of how well each survives added noise."
        if not table["in_panel"].all():
            text += " Selected features and leads of signals from further down follow."

    points = []
    if "reliability" in table:
        poor = table["reliability"][table["reliability"] < _POOR_RELIABILITY]
        if len(poor):
            names = in_words(f"{result.label(name)} ({value:.2f})" for name, value in poor.items())
            points.append(
                f"Poorly measured, with a reliability below {_POOR_RELIABILITY:g}: {names}."
            )
    shares = filled_shares(result)
    filled = [name for name in table.index if shares.get(name, 0) > _MOSTLY_FILLED]
    if filled:
        names = in_words(f"{result.label(name)} ({shares[name]:.0%})" for name in filled)
        points.append(f"Many values were missing, and imputed, in {names}.")
    if inquiry.answers.signals is not None and "q_value" in table:
        points += _selected_without_a_signal(inquiry, table)
    return Finding(question, answer, "neutral", text, tuple(points))


def _selected_without_a_signal(inquiry: Inquiry, table: pd.DataFrame) -> list[str]:
    """Where the cut of the scores and the signals disagree, a reader needs to hear why."""
    q_values = table.loc[table["selected"] & (table["signal"] == 0), "q_value"]
    is_related = q_values <= fdr_of(inquiry)
    related = in_words(map(inquiry.result.label, q_values.index[is_related]))
    unconfirmed = in_words(map(inquiry.result.label, q_values.index[~is_related]))
    points = []
    if related and table["signal"].any():
        points.append(
            f"Selected and related to the outcome, but not shown to add to the signals: {related}."
        )
    if unconfirmed:
        points.append(f"Selected by score, but passing no test and so unconfirmed: {unconfirmed}.")
    return points


def _prediction(inquiry: Inquiry, nothing: bool) -> Finding:
    question = "Does it predict new samples?"
    held_out = inquiry.answers.panel or inquiry.answers.validation
    if held_out is None:
        return Finding(question, "Not checked", "neutral", "Prediction was not checked.")
    text = held_out._conclusion()
    points = () if inquiry.cohort is None else (inquiry.cohort._conclusion(),)
    if not held_out.predicts:
        return Finding(question, "No evidence", "caution", text, points)
    if nothing:
        text += " Noise does that now and then, and so do effects too small to name."
        return Finding(question, "Unclear", "neutral", text, points)
    return Finding(question, "Yes", "good", f"{text} A perfect prediction gives 1.", points)


def _one_sample(inquiry: Inquiry, name_samples: bool) -> Finding:
    question = "Does it rest on one sample?"
    influence = inquiry.answers.influence
    if influence is None:
        return Finding(question, "Not checked", "neutral", "Single samples were not checked.")
    text = (influence if name_samples else influence._without_samples())._conclusion()
    if not influence.decides.any():
        return Finding(question, "No", "good", text)
    advice = "Drop a sample only if it is faulty; otherwise report the result with and without it."
    return Finding(question, "In part", "caution", f"{text} {advice}")

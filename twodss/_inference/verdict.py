"""The answers to a Result's questions, in the sentences that lead the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .._core.notes import Note, recorded, warn
from .._core.text import count, in_words
from .._families import wording
from .._method.result import Result
from .holdout import N_FOLDS, units_of
from .inquiry import Inquiry
from .outliers import outlier_note
from .signals import Signals

_REPLICATES, _MOST_SIGNALS, _MOSTLY_FILLED = 30, 5, 0.2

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
    """`nothing` is whether signals were looked for and none was found."""

    findings: list[Finding]
    cautions: list[str]
    nothing: bool


def examine(
    inquiry: Inquiry, fdr: float | None, checks: bool, tell: Callable[[str], None] = lambda _: None
) -> None:
    """Put the questions that a verdict needs and that have no answer yet."""
    result = inquiry.result
    if fdr is not None:
        inquiry.signals(fdr)
    if result.data is None:
        return
    if inquiry.answers.signals is None:
        inquiry.signals(getattr(result.settings.rule, "fdr", 0.1))
    B = min(result.path.n_replicates, _REPLICATES)
    folds = min(N_FOLDS, len(units_of(result.data)))
    questions = {
        "validation": ("how well new samples are predicted", lambda: inquiry.validate(folds, B)),
        "influence": ("whether one sample decides", lambda: inquiry.influence(None, None)),
    }
    for name, (what, ask) in questions.items():
        if (
            not checks
            or name in inquiry.answers.given()
            or (name == "influence" and _nothing(inquiry))
        ):
            continue
        tell(f"Checking {what}")
        try:
            with recorded():
                ask()
        except Exception as error:  # a selector of the user's own may raise anything
            warn(Note("other", f"Could not check {what}. {error}"))


def _nothing(inquiry: Inquiry) -> bool:
    found = inquiry.answers.signals
    return found is not None and not found.members and not _diffuse(inquiry)


def _diffuse(inquiry: Inquiry) -> bool:
    """Noise passes either test now and then, so it takes both."""
    found, held_out = inquiry.answers.signals, inquiry.answers.validation
    return found.p_value <= found.fdr and held_out is not None and held_out.predicts


def verdict(inquiry: Inquiry, name_samples: bool) -> Verdict:
    """From the answers that the Result has. Without `name_samples`, it tells of no sample."""
    result = inquiry.result
    nothing = _nothing(inquiry)
    findings = [_anything(inquiry), _prediction(inquiry, nothing)]
    if not nothing:
        findings.append(_one_sample(inquiry, name_samples))
    notes = [note for note in result.notes if note.kind == "design"]
    if result.data is not None:
        notes += filter(None, [outlier_note(result.data)])
    cautions = [(note if name_samples else note.without_samples()).text for note in notes]
    if not nothing:
        cautions.append(_filled(inquiry))
    return Verdict(findings, list(filter(None, cautions)), nothing)


def goes_with(inquiry: Inquiry, direction: str) -> str:
    """What high values of a feature go with, as far as that is known without the data."""
    result = inquiry.result
    if result.data is None or not direction:
        known = getattr(inquiry.answers.signals, "meanings", {})
        return direction and known.get(direction, f"the outcome ({direction})")
    return wording.goes_with(result.data, direction)


def _anything(inquiry: Inquiry) -> Finding:
    result = inquiry.result
    question = "Is there anything?"
    if (found := inquiry.answers.signals) is None:
        why = ", as the analysis was saved without its data" * (result.data is None)
        text = f"Signals were not looked for{why}. Some features score highest even in pure noise."
        return Finding(question, "Not checked", "neutral", text)
    rate = f"at a false discovery rate of {100 * found.fdr:g}%"
    if found.members:
        answer = count(len(found.members), "signal")
        text = f"Found {count(len(found.members), 'distinct signal')}, {rate}."
        text += " Each is related to the outcome beyond the rest." * (len(found.members) > 1)
        return Finding(question, answer, "good", text, _points(inquiry, found))
    if _diffuse(inquiry):
        text = (
            f"Something is related to the outcome, but no feature can be named {rate}. The "
            "effects may be many and small, or the samples too few to tell features apart."
        )
        return Finding(question, "Nothing to name", "caution", text)
    text = f"Nothing found: no feature stands out from noise, {rate}."
    if result.selected:
        text += " Some features score highest even in pure noise, so the selection is no finding."
    return Finding(
        question, "Nothing found", "caution", f"{text} More samples may yet show an effect."
    )


def _points(inquiry: Inquiry, found: Signals) -> tuple[str, ...]:
    result = inquiry.result
    points = []
    for members, direction in list(zip(found.members, found.directions, strict=True))[
        :_MOST_SIGNALS
    ]:
        point = f"High {result.label(members[0])} goes with {goes_with(inquiry, direction)}."
        if others := members[1:]:
            point += f" In its place could be {in_words(map(result.label, others), joint='or')}."
        points.append(point)
    if (more := len(found.members) - _MOST_SIGNALS) > 0:
        points.append(f"There {'is' if more == 1 else 'are'} {count(more, 'weaker signal')}.")
    inside = {name for members in found.members for name in members}
    if outside := [result.label(name) for name in result.selected if name not in inside]:
        points.append(
            f"Also selected by score, but in no signal and so unconfirmed: {in_words(outside)}."
        )
    return tuple(points)


def _prediction(inquiry: Inquiry, nothing: bool) -> Finding:
    question = "Does it predict new samples?"
    if (found := inquiry.answers.validation) is None:
        return Finding(question, "Not checked", "neutral", "Prediction was not checked.")
    if found.predicts and nothing:
        text = (
            f"Yet new samples were predicted: held-out {found._figures()}. Noise does that now and "
            "then, and so do real effects that the samples are too few to pin down."
        )
        return Finding(question, "Unclear", "neutral", text)
    if not found.predicts:
        answer = "Uncertain" if found.gain > 0 and not nothing else "No evidence"
        return Finding(question, answer, "caution", found._conclusion())
    return Finding(question, "Yes", "good", f"{found._conclusion()} A perfect prediction gives 1.")


def _one_sample(inquiry: Inquiry, name_samples: bool) -> Finding:
    question = "Does one sample decide it?"
    found = inquiry.answers.influence
    if found is None:
        return Finding(question, "Not checked", "neutral", "Single samples were not checked.")
    text = (found if name_samples else found._without_samples())._conclusion()
    if not found.decides.any():
        return Finding(question, "No", "good", text)
    if not any(lost for lost, decides in zip(found.lost, found.decides, strict=True) if decides):
        text = f"No selected feature rests on one sample, though more could be selected. {text}"
        return Finding(question, "It only adds", "neutral", text)
    advice = "Drop a sample only if it is faulty; otherwise report the result with and without it."
    return Finding(question, "In part", "caution", f"{text} {advice}")


def filled_shares(result: Result) -> dict[str, float]:
    """For each feature with gaps, the share of its values that were imputed."""
    if result.data is None or result.data.gaps is None:
        return {}
    shares = zip(result.path.names, result.data.gaps.mean(axis=0), strict=True)
    return {name: float(share) for name, share in shares if share}


def _filled(inquiry: Inquiry) -> str:
    result = inquiry.result
    shares, found = filled_shares(result), inquiry.answers.signals
    shown = dict.fromkeys([*(found.leads if found else ()), *result.selected])
    much = [
        f"{result.label(n)} ({shares[n]:.0%})" for n in shown if shares.get(n, 0) > _MOSTLY_FILLED
    ]
    return f"Many values were missing, and imputed, in {in_words(much)}." if much else ""

"""The four questions that the notebook, the command and the report all answer, in one order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._checks.outliers import outlier_note
from ..._core.arguments import check_share
from ..._core.notes import Note, recorded, warn
from ..._families import units_of
from ..._run.engine import head_start
from ..heldout.holdout import N_FOLDS
from ..inquiry import FOLD_REPLICATES, Inquiry
from .evidence import Strength, Tests, chance_finding, headline
from .finding import Finding
from .further import signals_finding
from .prediction import influence_finding, prediction_finding
from .selection import selection_finding, settling_finding, theory_finding
from .shortlist import DEFAULT_FDR, measurement_remarks


class Section(NamedTuple):
    """A question and its answers."""

    question: str
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        answers = (finding.answer for finding in self.findings if not finding.next_call)
        return " ".join([self.question, *(f"{answer}." for answer in answers)])


@dataclass(frozen=True)
class Verdict:
    """The four questions, and the signals as a further analysis.

    Attributes
    ----------
    headline : shown first. It is empty unless the selection may be mere chance.
    cautions : on the study design and on outliers, which put everything else in doubt.
    nothing : whether the tests were made and found nothing.
    """

    headline: str
    cautions: list[str]
    selection: Section
    theory: Section
    chance: Section
    prediction: Section
    signals: Section
    nothing: bool

    @property
    def sections(self) -> tuple[Section, ...]:
        return self.selection, self.theory, self.chance, self.prediction, self.signals


def examine(
    inquiry: Inquiry, fdr: float | None, checks: bool, tell: Callable[[str], None] = lambda _: None
) -> None:
    """Run the analyses that a full verdict needs and that have not been run yet."""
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
    if inquiry.answers.influence is None and Tests.of(inquiry).strength is not Strength.NOTHING:
        check("whether one sample decides", lambda: inquiry.influence(None, None))


def verdict(inquiry: Inquiry, name_samples: bool, fdr: float | None = None) -> Verdict:
    """From the answers so far, and from tests that refit no selector.

    Without `name_samples` it identifies no sample. By default `fdr` is that of the signals.
    """
    result = inquiry.result
    tests = Tests.of(inquiry, fdr)
    nothing = tests.strength is Strength.NOTHING

    def section(question: str, *findings: Finding) -> Section:
        # Without evidence for the features, a passed check must not read as good news.
        return Section(question, tuple(map(_muted, findings)) if nothing else findings)

    selection = selection_finding(result)
    selection = replace(selection, points=(*selection.points, *measurement_remarks(inquiry)))
    perturbation = "the noise" if result.path._axis.is_noise else "subsampling"
    checks = [prediction_finding(inquiry, nothing)]
    if not nothing or inquiry.answers.influence is not None:
        checks.append(influence_finding(inquiry, name_samples))
    return Verdict(
        headline=headline(tests),
        cautions=_cautions(inquiry, name_samples),
        selection=section(f"1. What survives {perturbation}?", selection),
        theory=section(
            "2. Is that settled, and does the theory apply?",
            settling_finding(result),
            theory_finding(result),
        ),
        chance=section("3. Is it more than chance?", chance_finding(inquiry, tests)),
        prediction=section("4. Does it predict, and does it rest on one sample?", *checks),
        signals=section(
            "Further analysis: are there distinct signals?", signals_finding(inquiry, tests)
        ),
        nothing=nothing,
    )


def _muted(finding: Finding) -> Finding:
    return replace(finding, tone="neutral") if finding.tone == "good" else finding


def _cautions(inquiry: Inquiry, name_samples: bool) -> list[str]:
    result = inquiry.result
    notes = [note for note in result.notes if note.kind == "design"]
    if result.data is not None:
        notes += filter(None, [outlier_note(result.data)])
    return [(note if name_samples else note.without_samples()).text for note in notes]

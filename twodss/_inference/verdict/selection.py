"""The first two questions: what is selected, whether that is settled, and what the theory says."""

from __future__ import annotations

from ..._core.text import count, in_words
from ..._families import family_of
from ..._method.result import Result
from ..._method.settling import describe_settling
from ..checks import diagnostics
from ..checks.doubts import empty_model
from .finding import Finding
from .summary import facts


def selection_finding(result: Result) -> Finding:
    """Only what the scores show. Whether they are more than chance is the third question."""
    path = result.path
    selection = result.selection
    sentences = [f"{facts(result)[0]}."]
    if len(selection.indices) and selection.gap > 0:
        last = path.scores[selection.indices].min()
        sentences.append(
            f"The gap is {selection.gap:.3f}: the last selected score is {last:.3f} and the next "
            f"is {last - selection.gap:.3f}."
        )
    if path.indices.size:
        chance = path.chance.mean() if path._axis.is_noise else path.chance.max()
        sentences.append(f"Fits that picked features at random would give a score of {chance:.2g}.")
    points = [selection.note] if selection.note else []
    if path.indices.size and empty_model(result) is not None:
        points.append("At this λ, a single fit to the original data selects no feature.")
    answer = f"{len(selection.indices):,} selected"
    return Finding(answer, "neutral", " ".join(sentences), tuple(points))


def settling_finding(result: Result) -> Finding:
    bounds = result.bounds
    text = describe_settling(result)
    if bounds is None:
        return Finding("No bound on the selection", "neutral", text)
    if bounds.settled:
        return Finding("Settled", "good", text)
    return Finding("Not settled", "caution", text)


def theory_finding(result: Result) -> Finding:
    return _irrepresentable(result) if result.path._axis.is_noise else _error_bound(result)


def _irrepresentable(result: Result) -> Finding:
    name = "The irrepresentable condition"
    if not result.selected:
        text = f"{name} concerns the selected features, and there are none."
        return Finding("No condition to check", "neutral", text)
    if result.data is None:
        text = f"{name} was not checked, because the analysis was saved without its data."
        return Finding("Condition not checked", "neutral", text)

    condition = diagnostics.irrepresentable(result, deltas=[0.0], n_draws=1)
    points: tuple[str, ...] = ()
    if not family_of(result.data).linear:
        points = ("The theory is for the least-squares Lasso, and only a guide for this outcome.",)
    if condition.holds:
        text = (
            f"{name} holds for the selected features (value {condition.value:.3f}, limit 1). If "
            "they are the true ones, the paper's guarantees apply at small noise levels."
        )
        return Finding("Condition holds", "good", text, points)
    if condition.status == "violated":
        worst = condition.offenders[condition.offenders.round(9) >= 1]
        names = in_words(map(result.label, worst.index))
        reason = (
            f"(value {condition.value:.3f}, limit 1): {count(len(worst), 'other feature')} could "
            f"stand in for them in a Lasso fit, namely {names}"
        )
    else:
        reason = "because they are linearly dependent"
    text = (
        f"{name} fails for the selected features {reason}. The paper's guarantees therefore do "
        "not apply. This is common with correlated data, and does not show that the selection is "
        "wrong."
    )
    return Finding("Condition fails", "caution", text, points)


def _error_bound(result: Result) -> Finding:
    try:
        bound = diagnostics.stability_bound(result)
    except ValueError as error:
        return Finding("No error bound applies", "neutral", str(error))
    most = f"{bound.pfer:.2g}" if bound.pfer < 10 else f"{bound.pfer:,.0f}"
    text = (
        f"At most {most} on average are selected falsely, by the bound of Meinshausen and "
        "Bühlmann. It assumes that the unrelated features are exchangeable."
    )
    if bound.pfer >= len(result.selected):
        text += " That is no fewer than were selected, so it says nothing about this selection."
        return Finding("Error bound uninformative", "caution", text)
    return Finding("Error bound applies", "neutral", text)

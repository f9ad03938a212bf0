"""Reasons to doubt a selection that cost next to nothing, so that every `fit` looks for them."""

from __future__ import annotations

import numpy as np
from scipy.special import betaincc

from ..._core.notes import Note
from ..._core.text import count
from ..._core.typing import Ints
from ..._families import family_of
from ..._method.result import Result
from ..._method.rules import ScoreRule
from ..._regression.adjusted import Regression
from ..._regression.baselines import as_fitted
from ..._run.engine import one_thread
from ...selectors._solver import Solver

# Conventions. docs/trust.md states them, and how often each warning then fires.
_LUCKY_FEATURES = 0.1  # the expected number of unrelated features that follow y as closely
_ABOVE_CHANCE = 0.1  # of the way from the chance level to 1, which a typical score must reach
_NEXT_CALL = "The q-values in summary() tell whether any feature is more than chance."


def selection_note(result: Result) -> Note | None:
    """The gravest reason to doubt the selection. One is enough to act on."""
    if not isinstance(result.settings.rule, ScoreRule):
        return None
    with one_thread():
        return empty_model(result) or near_chance(result)


def empty_model(result: Result) -> Note | None:
    """Whether λ selects nothing from the data as they are."""
    if result.lams is None:
        return None
    lam = result.lams[0]
    if result.cv is not None:
        if lam < result.cv.lams[0]:
            return None
        text = (
            "Cross-validation chose the empty model: no set of features predicted y clearly better "
            "than none, so what is selected may be noise."
        )
        return Note("selection", text, next_call=_NEXT_CALL)
    if not len(result.selection.indices) or result.data is None:
        return None
    # The best few features nearly always show that the model is not empty.
    if lam < _lam_max(result, result.path.ranking[:20]):
        return None
    lam_max = _lam_max(result, slice(None))
    if lam < lam_max:
        return None
    return Note(
        "selection",
        f"λ = {lam:.3g} gives the empty model on the data without added noise, so what is "
        "selected may be noise.",
        next_call=f"Lower it below {lam_max:.3g}, or let cross-validation choose with lam='1se'.",
    )


def _lam_max(result: Result, features: Ints | slice) -> float:
    settings = result.settings
    data = as_fitted(result.require_data("λmax"))
    design = data.design(settings["standardize"], features)
    model = settings.selector._start(design, family_of(data), data.scaled_covariates, Solver())
    return model.lam_max


def near_chance(result: Result) -> Note | None:
    """Whether picking at random, or the luckiest of p unrelated features, would do as well."""
    path = result.path
    selected = result.selection.indices
    p = len(path.ranking)
    if not len(selected):
        return None
    if result.data is not None and p * _least_p_value(result) > _LUCKY_FEATURES:
        text = (
            f"The selected scores are near chance: among {count(p, 'feature')} unrelated to y, one "
            "is often as strongly associated with y as any selected feature."
        )
        return Note("selection", text, next_call=_NEXT_CALL)
    chance = path.chance.mean() if path._axis.is_noise else path.chance.max()
    typical = np.median(path.scores[selected])
    if len(selected) < p / 2 and typical - chance < _ABOVE_CHANCE * (1 - chance):
        text = (
            f"The selected scores are near chance: typically {typical:.2f}, where fits that "
            f"picked at random would give {chance:.2f}."
        )
        return Note("selection", text, next_call=_NEXT_CALL)
    return None


def _least_p_value(result: Result) -> float:
    """Of the selected features' partial correlations with y, as the study's design counts rows."""
    p_values = [1.0]
    for regression in Regression.alternatives(result.require_data("A correlation")):
        if regression.is_informative:
            X = regression.predictors.columns(result.selection.indices)
            explained = min(((regression.response.T @ X) ** 2).sum(axis=0).max(), 1.0)
            width = regression.response.shape[1]
            df_resid = max(regression.df_resid - width, 1)
            p_values.append(float(betaincc(width / 2, df_resid / 2, explained)))
    return min(p_values)

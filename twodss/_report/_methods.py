"""A paragraph for a paper's methods section, from this run's settings."""

from __future__ import annotations

import numpy as np

from .._core.environment import versions
from .._core.text import count, in_words
from .._inference.inquiry import Inquiry
from .._method.result import Result

_JITTER = (
    "Nouraie, Zhu and Muller. 2D Stability Selection: Design Jittering for Doubly Stable Feature "
    "Selection."
)
_STABILITY = "Meinshausen N, Bühlmann P (2010). Stability selection. J R Stat Soc B 72:417–473."
_Q_VALUES = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. J R Stat Soc B 57:289–300."
)
_SPIKE_AND_SLAB = (
    "George EI, McCulloch RE (1997). Approaches for Bayesian variable selection. "
    "Stat Sin 7:339–373."
)
_MODELS = {
    "slope": "linear regression",
    "difference": "a linear model of the feature on the class",
    "rate ratio": "quasi-Poisson regression",
    "hazard ratio": "Cox regression",
}
_SELECTORS = {
    "lasso": "the Lasso",
    "enet": "the elastic net",
    "scad": "SCAD",
    "logistic": "the logistic Lasso",
    "multinomial": "the multinomial Lasso",
    "poisson": "the Poisson Lasso",
    "cox": "the Cox Lasso",
}
_PENALTIES = {
    "1se": "the largest within one standard error of the least cross-validated error",
    "min": "that of the least cross-validated error",
    "universal": "√(log p / n)",
}


def methods(inquiry: Inquiry) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    result = inquiry.result
    answers = inquiry.answers
    sentences = [*_data(result), *_selection(result)]
    references = [_JITTER if result.path._axis.is_noise else _STABILITY]
    if answers.effects is not None:
        sentences.append(
            f"Each feature was tested by itself by {_MODELS[answers.effects.name]}, and p-values "
            "were adjusted for all features (Benjamini and Hochberg, 1995)."
        )
        references.append(_Q_VALUES)
    if answers.signals is not None:
        sentences.append(
            "Distinct signals are credible sets from a spike-and-slab regression (George and "
            f"McCulloch, 1997) at a false discovery rate of {answers.signals.fdr:g}, reported only "
            "if a resampling test rejected the absence of any association "
            f"(p = {answers.signals.p_value:.2g})."
        )
        references.append(_SPIKE_AND_SLAB)
    if answers.panel is not None:
        sentences.append(
            f"A ridge model of the best {count(len(answers.panel.features), 'feature')} (penalty "
            f"{answers.panel.shrinkage:g} on scaled features) was calibrated on held-out "
            "predictions. Its performance was estimated by nested cross-validation, which repeated "
            "the ranking and the tuning without each fold."
        )
    made_with = dict(result.versions or versions())
    own = made_with.pop("twodss", "")
    others = in_words((f"{name} {version}" for name, version in made_with.items()), most=20)
    sentences.append(f"The analysis used twodss {own} with the seed {result.seed}, on {others}.")
    return " ".join(sentences), references


def _data(result: Result) -> list[str]:
    features = count(result.path.n_features, "feature")
    sentences = [f"We analysed {features} in {count(result.n_samples, 'sample')}."]
    if result.preparation.steps:
        sentences.append(f"In preparation, {result.preparation}.")
    if result.settings["impute"] is not None:
        sentences.append(f"Missing values got the feature's {result.settings['impute']}.")
    covariates = np.array(result.columns, dtype=object)[~result.candidates]
    if len(covariates):
        sentences.append(f"All models were adjusted for {in_words(covariates, 20)}.")
    data = result.data
    if data is None:
        return sentences
    study = data.study
    if study.sets is not None:
        sentences.append(f"Tests compared samples within {study.sets.max() + 1:,} matched sets.")
    elif study.groups is not None:
        sentences.append(f"Tests and folds took {study.groups.max() + 1:,} groups as the units.")
    if study.blocks is not None:
        sentences.append(
            f"Tests allowed for a baseline in each of {study.blocks.max() + 1} strata."
        )
    if data.weights is not None:
        sentences.append("Samples were weighted.")
    if data.error is not None:
        sentences.append("Signals, effects and the panel allowed for the features' measured error.")
    return sentences


def _selection(result: Result) -> list[str]:
    settings = result.settings
    path = result.path
    name = getattr(settings.selector, "__name__", type(settings.selector).__name__)
    selector = _SELECTORS.get(str(settings["selector"]), f"the selector {name}")
    if isinstance(result.lam, float):
        rule = _PENALTIES.get(str(settings["lam"]))
        selector += f" (λ = {result.lam:.3g}{f', {rule}' if rule else ''})"
    if path._axis.is_noise:
        noise = type(settings.noise).__name__
        features = "the scaled features" if settings["standardize"] else "the features"
        how = (
            f"Features were ranked by 2D stability selection (Nouraie, Zhu and Muller): {selector} "
            f"was refitted {path.n_replicates:,} times at each of {count(path.n_levels, 'level')} "
            f"of {noise} noise (δ = {path.levels[0]:.3g} to {path.levels[-1]:.3g}) added to "
            f"{features}, and a feature's score is its mean selection frequency."
        )
    else:
        how = (
            "Features were ranked by stability selection (Meinshausen and Bühlmann, 2010): "
            f"{selector} was refitted on {count(path.n_replicates, 'subsample')}, and a feature's "
            "score is its highest selection frequency."
        )
    return [
        how,
        f"The cut ({result.selection.rule}) selected {count(len(result.selected), 'feature')}.",
    ]

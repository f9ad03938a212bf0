"""A paragraph for a paper's methods section, which names every setting that changes the scores."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import MISSING, fields, is_dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._archive._save import describe
from .._core.environment import versions
from .._core.text import count, in_words
from .._inference.inquiry import Inquiry
from .._inference.outline import Outline
from .._method.result import Result
from .._method.settling import describe_run, replicates_added
from ..noise import Measured

_JITTER = (
    "Nouraie, Zhu and Muller. 2D Stability Selection: Design Jittering for Doubly Stable Feature "
    "Selection. arXiv:2605.02205, https://arxiv.org/abs/2605.02205."
)
_STABILITY = "Meinshausen N, Bühlmann P (2010). Stability selection. J R Stat Soc B 72:417–473."
_PAIRS = (
    "Shah RD, Samworth RJ (2013). Variable selection with error control: another look at "
    "stability selection. J R Stat Soc B 75:55–80."
)
_Q_VALUES = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. J R Stat Soc B 57:289–300."
)
_SPIKE_AND_SLAB = (
    "George EI, McCulloch RE (1997). Approaches for Bayesian variable selection. "
    "Stat Sin 7:339–373."
)
# For effects from an archive that does not record which test gave them.
_MODELS = {
    "slope": "linear regression",
    "difference": "a linear model of the feature on the class",
    "rate ratio": "a log-linear model of the counts",
    "hazard ratio": "Cox regression",
}
_SELECTORS = {
    "Lasso": "the Lasso",
    "ElasticNet": "the elastic net",
    "SCAD": "SCAD",
    "Logistic": "penalised logistic regression",
    "Multinomial": "penalised multinomial regression",
    "Poisson": "penalised Poisson regression",
    "Cox": "penalised Cox regression",
}
_NOISES = {
    "StudentT": "Student's t",
    "Multiplicative": "multiplicative",
    "Correlated": "correlated Gaussian",
    "LowRank": "low-rank Gaussian",
    "Measured": "measured",
}
_SIZES = {True: ", a size fixed beforehand", False: ", a size chosen by cross-validation", None: ""}
_ADJUSTMENTS = {
    "none": "",
    "covariates": "The selector's fits had an unpenalised baseline for each stratum.",
    "centred": "For the selector's fits the features were centred within each of them.",
    "stratified": "The selector's fits had a baseline hazard for each stratum.",
}


def methods(inquiry: Inquiry) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    result = inquiry.result
    outline = inquiry.outline()
    is_jittered = result.path._axis.is_noise
    sentences = [
        *_data(result, outline),
        *_study_design(outline),
        *(_jittering(result) if is_jittered else _subsampling(result)),
        _penalty(result, outline),
        describe_run(result),
        _settling(result),
        f"The selection rule ({result.selection.rule}) kept "
        f"{count(len(result.selected), 'feature')}.",
        *_further_analyses(inquiry),
        _software(result),
    ]
    cited = {
        _JITTER: is_jittered,
        _STABILITY: not is_jittered,
        _PAIRS: result.settings.paired,
        _Q_VALUES: inquiry.answers.effects is not None,
        _SPIKE_AND_SLAB: inquiry.answers.signals is not None,
    }
    return " ".join(filter(None, sentences)), [work for work, is_cited in cited.items() if is_cited]


def _data(result: Result, outline: Outline | None) -> list[str]:
    settings = result.settings
    n_counted = result.n_samples if outline is None else outline.n_counted
    analysed = f"{count(result.path.n_features, 'feature')} in {count(n_counted, 'sample')}"
    if n_unused := result.n_samples - n_counted:
        analysed += f", leaving out {n_unused:,} with a weight of zero"
    sentences = [f"We analysed {analysed}."]
    if result.preparation.steps:
        sentences.append(f"Before the analysis, {result.preparation}.")
    if settings["impute"] is not None:
        sentences.append(f"Missing values were imputed with the feature's {settings['impute']}.")
    if settings["standardize"]:
        sentences.append("Features were standardised to unit variance.")
    else:
        sentences.append("Features were centred and kept their own units.")
    covariates = np.array(result.columns, dtype=object)[~result.candidates]
    if len(covariates):
        sentences.append(f"All models were adjusted for {in_words(covariates, 20)}.")
    if settings["positive"] is not None:
        sentences.append(f"The positive class was {settings['positive']}.")
    if settings.params.get("error") is not None:
        sentences.append("Signals, effects and the panel allowed for the given measurement error.")
    return sentences


def _study_design(outline: Outline | None) -> list[str]:
    if outline is None:
        return ["The archive does not record whether there were groups, strata or weights."]
    sentences = []
    if outline.n_sets:
        sentences.append(
            f"Tests compared samples within {count(outline.n_sets, 'matched set')}, and folds kept "
            "each set whole."
        )
    elif outline.n_groups:
        sentences.append(
            f"Tests and folds took {count(outline.n_groups, 'group')} as the independent units."
        )
    if outline.n_blocks:
        strata = count(outline.n_blocks, "stratum", "strata")
        sentences.append(f"Tests were adjusted for {strata} (batches).")
        if outline.adjustment == "none":
            sentences.append("The selector's fits were not adjusted for them.")
    elif "strata" in outline.arguments and not outline.n_groups:
        sentences.append("Folds and subsamples were balanced over the strata.")
    sentences.append(_ADJUSTMENTS[outline.adjustment])
    if "sample_weight" in outline.arguments:
        sentences.append("Samples were weighted.")
    if "offset" in outline.arguments:
        sentences.append("The linear predictor included an offset.")
    return sentences


def _jittering(result: Result) -> list[str]:
    settings = result.settings
    path = result.path
    kind = type(settings.noise).__name__
    noise = f"{_NOISES.get(kind, kind)} noise{_parameters(settings.noise)}"
    sentences = [
        f"Features were ranked by 2D stability selection (Nouraie, Zhu and Muller): "
        f"{_selector(result)} was refitted {path.n_replicates:,} times at each of "
        f"{count(path.n_levels, 'level')} of {noise} in the features, at "
        f"δ = {_grid(path.levels)}. A feature's stability score is its mean selection frequency."
    ]
    if settings["restandardize"]:
        sentences.append("Each perturbed design matrix was standardised again before the fit.")
    if settings["subsample"] not in (None, 1):
        sentences.append(f"Each fit used a random subsample of {_share(settings['subsample'])}.")
    if settings.is_lazy(path.n_features) if result.lazy is None else result.lazy:
        sentences.append(
            "Where the selector allows it, noise was drawn only as the solver needed it, which "
            "gives the same distribution as drawing all of it."
        )
    return sentences


def _subsampling(result: Result) -> list[str]:
    settings = result.settings
    path = result.path
    subsamples = f"{count(path.n_replicates, 'subsample')} of {_share(settings['subsample'])}"
    if settings.paired:
        subsamples += ", drawn as complementary pairs (Shah and Samworth, 2013)"
    highest = "highest " if path.n_levels > 1 else ""
    return [
        "Features were ranked by stability selection (Meinshausen and Bühlmann, 2010): "
        f"{_selector(result)} was refitted on {subsamples}. A feature's stability score is its "
        f"{highest}selection frequency."
    ]


def _selector(result: Result) -> str:
    selector = result.settings.selector
    kind = type(selector).__name__
    if result.settings.built_in:
        return _SELECTORS.get(kind, kind) + _parameters(selector)
    name = repr(selector) if hasattr(selector, "get_params") else describe(selector)
    return f"the selector {' '.join(name.split())}"


def _parameters(model: Any) -> str:
    """A selector's or noise model's numbers, and any other field that is not at its default."""
    if not is_dataclass(model) or isinstance(model, Measured):
        return ""
    named = []
    for field in fields(model):
        value = getattr(model, field.name)
        if isinstance(value, Real):
            named.append(f"{field.name} = {value:g}")
        elif isinstance(value, str):
            named += [f"{field.name} = {value}"] * (value != field.default)
        elif value is not None and (field.default is None or field.default is MISSING):
            named.append(f"with the given {field.name}")
    return f" ({', '.join(named)})" if named else ""


def _penalty(result: Result, outline: Outline | None) -> str:
    settings = result.settings
    if (q := settings.params.get("q")) is not None:
        return f"Each fit kept the first {count(q, 'feature')} to enter as λ decreased."
    if result.lams is None:
        return ""
    text = f"The penalty was λ = {_grid(result.lams)}"
    if result.cv is not None:
        rule = "the value with the smallest error"
        if settings["lam"] == "1se":
            rule = "the largest value within one standard error of the smallest error"
        return f"{text}, {rule} in {_cross_validation(result, outline)}."
    if isinstance(settings["lam"], str) and settings["lam"] == "universal":
        return f"{text}, which is √(log p / n)."
    return f"{text}."


def _cross_validation(result: Result, outline: Outline | None) -> str:
    cv = result.settings["cv"]
    if isinstance(cv, Sized):
        return f"cross-validation with {count(len(cv), 'given split')}"
    if not isinstance(cv, Integral):
        splitter = repr(cv) if hasattr(cv, "get_n_splits") else describe(cv)
        return f"cross-validation with {' '.join(splitter.split())}"
    n_units = result.n_samples if outline is None else outline.n_units
    text = f"{min(int(cv), n_units)}-fold cross-validation"
    if result.settings.cv_repeats > 1 and int(cv) < n_units:  # leaving one out is not repeated
        text += f", averaged over {result.settings.cv_repeats:,} random splits"
    return text


def _grid(values: np.ndarray) -> str:
    """A few values in full; more by their range and spacing."""
    shown = [f"{value:.3g}" for value in values]
    if len(values) > 3:
        if np.allclose(np.diff(values, 2), 0):
            return f"{shown[0]} to {shown[-1]} in equal steps"
        if values[0] > 0 and np.allclose(np.diff(np.log(values), 2), 0):
            return f"{shown[0]} to {shown[-1]} in {len(values)} logarithmically spaced values"
    return in_words(shown, most=len(shown))


def _share(fraction: float) -> str:
    return f"{100 * fraction:.3g}% of the samples"


def _settling(result: Result) -> str:
    if not result.settings.settles or result.bounds is None:
        return ""
    bounds = result.bounds
    added = replicates_added(result)
    text = f"A further {count(added, 'replicate')} per level were then added. " if added else ""
    if bounds.settled:
        return f"{text}The final bounds coincided."
    return (
        f"{text}The final bounds did not coincide: they left {len(bounds.certain):,} certain and "
        f"{len(bounds.possible):,} possible features."
    )


def _further_analyses(inquiry: Inquiry) -> list[str]:
    answers = inquiry.answers
    sentences = []
    if (p_value := inquiry.global_p_value()) is not None:
        sentences.append(
            f"A global resampling test of no association with the outcome gave p = {p_value:.2g}."
        )
    if (effects := answers.effects) is not None:
        test = effects.method or _MODELS[effects.name]
        sentences.append(
            f"Each feature was tested separately by {test}, and "
            "p-values were adjusted over all features (Benjamini and Hochberg, 1995)."
        )
    if (panel := answers.panel) is not None:
        size = _SIZES[panel.size_was_fixed]
        sentences.append(
            f"The panel is a ridge model (penalty {panel.shrinkage:g} on standardised features) of "
            f"the top {count(len(panel.features), 'feature')}{size}."
        )
        sentences.append(panel._methods())
    if (signals := answers.signals) is not None:
        sentences.append(
            "Distinct signals are credible sets from a spike-and-slab regression (George and "
            f"McCulloch, 1997) at a false discovery rate of {signals.fdr:g}, reported only if the "
            "global test rejected at that level."
        )
        if signals.error_share is not None:
            source = "as given" if signals.error_was_given else "as inferred from the data"
            sentences.append(
                f"That regression treated {signals.error_share:.0%} of a feature's variance as "
                f"measurement error, {source}."
            )
    return sentences


def _software(result: Result) -> str:
    made_with = dict(result.versions or versions())
    own = made_with.pop("twodss", "")
    others = in_words((f"{name} {version}" for name, version in made_with.items()), most=20)
    return f"The analysis used twodss {own} with the seed {result.seed}, on {others}."

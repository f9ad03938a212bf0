"""A Result in a table, and in a few lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._core.arguments import check_share
from ..._core.linear import ranking
from ..._core.text import count
from ..._method.result import Result
from ..inquiry import Inquiry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_SCALE = 10  # the most by which the spreads of nine features in ten may differ


def score_table(result: Result, alpha: float = 0.05) -> pd.DataFrame:
    """Every feature, best first, with Wilson's interval for its score's Monte Carlo error."""
    path = result.path
    order = ranking(path.scores)
    n_fits = float(path._fits_per_score)
    if result.settings.paired or path.antithetic:
        n_fits /= 2  # the halves of a pair are not independent
    score = path.scores[order]
    z = -ndtri(check_share("alpha", alpha) / 2)
    centre = (score * n_fits + z**2 / 2) / (n_fits + z**2)
    margin = z * np.sqrt(score * (1 - score) * n_fits + z**2 / 4) / (n_fits + z**2)
    table = {
        "rank": np.arange(1, len(order) + 1),
        "score": score,
        "low": np.clip(centre - margin, 0, score),
        "high": np.clip(centre + margin, score, 1),
        "selected": np.isin(order, result.selection.indices),
    }
    return pd.DataFrame(table, index=pd.Index(path.names, name="feature")[order])


def summary(inquiry: Inquiry, alpha: float = 0.05) -> pd.DataFrame:
    """The scores, and beside them each feature's direction, effect and q-value."""
    result = inquiry.result
    table = score_table(result, alpha)
    order = ranking(result.path.scores)
    table["direction"] = np.array(inquiry.directions(), dtype=object)[order]
    if result.given_labels is not None:
        table["label"] = np.array(result.given_labels, dtype=object)[order]
    effects = inquiry.effects()
    if effects is not None:
        table[["effect", "effect_low", "effect_high"]] = effects.with_interval(alpha).T[order]
        table["p_value"] = effects.p_values[order]
        table["q_value"] = effects.q_values[order]
        if effects.reliabilities is not None:
            table["reliability"] = effects.reliabilities[order]
        table.attrs["effect"] = effects.meaning
    return table


def plot_volcano(inquiry: Inquiry, ax: Axes | None, fdr: float) -> Axes:
    from ..._plots.volcano import draw_volcano

    result = inquiry.result
    effects = inquiry.effects()
    if effects is None:
        raise ValueError("This archive holds neither the data nor the effects. Fit it again.")
    # Where the features share a scale, their own units are the more telling.
    with np.errstate(all="ignore"):
        low, high = np.nanpercentile(
            np.append(effects.coef / effects.standardized, np.nan), [5, 95]
        )
    in_own_units = high < _SAME_SCALE * low
    unit = "unit" if in_own_units else "standard deviation"
    xlabel = (
        f"{'' if effects.name == 'slope' else 'log '}{effects.name} for one {unit} of the feature"
    )
    if effects.name == "difference":
        xlabel = effects.meaning.removeprefix("the feature's ")
        xlabel += "" if in_own_units else ", in standard deviations"
    sizes = effects.coef if in_own_units else effects.standardized
    points = sizes, effects.p_values, effects.q_values <= fdr, result.path.scores
    return draw_volcano(ax, *points, result.labels, xlabel, fdr)


def facts(result: Result) -> list[str]:
    """What was selected; how it was run; and the selection's note, if it has one."""
    path = result.path
    selection = result.selection
    rule = selection.rule + (f", τ = {selection.threshold:.3f}" if selection.placed else "")
    run = [count(result.n_samples, "sample")]
    if result.lams is not None:
        run.append(f"λ = {_span(result.lams)}")
    if path._axis.is_noise:
        run.append(f"δ = {_span(path.levels)}")
    run.append(f"{count(path.n_levels, 'level')} × {count(path.n_replicates, 'replicate')}")
    if kept := len(result.columns) - path.n_features:
        run.append(f"{count(kept, 'covariate')} kept")
    if (data := result.data) is not None:
        if data.study.sets is not None:
            run.append(count(len(np.unique(data.study.sets)), "matched set"))
        elif data.groups is not None:
            run.append(count(len(np.unique(data.groups)), "group"))
        if data.gaps is not None:
            run.append(f"{count(data.gaps.sum(), 'gap')} filled with the feature's {data.impute}")
    return [
        f"{len(selection.indices):,} of {count(path.n_features, 'feature')} selected ({rule})",
        "; ".join(run),
        *filter(None, [selection.note]),
    ]


def _span(values: np.ndarray) -> str:
    return f"{values[0]:.3g}" + (f" to {values[-1]:.3g}" if len(values) > 1 else "")

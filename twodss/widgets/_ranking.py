"""The live ranking: table, heatmap and scores in one, with a row per feature."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from .._core.typing import Floats
from .._plots.certainty import Certainty, other_cuts
from .._plots.labels import level_names
from .._plots.style import GREY
from ..theory import HoeffdingBudget
from ._chart import level_places
from ._scene import Scene

_HEAT = "#2a8fb8"  # its opacity is the frequency, which suits a light and a dark page alike
_KEY_TIP = (
    "Bounds on the selection\nAn endless run would select every certain feature, might select a "
    "possible one, and would select no excluded one."
)


def _strip(strengths: Floats, edges: list[str]) -> str:
    opacities = (255 * strengths).round().astype(int).tolist()
    cells = (f"{_HEAT}{a:02x} 0 {edge}" for a, edge in zip(opacities, edges, strict=True))
    return f"linear-gradient(90deg,{','.join(cells)})"


def _head(scene: Scene, budget: HoeffdingBudget | None, top: float, forward: slice) -> str:
    levels = level_names(scene.whole)[forward]
    symbol = scene.path._axis.symbol
    about = "Scores"
    tau = ""
    if budget is not None:
        tau = f"τ = {budget.threshold:.3f}"
        about += (
            f"\nLine: {tau}\nBand: τ ± ε, ε = {budget.epsilon_sharp:.3f}. More replicates could "
            f"move a dot in it to the other side.\nRed: gap = {budget.gap:.3f}"
        )
    return (
        '<div class="row head"><div class="rank"></div><div class="name"><b>Feature</b></div>'
        f'<div class="heat"><b>Frequency</b><div class="ends"><span>{symbol} {levels[0]}</span>'
        f"<span>{levels[-1] if len(levels) > 1 else ''}</span></div></div>"
        f'<div class="track" data-tip="{about}"><b>Score</b> <span class="tau">{tau}</span>'
        f'<div class="ends"><span>0</span><span>{top:g}</span></div></div>'
        '<div class="score"></div></div>'
    )


def _key(certainty: Certainty | None) -> str:
    if certainty is None:
        return ""
    parts = [f'<span class="{kind}">{label}</span>' for kind, label in certainty.legend()]
    return f'<p class="key" data-tip="{_KEY_TIP}">{" ".join(parts)}</p>'


def _gap_bar(score: float, gap: float, top: float, look: str = "") -> str:
    place = f"margin-left:{(score - gap) / top:.1%};width:{gap / top:.1%}"
    return f'<u class="{look}" style="{place}"></u>'


def ranking_panel(scene: Scene, budget: HoeffdingBudget | None) -> str:
    """Without a budget the scores do not decide, and τ lies out of sight."""
    scores = scene.path.scores
    selection = scene.selection
    m = scene.whole.n_levels
    tau, epsilon = (-1, 0) if budget is None else (selection.threshold, budget.epsilon_sharp)
    # The scale moves in steps, so that the dots keep still under small changes.
    top = min(math.ceil(5 * max(scores[scene.order[0]], tau, 0.1)) / 5, 1.0)
    forward = slice(None, None, scene.path._axis.direction)
    fading = np.full(m, 0.25)
    fading[scene.span[0] : scene.span[1] + 1] = 1
    edges = [f"{100 * (i + 1) / m:.1f}%" for i in range(m)]
    levels = level_places((100 * (np.arange(m) + 0.5) / m)[forward])
    coloured = set(scene.coloured)
    starred = set(scene.starred)
    certainty = None if budget is None else Certainty.of(budget)
    tied = {} if budget is None else other_cuts(scene.path, selection, budget)

    rows = []
    for j in scene.rows:
        states = {
            "selected": j in scene.selected,
            "found": j in starred,
            "pinned": j == scene.pinned,
        }
        gap = ""
        if selection.gap > 0 and j == selection.indices[-1]:
            gap = _gap_bar(scores[j], selection.gap, top)
        elif scene.ranks[j] in tied:
            gap = _gap_bar(scores[j], tied[scene.ranks[j]], top, "tied")
        kind = "" if certainty is None else certainty.kind(scene.path.names[j])
        strip = _strip((fading * scene.whole.frequencies[:, j])[forward], edges)
        rows.append(
            f'<div class="row {" ".join(state for state, on in states.items() if on)}" '
            f'data-key="{j}" style="--colour:{scene.colours[j] if j in coloured else GREY}">'
            f'<div class="rank {kind}">{scene.ranks[j]:,}</div><div class="name">'
            + ('<i class="swatch"></i>' if j in coloured else "")
            + f'{escape(scene.labels[j])}</div><div class="heat" {levels} '
            f'style="background:{strip}"></div>'
            f'<div class="track"><i style="--at:{scores[j] / top:.1%}"></i>{gap}</div>'
            f'<div class="score">{scores[j]:.3f}</div></div>'
        )
    more = ""
    if left_out := len(scores) - len(rows):
        chosen = len(scene.selected.difference(scene.rows))
        among = f", of which {chosen:,} selected" if chosen else ""
        more = f'<p class="soft">and {left_out:,} more{among}</p>'
    digits = len(f"{scene.ranks[scene.rows].max():,}")
    letters = max(7, *(len(scene.labels[j]) for j in scene.rows))
    places = (
        f"--rank:{0.64 * digits + 0.6:.1f}em;--name:{0.7 * letters + 1.3:.1f}em;"
        f"--tau:{tau / top:.1%};"
        f"--low:{(tau - epsilon) / top:.1%};--high:{(tau + epsilon) / top:.1%}"
    )
    head = _head(scene, budget, top, forward)
    key = _key(certainty)
    return f'<div class="ranking" style="{places}">{head}{"".join(rows)}{more}{key}</div>'

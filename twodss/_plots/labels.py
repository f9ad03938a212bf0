"""Which features get a label, and how a long name is cut to fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._core.linear import ranking
from .._core.typing import Ints
from .._method.path import NoisePath
from .style import INK, LITERAL, SMALL

_LONGEST = 24


def _shared_start(one: str, other: str) -> int:
    differ = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differ, min(len(one), len(other)))


def short_names(names: Sequence[str]) -> list[str]:
    """Cut the middle out of long names, keeping the part that tells similar ones apart."""
    names = [name.replace("\n", " ").replace("\t", " ").replace("\r", "") for name in names]
    short = [name if len(name) <= _LONGEST else f"{name[:13]}…{name[-10:]}" for name in names]
    for clash in [label for label, times in Counter(short).items() if times > 1]:
        group = [i for i, label in enumerate(short) if label == clash and label != names[i]]
        heads = {i: f"{names[i][: _LONGEST - 1]}…" for i in group}
        for i in group:
            if len(set(heads.values())) == len(group):
                short[i] = heads[i]
                continue
            shared = [_shared_start(names[i], names[j]) for j in group if j != i]
            start = max(max(shared, default=0) - 4, 7)
            short[i] = f"{names[i][:7]}…{names[i][start : start + 15]}…"
    times = Counter(short)  # names that differ in several distant places can still clash
    return [f"{label} #{i + 1}" if times[label] > 1 else label for i, label in enumerate(short)]


def lines_that_fit(ax: Axes) -> int:
    """How many labels can be stacked beside the Axes."""
    points = ax.bbox.height * 72 / ax.figure.dpi
    return max(int(points / (1.4 * SMALL)), 3)


def is_cut(path: NoisePath, selected: Ints) -> bool:
    """Whether the selected features are just the best ones, so that a line can divide them off."""
    return set(selected) == set(path.ranking[: len(selected)])


def rows_to_show(path: NoisePath, n_features: int, highlight: Ints, selected: Ints) -> Ints:
    """The best features by score. Highlighted ones from further down take the last places."""
    order = ranking(path.scores)
    if not is_cut(path, selected):
        highlight = np.append(highlight, selected)
    extra = order[n_features:][np.isin(order[n_features:], highlight)][: n_features // 3]
    plain = np.flatnonzero(~np.isin(order[:n_features], highlight))
    dropped = plain[::-1][: len(extra)]
    return np.concatenate([np.delete(order[:n_features], dropped), extra[: len(dropped)]])


def name_rows(
    ax: Axes, at: np.ndarray, labels: Sequence[str], rows: Ints, selected: Ints, highlight: Ints
) -> None:
    """Write feature names on the y axis: bold if selected, starred if highlighted."""
    marked = np.isin(rows, highlight)
    chosen = np.isin(rows, selected)
    names = short_names([labels[j] for j in rows])
    names = [f"★ {name}" if star else name for name, star in zip(names, marked, strict=True)]
    ax.set_yticks(at, names, **LITERAL)
    ax.tick_params(axis="y", length=0)
    for text, bold in zip(ax.get_yticklabels(), chosen, strict=True):
        text.set(color=INK, fontweight="bold" if bold else "normal", rotation=0)


def level_label(path: NoisePath) -> str:
    return (
        path._axis.level_label if np.isfinite(path.levels).all() else "one level, with no fixed λ"
    )


def score_label(path: NoisePath) -> str:
    if path.n_levels == 1:
        return "selection frequency"
    return path._axis.score_label


def level_names(path: NoisePath) -> list[str]:
    """The levels with just enough digits to differ. A selector without a λ has a NaN level."""
    for digits in range(2, 8):
        names = [f"{level:.{digits}g}" if np.isfinite(level) else "" for level in path.levels]
        if len(set(names)) == len(names):
            break
    return [f"{float(name):g}" if name else "" for name in names]

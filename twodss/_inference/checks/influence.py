"""Does one sample decide the selection?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..._checks import outliers
from ..._core.arguments import check_count
from ..._core.cards import Card, Readable
from ..._core.linear import project_out, ranking, span, unit_columns
from ..._core.text import count, in_words
from ..._core.typing import Floats, Ints, Mask
from ..._families import family_of
from ..._method.result import Result
from ..._method.rules import ScoreRule
from ..._regression.ridge import baseline, columns, ridge_fit
from ..._run.engine import in_parallel
from ..heldout.holdout import Split, on_training_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The features on which influence is measured: the selected ones, up to a limit, and the next few.
_MOST_SELECTED = 60
_RUNNERS_UP = 10
# A score has moved if it did by this many Monte Carlo errors, this many times as far as without an
# ordinary sample, and this far at least. They are conventions.
_MONTE_CARLO_ERRORS = 3.0
_TIMES_THE_CONTROL = 2.0
_LEAST_MOVE = 0.05
# A selected score, or one of the best few, that falls this far counts even if the selection stays.
_LEAST_FALL = 0.15
_LEADING = 5
# A sample stands out if its Cook's distance, over the others' mean, is this many times 2·log(20n).
# That bounds the largest of n χ² values in 19 data sets of 20, and leverage widens the spread.
# At 1, about one clean data set in ten has a decisive sample.
_STANDS_OUT = 1.5
_MOST_RERUNS = 3  # where the number is not given
_FEWEST_GROUPS = 6  # with fewer, single rows are left out, since the rest would be too little

Names = tuple[str, ...]


class Rerun(NamedTuple):
    scores: Floats
    selected: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Readable):
    """The result of `influence`.

    Attributes
    ----------
    table : DataFrame
        A row for each sample, by id or else by row number, the most influential first.
        `influence` is its share of all samples' estimated influence. For those that were `rerun`,
        `lost` and `gained` list the features that leave and join the selection without it,
        `shift` is the largest change in a score, and `decisive` says whether the sample stands out
        and its absence changed the result by more than the fits' randomness, or the absence of an
        ordinary sample, does. A sample that belongs to a group is left out with its group.
    decisive : list
        The ids of the decisive samples.
    n_replicates : int
        B in each rerun.
    """

    ids: Names | None
    rows: Ints | None  # None once the samples have been taken out, for sharing
    shares: Floats
    lost: tuple[Names, ...]
    gained: tuple[Names, ...]
    shifts: Floats
    decides: Mask
    n_replicates: int
    labels: dict[str, str]
    whole_groups: bool = False

    @property
    def _index(self) -> pd.Index:
        if self.rows is None:
            return pd.RangeIndex(1, len(self.lost) + 1, name="rank")
        return (
            pd.Index(self.rows, name="row")
            if self.ids is None
            else pd.Index(self.ids, name="sample")
        )

    @property
    def table(self) -> pd.DataFrame:
        index = self._index
        k = len(self.lost)
        rest = len(index) - k
        return pd.DataFrame(
            {
                "influence": self.shares,
                "rerun": np.arange(len(index)) < k,
                "lost": [*map(list, self.lost), *[None] * rest],
                "gained": [*map(list, self.gained), *[None] * rest],
                "shift": np.pad(self.shifts, (0, rest), constant_values=np.nan),
                "decisive": np.pad(self.decides, (0, rest)),
            },
            index,
        )

    @property
    def decisive(self) -> list[str] | list[int]:
        return self._index[np.flatnonzero(self.decides)].tolist()

    def _without_samples(self) -> Influence:
        """What the reruns found, with nothing that tells which samples they left out."""
        return replace(self, ids=None, rows=None, shares=np.full(len(self.lost), np.nan))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the most influential samples, and what changes without each."""
        from ..._plots import axes
        from ..._plots.influence import draw_influence

        if self.rows is None:
            raise ValueError("This analysis was saved without its data, so no sample can be drawn.")
        table = self.table.head(15)
        names = [self._name(place) for place in range(len(table))]
        return draw_influence(axes(ax, len(table)), table.assign(name=names), len(self.shares))

    def _name(self, place: int) -> str:
        if self.rows is None:
            return f"no. {place + 1}"
        return f"row {self.rows[place]}" if self.ids is None else self.ids[place]

    def _list(self, names: Names) -> str:
        return in_words(self.labels[name] for name in names)

    def _change(self, place: int) -> str:
        lost = self.lost[place]
        gained = self.gained[place]
        parts = [f"loses {self._list(lost)}"] if lost else []
        parts += [f"gains {self._list(gained)}"] if gained else []
        if not parts:
            return f"the selection stays, but a score moves by {self.shifts[place]:.2f}"
        return "the selection " + ", and ".join(parts)

    def _conclusion(self) -> str:
        places = np.flatnonzero(self.decides).tolist()
        if not self.lost:
            return "No single sample decides it: none is much more influential than the rest."
        if not places:
            k = len(self.lost)
            changes = any(self.lost) or any(self.gained)
            tried = f"any one of the {k} most influential" if k > 1 else "the most influential"
            what = (
                "changes only as an ordinary sample can change it" if changes else "stays the same"
            )
            return f"No single sample decides it: without {tried}, the selection {what}."
        if self.rows is not None:
            group = " and its group" if self.whole_groups else ""
            sentences = (f"Without {self._name(at)}{group}, {self._change(at)}." for at in places)
            return " ".join(sentences)
        if len(places) == 1:
            return f"One sample matters: without it, {self._change(places[0])}."
        first = self._change(places[0])
        return f"{len(places)} samples each matter: without the most influential, {first}."

    def _card(self) -> Card:
        rows = [
            (
                self._name(place),
                "" if self.rows is None else f"{self.shares[place]:.0%}",
                f"{self.shifts[place]:.2f}",
                f"−{len(lost)} +{len(gained)}" if lost or gained else "same",
                "yes" if self.decides[place] else "no",
            )
            for place, (lost, gained) in enumerate(zip(self.lost, self.gained, strict=True))
        ]
        decisive = int(self.decides.sum())
        title = (
            f"{count(decisive, 'sample')} change{'s' * (decisive == 1)}"
            if decisive
            else "no sample decides"
        )
        text = [self._conclusion()]
        if any(row[-2] != "same" and row[-1] == "no" for row in rows):
            text.append(
                "An ordinary sample can change the selection too. A sample is decisive only if "
                "it is unusually influential or an outlier, and the scores clearly move without it."
            )
        if decisive:
            text.append(
                "Look at plot_features(). Drop a sample only if it is faulty; otherwise report "
                "the result with and without it."
            )
        header = ("left out", "influence", "score shift", "selection", "decisive")
        return Card(f"Influence: {title} the selection", rows, text, header)


def cooks_distances(result: Result, units: Ints) -> tuple[Floats, Floats]:
    """Cook's (1977) distances of the rows and of whole units, in a ridge fit of the best features.

    On average, jitter of one standard deviation acts as a ridge as large as a feature's own
    curvature. So heavy a ridge also keeps a far sample from bending the fit until it looks usual.
    """
    data = result.require_data("influence()")
    selected = result.selection.indices
    runners_up = result.path.ranking[~np.isin(result.path.ranking, selected)][:_RUNNERS_UP]
    leading = np.concatenate([selected[:_MOST_SELECTED], runners_up])
    family = family_of(data)
    adjusters = data.study.centred(data.adjusters, data.weights)
    X = data.study.centred(columns(data, leading), data.weights)
    X[data.row_weights == 0] = 0.0
    X = unit_columns(project_out(X, span(adjusters))) * np.sqrt(len(X))
    if not X.any():
        return np.ones(len(X)), np.ones(units.max() + 1)
    ridge = max(np.diag(family.information(baseline(data), X)).mean(), 1e-9)
    fixed, coef = ridge_fit(family, adjusters, X, ridge)
    eta = fixed[:, :1] + fixed[:, 1:] @ adjusters.T + coef @ X.T
    gradients = family.row_gradients(eta, X)
    information = family.information(eta, X) + ridge * np.eye(gradients.shape[1])
    shifts = np.linalg.solve(np.linalg.cholesky(information), gradients.T).T
    unit_shifts = np.zeros((units.max() + 1, shifts.shape[1]))
    np.add.at(unit_shifts, units, shifts)
    return (shifts**2).sum(axis=1) + 1e-300, (unit_shifts**2).sum(axis=1) + 1e-300


def _stand_out(distances: Floats) -> Mask:
    ordinary = np.sort(distances[distances > 1e-200])[:-_MOST_RERUNS]
    if not ordinary.size:
        return np.zeros(len(distances), dtype=bool)
    return distances > _STANDS_OUT * 2 * np.log(20 * len(ordinary)) * ordinary.mean()


def _without(result: Result, is_left_out: Mask, n_replicates: int) -> Rerun:
    data = result.require_data("influence()")
    split = Split(data, np.flatnonzero(~is_left_out), np.flatnonzero(is_left_out))
    if result.cv is not None and result.cv.split_lams_1se is not None:
        # A rerun uses one random split, and its λ would differ from that of many for this reason.
        result = replace(result, settings=result.settings.but(lam=result.lam), cv=None)
    run = on_training_rows(result, split, n_replicates)
    return Rerun(run.path.scores, result.settings.rule.counterparts(result, run.selection.indices))


def _changes(result: Result, rerun: Rerun, control: Rerun, n_replicates: int) -> bool:
    """Whether the result changed by more than the fits' randomness and the control explain."""
    path = result.path
    features = np.arange(path.n_features)
    before = np.isin(features, result.selection.indices)
    after = np.isin(features, rerun.selected)
    if not isinstance(result.settings.rule, ScoreRule):
        usually = np.isin(features, control.selected)
        return bool(np.any((after != before) & (usually == before)))
    middle = (rerun.scores + path.scores) / 2
    variance = middle * (1 - middle) * (1 + path.n_replicates / n_replicates) / path._fits_per_score
    falls = path.scores - rerun.scores
    needed = np.maximum(
        _MONTE_CARLO_ERRORS * np.sqrt(variance),
        _TIMES_THE_CONTROL * np.abs(control.scores - path.scores),
    )
    leading = np.union1d(result.selection.indices, path.ranking[:_LEADING])
    if np.any((falls > np.maximum(needed, _LEAST_FALL))[leading]):
        return True  # wherever the cut happens to fall
    # Each feature gained, each one lost, and each pair that changed places. The last row of the
    # table stands for no feature.
    table = np.column_stack([rerun.scores - path.scores, control.scores - path.scores, variance])
    table = np.vstack([table, np.zeros(3)])
    gained = table[np.append(after & ~before, True)]
    lost = table[np.append(before & ~after, True)]
    moved, usual, variance = np.moveaxis(gained[:, None] + lost * [-1, -1, 1], -1, 0)
    needed = np.maximum(_MONTE_CARLO_ERRORS * np.sqrt(variance), _TIMES_THE_CONTROL * np.abs(usual))
    return bool(np.any(moved > np.maximum(needed, _LEAST_MOVE)))


def influence(
    result: Result,
    n_reruns: int | None,
    n_replicates: int,
    n_jobs: int | None,
    progress: bool | str,
) -> Influence:
    data = result.require_data("influence()")
    path = result.path
    groups = data.study.groups
    whole_groups = groups is not None and groups.max() + 1 >= _FEWEST_GROUPS
    units = groups if groups is not None and whole_groups else np.arange(len(data.y))
    row_distances, unit_distances = cooks_distances(result, units)
    stands_out = _stand_out(unit_distances)
    # A gross outlier stands out under any seed, whichever features lead.
    gross = np.concatenate([outliers.in_y(data).rows, outliers.in_X(data).rows])
    stands_out[units[gross]] = True
    if n_reruns is None:
        n_reruns = min(int(stands_out.sum()), _MOST_RERUNS)
    else:
        n_reruns = min(check_count("n_reruns", n_reruns), len(unit_distances))

    # A unit of middling influence is the control: it shows what any rerun changes.
    by_distance = np.lexsort((-unit_distances, ~stands_out))
    suspects = by_distance[:n_reruns]
    ordinary = by_distance[(n_reruns + len(by_distance) - 1) // 2]
    left_out = [*suspects, ordinary] if n_reruns else []
    tasks = [(result, units == unit, n_replicates) for unit in left_out]
    threads = result.settings.built_in
    runs = list(in_parallel(_without, tasks, n_jobs, progress, "run", threads=threads))
    reruns = runs[:n_reruns]
    decides = [
        stands_out[unit] and _changes(result, rerun, runs[-1], n_replicates)
        for unit, rerun in zip(suspects, reruns, strict=True)
    ]

    # Rows divide their unit's share, and each unit that was left out stands first, by its top row.
    portions = row_distances / np.bincount(units, row_distances)[units]
    shares = portions * (unit_distances / unit_distances.sum())[units]
    order = ranking(shares)
    firsts = np.array([order[units[order] == unit][0] for unit in suspects], dtype=np.intp)
    order = np.concatenate([firsts, order[~np.isin(order, firsts)]])

    def difference(these: Ints, those: Ints) -> Names:
        return tuple(path.names[j] for j in these if j not in those)

    lost = tuple(difference(result.selection.indices, rerun.selected) for rerun in reruns)
    gained = tuple(difference(rerun.selected, result.selection.indices) for rerun in reruns)
    return Influence(
        ids=None if data.ids is None else tuple(data.ids[row] for row in order),
        rows=order,
        shares=shares[order],
        lost=lost,
        gained=gained,
        shifts=np.array([np.abs(rerun.scores - path.scores).max() for rerun in reruns]),
        decides=np.array(decides, dtype=bool),
        n_replicates=n_replicates,
        labels={name: result.label(name) for names in (*lost, *gained) for name in names},
        whole_groups=bool(whole_groups),
    )

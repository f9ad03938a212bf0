"""Which findings are real, and which features are interchangeable for each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core.arguments import check_share
from .._core.cards import Card, Readable
from .._core.data import Dataset
from .._core.linear import project_out, span, unit_columns
from .._core.text import count
from .._core.typing import Floats, Ints
from .._families import family_of
from .._method.evidence import evidence_of
from .._method.path import NoisePath
from .._method.result import Result
from .._signals.regression import adjusters
from .effects import columns, ridge_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _WIDE = 20, 10


@dataclass(frozen=True, eq=False, repr=False)
class Signals(Readable):
    """The result of `signals`. A signal is a set of features of which at least one matters.

    Attributes
    ----------
    sets : list of lists of str
        Disjoint; the strongest set first, and in each its lead first. Possibly none.
    leads : list of str
        The first name of each set.
    table : DataFrame
        A row for each signal, by its lead. `effect` is the lead's coefficient for one standard
        deviation, beside the other leads and the covariates: in y's units, or a log odds, rate or
        hazard ratio. It is too large for a signal that barely passed. `probability` is the
        posterior's that a member matters, and `least correlation` the weakest between two members,
        in absolute value. `score` is the set's score along the noise path.
    path : NoisePath
        Each set's own noise path, under its lead's name: a fit counts if it chose any member.
    fdr : float
        The false discovery rate that was asked for.
    p_value : float
        From a permutation test that no feature is related to y. Above `fdr` there is no signal.
    """

    members: tuple[tuple[str, ...], ...]
    directions: tuple[str, ...]
    effects: Floats
    probabilities: Floats
    correlations: Floats
    path: NoisePath
    chance: Floats
    fdr: float
    p_value: float
    labels: dict[str, str]
    colours: tuple[str, ...]
    meanings: dict[str, str]

    @property
    def sets(self) -> list[list[str]]:
        return list(map(list, self.members))

    @property
    def leads(self) -> list[str]:
        return list(self.path.names)

    @property
    def table(self) -> pd.DataFrame:
        table = {
            "members": np.fromiter(self.sets, dtype=object),
            "size": np.array([len(members) for members in self.members], dtype=int),
            "direction": list(self.directions),
            "effect": self.effects,
            "probability": self.probabilities,
            "least correlation": self.correlations,
            "score": self.path.scores,
        }
        return pd.DataFrame(table, pd.Index(self.leads, name="lead"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each signal's noise path: the share of fits that chose any of its members."""
        from .._plots import axes
        from .._plots.signals import draw_signals

        names = [self._name(members[:1]) for members in self.members]
        table = self.table.assign(name=names, colour=list(self.colours))
        return draw_signals(axes(ax), self.path, table, self.chance, self.fdr)

    def _name(self, names: tuple[str, ...], most: int = 3) -> str:
        shown = ", ".join(self.labels.get(name, name) for name in names[:most])
        return shown + (f" and {len(names) - most} more" if len(names) > most else "")

    def _card(self) -> Card:
        rate = f"at a false discovery rate of {self.fdr:g}"
        if not self.members:
            why = (
                f"Shuffled data give as much evidence too often (p = {self.p_value:.2g})."
                if self.p_value > self.fdr
                else f"There are signs of a link to y (p = {self.p_value:.2g}), but no small set "
                "of features can be named. The effects may be many and small, or the samples too "
                "few."
            )
            return Card(
                f"No signal found {rate}", (), [why, "That does not show that there is none."]
            )
        header = ("lead", "direction", "effect", "probability", "score", "could also be")
        rows = [
            (
                self._name(members[:1]),
                self.directions[i],
                f"{self.effects[i]:.3g}",
                f"{self.probabilities[i]:.2f}" if self.probabilities[i] < 0.995 else "> 0.99",
                f"{self.path.scores[i]:.2f}",
                self._name(members[1:]) or "–",
            )
            for i, members in enumerate(self.members[:_MOST_ROWS])
        ]
        text = [
            "Each row is related to y beyond the other rows. The effect is for one standard "
            "deviation of the lead. The probability, that a member matters, and the score are the "
            "whole row's.",
            " ".join(
                f"{word.capitalize()}: high values go with {meaning}."
                for word, meaning in self.meanings.items()
                if word in ("positive", "negative")
            ),
        ]
        if any(len(members) > _WIDE for members in self.members):
            text.append(
                "A wide set means that these data cannot tell which of many features it is. Its "
                "last members depend on the seed, and a higher fdr narrows it."
            )
        if len(self.members) > _MOST_ROWS:
            text.append(f"The table attribute has all {len(self.members)} rows.")
        return Card(
            f"{count(len(self.members), 'distinct signal')} {rate}",
            rows,
            list(filter(None, text)),
            header,
        )


def _effects(data: Dataset, leads: Ints) -> tuple[Floats, tuple[str, ...]]:
    family = family_of(data)
    # Least squares needs no help. Otherwise a slight ridge keeps separated classes in hand.
    ridge = 1e-8 if family.linear else 0.1
    coef = ridge_fit(family, adjusters(data), columns(data, leads), ridge)[1]
    return coef[0] if len(coef) == 1 else np.ptp(coef, axis=0), tuple(family.directions(coef))


def _least_correlation(data: Dataset, members: Ints) -> float:
    unit = unit_columns(project_out(columns(data, members), span(adjusters(data))))
    return float(np.abs(unit.T @ unit).min()) if len(members) > 1 else 1.0


def signals(result: Result, fdr: float = 0.1) -> Signals:
    from .._plots.colours import feature_colours

    fdr, path, kept = check_share("fdr", fdr), result.path, result.answers.get("signals")
    if result.data is None and kept is not None and kept.fdr == fdr:
        return kept
    data, evidence = result.require_data("signals()"), evidence_of(result)
    found = evidence.sets(fdr)
    sets = [members for members, _ in found]
    names = tuple(tuple(path.names[j] for j in members) for members in sets)
    leads = np.array([members[0] for members in sets], dtype=np.intp)
    effects, directions = _effects(data, leads)
    return Signals(
        names,
        directions,
        effects,
        np.array([probability for _, probability in found]),
        np.array([_least_correlation(data, members) for members in sets]),
        path._of_groups({members[0]: group for members, group in zip(names, sets, strict=True)}),
        path.chance,
        fdr,
        evidence.p_value,
        {name: result.label(name) for each in names for name in each if result.given_labels},
        tuple(map(str, feature_colours(path)[leads])),
        {word: family_of(data).goes_with(word, data.target) for word in directions if word},
    )

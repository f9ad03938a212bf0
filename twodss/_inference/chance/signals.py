"""Which findings are real, and which features are interchangeable for each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._core.cards import Card, Readable
from ..._core.notes import Note, warn
from ..._core.text import count, in_words
from ..._core.typing import Floats, Ints
from ..._families import wording
from ..._method.path import NoisePath
from ..._method.result import Result
from ..._regression.adjusted import Regression
from ..._signals.effects import joint_effects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 20
_WIDE_SET = 10
_NARROW = 0.75  # the probability from which a miss is called narrow
# The chains agree if no inclusion probability has a larger standard error between them. Settled
# runs on real data stay below 0.01, and one chain stuck in a mode of its own gives 0.25.
_CONVERGED = 0.025
UNSETTLED = (
    "The sampler's chains disagree: an inclusion probability has a Monte Carlo error of {:.2f}. "
    "Quite different models fit these data about as well, so another seed may give other signals."
)


@dataclass(frozen=True, eq=False, repr=False, init=False)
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
        posterior's that a member matters. `least correlation` is the set's purity: the weakest
        correlation between two members, in absolute value. `score` is the share of jittered fits
        that chose any member, which is higher by chance alone for a wide set.
    probabilities : Series
        Each feature's inclusion probability: the posterior's that this very feature matters.
    near_misses : DataFrame
        Candidates that are likelier true than false but did not pass `fdr`, by their leads.
    converged : bool
        Whether the sampler's four chains agree. If not, `signals` warns.
    monte_carlo_error : float
        The largest standard error of an inclusion probability, between those chains.
    path : NoisePath
        Each set's own noise path, under its lead's name: a fit counts if it chose any member.
    fdr : float
        The false discovery rate that was asked for.
    p_value : float
        From a resampling test that no feature is related to y. Above `fdr` there is no signal.
    """

    members: tuple[tuple[str, ...], ...]
    directions: tuple[str, ...]
    effects: Floats
    coverages: Floats
    correlations: Floats
    path: NoisePath
    chance: Floats
    fdr: float
    p_value: float
    labels: dict[str, str]
    meanings: dict[str, str]
    features: tuple[str, ...] = ()
    inclusion: Floats | None = None
    missed_members: tuple[tuple[str, ...], ...] = ()
    missed_coverages: tuple[float, ...] = ()
    monte_carlo_error: float = 0.0

    def __init__(
        self,
        members: tuple[tuple[str, ...], ...],
        directions: tuple[str, ...],
        effects: Floats,
        probabilities: Floats,
        correlations: Floats,
        path: NoisePath,
        chance: Floats,
        fdr: float,
        p_value: float,
        labels: dict[str, str],
        colours: tuple[str, ...] = (),
        meanings: dict[str, str] | None = None,
        **further_fields: Any,
    ) -> None:
        # The released signature. Its `probabilities` are the sets', and `colours` are not kept.
        vars(self).update(
            further_fields,
            members=members,
            directions=directions,
            effects=effects,
            coverages=probabilities,
            correlations=correlations,
            path=path,
            chance=chance,
            fdr=fdr,
            p_value=p_value,
            labels=labels,
            meanings=meanings or {},
        )

    @classmethod
    def _from_fields(cls, coverages: Floats, **fields: Any) -> Signals:
        return cls(probabilities=coverages, **fields)

    @property
    def sets(self) -> list[list[str]]:
        return list(map(list, self.members))

    @property
    def leads(self) -> list[str]:
        return list(self.path.names)

    @property
    def colours(self) -> tuple[str, ...]:
        """A colour for each signal, for plots of your own."""
        from ..._plots.colours import feature_colours

        return tuple(map(str, feature_colours(self.path))) if self.members else ()

    @property
    def converged(self) -> bool:
        return self.monte_carlo_error <= _CONVERGED

    @property
    def probabilities(self) -> pd.Series:
        if self.inclusion is None:  # an archive of version 2 kept those of the sets alone
            return pd.Series(self.coverages, pd.Index(self.leads, name="lead"), name="probability")
        index = pd.Index(self.features, name="feature")
        return pd.Series(self.inclusion, index, name="probability", copy=True)

    @property
    def table(self) -> pd.DataFrame:
        table = {
            "members": np.fromiter(self.sets, dtype=object),
            "size": np.array([len(members) for members in self.members], dtype=int),
            "direction": list(self.directions),
            "effect": self.effects,
            "probability": self.coverages,
            "least correlation": self.correlations,
            "score": self.path.scores,
        }
        return pd.DataFrame(table, pd.Index(self.leads, name="lead"))

    @property
    def near_misses(self) -> pd.DataFrame:
        table = {
            "members": np.fromiter(map(list, self.missed_members), dtype=object),
            "probability": np.array(self.missed_coverages, dtype=float),
        }
        leads = [members[0] for members in self.missed_members]
        return pd.DataFrame(table, pd.Index(leads, name="lead"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each set's probability as a bar, divided among its members."""
        from ..._plots.signals import SetBar, draw_signals

        inclusion = self.probabilities
        all_members = [*self.members, *self.missed_members]
        coverages = [*self.coverages, *self.missed_coverages]
        bars = [
            SetBar(
                names=[self._label(name) for name in members],
                inclusion=inclusion.reindex(members, fill_value=0.0).to_numpy(),
                probability=coverage,
                is_signal=place < len(self.members),
            )
            for place, (members, coverage) in enumerate(zip(all_members, coverages, strict=True))
        ]
        return draw_signals(ax, bars[:_MOST_ROWS], self._title())

    def _label(self, name: str) -> str:
        return self.labels.get(name, name)

    def _title(self) -> str:
        number = count(len(self.members), "distinct signal") if self.members else "No signal found"
        return f"{number} at a false discovery rate of {self.fdr:g}"

    def _near_miss_sentences(self) -> list[str]:
        return [
            f"{'Narrowly missed' if coverage >= _NARROW else 'A weaker candidate'}: "
            f"{in_words(map(self._label, members), joint='or')}, with a probability of "
            f"{coverage:.2f}."
            for members, coverage in zip(self.missed_members, self.missed_coverages, strict=True)
        ][:3]

    def _card(self) -> Card:
        closing = self._near_miss_sentences()
        if not self.converged:
            closing.append(UNSETTLED.format(self.monte_carlo_error))
        if not self.members:
            return Card(self._title(), (), [self._why_none(), *closing])
        header = ("lead", "direction", "effect", "probability", "purity", "could also be")
        rows = [
            (
                self._label(members[0]),
                self.directions[i],
                f"{self.effects[i]:.3g}",
                f"{self.coverages[i]:.2f}" if self.coverages[i] < 0.995 else "> 0.99",
                f"{self.correlations[i]:.2f}" if len(members) > 1 else "–",
                in_words(map(self._label, members[1:]), joint="or") or "–",
            )
            for i, members in enumerate(self.members[:_MOST_ROWS])
        ]
        text = [
            "Each row is related to y beyond the other rows. The effect is for one standard "
            "deviation of the lead, as it was measured: in y's units, or else the logarithm of a "
            "ratio of odds, rates or hazards. The probability refers to the set, not to its lead."
        ]
        meanings = [
            f"{word.capitalize()}: high values go with {meaning}."
            for word, meaning in self.meanings.items()
            if word in ("positive", "negative")
        ]
        if meanings:
            text.append(" ".join(meanings))
        if any(len(members) > _WIDE_SET for members in self.members):
            text.append(
                "A wide set means that these data cannot tell which of many features it is. A "
                "higher fdr narrows it."
            )
        if len(self.members) > _MOST_ROWS:
            text.append(f"The table attribute has all {len(self.members)} rows.")
        return Card(self._title(), rows, [*text, *closing], header)

    def _why_none(self) -> str:
        if self.p_value > self.fdr:
            return (
                f"Shuffled data give as much evidence too often (p = {self.p_value:.2g}). That "
                "does not show that there is no signal."
            )
        return (
            f"There are signs of a link to y (p = {self.p_value:.2g}), but no small set stands "
            "out from the other features: the effects may be many and small. summary() tests "
            "each feature by itself."
        )


def signals(result: Result, regression: Regression, fdr: float) -> Signals:
    data = result.require_data("signals()")
    evidence = result.evidence
    path = result.path
    credible_sets = evidence.sets(fdr)
    near_misses = evidence.near_misses(fdr)
    leads = np.array([each.members[0] for each in credible_sets], dtype=np.intp)
    n_joint = sum(each.is_joint for each in credible_sets)
    models = [leads[:n_joint], *leads[n_joint:, None]]
    fits = [joint_effects(regression, model) for model in models]
    effects, coef = (np.concatenate(parts, axis=-1) for parts in zip(*fits, strict=True))
    directions = tuple(wording.direction_words(data, coef))

    def names_of(members: Ints) -> tuple[str, ...]:
        return tuple(path.names[j] for j in members)

    named = [name for each in (*credible_sets, *near_misses) for name in names_of(each.members)]
    answer = Signals(
        members=tuple(names_of(each.members) for each in credible_sets),
        directions=directions,
        effects=effects,
        probabilities=np.array([each.probability for each in credible_sets]),
        correlations=np.array([_purity(regression, each.members) for each in credible_sets]),
        path=path._of_groups({path.names[each.members[0]]: each.members for each in credible_sets}),
        chance=path.chance,
        fdr=fdr,
        p_value=evidence.p_value,
        labels={name: result.label(name) for name in named if result.given_labels},
        meanings={word: wording.goes_with(data, word) for word in directions if word},
        features=path.names,
        inclusion=evidence.inclusion,
        missed_members=tuple(names_of(each.members) for each in near_misses),
        missed_coverages=tuple(each.probability for each in near_misses),
        monte_carlo_error=evidence.monte_carlo_error if evidence.p_value <= fdr else 0.0,
    )
    if not answer.converged:
        warn(Note("convergence", UNSETTLED.format(answer.monte_carlo_error)))
    return answer


def _purity(regression: Regression, members: Ints) -> float:
    columns = regression.predictors.columns(members)
    return float(np.abs(columns.T @ columns).min()) if len(members) > 1 else 1.0

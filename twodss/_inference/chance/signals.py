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
        The signals, strongest first. They are disjoint, and each starts with its lead: the member
        that explains most of y. The list can be empty.
    leads : list of str
        The first name of each set.
    table : DataFrame
        One row for each signal, indexed by its lead. `effect` is the lead's joint coefficient per
        standard deviation, adjusted for the other leads and the covariates. It is in the units of
        y, or a log odds, rate or hazard ratio, and is biased upward for a signal that barely
        passed. `probability` is the posterior probability that at least one member matters.
        `least correlation` is the set's purity: the smallest absolute correlation between two
        members. `score` is the share of jittered fits that selected any member, which is higher
        for a large set by chance alone.
    probabilities : Series
        Each feature's posterior inclusion probability.
    near_misses : DataFrame
        Candidate sets with a probability above 0.5 that did not pass `fdr`.
    error_share : float or None
        The share of a feature's variance that was treated as measurement error, averaged over
        the features examined. The signals depend on it: with less error there tend to be more of
        them. None if no model was fitted, or if an older archive did not record it.
    error_was_given : bool
        Whether that share comes from the analysis's `error`. Otherwise it is a posterior mean.
    converged : bool
        Whether the sampler's four chains agree. If they do not, `signals` warns.
    monte_carlo_error : float
        The largest standard error of an inclusion probability, estimated between the chains.
    path : NoisePath
        The noise path of each set, under its lead's name. A fit counts if it selected any member.
    fdr : float
        The false discovery rate that was asked for.
    p_value : float
        The p-value of the global test that no feature is associated with y. No signal is reported
        if it exceeds `fdr`.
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
    error_share: float | None = None
    error_was_given: bool = False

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

    def _error_sentence(self) -> str:
        if self.error_share is None:
            return "The result depends on the measurement error that the search assumes."
        share = f"{self.error_share:.0%} of a feature's variance"
        if self.error_was_given:
            return (
                f"The search used the given measurement error, on average {share}. The result "
                "depends on that value."
            )
        return (
            f"The search inferred that measurement error makes up about {share}. The result "
            "depends on that estimate: with less error there tend to be more signals."
        )

    def _card(self) -> Card:
        closing = [*self._near_miss_sentences(), self._error_sentence()]
        if self.error_share is not None and not self.error_was_given:
            closing[-1] += " If the error is known, give it to the analysis as error=."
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
            "Each row is associated with y after adjustment for the other rows. The effect is the "
            "joint coefficient per standard deviation of the lead as measured: in the units of y, "
            "or a log odds, rate or hazard ratio. The probability refers to the whole set."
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
                "A wide set means that these data cannot distinguish its members. A higher fdr "
                "gives narrower sets."
            )
        if len(self.members) > _MOST_ROWS:
            text.append(f"The table attribute has all {len(self.members)} rows.")
        return Card(self._title(), rows, [*text, *closing], header)

    def _why_none(self) -> str:
        if self.p_value > self.fdr:
            return (
                f"The global test does not reject (p = {self.p_value:.2g}). This does not rule "
                "out effects that are too small for this number of samples."
            )
        return (
            f"The global test rejects (p = {self.p_value:.2g}), but no small set stands out from "
            "the other features: the effects may be many and small. summary() tests each feature "
            "separately."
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
        error_share=evidence.error if evidence.n_draws else None,
        error_was_given=data.error is not None,
    )
    if not answer.converged:
        warn(Note("convergence", UNSETTLED.format(answer.monte_carlo_error)))
    return answer


def _purity(regression: Regression, members: Ints) -> float:
    columns = regression.predictors.columns(members)
    return float(np.abs(columns.T @ columns).min()) if len(members) > 1 else 1.0

"""Theorem 2: bounds on the Monte Carlo error of the stability scores."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .._core.arguments import check_count, check_number, check_share
from .._core.cards import Card, Readable
from .._core.text import count, listing
from .._method.bounds import MOST_REPLICATES, selection_bounds
from .._method.path import NoisePath
from .._method.rules import Rule, Selection, Threshold, choose, rule_for
from .._method.settling import describe_tie


def _squared_error_per_replicate(
    n_levels: int, n_features: int, alpha: float, sharp: bool
) -> float:
    """B·ε², which does not depend on B."""
    m = check_count("n_levels", n_levels)
    p = check_count("n_features", n_features)
    alpha = check_share("alpha", alpha)
    # Hoeffding's inequality, with a union bound over the p scores or the mp frequencies.
    n_means = p if sharp else m * p
    draws_per_replicate = m if sharp else 1
    return (math.log(2 * n_means) - math.log(alpha)) / (2 * draws_per_replicate)


def hoeffding_epsilon(
    n_replicates: int, *, n_levels: int, n_features: int, alpha: float = 0.05, sharp: bool = False
) -> float:
    """Bound the Monte Carlo error of all scores at once (ε of Theorem 2).

    Parameters
    ----------
    n_replicates : int
        B, the number of independent fits at each level.
    n_levels, n_features : int
        m and p.
    alpha : float, default=0.05
        The probability that any score differs from its limit as B grows by more than ε is at most
        `alpha`.
    sharp : bool, default=False
        False gives the paper's √(log(2mp/α) / 2B), which also covers each single frequency.
        True gives √(log(2p/α) / 2mB): a score is itself a mean of mB independent indicators.

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoeffding_epsilon(100, n_levels=10, n_features=1000), 4)
    0.254
    >>> round(hoeffding_epsilon(100, n_levels=10, n_features=1000, sharp=True), 4)
    0.0728
    """
    squared = _squared_error_per_replicate(n_levels, n_features, alpha, sharp)
    return math.sqrt(squared / check_count("n_replicates", n_replicates))


def replicates_needed(
    *,
    epsilon: float | None = None,
    margin: float | None = None,
    n_levels: int,
    n_features: int,
    alpha: float = 0.05,
    sharp: bool = False,
) -> int:
    """Find the smallest B that brings the Monte Carlo error below a target.

    Parameters
    ----------
    epsilon : float, optional
        The error to stay below.
    margin : float, optional
        Instead of `epsilon`: a distance between scores (the paper's γ) that 2ε must stay below.
    n_levels, n_features, alpha, sharp
        As in `hoeffding_epsilon`.

    Returns
    -------
    int
        Replicates per level.

    Examples
    --------
    >>> replicates_needed(margin=0.2, n_levels=10, n_features=1000)
    645
    >>> replicates_needed(epsilon=0.1, n_levels=10, n_features=1000, sharp=True)
    53
    """
    if epsilon is not None and margin is None:
        target = check_number("epsilon", epsilon, above=0)
    elif margin is not None and epsilon is None:
        target = check_number("margin", margin, above=0) / 2
    else:
        raise ValueError("Give one of epsilon and margin: a margin stands for epsilon=margin/2.")
    squared = _squared_error_per_replicate(n_levels, n_features, alpha, sharp)
    return math.floor(squared / target**2) + 1


@dataclass(frozen=True, repr=False)
class HoeffdingBudget(Readable):
    """Whether a run had enough replicates. Made by `hoeffding_budget`.

    Attributes
    ----------
    certain, possible : list of str
        With probability 1 − `alpha`, an endless run (the limit as B grows) at the same λ would
        select every feature in `certain`, and none outside `possible`. Both lists are in order of
        decreasing score, and this run's selection lies between them. The guarantee is time-uniform:
        it holds at every B at once, even if the bounds are checked repeatedly.
    covered : bool
        Whether those bounds cover the rule: the largest gap, a fixed τ or the top k. For any other
        rule no feature is certain, and every one is possible.
    tied_sizes : tuple of int
        Two sizes of the selection whose gaps are nearly equal, or empty.
    epsilon, epsilon_sharp : float
        With probability 1 − `alpha`, every score is within this distance of its limit as B grows:
        by Theorem 2, and by the sharper bound. Fits along λ share their samples and cannot be
        pooled, so for a stability path the two are equal.
    gap : float
        The lowest selected score minus the highest unselected score; 0 if either side is empty.
    threshold : float
        τ, the score that divides the selected features from the others.
    undecided : list of str
        The features within `epsilon_sharp` of the threshold, best first.
    n_replicates, n_levels, n_features : int
        B, m and p.
    alpha : float
        The probability with which each bound may fail.
    pooled : bool
        Whether the levels are independent, so that the sharper bound can pool them.
    paired : bool
        Whether the replicates are complementary or antithetic pairs. A pair counts as one draw.

    Examples
    --------
    >>> from twodss import NoisePath
    >>> path = NoisePath.from_supports([0.1, 1.0], ["a", "b"], [[[0]] * 50, [[0], [1]] * 25])
    >>> budget = hoeffding_budget(path)
    >>> budget.certain, budget.possible, budget.settled
    (['a'], ['a'], True)
    >>> budget.gap, budget.resolved, budget.undecided
    (0.5, True, [])
    >>> budget.replicates_for(epsilon=0.05, sharp=True)
    439
    """

    gap: float
    threshold: float
    undecided: list[str]
    n_replicates: int
    n_levels: int
    n_features: int
    alpha: float
    epsilon: float
    epsilon_sharp: float
    pooled: bool = True
    paired: bool = False
    certain: list[str] = field(default_factory=list)
    possible: list[str] = field(default_factory=list)
    covered: bool = False
    tied_sizes: tuple[int, ...] = ()

    @property
    def settled(self) -> bool:
        """Whether `certain` and `possible` are equal, so that more replicates change nothing."""
        return self.covered and self.certain == self.possible

    @property
    def resolved(self) -> bool:
        """Whether the gap exceeds 2·`epsilon_sharp`, so the same features lead in the limit."""
        return self.gap > 2 * self.epsilon_sharp

    @property
    def replicates_needed(self) -> int | None:
        """The B at which the paper's 2ε falls below the observed gap; None without a gap."""
        return self.replicates_for(margin=self.gap) if self.gap > 0 else None

    @property
    def replicates_needed_sharp(self) -> int | None:
        """The B at which the sharper 2ε falls below the observed gap; None without a gap."""
        return self.replicates_for(margin=self.gap, sharp=True) if self.gap > 0 else None

    def replicates_for(
        self, epsilon: float | None = None, *, margin: float | None = None, sharp: bool = False
    ) -> int:
        """The smallest B at which ε is below `epsilon`, or 2ε below `margin`."""
        return (2 if self.paired else 1) * replicates_needed(
            epsilon=epsilon,
            margin=margin,
            n_levels=self.n_levels,
            n_features=self.n_features,
            alpha=self.alpha,
            sharp=sharp and self.pooled,
        )

    def epsilon_at(self, n_replicates: int, *, sharp: bool = False) -> float:
        """What ε would be with another number of replicates."""
        draws = _draws(check_count("n_replicates", n_replicates), self.paired)
        return hoeffding_epsilon(
            draws,
            n_levels=self.n_levels,
            n_features=self.n_features,
            alpha=self.alpha,
            sharp=sharp and self.pooled,
        )

    @property
    def verdict(self) -> str:
        """The finding, in a sentence or two."""
        if not self.covered:
            return (
                "The bounds on the selection cover the largest gap, a fixed τ and the top k, but "
                f"not this rule. {self._ranking_verdict}"
            )
        confidence = f"with {100 * (1 - self.alpha):g}% confidence, an endless run would select"
        if self.settled:
            same = f"the same {count(len(self.certain), 'feature')}" if self.certain else "nothing"
            return f"The selection is settled: {confidence} {same}."
        verdict = (
            f"The selection is not settled: {confidence} between {len(self.certain):,} and "
            f"{count(len(self.possible), 'feature')}."
        )
        if self.tied_sizes and self.n_replicates >= MOST_REPLICATES:
            return f"{verdict} {describe_tie(self.tied_sizes)}"
        if self.tied_sizes:
            fewer, more = self.tied_sizes
            return f"{verdict} So far the gaps after {fewer:,} and after {more:,} are nearly equal."
        return f"{verdict} {self._ranking_verdict}"

    @property
    def _ranking_verdict(self) -> str:
        bound = f"2ε = {2 * self.epsilon_sharp:.3f}{' (sharper bound)' if self.pooled else ''}"
        if self.resolved:
            return (
                f"The gap of {self.gap:.3f} exceeds {bound}, so an endless run would rank the "
                "same features on top, although it might cut elsewhere."
            )
        if self.gap > 0:
            return (
                f"The gap of {self.gap:.3f} does not exceed {bound}, so Monte Carlo error could "
                f"explain it. 2ε falls below it at B = {self.replicates_needed_sharp:,}."
            )
        return "No gap divides selected features from others, so there is none to compare with 2ε."

    def _card(self) -> Card:
        title = (
            f"Hoeffding budget: B = {self.n_replicates:,}, m = {self.n_levels:,}, "
            f"p = {self.n_features:,}, α = {self.alpha:g}"
        )
        forms = [(", paper's bound", self.epsilon, self.replicates_needed)]
        if self.pooled:
            forms.append((", sharper bound", self.epsilon_sharp, self.replicates_needed_sharp))
        rows = [(f"ε{form}", f"{epsilon:.3f}") for form, epsilon, _ in forms]
        rows.append(("observed gap", f"{self.gap:.3f}"))
        rows += [(f"B for 2ε < gap{form}", f"{needed:,}") for form, _, needed in forms if needed]
        text = [self.verdict]
        if self.certain:
            text.append(f"Certain: {listing(self.certain)}.")
        if self.covered and not self.settled:
            certain = set(self.certain)
            others = [name for name in self.possible if name not in certain]
            text.append(f"Possible, but not certain: {listing(others)}.")
        if self.paired:
            text.append("The replicates come in pairs, each of which is one independent draw.")
        text.append(
            "The budget bounds Monte Carlo error, for these data and this λ. It does not show "
            "that the selected features are the true ones, nor that new data would give the same "
            "selection."
        )
        return Card(title, rows, text)


def _draws(n_replicates: int, paired: bool) -> int:
    # An odd replicate out is a draw of half the weight; leaving it uncounted keeps the bound valid.
    return max(n_replicates // 2, 1) if paired else n_replicates


def budget_of(
    path: NoisePath,
    selection: Selection,
    alpha: float,
    paired: bool = False,
    rule: Rule | None = None,
) -> HoeffdingBudget:
    """The budget of a selection that this `rule` made. Without a rule it has no bounds."""
    paired = paired or path.antithetic
    m = path.n_levels
    p = max(len(path.ranking), 1)
    pooled = path._axis.is_noise
    draws = _draws(path.n_replicates, paired)
    epsilon = hoeffding_epsilon(draws, n_levels=m, n_features=p, alpha=alpha)
    sharp = hoeffding_epsilon(draws, n_levels=m, n_features=p, alpha=alpha, sharp=pooled)
    order = path.ranking
    undecided = order[np.abs(path.scores[order] - selection.threshold) <= sharp]
    bounds = selection_bounds(path, rule, alpha, paired)
    certain = order[:0] if bounds is None else bounds.certain
    possible = order if bounds is None else bounds.possible
    return HoeffdingBudget(
        gap=selection.gap,
        threshold=selection.threshold,
        undecided=[path.names[j] for j in undecided],
        n_replicates=path.n_replicates,
        n_levels=m,
        n_features=p,
        alpha=float(alpha),
        epsilon=epsilon,
        epsilon_sharp=sharp,
        pooled=pooled,
        paired=paired,
        certain=[path.names[j] for j in certain],
        possible=[path.names[j] for j in possible],
        covered=bounds is not None,
        tied_sizes=() if bounds is None else bounds.tied_sizes,
    )


def hoeffding_budget(
    path: NoisePath,
    alpha: float = 0.05,
    *,
    threshold: Threshold = "gap",
    n_features_to_select: int | None = None,
    paired: bool = False,
) -> HoeffdingBudget:
    """Bound the Monte Carlo error of a run's scores, and of its selection.

    The bounds assume only that the replicates are independent: they hold for any selector and any
    kind of noise.

    Parameters
    ----------
    path : NoisePath
        The `path_` of a fitted analysis.
    alpha : float, default=0.05
        The probability with which each bound may fail.
    threshold : str or float, default="gap"
        The rule that divides the scores, or a fixed τ.
    n_features_to_select : int, optional
        Select this many features instead of applying `threshold`.
    paired : bool, default=False
        Set it if the replicates are complementary pairs of half-samples.

    Returns
    -------
    HoeffdingBudget

    Examples
    --------
    >>> from twodss import NoisePath
    >>> path = NoisePath.from_supports([0.1, 1.0], ["a", "b"], [[[0]] * 50, [[0], [1]] * 25])
    >>> hoeffding_budget(path, threshold=0.7).undecided
    ['a']
    """
    if not isinstance(path, NoisePath):
        raise TypeError(
            f"path must be the path_ of a fitted analysis; got a {type(path).__name__}. "
            "For ε from B, m and p alone, use hoeffding_epsilon."
        )
    selection = choose(path, threshold, n_features_to_select)
    return budget_of(path, selection, alpha, paired, rule_for(threshold, n_features_to_select))

"""The irrepresentable condition: can other features stand in for those of a support?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from .._core.arguments import (
    Features,
    check_count,
    check_grid,
    check_number,
    check_share,
    positions,
)
from .._core.cards import Card, Readable
from .._core.data import Dataset
from .._core.linear import project_out, span
from .._core.sampling import resolve_seed
from .._core.text import count
from .._core.typing import Floats, Ints, Seed
from . import _gram
from ._arguments import check_tables
from ._perturbation import GramError, tolerated_error

# A copy of a support column has the value 1 exactly, and rounding must not turn that into a pass.
_LIMIT = 1 - 1e-9

_UNDEFINED = {
    "empty": "The support is empty, so there is no condition to check.",
    "too_large": (
        "The support has too many features for the number of rows, so its Gram matrix is singular "
        "and the condition cannot hold. Check a smaller support."
    ),
    "singular": (
        "The support's columns are linearly dependent (a copy, a constant, or a combination of "
        "other columns or covariates), so its Gram matrix is singular and the condition cannot "
        "hold. Leave the redundant feature out."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class ICResult(Readable):
    """The irrepresentable condition for one support. Made by `check_ic`.

    The five guarantees, from `epsilon0` to `simulated_delta`, are None unless the condition holds.

    Attributes
    ----------
    support : list of str
        S, the features checked.
    status : {"holds", "violated", "singular", "too_large", "empty"}
        In the last three cases there is nothing to simulate, and the tables are empty.
    value : float
        ‖Σ_SᶜS Σ_SS⁻¹‖∞. Infinite if Σ_SS is singular, and NaN for an empty support.
    offenders : Series
        The absolute row sum of each feature outside the support, largest first.
    draws : DataFrame
        The value under simulated Gaussian noise: one row per δ, one column per draw.
    epsilon0 : float or None
        Lemma 1's ε₀: an error of this size in the Gram matrix leaves half the margin.
    delta0 : float or None
        Lemma 1's δ₀ for any noise, however chosen, whose columns have a root mean square of at
        most δ. Then ``C₁ = 2M|S|`` and ``C₂ = |S|``; `lemma_delta` takes other constants.
    certified_delta, certified_delta_sharp : float or None
        Up to this δ, Theorem 1 keeps half the margin with probability 1 − `alpha`: with the
        paper's ``ε = p(t₁ + t₂)``, and with ``|S|(t₁ + t₂)``. Both concern the centred Gram matrix.
    simulated_delta : float or None
        The largest δ tried up to which a share 1 − `alpha` of the draws kept half the margin;
        0 if the smallest failed.
    alpha : float
        The probability with which Theorem 1 may fail.
    centered_gram : bool
        Whether the draws had the noise's expected contribution subtracted from the diagonal.
    notes : tuple of str
        Ways in which the analysis departs from what the theory assumes.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 10))
    >>> X[:, 9] = X[:, 0] + X[:, 1]
    >>> result = check_ic(X, ["x0", "x1"])
    >>> result.status, result.offenders.index[0], result.certified_delta
    ('violated', 'x9', None)
    """

    support: list[str]
    status: Literal["holds", "violated", "singular", "too_large", "empty"]
    value: float
    alpha: float
    centered_gram: bool
    offenders: pd.Series = field(default_factory=lambda: pd.Series(dtype=float, name="value"))
    draws: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=[0], dtype=float))
    epsilon0: float | None = None
    delta0: float | None = None
    certified_delta: float | None = None
    certified_delta_sharp: float | None = None
    simulated_delta: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether the value is below 1."""
        return self.status == "holds"

    @property
    def margin(self) -> float:
        """η, which is 1 minus the value: positive when the condition holds."""
        return 1 - self.value

    @property
    def path(self) -> pd.DataFrame:
        """For each δ, the draws' median, their 5% and 95% quantiles, and two proportions.

        `share_holds` counts values below 1, and `share_half_margin` those of at most 1 − η/2. The
        second is NaN if there is no margin to keep.
        """
        draws = self.draws
        kept = (draws <= 1 - self.margin / 2).mean(axis=1)
        columns = {
            "median": draws.median(axis=1),
            "low": draws.quantile(0.05, axis=1),
            "high": draws.quantile(0.95, axis=1),
            "share_holds": (draws < _LIMIT).mean(axis=1),
            "share_half_margin": kept if self.holds else np.nan,
        }
        return pd.DataFrame(columns, index=draws.index)

    def lemma_delta(self, c1: float, c2: float) -> float | None:
        """Lemma 1's δ₀ for noise that moves the Gram matrix by at most c1·δ + c2·δ²."""
        total = check_number("c1", c1, above=0) + check_number("c2", c2, above=0)
        return None if self.epsilon0 is None else min(1.0, self.epsilon0 / total)

    @property
    def verdict(self) -> str:
        """The finding, in a sentence or two."""
        if self.status in _UNDEFINED:
            return _UNDEFINED[self.status]
        if self.offenders.empty:
            return "The condition holds trivially: no feature lies outside the support."
        if self.holds:
            return (
                f"The condition holds with margin {self.margin:.3f}. If the support is the true "
                "one and its coefficients are large enough, the Lasso can recover it. This does "
                "not show that it is the true one."
            )
        n_violating = int((self.offenders >= _LIMIT).sum())
        return (
            f"The condition is violated by {count(n_violating, 'feature')}, so Lemma 1 and Theorem "
            "1 certify no noise level. A single Lasso fit may pick such features in place of "
            "those in the support. This does not show that the support is wrong."
        )

    def _card(self) -> Card:
        title = f"Irrepresentable condition for {count(len(self.support), 'feature')}"
        rows = []
        if math.isfinite(self.value):
            rows += [("value (must be below 1)", f"{self.value:.3f}")]
            rows += [("margin η", f"{self.margin:.3f}")]
            rows += [(f"worst: {name}", f"{v:.3f}") for name, v in self.offenders.head(3).items()]
        text = [self.verdict]
        if self.holds:
            gram = "centred" if self.centered_gram else "raw"
            limits = {
                "Lemma 1: ε₀": self.epsilon0,
                "Lemma 1: δ₀, worst-case noise": self.delta0,
                "Theorem 1: δ, paper's form": self.certified_delta,
                "Theorem 1: δ, sharper form": self.certified_delta_sharp,
            }
            rows += [(label, f"{limit:.2g}") for label, limit in limits.items()]
            tried = self.draws.index
            simulated = f"{self.simulated_delta:.2g}"
            if self.simulated_delta == tried[-1]:
                simulated += " or more"
            elif not self.simulated_delta:
                simulated = f"below {tried[tried > 0][0]:.2g}"
            rows.append((f"simulation: δ, {gram} Gram", simulated))
            text.append(
                "Up to each δ half the margin is kept: always for Lemma 1, and with probability "
                f"{100 * (1 - self.alpha):g}% under Gaussian noise for the others."
            )
        return Card(title, rows, [*text, *self.notes])


def _default_deltas(largest: float, certified: Sequence[float]) -> Floats:
    """A logarithmic grid: fine below `largest`, and coarse from there down to what is certified."""
    fine = np.geomspace(largest / 250, largest, 25)
    lowest = min([*certified, fine[0]])
    n_half_decades = math.ceil(2 * math.log10(fine[0] / lowest))
    coarse = np.geomspace(lowest, fine[0], n_half_decades + 1)[:-1]
    return np.unique(np.concatenate([coarse, certified, fine]))


def ic_of(
    data: Dataset,
    support: Ints,
    standardize: bool,
    largest_delta: float | None = None,
    *,
    deltas: Any = None,
    n_draws: int = 100,
    centered_gram: bool = True,
    alpha: float = 0.05,
    random_state: Seed = 0,
) -> ICResult:
    """Check a support of data that are already validated."""
    alpha = check_share("alpha", alpha)
    n_draws = check_count("n_draws", n_draws)
    levels = None
    if deltas is not None:
        levels = check_grid("deltas", pd.unique(np.ravel(deltas)), allow_zero=True)
    n, p = data.X.shape
    size = len(support)
    names = [data.names[j] for j in support]
    result = ICResult(names, "singular", math.inf, alpha, bool(centered_gram))
    basis = span(data.scaled_covariates)
    if not size:
        return replace(result, status="empty", value=math.nan)
    if size > n - basis.shape[1]:
        return replace(result, status="too_large")

    design = data.design(standardize)
    lengths = np.linalg.norm(design[:, support], axis=0)
    design = project_out(design, basis)
    if not lengths.all():
        return result
    U, singular_values, Vt = np.linalg.svd(design[:, support] / lengths, full_matrices=False)
    if singular_values[-1] < _gram.SINGULAR:
        return result

    factor = Vt / singular_values[:, None] / lengths  # Σ_SS⁻¹ = n·factorᵀ·factor
    sums = np.delete(_gram.row_sums(design.T @ U @ factor), support)
    others = pd.Index(data.names, name="feature").delete(support)
    offenders = pd.Series(sums, others, name="value").sort_values(ascending=False, kind="stable")
    result = replace(
        result, status="violated", value=float(sums.max(initial=0.0)), offenders=offenders
    )

    certified = []
    if result.value < _LIMIT:
        cross = np.delete(_gram.row_sums(design.T @ design[:, support] / n), support)
        inverse_norm = float(_gram.row_sums(n * factor.T @ factor).max())
        epsilon0 = tolerated_error(result.margin, inverse_norm, float(cross.max(initial=0.0)))
        scale = float(np.linalg.norm(design, axis=0).max()) / math.sqrt(n)
        certified = [GramError.of(n, p, k, scale, alpha).solve(epsilon0) for k in (p, size)]
        result = replace(
            result,
            status="holds",
            epsilon0=epsilon0,
            delta0=min(1.0, epsilon0 / (size * (2 * scale + 1))),
            certified_delta=certified[0],
            certified_delta_sharp=certified[1],
        )

    if levels is None:
        typical_sd = float(np.median(lengths)) / math.sqrt(n)
        levels = _default_deltas(largest_delta or 2.5 * typical_sd, certified)
    rng = np.random.default_rng(resolve_seed(random_state))
    with threadpool_limits(1):  # thousands of thin products, which threads only slow down
        draws = _gram.simulate(design, support, basis, levels, n_draws, result.centered_gram, rng)
    result = replace(result, draws=pd.DataFrame(draws, index=pd.Index(levels, name="delta")))
    if not result.holds:
        return result
    enough = result.path["share_half_margin"].to_numpy() >= 1 - alpha - 1e-12
    passed = levels[np.logical_and.accumulate(enough)]
    return replace(result, simulated_delta=float(passed.max(initial=0.0)))


def check_ic(
    X: Any,
    support: Features,
    *,
    covariates: Any = None,
    standardize: bool = True,
    deltas: Sequence[float] | Floats | None = None,
    n_draws: int = 100,
    centered_gram: bool = True,
    alpha: float = 0.05,
    random_state: Seed = 0,
) -> ICResult:
    """Check the irrepresentable condition for a support, and follow it as noise grows.

    Each feature outside the support is regressed on those inside. The condition holds if its
    absolute coefficients sum to less than 1, for all of them. Memory grows with n·p, never p².

    Parameters
    ----------
    X : array or DataFrame of shape (n, p)
        The design matrix. It is centred, as in every fit.
    support : list of names, list of column numbers, or mask
        S. The columns of an array are named x0, x1, …
    covariates : array or DataFrame of shape (n, c), optional
        Numeric columns that every fit keeps. They are projected out of X and of the noise.
    standardize : bool, default=True
        Standardise the columns first, so that δ is in standard deviations.
    deltas : sequence of float, optional
        Noise levels to simulate. By default a logarithmic grid from the certified δ up to 2.5
        standard deviations.
    n_draws : int, default=100
        The number of noisy design matrices to draw at each level.
    centered_gram : bool, default=True
        Subtract the noise's expected contribution from the Gram matrix's diagonal, as Theorem 1
        does. False gives the raw Gram matrix, which is the one that a fit works with.
    alpha : float, default=0.05
        The probability with which Theorem 1 may fail.
    random_state : int, Generator or None, default=0
        Seeds the simulation.

    Returns
    -------
    ICResult

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 30))
    >>> result = check_ic(X, [0, 1, 2])
    >>> result.holds
    True
    >>> result.certified_delta < result.certified_delta_sharp < result.simulated_delta
    True
    """
    data = check_tables(X, covariates).data
    return ic_of(
        data,
        positions(support, data.names, "support"),
        standardize,
        deltas=deltas,
        n_draws=n_draws,
        centered_gram=centered_gram,
        alpha=alpha,
        random_state=random_state,
    )

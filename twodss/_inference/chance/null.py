"""A permutation test of "no feature is related to y"."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._core.arguments import check_count
from ..._core.cards import Card, Readable
from ..._core.linear import project_out, span, unit_columns
from ..._core.sampling import Purpose, stream
from ..._core.text import count
from ..._core.typing import Floats
from ..._families import family_of
from ..._method.algorithm import rerun
from ..._method.result import Result
from ..._regression.ridge import baseline
from ..._run.engine import in_parallel
from .shuffle import Shuffle

_REPLICATES = 20  # the test is valid at any B, and more add little power


@dataclass(frozen=True, eq=False, repr=False)
class NullTest(Readable):
    """The result of `NoisePathAnalysis.null_test`.

    Attributes
    ----------
    statistic : float
        The test statistic of the observed data: the largest product of a feature's stability
        score and its absolute partial correlation with y, given the covariates.
    null_statistics : ndarray
        The same statistic for each permutation.
    n_replicates : int
        The number of replicates B in each of those runs.
    exact : bool
        False if the p-value is approximate, because residuals were permuted or had their signs
        flipped. That is needed with covariates other than one category, with matched sets of
        three or more, and with groups of very unequal size.
    """

    statistic: float
    null_statistics: Floats
    n_replicates: int
    exact: bool = True

    @property
    def n_permutations(self) -> int:
        """How many permutations were run."""
        return len(self.null_statistics)

    @property
    def p_value(self) -> float:
        """The share of all runs, the observed one included, that reach the observed statistic."""
        return (1 + self._reached) / (1 + self.n_permutations)

    @property
    def _reached(self) -> int:
        return int(np.sum(self.null_statistics >= self.statistic))

    def _card(self) -> Card:
        if self.p_value <= 0.05:
            verdict = (
                "The permutation test rejects at level 0.05: some feature is related to y. This "
                "does not establish that each selected feature is."
            )
        elif self.n_permutations < 19:
            verdict = "With fewer than 19 permutations the test cannot reject at level 0.05."
        else:
            verdict = (
                "The permutation test does not reject at level 0.05: pure noise could have given "
                "such a result. This does not establish that there is no signal."
            )
        text = [
            "The test statistic is the largest product of a feature's stability score "
            f"(at B = {self.n_replicates}) and its absolute correlation with y. It is "
            f"{self.statistic:.3f}, and {self._reached} of "
            f"{count(self.n_permutations, 'permutation')} gave a value at least as large.",
            verdict,
            *(
                []
                if self.exact
                else ["With these covariates or groups the p-value is approximate."]
            ),
        ]
        return Card(f"Null test: p = {self.p_value:.3g}", (), text)


def _statistic(result: Result, shuffle: Shuffle, number: int, n_replicates: int) -> float:
    """Tune and run afresh on permutation `number`; 0 is the observed data."""
    data = shuffle.data
    if number:
        data = shuffle(stream(result.seed, Purpose.PERMUTATION, number))
    quietly = {"n_jobs": 1, "progress": False, "threshold": "gap"}
    scores = rerun(result, data, n_replicates=n_replicates, **quietly).path.scores
    # Scores alone have little power: correlated signals share them out, and under a small λ
    # permuted data reach 1 too. So each is weighted by how well its feature follows y.
    family = family_of(data)
    basis = span(data.adjusters)
    residuals = data.study.centred(family.gradient(baseline(data)).T).T
    products = residuals @ unit_columns(project_out(data.design(True), basis))
    correlations = np.linalg.norm(products, axis=0) / (np.linalg.norm(residuals) or 1.0)
    return float(np.max(scores * correlations))


def null_test(
    result: Result,
    n_permutations: int,
    n_replicates: int | None,
    n_jobs: int | None,
    progress: bool | str,
) -> NullTest:
    shuffle = Shuffle(result.require_data("null_test()"))
    runs = range(check_count("n_permutations", n_permutations) + 1)
    if n_replicates is None:
        n_replicates = min(result.path.n_replicates, _REPLICATES)
    B = check_count("n_replicates", n_replicates)
    tasks = [(result, shuffle, number, B) for number in runs]
    threads = result.settings.built_in
    observed, *null = in_parallel(_statistic, tasks, n_jobs, progress, "run", threads=threads)
    return NullTest(observed, np.array(null), B, shuffle.exact)

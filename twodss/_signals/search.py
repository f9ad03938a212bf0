"""From a Dataset to the evidence for signals: the method's steps, in order."""

from __future__ import annotations

import numpy as np

from .._core.data import Dataset
from .._core.sampling import Purpose, stream
from .._core.typing import Floats, Ints
from .._regression.adjusted import Regression
from .calibration import calibrated, possible_errors
from .evidence import Evidence
from .global_test import global_null_test, most_telling
from .known_error import CALIBRATION_DISCOUNT, known_shares, without_shared_error
from .matched import changes
from .sampler import Chains, Draws, posterior_of
from .screening import likeliest_model, shortlist
from .sets import candidates, strengths

_SWEEPS_PER_STRETCH = 250
# Sampling ends when no inclusion probability has a larger standard error between the chains.
_SETTLED = 0.003
# Or after so many redraws of a slot, which take about two default fits of the rat data.
_MOST_STEPS = 140_000
_HOPELESS = 0.3  # above this p-value only as high an fdr gives a signal, so one stretch will do


def regression_of(data: Dataset) -> Regression:
    """The comparison of the rows that the search uses. Directions and effects come from it too."""
    return most_telling(Regression.alternatives(data))


def global_p_value(data: Dataset, seed: int) -> float:
    """The first step of `weigh` alone, with the same result. It needs no sampler."""
    regressions = Regression.alternatives(data)
    if not _is_testable(regressions):
        return 1.0
    return global_null_test(regressions, stream(seed, Purpose.SIGNALS))


def _is_testable(regressions: list[Regression]) -> bool:
    return regressions[0].is_informative and bool(regressions[0].predictors.design.any())


def weigh(data: Dataset, seed: int) -> Evidence:
    """All the work behind `signals()`. Features are columns of the data until they are `listed`,
    and from then on places in that shortlist."""
    rng = stream(seed, Purpose.SIGNALS)
    n_features = len(data.names)

    # 1. Turn the study into a linear regression, and test whether there is anything at all.
    regressions = Regression.alternatives(data)
    if not _is_testable(regressions):
        return Evidence([], [], [], 1.0, inclusion=np.zeros(n_features))
    p_value = global_null_test(regressions, rng)
    regression = most_telling(regressions)
    if data.error is not None:
        regression, error_variances = without_shared_error(regression)

    # 2. A stepwise search tells which samples are outliers, and which features to weigh closely.
    likely = likeliest_model(regression)
    if regression.given(likely).is_informative:
        regression = regression.given(likely)
    listed = shortlist(regression, likely)
    columns = regression.predictors.columns(listed)
    start = np.searchsorted(listed, likely)

    # 3. Allow for measurement error: as it was given, or with a version for each possible amount.
    design = regression.predictors.design
    Y = regression.response
    df_resid = regression.df_resid
    if data.error is None:
        error_shares = possible_errors(columns[:, start], Y, df_resid)[:, None]
    else:
        error_shares = known_shares(regression, error_variances, listed)
    versions = calibrated(regression, listed, likely, error_shares)
    if data.error is not None:
        df_resid = round(CALIBRATION_DISCOUNT * df_resid)

    # 4. Draw models from their posterior until the chains agree.
    posterior = posterior_of(*versions, df_resid, n_features=int(design.any(axis=0).sum()))
    draws = _draw_until_settled(Chains(posterior, start, rng), is_hopeless=p_value > _HOPELESS)

    # 5. Gather the features that stand in for each other into candidate sets.
    credible_sets = candidates(draws, columns)
    return Evidence(
        members=[listed[members] for members, _ in credible_sets],
        probabilities=[coverage for _, coverage in credible_sets],
        strengths=strengths(credible_sets, columns, Y),
        p_value=p_value,
        error=float(error_shares.mean(axis=1)[draws.versions].mean()),
        inclusion=_of_all_features(draws.inclusion, listed, n_features),
        monte_carlo_error=draws.monte_carlo_error,
        n_draws=draws.versions.size,
        changes=changes(regression),
    )


def _draw_until_settled(chains: Chains, is_hopeless: bool) -> Draws:
    chains.run(_SWEEPS_PER_STRETCH // 5)  # burn-in
    stretches = []
    n_steps = 0
    while True:
        stretch = chains.run(_SWEEPS_PER_STRETCH)
        stretches.append(stretch)
        n_steps += stretch.work
        draws = Draws.joined(stretches)
        if is_hopeless or n_steps > _MOST_STEPS:
            return draws
        if len(stretches) > 1 and draws.monte_carlo_error < _SETTLED:
            return draws


def _of_all_features(values: Floats, listed: Ints, n_features: int) -> Floats:
    spread = np.zeros(n_features)
    spread[listed] = values
    return spread

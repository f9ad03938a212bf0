"""A suite of simulation scenarios, varied enough that no one method suits them all."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._core.arguments import check_option
from .._core.typing import Seed
from ..datasets import Simulation, make_sparse, make_table1, plant_signal


def _signs(size: int, effect: float = 2.0) -> list[float]:
    return [effect * (-1) ** i for i in range(size)]


def _graded(size: int) -> list[float]:
    return list(np.linspace(3, 0.75, size) * _signs(size, 1))


_DESIGNS: dict[str, Callable[..., Simulation]] = {
    "paper": make_table1,
    "one signal": partial(make_sparse, coef=[1.0]),
    "mixed signs": partial(make_sparse, coef=_signs(5)),
    "ten signals": partial(make_sparse, 150, coef=_signs(10)),
    "twenty signals": partial(make_sparse, 200, coef=_signs(20)),
    "graded": partial(make_sparse, coef=_graded(6)),
    "autoregressive": partial(make_sparse, coef=_signs(5), correlation="autoregressive", rho=0.7),
    "block": partial(make_sparse, coef=_signs(5), correlation="block"),
    "decoy": partial(make_sparse, coef=[2.0] * 4, correlation="decoy", rho=0.8),
    "real": partial(plant_signal, coef=_signs(5)),
    "small": partial(make_sparse, 50, 200, coef=_signs(3)),
    "tall": partial(make_sparse, 200, 50, coef=_graded(10), noise_sd=3.0),
    "wide": partial(make_sparse, 120, 5000, coef=_graded(4)),
    "weak": partial(make_sparse, coef=_signs(3, 0.5)),
    "tight autoregressive": partial(
        make_sparse, coef=_graded(3), correlation="autoregressive", rho=0.9
    ),
    "tight block": partial(make_sparse, 150, 600, coef=_graded(8), correlation="block", rho=0.8),
    "real, two signals": partial(plant_signal, coef=[2.0, 1.5]),
    "real, graded": partial(plant_signal, coef=_graded(8)),
}

SUITE = tuple(_DESIGNS)


def make_suite(
    design: str, *, delta_obs: float = 0.0, real: Any = None, random_state: Seed = None
) -> Simulation:
    """Simulate one data set from a scenario in `SUITE`. docs/recommended.md describes them.

    Parameters
    ----------
    design : str
        The name of the scenario.
    delta_obs : float, default=0
        The measurement error, in standard deviations.
    real : array or DataFrame, optional
        The design matrix of the scenarios whose names start with "real", such as the rat probes.
    random_state : int or numpy generator, optional

    Examples
    --------
    >>> X, y, truth = make_suite("graded", delta_obs=0.25, random_state=0)
    >>> X.shape, len(truth)
    ((100, 1000), 6)
    """
    check_option("design", design, SUITE)
    if not design.startswith("real"):
        return _DESIGNS[design](delta_obs=delta_obs, random_state=random_state)
    if real is None:
        raise ValueError(f"The scenario {design!r} plants a signal in your data: pass real=X.")
    return _DESIGNS[design](real, delta_obs=delta_obs, random_state=random_state)

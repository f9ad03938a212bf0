"""The selection at other values of the penalty λ."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.arguments import check_grid
from ..._core.notes import recorded
from ..._core.typing import Floats, Ints
from ..._method.algorithm import rerun
from ..._method.result import Result
from ..._run.engine import in_parallel

_MOST_REPLICATES = 100
_N_LAMS = 9
_REACH = 2.0  # the default grid runs from λ / _REACH to λ · _REACH at least


def can_change_lam(result: Result) -> bool:
    return isinstance(result.lam, float) and result.data is not None


def require_single_lam(result: Result) -> None:
    result.require_data("Changing λ")
    if not can_change_lam(result):
        raise ValueError("λ can be changed only for a built-in selector with a single λ.")


def split_lams(result: Result) -> Floats | None:
    """The λ that each cross-validation split would have chosen alone, if there were several."""
    if result.cv is None:
        return None
    by_minimum = result.settings["lam"] == "min"
    return result.cv.split_lams_min if by_minimum else result.cv.split_lams_1se


def replicates_per_run(result: Result) -> int:
    return min(result.path.n_replicates, _MOST_REPLICATES)


def _default_grid(result: Result) -> Floats:
    """Equal ratios around the λ used, wide enough for the λ of every split."""
    of_splits = split_lams(result)
    reach = np.log(_REACH)
    if of_splits is not None:
        reach = max(reach, np.abs(np.log(of_splits / result.lam)).max())
    return result.lam * np.exp(reach * np.linspace(-1, 1, _N_LAMS))


def _selection_at(result: Result, lam: float) -> Ints:
    if lam == result.lam:
        return result.selection.indices
    changes: dict[str, Any] = {
        "lam": lam,
        "n_replicates": replicates_per_run(result),
        "threshold": "gap",
        "n_jobs": 1,
        "progress": False,
    }
    with recorded():
        run = rerun(result, **changes)
    # The signals do not depend on λ, so a rule that needs them shares the first run's.
    return replace(run, search=result.search).under(result.settings.rule).selection.indices


def selections_along_lam(
    result: Result, lams: Any, n_jobs: int | None, progress: bool | str
) -> dict[float, Ints]:
    """The features that the analysis's rule selects at each λ, its own included, with one seed."""
    require_single_lam(result)
    grid = _default_grid(result) if lams is None else check_grid("lams", lams, allow_zero=False)
    grid = np.union1d(grid, [result.lam]).tolist()
    tasks = [(result, lam) for lam in grid]
    selections = in_parallel(_selection_at, tasks, n_jobs, progress, "run", threads=True)
    return dict(zip(grid, selections, strict=True))

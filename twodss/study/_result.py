"""A study's runs, and their means with standard errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import metrics
from .._core.arguments import check_option
from .._core.console import for_console
from ._plot import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("f1", "precision", "recall", "fdp", "error", "size", "seconds")
RESERVED = (*_MEASURES, "dataset", "method", "selected", "warnings", "metric", "mean", "se", "n")


def _plus_minus(mean: float, se: float) -> str:
    """Both to the second digit of the standard error."""
    if not se > 1e-12 * abs(mean):
        return f"{mean:.3g}"
    digits = max(0, 1 - math.floor(math.log10(se)))
    return f"{mean:.{digits}f} ± {se:.{digits}f}"


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """The result of `run` or `run_splits`.

    Attributes
    ----------
    runs : DataFrame
        One row per setting, data set and method: what was selected, and how well.
    settings : tuple of str
        The columns of `runs` that the grid varied.
    seed : int
        The `random_state` that repeats the study.
    overlap : float
        Test rows per training row. Splits of one data set share rows, so their standard errors
        are widened by √(1 + n·overlap), after Nadeau and Bengio. 0 for simulated data.
    """

    runs: pd.DataFrame
    settings: tuple[str, ...]
    seed: int
    overlap: float = 0.0

    def _mean(self, values: pd.Series) -> dict[str, float]:
        n = len(values)
        standard_error = values.std() * math.sqrt(1 / n + self.overlap)
        return {"mean": values.mean(), "se": standard_error, "n": n}

    def _cells(self, runs: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
        keys = [*self.settings, "method"]
        cells = runs.groupby(keys, sort=False, dropna=False)
        return [(dict(zip(keys, key, strict=True)), cell) for key, cell in cells]

    def summary(self) -> pd.DataFrame:
        """A tidy table: the settings, `method`, `metric`, and its `mean`, `se` and `n`.

        The metric "stability" is Nogueira's Φ across the data sets. It is meaningful only if all
        data sets have the same true features.
        """
        rows = []
        for key, cell in self._cells(self.runs):
            rows += [key | {"metric": m} | self._mean(cell[m]) for m in _MEASURES if m in cell]
            if len(cell) > 1:
                phi = metrics.stability(cell["selected"], int(cell["n_features"].max()))
                estimate = {"mean": phi.value, "se": math.sqrt(phi.variance), "n": len(cell)}
                rows.append(key | {"metric": "stability"} | estimate)
        return pd.DataFrame(rows)

    def _default(self, metric: str | None) -> str:
        return metric or ("f1" if "f1" in self.runs else "error")

    def _metric(self, metric: str | None) -> pd.DataFrame:
        summary = self.summary()
        metric = self._default(metric)
        check_option("metric", metric, list(summary["metric"].unique()))
        return summary[summary["metric"] == metric]

    def table(self, metric: str | None = None) -> pd.DataFrame:
        """The means of one metric (F1, or else the held-out error): methods × settings."""
        rows = self._metric(metric)
        if not self.settings:
            return rows.set_index("method")[["mean", "se"]]
        wide = rows.pivot(index="method", columns=list(self.settings), values="mean")
        return wide.loc[rows["method"].unique()]

    def difference(self, baseline: str, metric: str | None = None) -> pd.DataFrame:
        """Each method minus `baseline` on the same data sets, with the paired standard error."""
        runs = self.runs
        metric = self._default(metric)
        check_option("baseline", baseline, list(runs["method"].unique()))
        check_option("metric", metric, [m for m in _MEASURES if m in runs])
        keys = [*self.settings, "dataset"]
        is_baseline = runs["method"] == baseline
        baseline_runs = runs.loc[is_baseline, [*keys, metric]]
        paired = runs[~is_baseline].merge(baseline_runs, on=keys, suffixes=("", "_"))
        return pd.DataFrame(
            key | {"metric": metric} | self._mean(cell[metric] - cell[f"{metric}_"])
            for key, cell in self._cells(paired)
        )

    def plot(
        self,
        metric: str | None = None,
        *,
        methods: Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Compare the methods on one metric, with bars of one standard error. See `plot`."""
        return plot(self.summary(), self._default(metric), methods=methods, ax=ax)

    def _overview(self) -> pd.DataFrame:
        summary = self.summary()
        cells = list(map(_plus_minus, summary["mean"], summary["se"]))
        keys = [*self.settings, "method"]
        shown = summary.assign(cell=cells)[summary["metric"] != "seconds"]
        return (
            shown.groupby([*keys, "metric"], sort=False, dropna=False)["cell"]
            .first()
            .unstack(sort=False)
        )

    def __repr__(self) -> str:
        return for_console(f"Means ± standard errors\n{self._overview().to_string(max_rows=60)}")

    def _repr_html_(self) -> str:
        table = self._overview().to_html(classes="tex2jax_ignore mathjax_ignore", max_rows=60)
        return f"<p>Means ± standard errors</p>{table}"

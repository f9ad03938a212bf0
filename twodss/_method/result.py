"""A run before its replicates, and after."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.arguments import Features, positions
from .._core.data import Dataset
from .._core.notes import Note
from .._core.preparation import Preparation
from .._core.typing import Floats, Ints, Mask
from .._core.validation import covariate_mask
from .._regression.baselines import as_fitted
from .._run.engine import one_thread
from .._run.job import Job
from .._signals import Evidence, weigh
from .axis import AXES
from .bounds import Bounds, selection_bounds
from .path import NoisePath
from .rules import Rule, Selection
from .settings import Settings
from .tuning import CVCurve


@dataclass(frozen=True, eq=False)
class Setup:
    """All that is fixed before the first replicate.

    Attributes
    ----------
    data : None for an analysis that was saved without its data.
    columns : all of X's columns, covariates included; `named` if X had string labels.
    seed : the `random_state` that repeats the run.
    deltas : the noise levels; just 0 for Stability Selection.
    lams : the penalties, increasing; None for a foreign selector or the first q to enter.
    given_labels : the user's label for each feature, '' for none; None if there are none at all.
    data_notes : what was noted of the data and the settings before the run.
    measured_delta : the δ that equals the known error, in a low, a typical and a high feature.
    preparation : the steps that led from raw values to X, if X carried a record of them.
    lazy : whether fits draw only the noise that they look at; None if the settings decide that.
    antithetic : whether the replicates come in pairs with opposite noise.
    """

    settings: Settings
    data: Dataset | None
    columns: tuple[str, ...]
    named: bool
    n_samples: int
    seed: int
    deltas: Floats
    lams: Floats | None
    cv: CVCurve | None
    given_labels: tuple[str, ...] | None = field(default=None, kw_only=True)
    data_notes: tuple[Note, ...] = field(default=(), kw_only=True)
    measured_delta: tuple[float, ...] | None = field(default=None, kw_only=True)
    preparation: Preparation = field(default_factory=Preparation, kw_only=True)
    lazy: bool | None = field(default=None, kw_only=True)
    antithetic: bool = field(default=False, kw_only=True)

    @property
    def candidates(self) -> Mask:
        """Which of `columns` are features, as opposed to covariates."""
        return ~covariate_mask(self.settings["covariates"], self.columns)

    @property
    def lam(self) -> Any:
        """One λ as a number, several as an array, or None."""
        return float(self.lams[0]) if self.lams is not None and len(self.lams) == 1 else self.lams

    def require_data(self, what: str) -> Dataset:
        if self.data is None:
            raise ValueError(
                f"{what} needs the data, and this analysis was saved without them. "
                "Fit it again on X and y with the same random_state."
            )
        return self.data

    def job(self) -> Job:
        settings = self.settings
        lazy = settings.is_lazy(int(self.candidates.sum())) if self.lazy is None else self.lazy
        return Job(
            as_fitted(self.require_data("Fitting"), settings.built_in),
            settings.selector,
            self.seed,
            self.deltas,
            settings.noise._for_columns(self.columns, self.candidates),
            bool(settings["standardize"]),
            self.lams,
            settings.params.get("q"),
            bool(settings.params.get("restandardize")),
            None if settings["subsample"] == 1 else settings["subsample"],
            settings.paired,
            lazy,
            self.antithetic,
        )

    def path_of(self, supports: Any) -> NoisePath:
        """From ``supports[δ][replicate][λ]``, where only one of δ and λ varies."""
        axis = self.settings.axis
        by_level = [level for fits in supports for level in zip(*fits, strict=True)]
        penalties = [np.nan] if self.lams is None else self.lams
        levels = self.deltas if AXES[axis].is_noise else penalties
        path = NoisePath.from_supports(levels, self.require_data("Fitting").names, by_level, axis)
        return replace(path, antithetic=True) if self.antithetic else path

    def with_path(self, path: NoisePath, **more: Any) -> Result:
        given = {f.name: getattr(self, f.name) for f in fields(Setup)}
        if isinstance(self, Result):  # more replicates of the same data
            given["search"] = self.search
        return Result(**given | more, path=path)


@dataclass
class Search:
    """The search for signals, which runs when a rule or a question first needs it."""

    evidence: Evidence | None = None


@dataclass(frozen=True, eq=False)
class Result(Setup):
    """A finished analysis: all that archives, reports, widgets and further questions need.

    Attributes
    ----------
    run_notes : what the selector warned of, counted, and any reason to doubt the selection.
    search : the evidence for signals, once weighed. Copies share it, as it rests on the data alone.
    versions : those of the libraries that a loaded analysis was saved with.
    """

    path: NoisePath
    selection: Selection = field(default=Selection(np.zeros(0, np.intp), 1.0, 0.0, "no rule"))
    run_notes: tuple[Note, ...] = ()
    search: Search = field(default_factory=Search)
    versions: dict[str, str] | None = None

    @property
    def evidence(self) -> Evidence:
        if self.search.evidence is None:
            with one_thread():
                self.search.evidence = weigh(self.require_data("signals()"), self.seed)
        return self.search.evidence

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.data_notes + self.run_notes

    @property
    def selected(self) -> list[str]:
        return [self.path.names[j] for j in self.selection.indices]

    @cached_property
    def bounds(self) -> Bounds | None:
        """What an endless run would select, with 95% confidence; None for a rule not covered."""
        return selection_bounds(self.path, self.settings.rule, paired=self.settings.paired)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The text to show and search for each feature: 'Trim32 (1389163_at)', or just its name."""
        names = self.path.names
        return tuple(
            (label or name) if f"{label or name} ".startswith(f"{name} ") else f"{label} ({name})"
            for name, label in zip(names, self.given_labels or names, strict=True)
        )

    def label(self, name: str) -> str:
        """One feature's entry in `labels`. Any other name, such as a covariate's, is its own."""
        return self._labels_by_name.get(name, name)

    @cached_property
    def _labels_by_name(self) -> dict[str, str]:
        return dict(zip(self.path.names, self.labels, strict=True))

    def under(self, rule: Rule) -> Self:
        """The same fits with this rule's selection."""
        selection = rule(self)
        if not self.path.indices.size and not len(selection.indices):
            cause = "" if self.lams is None else ": the penalty λ is too large for these data"
            selection = replace(selection, note=f"No fit selected any feature{cause}.")
        return replace(self, selection=selection)

    def locate(self, features: Features, argument: str) -> Ints:
        """Positions in the path of features given as names, or by the columns of X."""
        columns = positions(features, self.columns, argument)
        candidates = self.candidates
        # Covariates are in every fit anyway, so naming one changes nothing.
        return (candidates.cumsum() - 1)[columns[candidates[columns]]]

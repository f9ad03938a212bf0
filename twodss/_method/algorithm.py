"""Algorithm 1 of Nouraie, Zhu and Muller: 2D stability selection. Every fit runs through here."""

from __future__ import annotations

from typing import Any

from .._core.data import Dataset
from .._core.validation import Checked
from .._regression.baselines import as_fitted
from .._run import engine
from .._run.job import Fit, Key
from .._run.progress import Progress
from .result import Result, Setup
from .settings import Settings


def algorithm_1(
    setup: Setup,
    fits: dict[Key, Fit],
    n_jobs: int | None = 1,
    progress: bool | str | Progress = False,
    n_replicates: int | None = None,
) -> Result:
    """From (X, Y), the grid 𝒢, B and a selector with fixed λ, to the selected set Ŝ.

    `fits` are those already made; the others are added as they finish. Stability Selection is the
    same with 𝒢 = {0}, half of the rows in each fit, and a grid of λ as its levels.
    """
    levels = range(len(setup.deltas))
    B = n_replicates or setup.settings.n_replicates
    job = setup.job()

    # For each δ in 𝒢 and b = 1..B: draw W with N(0, δ²) entries, and fit β̂ to (X + W, Y).
    # `Job.run` is one such fit. The engine makes them in batches, on any number of cores.
    missing = [(level, b) for b in range(B) for level in levels if (level, b) not in fits]
    engine.complete(job, missing, fits, n_jobs, progress)
    supports = [[fits[level, b].supports for b in range(B)] for level in levels]

    # f̂ⱼ(δ), the share of the B fits with β̂ⱼ ≠ 0, is `path.frequencies`.
    # Its mean over δ, f̄ⱼ, is `path.scores`.
    path = setup.path_of(supports)._without(job.data.unselectable)
    result = setup.with_path(path, run_notes=engine.selector_notes(fits))

    # Sort f̄, put τ̂ in the middle of its largest gap, and let Ŝ = {j : f̄ⱼ ≥ τ̂}: `rules.gap`,
    # unless the settings name another rule.
    return result.under(setup.settings.rule)


def prepare(settings: Settings, checked: Checked, seed: int) -> Setup:
    """Fix the algorithm's input: choose λ, once, on the data as they are."""
    data = checked.data
    wanted = settings["n_features_to_select"]
    if wanted and wanted > len(data.names):
        raise ValueError(
            f"n_features_to_select is {wanted}, but X has only {len(data.names)} feature(s) to "
            "select from. Lower it."
        )
    with engine.one_thread():
        tuned = settings.tune(as_fitted(data, settings.built_in), seed)
    lazy, antithetic = settings.draws(data)
    return Setup(
        settings=settings,
        data=data,
        columns=checked.columns,
        named=checked.named,
        n_samples=len(data.y),
        seed=seed,
        deltas=tuned.deltas,
        lams=tuned.lams,
        cv=tuned.cv,
        given_labels=checked.labels,
        preparation=checked.preparation,
        lazy=lazy,
        antithetic=antithetic,
    )


def rerun(result: Result, data: Dataset | None = None, **changes: Any) -> Result:
    """Tune and run afresh with the same seed, on other rows or with other settings.

    Checks make many such runs, so none settles again: each has a fixed B, and one split for λ.
    """
    once = {"cv_repeats": 1, "n_replicates": result.settings.n_replicates}
    settings = result.settings.but(random_state=result.seed, **once | changes)
    data = data or result.require_data("Refitting")
    checked = Checked(
        data,
        result.columns,
        result.named,
        labels=result.given_labels,
        preparation=result.preparation,
    )
    setup = prepare(settings, checked, result.seed)
    return algorithm_1(setup, {}, settings["n_jobs"], settings["progress"])

"""Run every method on every data set, in parallel, keeping what is finished."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from .. import metrics
from .._core.arguments import check_count
from .._core.notes import Note, warn
from .._core.sampling import Purpose, stream
from .._core.text import count, listing
from .._core.typing import Mask, Seed
from .._run.engine import in_parallel, one_thread
from ._checkpoint import Checkpoint, Record
from ._methods import apply, describe, row_names
from ._result import RESERVED, StudyResult

# A trial is one data set: X, y, the arguments of fit, and a function that scores a mask.
Trial = tuple[Any, Any, dict[str, Any], Callable[[Mask], dict[str, float]]]
MakeTrial = Callable[[Mapping[str, Any], np.random.Generator], Trial]


def _names(X: Any) -> list[str]:
    if isinstance(X, pd.DataFrame):
        return list(map(str, X.columns))
    return [f"x{j}" for j in range(X.shape[1])]


def _work(
    make: MakeTrial, setting: Mapping[str, Any], number: int, methods: Mapping[str, Any], seed: int
) -> list[Record]:
    records = []
    with one_thread():
        X, y, structure, score = make(setting, stream(seed, Purpose.STUDY, number))
        names = np.array(_names(X), dtype=object)
        for name, method in methods.items():
            # Keyed by name, so that adding a method changes no other's result.
            rng = stream(seed, Purpose.STUDY, number, zlib.crc32(name.encode()))
            try:
                masks, seconds, warned = apply(name, method, X, y, rng, **structure)
            except Exception as error:
                error.add_note(f"In method {name!r}, on data set {number} of {describe(setting)}.")
                raise
            rows = {row: {"selected": list(names[m]), **score(m)} for row, m in masks.items()}
            records.append(
                {
                    "setting": describe(setting),
                    "dataset": number,
                    "method": name,
                    "definition": describe(method),
                    "n_features": len(names),
                    "seconds": seconds,
                    "warnings": warned,
                    "rows": rows,
                }
            )
    return records


def run_trials(
    methods: Mapping[str, Any],
    make: MakeTrial,
    settings: Sequence[Mapping[str, Any]],
    n_datasets: int,
    store: Checkpoint,
    n_jobs: int | None,
    progress: bool | str,
) -> pd.DataFrame:
    """One row per setting, data set and method."""
    _check_definitions(methods, store)
    settings_by_key = {describe(setting): setting for setting in settings}
    finished = _finished(store)
    tasks = []
    for number in range(n_datasets):
        for key, setting in settings_by_key.items():
            pending = {
                name: m for name, m in methods.items() if (key, number, name) not in finished
            }
            if pending:
                tasks.append((make, setting, number, pending, store.seed))
    for records in in_parallel(_work, tasks, n_jobs, progress, "data set", ordered=False):
        store.add(records)

    finished = _finished(store)
    rows = []
    first_warnings = []
    for key, setting in settings_by_key.items():
        for number, name in product(range(n_datasets), methods):
            record = finished[key, number, name]
            rows += _rows(record, setting)
            if record["warnings"]:
                first_warnings.append((name, record["warnings"][0]))
    if first_warnings:
        text = (
            f"{count(len(first_warnings), 'fit')} of {listing(dict(first_warnings))} warned; see "
            f"result.runs['warnings']. The first: {first_warnings[0][1]}"
        )
        warn(Note("other", text))
    return pd.DataFrame(rows)


def _check_definitions(methods: Mapping[str, Any], store: Checkpoint) -> None:
    definitions = {name: describe(method) for name, method in methods.items()}
    for record in store.records:
        name = record["method"]
        if name in definitions and definitions[name] != record["definition"]:
            raise ValueError(
                f"The checkpoint holds another method called {name!r}: {record['definition']}. "
                "Rename yours, or use another file."
            )


def _finished(store: Checkpoint) -> dict[tuple[str, int, str], Record]:
    return {(r["setting"], r["dataset"], r["method"]): r for r in store.records}


def _rows(record: Record, setting: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A row of the results for each rule under which the record's fit was read."""
    place = {name: _label(value) for name, value in setting.items()}
    place["dataset"] = record["dataset"]
    of_fit = {field: record[field] for field in ("n_features", "seconds", "warnings")}
    return [
        {**place, "method": method, "size": len(outcome["selected"]), **outcome, **of_fit}
        for method, outcome in record["rows"].items()
    ]


def _label(value: Any) -> Any:
    return value if np.isscalar(value) else describe(value)


def _against_truth(true: Mask, mask: Mask) -> dict[str, float]:
    selected = np.flatnonzero(mask)
    truth = np.flatnonzero(true)
    return {
        "f1": metrics.f1(selected, truth),
        "precision": metrics.precision(selected, truth),
        "recall": metrics.recall(selected, truth),
        "fdp": metrics.false_discovery_proportion(selected, truth),
    }


def _simulated(
    generator: Callable[..., Any], setting: Mapping[str, Any], rng: np.random.Generator
) -> Trial:
    drawn = generator(**setting, random_state=int(rng.integers(2**32)))
    if not isinstance(drawn, tuple) or len(drawn) != 3:
        raise ValueError("The generator must return (X, y, truth), as twodss.datasets does.")
    X, y, truth = drawn
    given = np.array(list(truth))
    if given.dtype.kind in "biu":
        true = np.zeros(X.shape[1], dtype=bool)
        true[given] = True
    else:
        true = np.isin(_names(X), given.astype(str))
        unknown = set(given) - set(_names(X))
        if unknown:
            raise ValueError(f"The generator's truth names {listing(unknown)}, not columns of X.")
    return X, y, {}, partial(_against_truth, true)


def run(
    methods: Mapping[str, Any],
    generator: Callable[..., Any],
    grid: Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Sequence[Any]]] | None = None,
    *,
    n_datasets: int = 100,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool | str = "auto",
) -> StudyResult:
    """Run methods on simulated data. All of them see the same data sets.

    Parameters
    ----------
    methods : mapping
        From names to scikit-learn selectors or estimators, functions ``(X, y) -> mask``, or
        `Variants`. Any `random_state` left at None is seeded by the study.
    generator : callable
        ``generator(**setting, random_state=seed)`` returns X, y and the truth: names, column
        numbers or a mask. Data set i has the same seed in every setting.
    grid : mapping or list of mappings, optional
        The values of each of the generator's arguments; every combination is run.
    n_datasets : int, default=100
        Data sets for each setting.
    checkpoint : path, optional
        A file in which finished results are saved. The same call resumes from it, also with further
        methods, settings or data sets.
    n_jobs, random_state, progress
        As in `NoisePathAnalysis`. Data sets run in parallel.

    Examples
    --------
    >>> from sklearn.feature_selection import SelectKBest, f_regression
    >>> from twodss import datasets
    >>> methods = {"top 5": SelectKBest(f_regression, k=5)}
    >>> grid = {"delta_obs": [0]}
    >>> result = run(methods, datasets.make_table1, grid, n_datasets=3, random_state=0)
    >>> result.table("f1")
    delta_obs    0
    method
    top 5      1.0
    """
    row_names(methods)
    check_count("n_datasets", n_datasets)
    settings = list(ParameterGrid(grid or {}))
    columns = list(dict.fromkeys(name for setting in settings for name in setting))
    taken = set(columns) & {*RESERVED, "random_state"}
    if taken:
        raise ValueError(f"The study uses the name {listing(taken)} itself. Rename that setting.")
    store = Checkpoint(checkpoint, describe(generator), random_state)
    make = partial(_simulated, generator)
    runs = run_trials(methods, make, settings, n_datasets, store, n_jobs, progress)
    return StudyResult(runs, tuple(columns), store.seed)

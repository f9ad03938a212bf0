"""Read a Result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.notes import Note, warn
from .._inference.inquiry import Answers
from .._method.path import NoisePath
from .._method.result import Result, Search, Setup
from .._method.settings import Settings
from . import _container
from ._container import ArchiveError, damaged
from ._missing import Missing, MissingNoise, MissingRule
from ._save import explain
from ._values import NotData, decode
from ._version1 import as_positions, upgrade
from ._version2 import as_version_3
from ._version3 import as_fitted_before_version_4


def restore(
    path: str | os.PathLike[str],
    max_bytes: float,
    blank: Mapping[str, Settings],
    code: dict[str, Any],
) -> tuple[Result, Answers, str | None]:
    """The Result, its answers, and what `set_output` was given.

    `blank` has each estimator's defaults.
    """
    file = Path(path).expanduser()
    try:
        document, arrays = _container.read(file, max_bytes)
        try:
            result, answers, note = _restore(document, arrays, blank)
        except ArchiveError:
            raise
        except NotData:
            raise _newer("a kind of result") from None
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise damaged(f"{type(error).__name__}: {error}") from error
    except ArchiveError as error:
        raise ValueError(f"{file.name} {error}") from error.__cause__

    params = result.settings.params
    lacking = {name: v.description for name, v in params.items() if isinstance(v, Missing)}
    if unasked := sorted(code.keys() - lacking.keys()):
        raise ValueError(
            f"load() takes only what the archive lacks ({', '.join(lacking) or 'nothing'}), not "
            f"{unasked[0]}. To change a setting, use set_params() on the result and fit it again."
        )
    if code:
        result = replace(result, settings=result.settings.but(**code))
    if "threshold" in code:
        result = result.under(result.settings.rule)
    if note:
        warn(Note("archive", note))
    if lacking := {name: text for name, text in lacking.items() if name not in code}:
        warn(Note("archive", explain(lacking)))
    return result, answers, document.get("output")


def _newer(what: str) -> ArchiveError:
    return ArchiveError(f"holds {what} that this twodss does not know. Upgrade twodss.")


def _restore(
    document: dict[str, Any], arrays: Mapping[str, np.ndarray], blank: Mapping[str, Settings]
) -> tuple[Result, Answers, str]:
    if (defaults := blank.get(document["estimator"])) is None:
        raise _newer(f"the estimator {document['estimator']!r}")
    if document["version"] == 2:
        document = as_version_3(document)
    path = decode(document["path"], arrays)
    # A parameter that is newer than the archive keeps its default.
    params = dict(defaults.params)
    if defaults.is_lazy(path.n_features):  # unless that would change how its noise is drawn
        params["draws"] = "full"
    lacking = dict(document["not_saved"])
    if unknown := (document["params"].keys() | lacking.keys()) - params.keys():
        raise _newer(f"the parameter {min(unknown)!r}")
    for name, value in document["params"].items():
        try:
            params[name] = decode(value, arrays)
        except NotData:
            lacking[name] = value.get("name", value["type"])
    for name, description in lacking.items():
        if name == "threshold":
            scores = np.delete(path.scores, path.barred)
            params[name] = MissingRule(name, description, scores, document["threshold"])
        else:
            params[name] = (MissingNoise if name == "noise" else Missing)(name, description)
    is_first = document["version"] == 1
    given_covariates = params["covariates"]
    if is_first:
        params["covariates"] = as_positions(given_covariates)
    state = {name: decode(value, arrays) for name, value in document["setup"].items()}
    if document["version"] < 4:
        state["data"] = as_fitted_before_version_4(state["data"])
    setup = Setup(defaults.but(**params), **state)
    _check_agreement(setup, path)
    result = setup.with_path(path, versions=dict(document["versions"]))
    if is_first:
        result = result.under(result.settings.rule)
    else:
        result = replace(
            result,
            selection=decode(document["selection"], arrays),
            run_notes=tuple(decode(document["notes"], arrays)),
            search=Search(decode(document["evidence"], arrays)),
        )
    if result.selected != document["selected"]:
        raise damaged("its selection does not follow from its replicates")
    if is_first:
        test = decode(document["null_test"], arrays)
        result, note = upgrade(result, test, given_covariates)
        return result, Answers(null_test=test), note
    if document["answers"].keys() - {field.name for field in fields(Answers)}:
        raise NotData
    answers = {name: decode(value, arrays) for name, value in document["answers"].items()}
    return result, Answers(**answers), ""


def _check_agreement(setup: Setup, path: NoisePath) -> None:
    """Compiled code indexes these arrays without checking, so their shapes must be right."""
    offsets = path.offsets
    indices = path.indices
    data = setup.data
    n = setup.n_samples
    n_replicates = path.n_replicates if setup.settings.settles else setup.settings.n_replicates
    sound = (
        len(offsets) == path.n_levels * n_replicates + 1
        and (offsets[0], offsets[-1]) == (0, len(indices))
        and (np.diff(offsets) >= 0).all()
        and ((indices >= 0) & (indices < path.n_features)).all()
        and path.names == tuple(np.array(setup.columns, dtype=object)[setup.candidates])
        and len(setup.given_labels or path.names) == path.n_features
        and path.n_levels == len(setup.deltas) * (1 if setup.lams is None else len(setup.lams))
    )
    if sound and data is not None:
        by_row = data.groups, data.strata, data.event, data.weights, data.offset, data.ids
        sound = (
            data.X.shape == (n, path.n_features)
            and (data.gaps is None or (data.gaps.shape, data.gaps.dtype) == (data.X.shape, bool))
            and data.y.shape == (n,)
            and data.covariates.shape == (n, len(data.covariate_names))
            and data.names == path.names
            and all(values is None or len(values) == n for values in by_row)
            and all(np.isfinite(values).all() for values in (data.X, data.y, data.covariates))
        )
    if not sound:
        raise damaged("its parts do not fit together")

"""A panel as JSON that a person can read. docs/panel.md describes the format.

Version 2 only adds entries. Each is read with a default, which is what a file of version 1 gets.
"""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import Any

from ..._core.preparation import Preparation
from ..._families import FAMILIES
from .model import PanelModel, Term
from .overlap import Checksums
from .risk import AbsoluteRisk

FORMAT = "twodss panel"
VERSION = 2


def to_json(model: PanelModel, performance: dict[str, Any], made_with: str) -> bytes:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "made_with": made_with,
        "outcome": model.outcome,
        "target": model.target,
        "classes": model.classes,
        "intercepts": model.intercepts,
        "features": [asdict(term) for term in model.features],
        "covariates": [asdict(term) for term in model.covariates],
        "n_columns": model.n_columns,
        "has_offset": model.has_offset,
        "cutoff": model.cutoff,
        "covariates_alone": model.covariates_alone,
        "absolute_risk": model.absolute_risk and asdict(model.absolute_risk),
        "checksums": model.checksums and asdict(model.checksums),
        "performance": {name: _without_nan(value) for name, value in performance.items()},
        "preparation": model.preparation.to_data(),
    }
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode("utf-8", "backslashreplace")


def _without_nan(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _with_nan(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_with_nan, value))
    return math.nan if value is None else value


def from_json(content: bytes) -> tuple[PanelModel, dict[str, Any]]:
    """The model and its performance. An error's text follows the file's name."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is damaged, or is not a twodss panel ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("is not a twodss panel. Load what save() wrote.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"has format version {version}, and this twodss reads panels up to version {VERSION}. "
            "Upgrade twodss."
        )
    try:
        return _model(document), _performance(document["performance"])
    except KeyError as error:
        raise ValueError(f"is damaged: it lacks the entry {error}.") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"is damaged: {error}") from None


def _performance(entries: dict[str, Any]) -> dict[str, Any]:
    performance = {name: _with_nan(value) for name, value in entries.items()}
    performance["size_was_fixed"] = entries.get("size_was_fixed")
    for name, width in (("metric_rows", 4), ("cohort_rows", 7)):
        for row in performance.get(name, ()):
            if len(row) != width or not all(isinstance(cell, int | float) for cell in row[1:]):
                raise ValueError(f"a row of {name!r} is not a name and {width - 1} numbers.")
    return performance


def _model(document: dict[str, Any]) -> PanelModel:
    classes = document["classes"]
    model = PanelModel(
        outcome=document["outcome"],
        target=str(document["target"]),
        classes=None if classes is None else tuple(classes),
        intercepts=tuple(map(_number, document["intercepts"])),
        features=tuple(map(_term, document["features"])),
        covariates=tuple(map(_term, document["covariates"])),
        n_columns=int(document["n_columns"]),
        has_offset=bool(document["has_offset"]),
        preparation=Preparation.from_data(document["preparation"]),
        cutoff=_cutoff(document),
        covariates_alone=_covariates_alone(document),
        absolute_risk=_absolute_risk(document),
        checksums=_checksums(document),
    )
    if model.outcome not in FAMILIES:
        raise ValueError(f"there is no outcome {model.outcome!r}.")
    n_classes = len(classes or ())
    width = n_classes if model.outcome == "classes" else 1
    widths = {len(model.intercepts), *(len(term.coefficients) for term in model.terms)}
    widths.update(map(len, model.covariates_alone or ()))
    has_classes = model.outcome in ("binary", "classes")
    if widths != {width} or not model.features or has_classes != (n_classes >= 2):
        raise ValueError("its classes, intercepts and coefficients do not fit together.")
    return model


def _cutoff(document: dict[str, Any]) -> float | None:
    cutoff = document.get("cutoff")
    if cutoff is None:
        return None
    if document["outcome"] != "binary" or not 0 <= _number(cutoff) <= 1:
        raise ValueError("its cut-off must be a probability of one of two classes.")
    return float(cutoff)


def _covariates_alone(document: dict[str, Any]) -> tuple[tuple[float, ...], ...] | None:
    rows = document.get("covariates_alone")
    if rows is None:
        return None
    if len(rows) != 1 + len(document["covariates"]):
        raise ValueError("the covariates' own model does not fit its covariates.")
    return tuple(tuple(map(_number, row)) for row in rows)


def _absolute_risk(document: dict[str, Any]) -> AbsoluteRisk | None:
    entry = document.get("absolute_risk")
    if entry is None:
        return None
    times, hazard, limits = (
        tuple(map(_number, entry[name])) for name in ("times", "cumulative_hazard", "group_limits")
    )
    do_rise = all(list(values) == sorted(values) for values in (times, hazard, limits))
    do_fit = len(times) == len(hazard) > 1 and hazard[0] == 0 and len(limits) in (1, 2)
    if document["outcome"] != "survival" or not (do_rise and do_fit):
        raise ValueError("its baseline hazard or its risk groups are impossible.")
    return AbsoluteRisk(times, hazard, _number(entry["time"]), limits)


def _checksums(document: dict[str, Any]) -> Checksums | None:
    entry = document.get("checksums")
    if entry is None:
        return None
    checksums = Checksums(entry["codes"], int(_number(entry["modulus"])), _number(entry["chance"]))
    if max(checksums.known, default=0) >= checksums.modulus or not 0 <= checksums.chance <= 1:
        raise ValueError("its checksums are impossible.")
    return checksums


def _term(entry: dict[str, Any]) -> Term:
    return Term(
        column=str(entry["column"]),
        position=int(entry["position"]),
        coefficients=tuple(map(_number, entry["coefficients"])),
        mean=_number(entry["mean"]),
        sd=_number(entry["sd"]),
        fill=None if entry["fill"] is None else _number(entry["fill"]),
        level=None if entry["level"] is None else str(entry["level"]),
        label=str(entry["label"]),
    )


def _number(value: Any) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r} stands where a number belongs.")
    return float(value)

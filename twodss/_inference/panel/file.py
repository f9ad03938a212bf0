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
        performance = {name: _with_nan(value) for name, value in document["performance"].items()}
        return _model(document), performance
    except KeyError as error:
        raise ValueError(f"is damaged: it lacks the entry {error}.") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"is damaged: {error}") from None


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
    )
    if model.outcome not in FAMILIES:
        raise ValueError(f"there is no outcome {model.outcome!r}.")
    n_classes = len(classes or ())
    width = n_classes if model.outcome == "classes" else 1
    widths = {len(model.intercepts), *(len(term.coefficients) for term in model.terms)}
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

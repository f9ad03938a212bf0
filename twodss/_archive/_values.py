"""Values to JSON and back. Only the types listed here are ever built from a file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from .. import noise, selectors
from .._core.data import Dataset
from .._core.error import KnownError
from .._core.notes import Note
from .._core.preparation import Preparation, Step
from .._inference.chance.null import NullTest
from .._inference.chance.signals import Signals
from .._inference.checks.influence import Influence
from .._inference.effects.table import Effects
from .._inference.heldout.validation import Validation
from .._inference.outline import Outline
from .._inference.panel import Panel, PanelModel, Term
from .._inference.panel.observed import Observed
from .._inference.panel.overlap import Checksums
from .._inference.panel.risk import AbsoluteRisk
from .._method.path import NoisePath
from .._method.rules import Selection
from .._method.tuning import CVCurve
from .._signals import Evidence
from .._signals.matched import Change
from . import _sklearn
from ._packing import PACKED_FROM, pack, unpack

# The names are part of the format. So are the fields: a new one needs a default.
RECORDS: dict[str, Any] = {
    "Dataset": Dataset,
    "Preparation": Preparation,
    "Step": Step,
    "NoisePath": NoisePath,
    "CVCurve": CVCurve,
    "NullTest": NullTest,
    "Influence": Influence,
    "Validation": Validation,
    "Signals": Signals,
    "Evidence": Evidence,
    "Change": Change,
    "Effects": Effects,
    "Outline": Outline,
    "Panel": Panel,
    "PanelModel": PanelModel,
    "Term": Term,
    "Observed": Observed,
    "AbsoluteRisk": AbsoluteRisk,
    "Checksums": Checksums,
    "KnownError": KnownError,
    "Selection": Selection,
    "Note": Note,
    **{
        f"{module.__name__.removeprefix('twodss.')}.{name}": getattr(module, name)
        for module in (selectors, noise)
        for name in module.__all__
        if isinstance(getattr(module, name), type)
    },
}
RECORD_NAMES = {kind: name for name, kind in RECORDS.items()}


class NotData(Exception):
    """The value is, or holds, code of the user's own, or an object unknown to this version."""


def encode(value: Any, place: str, arrays: dict[str, np.ndarray]) -> Any:
    """JSON for a value. Arrays go into `arrays`, under a file name made from `place`."""

    def each(items: Any) -> list[Any]:
        return [encode(item, f"{place}/{i}", arrays) for i, item in enumerate(items)]

    def by_name(items: Mapping[str, Any]) -> dict[str, Any]:
        return {name: encode(item, f"{place}/{name}", arrays) for name, item in items.items()}

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            return each(array.tolist())
        arrays[f"{place}.npy"] = array
        return {"type": "array", "file": f"{place}.npy"}
    if isinstance(value, list | range):
        return each(value)
    if isinstance(value, tuple):
        return {"type": "tuple", "items": each(value)}
    if isinstance(value, Mapping):
        return {"type": "dict", "keys": each(value), "values": each(value.values())}
    if isinstance(value, np.random.RandomState):
        return {"type": "RandomState", "items": each(value.get_state())}
    if type(value) in RECORD_NAMES:
        given = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        if isinstance(value, NoisePath) and len(value.indices) >= PACKED_FROM:
            given["packed"] = pack(given.pop("indices"), value.n_features)
        return {"type": RECORD_NAMES[type(value)], "fields": by_name(given)}
    if name := _sklearn.public_name(value):
        return {"type": "sklearn", "name": name}
    name = _sklearn.public_name(type(value))
    if name and (arguments := _sklearn.parameters(value)) is not None:
        return {"type": "sklearn", "name": name, "fields": by_name(arguments)}
    raise NotData


def decode(value: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    given = {name: decode(item, arrays) for name, item in value.get("fields", {}).items()}
    match value["type"]:
        case "float":
            return float(value["value"])
        case "array":
            return arrays[value["file"]]
        case "tuple":
            return tuple(decode(value["items"], arrays))
        case "dict":
            keys = decode(value["keys"], arrays)
            values = decode(value["values"], arrays)
            return dict(zip(keys, values, strict=True))
        case "RandomState":
            generator = np.random.RandomState()
            generator.set_state(tuple(decode(value["items"], arrays)))
            return generator
        case "sklearn":
            try:
                return _sklearn.build(value["name"], given if "fields" in value else None)
            except (LookupError, TypeError):
                raise NotData from None
        case "NoisePath" if "packed" in given:
            indices = unpack(given.pop("packed"), len(given["names"]))
            return NoisePath(indices=indices, **given)
        case name if name in RECORDS:
            return getattr(RECORDS[name], "_from_fields", RECORDS[name])(**given)
    raise NotData

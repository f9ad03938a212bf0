"""From the flags that say how to read a file to the arguments of `read_table`."""

from __future__ import annotations

from argparse import Namespace
from inspect import signature
from typing import Any

from .._io.read import read_table


def reading_options(options: Namespace, annotations: list[str]) -> dict[str, Any]:
    """The arguments that differ from their defaults. Each has a flag of its name."""
    given: dict[str, Any] = {**vars(options), "annotations": annotations, "keep": {}}
    for name, values in options.keep:
        given["keep"].setdefault(name, []).extend(values)
    if len(options.target_file) == 1:
        given["target_file"] = options.target_file[0]
    return {
        name: given[name]
        for name, parameter in signature(read_table).parameters.items()
        if name != "path" and given.get(name, parameter.default) not in (parameter.default, [], {})
    }

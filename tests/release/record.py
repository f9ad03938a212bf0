"""What a release promises: its public names, signatures and flags, and some seeded results.

Run with a release installed, `python tests/release/record.py COMMIT` writes COMMIT.json here.
"""

import argparse
import inspect
import json
import runpy
import sys
import warnings
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from twodss._cli._arguments import parser

SUBMODULES = "datasets metrics noise preprocessing selectors study theory widgets"
MODULES = ["twodss", *(f"twodss.{name}" for name in SUBMODULES.split())]
FITS = runpy.run_path(str(Path(__file__).with_name("settings.py")))["FITS"]


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Those that twodss itself defines, on the class or on a base of it."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("twodss")]
    names = {name for base in own for name in vars(base)}
    names |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


def names():
    """From each public name to its signature, or to None if it is not called."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, place = getattr(module, name), f"{module.__name__}.{name}"
            raised = inspect.isclass(thing) and issubclass(thing, Exception)
            found[place] = signature(thing) if callable(thing) and not raised else None
            for member in members(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member, None)
                ours = inspect.isfunction(value) or inspect.ismethod(value)
                found[f"{place}.{member}"] = signature(value) if ours else None
    return found


def flags():
    [commands] = [a for a in parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        f"{command} {flag}": [action.nargs, sorted(action.choices or [])]
        for command, options in commands.choices.items()
        for action in options._actions
        for flag in action.option_strings
    }


def results(fit):
    with warnings.catch_warnings(action="ignore"):
        fitted = fit()
    return {
        "counts": fitted.path_.counts.sum(axis=0).tolist(),
        "selected": fitted.selected_,
        "threshold": fitted.threshold_,
        "lam": None if fitted.lam_ is None else np.ravel(fitted.lam_).tolist(),
        "attributes": sorted(name for name in vars(fitted) if name[0] != "_"),
    }


if __name__ == "__main__":
    record = {"names": names(), "flags": flags()}
    record["runs"] = {name: results(fit) for name, fit in FITS.items()}
    parts = (
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in items.items()) + "\n}"
        for part, items in record.items()
    )
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text("{" + ",\n".join(parts) + "}\n")

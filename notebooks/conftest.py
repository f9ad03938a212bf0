"""nbval runs every cell. It compares outputs unless they come from another copy of the rat data."""

import os
from functools import cache

import pytest

SAVED_WITH = "local table of GSE5680, filtered for expression"


@cache
def _has_the_saved_rat_data():
    from twodss.datasets import fetch_rat_eye

    return fetch_rat_eye()[0].attrs["source"] == SAVED_WITH


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.suffix != ".ipynb":
        return
    # Kernels must draw inline, and must not be the ones to announce a new font cache.
    import matplotlib.font_manager  # noqa: F401

    os.environ.pop("MPLBACKEND", None)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    if item.path.suffix != ".ipynb":
        return
    code = "".join(cell.source for cell in item.parent.nb.cells if cell.cell_type == "code")
    if "fetch_rat_eye" in code and not _has_the_saved_rat_data():
        item.options["check"] = False

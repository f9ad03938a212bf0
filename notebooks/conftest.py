"""Run the notebooks under nbval without the network, and only on the data they were saved with."""

import os
import re
from functools import cache
from pathlib import Path

import pytest

SAVED_WITH_PROBES = 3058


@cache
def _obstacle_to_rat_data():
    given = os.environ.get("TWODSS_RAT_EYE")
    if not given:
        return "needs the rat data: set TWODSS_RAT_EYE to a local copy (see docs/data.md)"
    from twodss.datasets import fetch_rat_eye

    # Kernels start in this folder, where a relative path would mean something else.
    os.environ["TWODSS_RAT_EYE"] = str(Path(given).expanduser().resolve())
    if (probes := fetch_rat_eye()[0].shape[1]) != SAVED_WITH_PROBES:
        return (
            f"the saved outputs come from the copy of the rat data with {SAVED_WITH_PROBES:,} "
            f"probes, and this one has {probes:,}"
        )
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.suffix != ".ipynb":
        return
    # Kernels must draw inline, and must not be the ones to announce a new font cache.
    import matplotlib.font_manager  # noqa: F401

    os.environ.pop("MPLBACKEND", None)
    code = "".join(cell.source for cell in item.parent.nb.cells if cell.cell_type == "code")
    obstacle = _obstacle_to_rat_data() if "fetch_rat_eye" in code else None
    for name in re.findall(r'folder / "(\w+/\w+\.csv\.gz)"', code):
        if not Path(os.environ.get("TWODSS_RAT_EYE", "."), name).exists():
            obstacle = f"needs {name} in the folder that TWODSS_RAT_EYE names"
    if obstacle:
        (pytest.fail if os.environ.get("TWODSS_REQUIRE_ALL") else pytest.skip)(obstacle)

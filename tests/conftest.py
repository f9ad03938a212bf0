import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of expected values from the paper and from glmnet."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def data_folder():
    """The folder of third-party data, which is not part of the repository."""
    given = os.environ.get("TWODSS_RAT_EYE")
    if not given:
        leave = pytest.fail if os.environ.get("TWODSS_REQUIRE_ALL") else pytest.skip
        leave("needs the rat data: set TWODSS_RAT_EYE to a local copy (see docs/data.md)")
    return Path(given) if Path(given).is_dir() else Path(given).parent


@pytest.fixture(scope="session")
def rat(data_folder):
    from twodss.datasets import fetch_rat_eye

    return fetch_rat_eye()

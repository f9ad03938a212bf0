import os
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

from twodss import NoisePathAnalysis, datasets

os.environ.setdefault("SCIPY_ARRAY_API", "1")  # else one of scikit-learn's checks skips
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
    return datasets.fetch_rat_eye()


@pytest.fixture
def easy():
    """60 × 80, with three strong features."""
    return datasets.make_sparse(60, 80, coef=(3, -3, 3), random_state=0)


@pytest.fixture
def quick():
    """Makes a small, seeded analysis."""
    return partial(NoisePathAnalysis, lam=0.4, n_replicates=10, random_state=0, progress=False)


@pytest.fixture
def designs_seen():
    """Runs an analysis and returns the designs that its selector was given, in order."""

    def run(X, y, **options):
        seen = []

        def spy(X, y):
            seen.append(X.copy())
            return np.arange(X.shape[1]) == 0

        NoisePathAnalysis(spy, **{"n_replicates": 1, "random_state": 0, **options}).fit(X, y)
        return seen

    return run

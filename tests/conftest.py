import os
from functools import cache, partial
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.special import expit

from twodss import NoisePathAnalysis, datasets

os.environ.setdefault("SCIPY_ARRAY_API", "1")  # else one of scikit-learn's checks skips
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of expected values from the paper and from glmnet."""
    return Path(__file__).parent / "reference"


NO_DATA = "needs real data: run `twodss data FOLDER` and set TWODSS_DATA"


@pytest.fixture(scope="session")
def data_folder(lacking):
    """The folder of third-party data, which is not part of the repository."""
    given = Path(os.environ.get("TWODSS_RAT_EYE") or os.environ["TWODSS_DATA"])
    if not given.exists():
        lacking(NO_DATA)
    return given if given.is_dir() else given.parent


@pytest.fixture(scope="session")
def real_file(data_folder, lacking):
    """Finds a third-party file beside the rat data or in the offline folder."""

    def find(name):
        for folder in (data_folder, os.environ["TWODSS_DATA"]):
            if Path(folder, name).exists():
                return Path(folder, name)
        lacking(f"needs {name} in {data_folder}")

    return find


@pytest.fixture(scope="session")
def real_study(lacking):
    """`fetch_study`, which reads each study once. Tests must not change what it gives."""

    @cache
    def fetch(name):
        try:
            return datasets.fetch_study(name)
        except FileNotFoundError:
            lacking(NO_DATA)

    return fetch


@pytest.fixture(scope="session")
def rat(lacking):
    try:
        return datasets.fetch_rat_eye()
    except FileNotFoundError:
        lacking(NO_DATA)


@pytest.fixture(scope="session")
def rat_is_table(rat):
    """Whether these are the rat data of the manual. On GEO's file a seed draws other noise."""
    return "series matrix" not in rat[0].attrs["source"]


@pytest.fixture(scope="session")
def write_h5ad():
    """Saves AnnData with text as objects: anndata on Python 3.11 cannot write pandas 3's text."""

    def with_plain_text(table):
        plain = table.set_axis(table.index.astype(object))
        for name, column in plain.items():
            if column.dtype == "category":
                plain[name] = column.cat.rename_categories(column.cat.categories.astype(object))
            elif pd.api.types.is_string_dtype(column):
                plain[name] = column.astype(object)
        return plain

    def write(data, path):
        data = data.copy()
        data.obs, data.var = with_plain_text(data.obs), with_plain_text(data.var)
        data.write_h5ad(path, convert_strings_to_categoricals=False)

    return write


class BlankCanvas(FigureCanvasAgg):
    def print_png(self, *args, **options):
        pass


@pytest.fixture(autouse=True)
def blank_pictures(request, monkeypatch):
    """A report's plots are made but not rendered, which would take most of its time."""
    if not request.node.get_closest_marker("pictures"):
        monkeypatch.setattr("twodss._report._drawing.FigureCanvasAgg", BlankCanvas)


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


SELECTORS = ["lasso", "logistic", "cox", "poisson", "multinomial"]


def _simulate(selector="lasso", n=90, p=30, effect=1.5, seed=0):
    """High values of `up` and low values of `down` raise y, the odds, the hazard or the count."""
    rng = np.random.default_rng(seed)
    names = ["up", "down", *(f"x{j}" for j in range(2, p))]
    X = pd.DataFrame(rng.normal(size=(n, p)), [f"mouse{i}" for i in range(n)], names)
    eta = effect * (X["up"] - X["down"]).to_numpy()
    if selector == "cox":
        time, end = rng.exponential(np.exp(-eta)), rng.exponential(4, n)
        return X, pd.DataFrame({"time": np.minimum(time, end), "event": time <= end}, X.index)
    odds = 2 * effect * np.column_stack([X["up"], X["down"], np.zeros(n)])
    y = {
        "lasso": eta + rng.normal(size=n),
        "logistic": np.where(rng.random(n) < expit(2 * eta), "sick", "healthy"),
        "poisson": rng.poisson(np.exp(1 + eta / 3)),
        "multinomial": np.array(list("abc"))[(odds + rng.gumbel(size=(n, 3))).argmax(axis=1)],
    }[selector]
    return X, pd.Series(y, X.index, name="outcome")


@pytest.fixture(scope="session")
def simulate():
    return _simulate


@pytest.fixture(params=SELECTORS)
def selector(request):
    return request.param


@pytest.fixture
def small(quick):
    """Makes an analysis that takes a few hundredths of a second, and keeps the best two."""

    def make(selector="lasso", **options):
        lam = 0.3 if selector in ("lasso", "poisson") else 0.08
        given = {"lam": lam, "deltas": [0.1, 0.6], "n_features_to_select": 2}
        return quick(selector, **given | options)

    return make

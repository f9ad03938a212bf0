import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso

from twodss import NoisePathAnalysis, study


def test_it_does_not_depend_on_units(easy):
    units = 10 ** np.random.default_rng(0).uniform(-5, 5, 80)
    plain, scaled = (
        NoisePathAnalysis.recommended(n_replicates=10, random_state=0).fit(X, y)
        for X, y in ((easy.X, easy.y), ((easy.X + 3) * units, 7 - 1e4 * easy.y))
    )
    pd.testing.assert_series_equal(scaled.scores_, plain.scores_)
    assert set(plain.selected_) == set(easy.truth)


@pytest.mark.filterwarnings("error")
def test_overrides_and_a_selector_of_ones_own(easy):
    assert NoisePathAnalysis.recommended(lam=0.5).lam == 0.5
    own = NoisePathAnalysis.recommended(selector=Lasso(0.8), n_replicates=5, random_state=0)
    assert set(own.fit(easy.X, easy.y).selected_) == set(easy.truth)


@pytest.mark.slow
def test_it_beats_the_default_where_signals_are_many():
    methods = {
        "default": NoisePathAnalysis(n_replicates=10, cv=5),
        "recommended": NoisePathAnalysis.recommended(n_replicates=10, cv=5),
    }
    grid = {"design": ["twenty signals"], "delta_obs": [0.25]}
    result = study.run(methods, study.make_suite, grid, n_datasets=8, random_state=0)
    assert result.difference("default")["mean"].item() > 0.05

"""The intervals that the jackknife alone would make too narrow."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from twodss._families.gaussian import Gaussian
from twodss._inference.heldout.scoring import _with_score_limit
from twodss._inference.panel.metrics.numbers import _independent_squares
from twodss._inference.panel.observed import Observed

pytestmark = pytest.mark.filterwarnings("ignore::twodss.TrustWarning")


@pytest.mark.parametrize("selector", ["lasso", "logistic", "cox"])
def test_the_held_out_slope_interval_covers_its_image_on_the_final_scale(
    simulate, small, selector, monkeypatch
):
    X, y = simulate(selector, n=60, p=10, effect=0.5)

    def fit():
        return small(selector, n_replicates=3).fit(X, y).panel()

    panel = fit()
    monkeypatch.setattr("twodss._inference.panel.fitting.with_final_slope", lambda rows, *_: rows)
    estimate, *ends = fit().metrics.loc["calibration slope"]
    ratio = panel.held_out.eta.std() / np.std(panel.decision_function(X))
    ends += [ratio * end for end in ends]
    widened = panel.metrics.loc["calibration slope"].tolist()
    assert abs(ratio - 1) > 1e-3
    assert widened == pytest.approx([estimate, min(ends), max(ends)])


def test_the_upper_limit_of_a_gain_solves_the_score_equation():
    rng = np.random.default_rng(0)
    covariate, feature, error = rng.normal(size=(3, 200))
    y = covariate + feature + error
    added = 0.2 * feature
    gain = (np.mean((y - covariate) ** 2) - np.mean((y - covariate - added) ** 2)) / y.var()
    expected_gain = np.mean(added**2) / y.var()
    margin = 0.03
    limit = brentq(lambda g: (g - gain) ** 2 - margin**2 * g / expected_gain, gain, 1)
    wald = (gain - margin, gain + margin)
    interval = _with_score_limit(wald, Gaussian(y=y), (covariate + added)[None], covariate[None])
    assert interval == pytest.approx((wald[0], limit)) and limit > wald[1]


def test_the_degrees_of_freedom_give_the_variance_of_a_mean_square_in_groups():
    rng = np.random.default_rng(0)
    groups = np.arange(3000) // 3
    shared = rng.normal(size=(500, 1000))[:, groups]
    errors = np.sqrt(0.8) * shared + np.sqrt(0.2) * rng.normal(size=(500, 3000))
    observed = Observed(None, groups, errors[0], None, np.ones(3000), errors[:1], groups)
    df = _independent_squares(errors[0], observed)
    assert df == pytest.approx(3000 / (1 + 2 * 0.8**2), rel=0.05)
    assert np.mean(errors**2, axis=1).var() == pytest.approx(2 / df, rel=0.2)


def test_errors_of_one_size_still_leave_the_rmse_uncertain(simulate, small):
    X, y = simulate(n=60, p=10)
    panel = small(n_replicates=3).fit(X[:40], y[:40]).panel()
    y_new = panel.predict(X[40:]) + np.resize([-1.0, 1.0], 20)
    row = panel.validate(X[40:], y_new).metrics.loc["root mean squared error"]
    margin = stats.t.ppf(0.975, 19) / np.sqrt(2 * 20)
    assert row.tolist() == pytest.approx([1, np.exp(-margin), np.exp(margin)])

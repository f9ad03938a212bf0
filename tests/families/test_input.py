"""Outcomes, weights and offsets as users give them, rightly and wrongly."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import linear_model
from sklearn.pipeline import make_pipeline

from twodss import NoisePathAnalysis, StabilitySelection, selectors

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 8))).add_prefix("x")
TIME, EVENT = RNG.exponential(np.exp(-2 * X["x0"])), RNG.random(60) < 0.7
SURVIVAL = pd.DataFrame({"time": TIME, "event": EVENT})
NUMBERS, COUNTS = X["x0"] + RNG.normal(size=60), RNG.poisson(np.exp(X["x0"]))
CLASSES, WEIGHTS = np.array(list("abc"))[NUMBERS.rank().astype(int) // 21], RNG.uniform(1, 3, 60)
ROW = np.arange(60)


def fit(selector, y, X=X, **by_row):
    options = {"lam": 0.1} if isinstance(selector, str) else {}
    analysis = NoisePathAnalysis(selector, n_replicates=2, random_state=0, **options)
    return analysis.fit(X, y, **by_row)


FORMS = {
    "scikit-survival": np.rec.fromarrays([EVENT, TIME], names="status,days"),
    "time first": np.rec.fromarrays([TIME, EVENT], names="days,status"),
    "named fields": np.rec.fromarrays([TIME, EVENT * 1], names="time,event"),
    "numbers": SURVIVAL.astype(float).assign(other=1),
    "nullable": SURVIVAL.convert_dtypes(),
    "words": SURVIVAL.assign(event=np.where(EVENT, "TRUE", "false")),
    "cBioPortal": SURVIVAL.assign(event=np.where(EVENT, "1:DECEASED", "0:LIVING")),
    "categories": SURVIVAL.assign(event=pd.Categorical(EVENT * 1)),
    "durations": SURVIVAL.assign(time=pd.to_timedelta(TIME, "D")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_survival_y(form):
    expected = selectors.Cox().coef(X, SURVIVAL, 0.05)
    assert expected[0] > 1
    np.testing.assert_allclose(selectors.Cox().coef(X, FORMS[form], 0.05), expected)


ERRORS = {
    "no events": ("cox", SURVIVAL.assign(event=0), {}),
    "only 2 events": ("cox", SURVIVAL.assign(event=ROW < 2), {}),
    "only 0 events": ("cox", SURVIVAL, {"sample_weight": ~EVENT}),
    "1 negative time, in rows '3'": ("cox", SURVIVAL.assign(time=np.where(ROW == 3, -1, TIME)), {}),
    "infinite time": ("cox", SURVIVAL.assign(time=np.where(EVENT, TIME, np.inf)), {}),
    "y's time has 1 missing": ("cox", SURVIVAL.assign(time=np.where(ROW, TIME, np.nan)), {}),
    "y's event has 1 missing": ("cox", SURVIVAL.assign(event=np.where(ROW, EVENT, np.nan)), {}),
    "subtracting the date": ("cox", SURVIVAL.assign(time=pd.date_range("2020", periods=60)), {}),
    "Every time in y is 5": ("cox", SURVIVAL.assign(time=5), {}),
    "R's coding that is status == 2": ("cox", SURVIVAL.assign(event=EVENT + 1), {}),
    "Which of them is the event": ("cox", SURVIVAL.assign(event=np.where(EVENT, "d", "a")), {}),
    "y is one column.*'lasso'": ("cox", TIME, {}),
    "no named columns": ("cox", SURVIVAL.to_numpy(), {}),
    "has the columns 'days'": ("cox", SURVIVAL.rename(columns={"time": "days"}), {}),
    "indexes of X and y": ("cox", SURVIVAL[::-1], {}),
    "No event has another sample at risk": ("cox", SURVIVAL, {"strata": ROW}),
    "survival.*selector='cox'": ("lasso", SURVIVAL, {}),
    "selector='cox'": ("logistic", FORMS["scikit-survival"], {}),
    "For those use selector='cox'": ("poisson", SURVIVAL, {}),
    "Counts cannot be negative.*'lasso'": ("poisson", NUMBERS, {}),
    "only 2 counts above zero": ("poisson", (ROW < 2) * 4, {}),
    "text.*selector='multinomial'": ("poisson", CLASSES, {}),
    "several classes use selector='multinomial'": ("lasso", CLASSES, {}),
    "needs two classes.*selector='multinomial'": ("logistic", CLASSES, {}),
    "too many for classes.*'lasso'": ("multinomial", NUMBERS, {}),
    "Class 'z' of y has only 2 rows": ("multinomial", np.where(ROW < 2, "z", CLASSES), {}),
    "Class 'a' of y has only 0 rows": ("multinomial", CLASSES, {"sample_weight": CLASSES != "a"}),
    "no meaning for several classes": ("multinomial", CLASSES, {"offset": NUMBERS}),
    "1 negative weight, in rows '0'": ("lasso", NUMBERS, {"sample_weight": ROW - 1}),
    "zero in all but 0 rows": ("lasso", NUMBERS, {"sample_weight": ROW * 0}),
    "sample_weight has 59 values": ("lasso", NUMBERS, {"sample_weight": WEIGHTS[1:]}),
    "sample_weight must hold numbers": ("lasso", NUMBERS, {"sample_weight": CLASSES}),
    "y is constant": ("lasso", np.maximum(ROW, 9), {"sample_weight": ROW < 9}),
    "logarithm of 0": ("poisson", COUNTS, {"offset": np.where(ROW, 0, -np.inf)}),
    "takes no sample_weight": (lambda X, y: X[0] > 0, NUMBERS, {"sample_weight": WEIGHTS}),
    "takes no offset": (linear_model.PoissonRegressor(), COUNTS, {"offset": NUMBERS}),
}


@pytest.mark.parametrize("message", ERRORS)
def test_errors(message):
    selector, y, by_row = ERRORS[message]
    with pytest.raises(ValueError, match=message):
        fit(selector, y, **by_row)


WARNINGS = {
    "values 1, 2, 3.*'multinomial'": ("lasso", ROW % 3 + 1, {}),
    "categorical.*'multinomial'": ("enet", pd.Series(ROW % 3 * 10, dtype="category"), {}),
    "fractions": ("poisson", COUNTS / 7, {}),
    "looks like an exposure": ("poisson", COUNTS, {"offset": ROW + 1}),
    "only 6 events": ("cox", SURVIVAL.assign(event=ROW < 6), {}),
    "strata separate the events": ("cox", SURVIVAL, {"strata": EVENT}),
    r"equals y, up to units \('t'\)": ("cox", SURVIVAL, {"X": X.assign(t=TIME * 12)}),
    r"equals y, up to units \('s'\)": ("cox", SURVIVAL, {"X": X.assign(s=EVENT + 1)}),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_warnings(message):
    selector, y, by_row = WARNINGS[message]
    with pytest.warns(UserWarning, match=message):
        fit(selector, y, **by_row)


@pytest.mark.filterwarnings("ignore::twodss.TrustWarning")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [ROW % 2, ROW % 3 * 2.5, COUNTS, NUMBERS])
def test_other_numbers_are_not_taken_for_class_codes(y):
    assert fit("lasso", y).selected_


def test_only_the_ratios_of_weights_matter():
    plain, weighted = fit("cox", SURVIVAL), fit("cox", SURVIVAL, sample_weight=WEIGHTS)
    assert not plain.scores_.equals(weighted.scores_)
    for scale in (1e-300, 1e300):
        assert fit("cox", SURVIVAL, sample_weight=WEIGHTS * scale).scores_.equals(weighted.scores_)
    assert fit("cox", SURVIVAL, sample_weight=np.full(60, 2)).scores_.equals(plain.scores_)


def test_subsamples_balance_events_and_keep_their_rows_together():
    seen = []

    def spy(X, y, sample_weight, offset):
        seen.append((y, sample_weight, offset.astype(int)))
        return X[0] > 0

    rare = SURVIVAL.assign(event=ROW % 6 == 0)
    StabilitySelection(spy, n_replicates=20).fit(X, rare, sample_weight=WEIGHTS, offset=ROW)
    assert len(seen) == 20
    for y, weights, rows in seen:
        assert y.dtype.names == ("event", "time")
        assert y["event"].sum() == 5
        np.testing.assert_array_equal(y["time"], TIME[rows])
        np.testing.assert_allclose(weights, WEIGHTS[rows] / WEIGHTS[rows].mean())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("selector", "y"),
    [("cox", SURVIVAL.assign(event=ROW < 4)), ("multinomial", np.where(ROW < 3, "z", CLASSES))],
)
def test_fewer_events_or_members_than_folds(selector, y):
    curve = NoisePathAnalysis(selector, n_replicates=1, random_state=0).fit(X, y).cv_
    assert np.isfinite(curve.to_frame()).all(axis=None)


def test_folds_without_events_are_refused():
    splits = [(ROW[EVENT], ROW[~EVENT]), (ROW[~EVENT], ROW[EVENT])]
    with pytest.raises(ValueError, match="at least two folds that have an event"):
        NoisePathAnalysis("cox", cv=splits).fit(X, SURVIVAL)


@pytest.mark.parametrize("covariates", [None, ["x1"]])
def test_weights_reach_a_scikit_learn_selector(covariates):
    lasso = linear_model.Lasso(0.1, tol=1e-12)
    options = {"n_replicates": 3, "random_state": 0, "covariates": covariates}
    expected = NoisePathAnalysis(lam=0.1, **options).fit(X, NUMBERS, sample_weight=WEIGHTS**3)
    for selector in (lasso, make_pipeline(lasso)):
        found = NoisePathAnalysis(selector, **options).fit(X, NUMBERS, sample_weight=WEIGHTS**3)
        assert found.frequencies_.equals(expected.frequencies_)


def test_a_pipeline_routes_weights_and_offsets():
    by_row = {"sample_weight": WEIGHTS, "offset": X["x1"]}
    expected = fit("poisson", COUNTS, **by_row)
    assert not expected.scores_.equals(fit("poisson", COUNTS, offset=X["x1"]).scores_)
    with sklearn.config_context(enable_metadata_routing=True):
        analysis = sklearn.clone(expected).set_fit_request(sample_weight=True, offset=True)
        model = linear_model.PoissonRegressor().set_fit_request(sample_weight=True)
        pipeline = make_pipeline(analysis, model).fit(X, COUNTS, **by_row)
    assert pipeline[0].scores_.equals(expected.scores_)


def test_scikit_survivals_path_serves_as_a_selector():
    from sksurv.linear_model import CoxnetSurvivalAnalysis

    theirs = CoxnetSurvivalAnalysis(l1_ratio=1, alphas=[0.4, 0.2, 0.1], tol=1e-14)
    assert fit(theirs, SURVIVAL).frequencies_.equals(fit("cox", SURVIVAL).frequencies_)

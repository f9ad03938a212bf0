"""However new samples arrive, they get the predictions of the first cohort's route or a message."""

import io
import json
import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twodss
from twodss import DataWarning, NoisePathAnalysis
from twodss.noise import Measured
from twodss.preprocessing import clean

N_FIRST = 60
N_NEW = 12
FEATURES = [f"g{j}" for j in range(10)]
COVARIATES = ["age", "stage"]
RECIPES = {
    "none": {},
    "log2": {"log2": 1},
    "log_cpm": {"log_cpm": True},
    "clr": {"clr": 1e-4},
    "half-minimum": {"zeros_missing": True, "impute": "half-minimum", "log2": True},
}
LOGARITHMS = list(RECIPES)[1:]
recipes = st.sampled_from(list(RECIPES))
some_rows = st.lists(st.integers(0, N_NEW - 1), min_size=1, max_size=N_NEW, unique=True)


def by_hand(recipe, first, new):
    """The new samples' features, prepared from the definitions."""
    shares = new.div(new.sum(axis=1), axis=0)
    if recipe == "log2":
        return np.log2(new + 1)
    if recipe == "log_cpm":
        prior = 2 / first.sum(axis=1).mean()
        return np.log2(1e6 * (shares + prior) / (1 + 2 * prior))
    if recipe == "clr":
        logs = np.log(shares.replace(0, 1e-4))
        return logs.sub(logs.mean(axis=1), axis=0)
    if recipe == "half-minimum":
        return np.log2(new[new > 0].fillna(first[first > 0].min() / 2))
    return new


class Study(NamedTuple):
    analysis: NoisePathAnalysis
    panel: object
    X: pd.DataFrame
    raw: pd.DataFrame
    prepared: pd.DataFrame
    y: pd.Series
    expected: pd.Series


def fit(X, y, **settings):
    quick = {"lam": 0.05, "deltas": [0.3], "n_replicates": 4, "n_features_to_select": 2}
    with warnings.catch_warnings(action="ignore"):
        return NoisePathAnalysis(**quick | settings, random_state=0, progress=False).fit(X, y)


@cache
def study(recipe, impute=None):
    rng = np.random.default_rng(0)
    n = N_FIRST + N_NEW
    logs = pd.DataFrame(rng.normal(7, 1, (n, 10)), [f"s{i}" for i in range(n)], FEATURES)
    counts = (2**logs).round()
    counts.iloc[[5, N_FIRST + 3], [0, 7]] = 0
    table = counts.assign(age=rng.uniform(30, 70, n), stage=np.resize(["1", "2", "3"], n))
    y = logs["g0"] - logs["g1"] + table["age"] / 20 + (table["stage"] == "2")
    X, _ = clean(table[:N_FIRST], y[:N_FIRST], covariates=COVARIATES, **RECIPES[recipe], tell=None)
    analysis = fit(X, y[:N_FIRST], covariates=COVARIATES, impute=impute)
    panel = analysis.panel(size=2)
    assert set(panel.features) == {"g0", "g1"}

    raw = table[N_FIRST:]
    prepared = by_hand(recipe, counts[:N_FIRST], raw[FEATURES]).join(raw[COVARIATES])
    expected = panel.model.intercepts[0]
    for term in panel.model.terms:
        column = prepared[term.column]
        expected += term.coefficients[0] * (column if term.level is None else column == term.level)
    return Study(analysis, panel, X, raw, prepared, y[N_FIRST:], expected)


def outcome_of(call):
    """The call's result, or None if it is refused; and everything that it says."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = call()
        except ValueError as error:
            return None, str(error)
    return result, " ".join(str(warning.message) for warning in caught)


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()), index_col=0)


def through_parquet(frame):
    return pd.read_parquet(io.BytesIO(frame.to_parquet()))


FORMS = {
    "frame": lambda frame: frame,
    "csv": through_csv,
    "parquet": through_parquet,
    "turned twice": lambda frame: frame.T.T,
    "text": lambda frame: frame.astype(str),
    "nullable": lambda frame: frame.convert_dtypes(),
    "categories": lambda frame: frame.astype("category"),
    "other columns": lambda frame: frame.assign(remark="fasting", other=np.nan),
    "repeated ids": lambda frame: frame.set_axis(["same"] * len(frame)),
}
forms = st.sampled_from(list(FORMS))


@given(recipes, some_rows, st.permutations(FEATURES + COVARIATES), forms)
def test_raw_samples_in_any_order_and_form_get_the_same_predictions(recipe, rows, columns, form):
    _, panel, _, raw, _, _, expected = study(recipe)
    predicted, said = outcome_of(lambda: panel.predict(FORMS[form](raw.iloc[rows][columns])))
    np.testing.assert_allclose(predicted, expected.iloc[rows])
    assert "prepared" not in said


@given(recipes, some_rows, st.sets(st.sampled_from(FEATURES + COVARIATES)), st.booleans())
def test_any_subset_raw_or_prepared_gets_the_same_predictions_or_a_message(
    recipe, rows, left_out, is_prepared
):
    _, panel, _, raw, prepared, _, expected = study(recipe)
    left_out -= {"g1", *COVARIATES}
    new = (prepared if is_prepared else raw).iloc[rows].drop(columns=list(left_out))
    predicted, said = outcome_of(lambda: panel.predict(new))
    if "g0" in left_out:
        assert predicted is None and "'g0'" in said
    elif predicted is None or not np.allclose(predicted, expected.iloc[rows]):
        assert "prepared" in said


@pytest.mark.parametrize("recipe", LOGARITHMS)
def test_prepared_values_are_recognised_down_to_one_sample(recipe):
    _, panel, X, _, prepared, _, expected = study(recipe)
    for new in (prepared, prepared[:1], prepared.iloc[0], prepared.iloc[0].to_dict()):
        with pytest.warns(DataWarning, match="look prepared already, so they were used as they"):
            predicted = panel.predict(new)
        np.testing.assert_allclose(predicted, expected[: len(predicted)])
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(panel.predict(prepared, prepared=True), expected)
        assert panel.predict(X.iloc[0]) == pytest.approx(panel.predict(through_parquet(X))[0])


def test_a_logarithm_taken_by_hand_after_other_steps_is_not_taken_again():
    _, panel, _, raw, _, y, expected = study("half-minimum")
    new, _ = clean(raw[:3], y[:3], covariates=COVARIATES, zeros_missing=True, tell=None)
    new[FEATURES] = np.log2(new[FEATURES])
    with pytest.warns(DataWarning, match="look prepared already"):
        np.testing.assert_allclose(panel.predict(new), expected[:3])


@pytest.mark.parametrize(
    ("recipe", "steps", "message"),
    [
        ("clr", {"clr": 1e-8}, "another proportion in place of 0"),
        ("log_cpm", {"log_cpm": True}, "another prior count"),
        ("half-minimum", RECIPES["half-minimum"], "other imputed values"),
        ("log2", {"log2": 2}, "prepared in one way"),
        ("log2", {"clr": True}, "prepared in one way"),
    ],
)
def test_steps_are_compared_by_their_content(recipe, steps, message):
    _, panel, _, raw, _, y, _ = study(recipe)
    new, _ = clean(raw, y, covariates=COVARIATES, **steps, tell=None)
    assert message in outcome_of(lambda: panel.predict(new))[1]


DAMAGE = {
    "missing values in 'g0'": ("g0", np.nan),
    "text instead of a number in 'g1'": ("g1", "<LOD"),
    "an infinite value in 'g0'": ("g0", np.inf),
    "no logarithm of the value in 'g1'": ("g1", -3.0),
    "the covariate 'age' is missing": ("age", np.nan),
    "has the level '9'": ("stage", "9"),
}


@given(
    st.sampled_from(["log2", "log_cpm", "clr"]),
    st.dictionaries(st.integers(0, N_NEW - 1), st.sampled_from(list(DAMAGE)), max_size=3),
)
def test_every_sample_goes_out_with_a_prediction_or_a_reason(recipe, damaged):
    _, panel, _, raw, _, _, expected = study(recipe)
    new = raw.astype(object)
    for row, reason in damaged.items():
        column, value = DAMAGE[reason]
        new.loc[new.index[row], column] = value
    predicted, said = outcome_of(lambda: panel.predict(new))
    np.testing.assert_allclose(predicted, expected.mask(np.isin(range(N_NEW), list(damaged))))
    for row, reason in damaged.items():
        assert repr(new.index[row]) in said and reason in said


def test_validation_scores_the_samples_that_have_a_prediction():
    _, panel, _, raw, _, y, expected = study("log_cpm")
    new = raw.copy()
    new.loc["s60", FEATURES] = 0
    with pytest.warns(DataWarning, match="'s60': every count or proportion is 0"):
        cohort = panel.validate(new, y)
    residuals = (y - expected)[1:]
    assert cohort.score == pytest.approx(1 - (residuals**2).mean() / y[1:].var(ddof=0))


def test_imputed_columns_and_other_units_are_named():
    analysis, panel, _, raw, prepared, _, _ = study("log2", "median")
    for call in (panel.predict, analysis.transform):
        new = raw if call == panel.predict else prepared
        with pytest.warns(DataWarning, match="no value at all in 'g0'"):
            call(new.assign(g0=np.nan))
    with pytest.warns(DataWarning, match="covariate 'age' is on a different scale"):
        panel.predict(raw.assign(age=12 * raw["age"]))


@given(recipes, some_rows, st.booleans(), st.booleans())
def test_transform_gives_the_prepared_values(recipe, rows, is_prepared, is_told):
    analysis, _, _, raw, prepared, _, _ = study(recipe)
    new = (prepared if is_prepared else raw).iloc[rows]
    told = {"prepared": is_prepared} if is_told else {}
    kept, said = outcome_of(lambda: analysis.transform(new, **told))
    expected = prepared.iloc[rows]
    np.testing.assert_allclose(kept[:, :3].astype(float), expected[["g0", "g1", "age"]])
    assert list(kept[:, 3]) == list(expected["stage"])
    assert ("look raw" in said) == (recipe != "none" and not is_prepared and not is_told)


def test_transform_keeps_the_type_of_values_that_need_nothing():
    X = study("log2").X[FEATURES]
    analysis = fit(X, X["g0"] - X["g1"])
    assert analysis.transform(X.astype("float32")).dtype == np.float32


def test_a_saved_panel_and_an_archive_without_data_keep_the_scales(tmp_path):
    analysis, panel, X, raw, prepared, _, expected = study("log2")
    panel.save(tmp_path / "panel.json")
    scales = json.loads((tmp_path / "panel.json").read_text("utf-8"))["preparation"]["scales"]
    assert scales["g5"] == pytest.approx([X["g5"].mean(), X["g5"].std(ddof=0)])
    with pytest.warns(DataWarning, match="look prepared"):
        predicted = twodss.load(tmp_path / "panel.json").predict(prepared[:1])
    assert predicted == pytest.approx(expected.iloc[0])

    analysis.save(tmp_path / "a", include_data=False)
    with pytest.warns(DataWarning, match="look raw"):
        kept = twodss.load(tmp_path / "a").transform(raw)
    np.testing.assert_allclose(kept[:, 0].astype(float), prepared["g0"])


def test_quality_controls_are_prepared_once():
    _, _, X, raw, prepared, _, _ = study("log2")
    from_raw = Measured(raw[FEATURES], like=X[FEATURES])
    with pytest.warns(DataWarning, match="look prepared already.*omit like="):
        from_prepared = Measured(prepared[FEATURES], like=X[FEATURES])
    pd.testing.assert_frame_equal(from_prepared.table, from_raw.table)


def test_columns_named_by_numbers_are_matched_by_name():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 4)), columns=[3, 1, 0, 2])
    analysis = fit(X, 2 * X[3] - X[0])
    panel = analysis.panel(size=2)
    for new in (X[[2, 3, 0, 1]], X.sort_index(axis=1), through_csv(X)):
        with warnings.catch_warnings(action="ignore"):
            np.testing.assert_allclose(panel.predict(new), panel.predict(X))
            np.testing.assert_allclose(analysis.transform(new), X[[3, 0]])
    with pytest.warns(DataWarning, match="matched by position"):
        fit(X.to_numpy(), 2 * X[3].to_numpy()).transform(X)


def test_the_code_for_a_missing_value_follows_from_read_table(tmp_path):
    _, _, X, raw, _, _, _ = study("none")
    X[FEATURES].assign(y=X["g0"] - X["g1"]).to_csv(tmp_path / "first.csv")
    first, y = twodss.read_table(tmp_path / "first.csv", "y", na_values="-999")
    panel = fit(first, y, impute="median").panel(size=2)
    new = raw[FEATURES].copy()
    new.loc["s60", "g0"] = -999
    with pytest.warns(DataWarning, match="Read -999 as missing in 'g0'"):
        predicted = panel.predict(new)
    np.testing.assert_allclose(predicted, panel.predict(new.replace(-999, X["g0"].median())))


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda X: X.rename(columns={"g0": "albumin"}), {}, "does not cover 'albumin'"),
        (lambda X: X.mask(X < 5), {"impute": "half-minimum"}, "Half of a logarithm"),
    ],
)
def test_fit_warns_of_a_record_that_does_not_suit_it(change, settings, message):
    X = study("log2").X[FEATURES]
    assert message in " ".join(map(str, fit(change(X), X["g1"], **settings).notes_))

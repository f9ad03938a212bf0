import json
import math
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.metrics import r2_score, roc_auc_score
from sksurv.metrics import concordance_index_censored

import twodss
from twodss._cli import main
from twodss._inference.heldout import holdout

pytestmark = pytest.mark.filterwarnings("ignore::twodss.TrustWarning")


@pytest.fixture
def study(simulate, small, selector):
    """A panel from 90 samples with gaps and covariates, and 200 new ones."""
    X, y = simulate(selector, n=290)
    X = (10 + 3 * X).assign(site=np.resize(["u", "v", "w"], 290))
    X.iloc[::11, 0] = np.nan
    analysis = small(selector, covariates=["site", "x9"], impute="median").fit(X[:90], y[:90])
    return analysis.panel(), X[90:], y[90:]


@pytest.fixture
def plain(simulate, small):
    X, y = simulate(n=150)
    return small().fit(X[:90], y[:90]), X[90:], y[90:]


def from_the_file(path, X):
    """The linear predictors, by the format's description alone."""
    saved = json.loads(path.read_text("utf-8"))
    eta = np.tile(saved["intercepts"], (len(X), 1))
    for term in saved["features"] + saved["covariates"]:
        values = X[term["column"]]
        values = (
            values.fillna(term["fill"] or 0) if term["level"] is None else values == term["level"]
        )
        eta += np.outer(values, term["coefficients"])
    return eta


def test_predictions_follow_from_the_saved_file(study, selector, tmp_path):
    panel, X, _ = study
    panel.save(tmp_path / "panel.json")
    eta = from_the_file(tmp_path / "panel.json", X)
    loaded = twodss.load(tmp_path / "panel.json")
    own = X[["x9", *panel.features[::-1], "site"]]
    np.testing.assert_allclose(loaded.decision_function(own), eta.squeeze())
    assert repr(loaded) == repr(panel) and "mouse" not in (tmp_path / "panel.json").read_text(
        "utf-8"
    )
    if selector in ("logistic", "multinomial"):
        odds = eta if selector == "multinomial" else np.column_stack([0 * eta, eta])
        np.testing.assert_allclose(loaded.predict_proba(own), softmax(odds, axis=1))
        np.testing.assert_array_equal(loaded.predict(own), panel.classes_[odds.argmax(axis=1)])
    else:
        expected = np.exp(eta[:, 0]) if selector == "poisson" else eta[:, 0]
        np.testing.assert_allclose(loaded.predict(own), expected)


def test_it_finds_the_truth_and_its_score_foretells_new_samples(study, selector):
    panel, X, y = study
    cohort = panel.validate(X, y)
    assert set(panel.features[:2]) == {"up", "down"} and panel.predicts
    assert panel.interval[0] < cohort.interval[1] and cohort.interval[0] < panel.interval[1]
    assert cohort.interval[0] < cohort.score < cohort.interval[1]
    assert list(cohort.predictions.index) == list(X.index) and len(panel.predictions) == 90
    eta = panel.decision_function(X)
    if selector == "lasso":
        assert cohort.score == pytest.approx(r2_score(y, eta))
        assert panel.score == pytest.approx(r2_score(*panel.predictions.to_numpy().T))
    elif selector == "logistic":
        assert cohort.score == pytest.approx(roc_auc_score(y == "sick", eta))
    elif selector == "cox":
        expected = concordance_index_censored(y["event"], y["time"], eta)[0]
        assert cohort.score == pytest.approx(expected)
    for draw in (panel.plot, panel.plot_predictions, cohort.plot):
        assert draw().lines
    plt.close("all")


def test_the_formula_gives_the_linear_predictor(study):
    panel, X, _ = study
    sample = X.dropna().iloc[:1]
    columns = [*panel.features, "x9", "site"]
    cells = {f"{chr(65 + i)}7": sample[name].iloc[0] for i, name in enumerate(columns)}
    cells["EXACT"] = str.__eq__
    values = [eval(line[1:], cells) for line in panel.formula(row=7).splitlines()]
    np.testing.assert_allclose(values, np.ravel(panel.decision_function(sample)), atol=1e-5)


def test_a_multinomial_formula_for_two_classes_is_not_called_log_odds(simulate, small):
    X, y = simulate("logistic")
    panel = small("multinomial").fit(X, y).panel(size=2)
    odds = np.exp(panel.model.intercepts)
    at_zero = panel.predict_proba(X[:1] * 0)[0]
    np.testing.assert_allclose(at_zero, odds / odds.sum())
    assert "probability is in proportion to EXP(that)" in " ".join(str(panel).split())


def test_probabilities_are_calibrated(simulate, small):
    X, y = simulate("logistic", n=4300, effect=0.5)
    panel = small("logistic", positive="healthy").fit(X[:300], y[:300]).panel()
    probability = pd.Series(panel.predict_proba(X[300:])[:, 1])
    thirds = pd.DataFrame({"p": probability, "y": (y[300:] == "healthy").to_numpy()})
    means = thirds.groupby(pd.qcut(probability, 3), observed=True).mean()
    np.testing.assert_allclose(means["p"], means["y"], atol=0.08)


@pytest.mark.slow
def test_noise_scores_at_chance_and_says_so(simulate, small):
    panels = [
        small("logistic").fit(*simulate("logistic", 60, 100, 0, seed)).panel() for seed in range(15)
    ]
    scores = np.array([panel.score for panel in panels])
    assert abs(scores.mean() - 0.5) < 3 * scores.std() / math.sqrt(15)
    assert sum(repr(panel).startswith("No evidence") for panel in panels) >= 12


def test_a_sample_has_no_say_in_its_own_held_out_prediction(simulate, small):
    X, y = simulate()
    before = small().fit(X, y).panel().predictions["predicted"]
    after = small().fit(X, y + 30 * (y.index == "mouse4")).panel().predictions["predicted"]
    assert after["mouse4"] == before["mouse4"] and (after != before).mean() == 0.8


def test_validate_and_the_panel_share_their_folds(plain, monkeypatch):
    analysis = plain[0].extend(30)
    runs = []
    original = holdout.on_training_rows
    monkeypatch.setattr(holdout, "on_training_rows", lambda *a: runs.append(a) or original(*a))
    first = analysis.panel(), analysis.validate()
    assert len(runs) == 5
    fresh = twodss.NoisePathAnalysis(**analysis.get_params()).fit(
        *[
            pd.DataFrame(analysis._result_().data.X, columns=analysis.feature_names_in_),
            analysis._result_().data.y,
        ]
    )
    assert (fresh.validate().score, fresh.panel().score) == (first[1].score, first[0].score)


def test_the_size_can_be_given(plain):
    analysis = plain[0]
    assert analysis.panel(size=7).features[:2] == analysis.selected_
    assert len(analysis.panel_.features) == 7 and analysis.panel_.score == analysis.panel_.curve[7]
    assert len(analysis.panel(max_size=1).features) == 1
    with pytest.raises(ValueError, match="Only 30 features"):
        analysis.panel(size=31)


def test_bad_new_samples_are_named(plain):
    analysis, X, y = plain
    panel = analysis.panel()
    np.testing.assert_allclose(panel.predict(X.to_numpy()), panel.predict(X))
    assert panel.predict(X.iloc[0]) == pytest.approx(panel.predict(X)[0])
    for bad, message in [
        (X.rename(columns={"up": "Up"}), "lack 1 column: 'up'. Did you mean 'Up'"),
        (X.assign(up=np.nan), "missing values in 'up'"),
        (X.assign(up="high"), "text"),
        (X.to_numpy()[:, :2], "all 30 columns"),
    ]:
        with pytest.raises(ValueError, match=message):
            panel.predict(bad)
    with pytest.raises(ValueError, match="Only classes"):
        panel.predict_proba(X)
    with pytest.raises(ValueError, match="indexes of X and y disagree"):
        panel.validate(X, y[::-1])


def test_another_scale_draws_a_warning_and_rescaling_undoes_it(plain):
    analysis, X, _ = plain
    panel = analysis.panel()
    with pytest.warns(twodss.DataWarning, match="different scale.*rescale=True"):
        panel.predict(50 + 20 * X)
    rescaled = panel.predict(50 + 20 * X, rescale=True)
    np.testing.assert_allclose(rescaled, panel.predict(X, rescale=True))
    assert np.corrcoef(rescaled, panel.predict(X))[0, 1] > 0.99


def test_an_offset_and_batches(simulate, small):
    X, y = simulate("poisson", n=300)
    offset = np.log(np.resize([1, 10], 300))
    counts = np.random.default_rng(0).poisson(np.exp(1 + (X["up"] - X["down"]) / 2 + offset))
    analysis = small("poisson").fit(X, counts, strata=np.arange(300) // 100, offset=offset)
    panel = analysis.panel()
    assert panel.predict(X, offset=offset).sum() == pytest.approx(counts.sum(), rel=0.1)
    with pytest.warns(twodss.DataWarning, match="offset of 0"):
        panel.predict(X)
    with pytest.raises(ValueError, match="offset"):
        panel.validate(X, y)


@pytest.mark.parametrize("include_data", [True, False])
def test_an_archive_keeps_the_panel(plain, tmp_path, include_data):
    analysis, X, _ = plain
    panel = analysis.panel()
    analysis.save(tmp_path / "a", include_data=include_data)
    loaded = twodss.load(tmp_path / "a")
    np.testing.assert_array_equal(loaded.panel_.predict(X), panel.predict(X))
    assert loaded.panel().score == panel.score and "panel_" in dir(loaded)
    assert (loaded.panel_.held_out is not None) == include_data


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "Upgrade twodss"),
        ('"intercepts"', '"x"', "lacks the entry 'intercepts'"),
        ('"binary"', '"classes"', "do not fit together"),
        ("twodss panel", "other", "not a twodss panel"),
        ('"outcome"', "outcome", "is damaged"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    text = (Path(__file__).parents[1] / "archive/version3/panel.json").read_text("utf-8")
    (tmp_path / "panel.json").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=f"panel.json .*{message}"):
        twodss.load(tmp_path / "panel.json")


@pytest.mark.parametrize("step", ["log2", "log_cpm", "clr"])
def test_from_raw_files_the_command_predicts_as_python_does(
    simulate, tmp_path, monkeypatch, capsys, step
):
    monkeypatch.chdir(tmp_path)
    X, y = simulate("logistic", n=150)
    table = (2 ** (X + 8)).round().assign(state=y.replace("sick", "=sick")).rename_axis("id")
    table[:90].to_csv("first.csv")
    table[90:].to_csv("second.csv")
    table[90:].iloc[:, -2::-1].to_excel("new.xlsx")
    line = "run first.csv --target state --selector logistic --lam 0.08 --replicates 5 --seed 0"
    line += (
        f" --{step.replace('_', '-')} --positive =sick --validate-on second.csv --out panel.json"
    )
    assert main(line.split()) == main(["predict", "panel.json", "new.xlsx", "--out", "p.csv"]) == 0

    X, y = twodss.preprocessing.clean(*twodss.read_table("first.csv", "state"), **{step: True})
    options = {"lam": 0.08, "n_replicates": 5, "random_state": 0, "positive": "=sick"}
    panel = twodss.NoisePathAnalysis("logistic", **options).fit(X, y).panel()
    raw, y2 = twodss.read_table("second.csv", "state")
    written = pd.read_csv("p.csv")
    np.testing.assert_allclose(written["probability of =sick"], panel.predict_proba(raw)[:, 1])
    assert set(written["predicted"]) == {"'=sick", "healthy"} and list(written["id"]) == list(
        raw.index
    )
    assert re.search(
        f"another cohort: AUC = {panel.validate(raw, y2).score:.2f}", capsys.readouterr().out
    )
    if step != "log2":
        with pytest.raises(ValueError, match="whole row is needed"):
            panel.predict(raw[panel.features])


def test_numbered_columns_can_be_subset_and_one_row_needs_no_table(simulate, small):
    X, y = simulate()
    numbered = pd.DataFrame(X.to_numpy())
    panel = small().fit(numbered, y.to_numpy()).panel(size=2)
    np.testing.assert_allclose(panel.predict(numbered[[1, 0]]), panel.predict(numbered))
    np.testing.assert_allclose(panel.predict(X.to_numpy()[3]), panel.predict(numbered)[3:4])
    assert panel.formula() in repr(panel).splitlines()
    assert "shift in level" in repr(panel.validate(numbered, y.to_numpy() + 10))


def test_a_second_cohort_can_have_its_own_target_file(simulate, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X, y = simulate("logistic", n=150)
    ids = pd.Index([f"s{i}" for i in range(150)], name="id")
    X = X.set_axis(ids)
    y = y.set_axis(ids).rename("state")
    for name, rows in {"first": slice(90), "second": slice(90, None)}.items():
        X[rows].to_csv(f"{name}.csv")
        y[rows][::-1].to_csv(f"{name}_clinic.csv")
    line = "run first.csv --target-file first_clinic.csv --target state --selector logistic"
    line += " --lam 0.08 --replicates 5 --seed 0 --validation-target-file second_clinic.csv"
    assert main(line.split()) != 0
    assert "Add --validate-on" in capsys.readouterr().err

    assert main([*line.split(), "--validate-on", "second.csv", "--out", "panel.json"]) == 0
    auc = twodss.load("panel.json").validate(X[90:], y[90:]).score
    assert f"60 samples of another cohort: AUC = {auc:.2f}" in capsys.readouterr().out

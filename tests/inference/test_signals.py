import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import twodss
from twodss import NoisePathAnalysis, StabilitySelection

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def quick(*selector, **options):
    defaults = {"lam": 0.1, "n_replicates": 3, "deltas": [0.1, 1], "random_state": 0}
    return NoisePathAnalysis(*selector, **defaults | options)


def planted(n=90, p=60, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    return X, 3 * X.x0 - 2 * X.x1 + rng.normal(size=n), rng


def found(analysis, fdr=0.01):
    return [sorted(members) for members in analysis.signals(fdr).sets]


@pytest.fixture(scope="module")
def copies():
    X, y, rng = planted()
    X.iloc[:, 2:5] = X[["x0"]].to_numpy() * [1, -1, 10] + rng.normal(0, 0.005, (90, 3))
    return X, y, quick(n_replicates=20).fit(X, y)


def test_near_copies_are_one_signal_whatever_their_sign_and_units(copies):
    assert found(copies[2]) == [["x0", "x2", "x3", "x4"], ["x1"]]


def test_the_table_agrees_with_least_squares_and_the_stored_fits(copies):
    X, y, analysis = copies
    signals, path = analysis.signals(0.01), analysis.path_
    table, leads = signals.table, X[signals.leads]
    coef = sm.OLS(y, sm.add_constant(leads)).fit().params[signals.leads] * leads.std(ddof=0)
    np.testing.assert_allclose(table["effect"], coef, rtol=1e-6)
    assert list(table["direction"]) == ["positive" if c > 0 else "negative" for c in coef]
    assert list(table["members"]) == signals.sets
    for i, members in enumerate(signals.sets):
        least = X[members].corr().abs().min(axis=None)
        assert table["least correlation"].iloc[i] == pytest.approx(least)
        places = X.columns.get_indexer(members)
        hits = [[np.isin(places, path.support(m, b)).any() for b in range(20)] for m in range(2)]
        np.testing.assert_allclose(signals.path.frequencies[:, i], np.mean(hits, axis=1))
        assert table["score"].iloc[i] == pytest.approx(np.mean(hits))


@pytest.mark.parametrize("p", [1, 2, 4])
def test_every_feature_can_be_real(p):
    X, _, rng = planted(p=4)
    y = X.iloc[:, :p].sum(axis=1) + rng.normal(size=90)
    assert sorted(quick().fit(X.iloc[:, :p], y).signals().leads) == list(X.columns[:p])


def test_noise_seldom_gives_a_signal_and_says_so():
    answers = []
    for seed in range(10):
        X, _, rng = planted(40, seed=seed)
        answers.append(quick().fit(np.exp(X), rng.lognormal(size=40)).signals())
    empty = [answer for answer in answers if not answer.sets]
    assert len(empty) >= 7  # at a rate of 0.1, fewer has a chance of 1%
    assert repr(empty[0]).startswith("No signal found")
    assert (empty[0].leads, empty[0].table.shape) == ([], (0, 7))
    assert empty[0].plot().get_title().startswith("No signal")
    plt.close()


def test_one_wild_sample_neither_makes_nor_hides_a_signal():
    X, y, _ = planted()
    y[0], X.loc[0, "x9"] = 200, 12
    assert found(quick().fit(X, y)) == [["x0"], ["x1"]]


@pytest.mark.parametrize("role", ["covariate", "strata"])
def test_a_batch_is_no_signal(role):
    X, y, _ = planted()
    batch = np.arange(90) % 3
    X.iloc[:, 10:20] += 3 * (batch == 1)[:, None]
    y += 8 * (batch == 1)
    assert len(found(quick().fit(X, y), 0.2)) > 2
    if role == "strata":
        analysis = quick().fit(X, y, strata=batch)
    else:
        analysis = quick(covariates=["batch"]).fit(X.assign(batch=batch.astype(str)), y)
    assert found(analysis) == [["x0"], ["x1"]]


@pytest.mark.parametrize("own_error", [0, 0.1])
@pytest.mark.slow
def test_repeated_measures_are_not_more_evidence(own_error):
    grouped = plain = 0
    for seed in range(5):
        X, _, rng = planted(20, seed=seed)
        groups = np.repeat(range(20), 5)
        X = X.iloc[groups].to_numpy() + rng.normal(0, 0.1, (100, 60))
        y = rng.normal(size=20)[groups] + rng.normal(0, own_error, 100)
        grouped += bool(found(quick().fit(X, y, groups), 0.1))
        plain += bool(found(quick().fit(X, y), 0.1))
    assert grouped <= 2 < plain


def test_rows_of_no_weight_and_constant_columns_take_no_part():
    X, y, _ = planted()
    y[60:] = 50 * X.x7[60:]
    analysis = quick().fit(X.assign(x5=1.0), y, sample_weight=np.arange(90) < 60)
    assert found(analysis) == [["x0"], ["x1"]]


@pytest.mark.parametrize("selector", ["logistic", "multinomial", "poisson", "cox"])
def test_every_outcome_has_signals_with_directions(selector):
    X, _, rng = planted(200, 30)
    eta = 1.2 * X.x0 - X.x1
    y = {
        "logistic": np.where(2 * eta > rng.logistic(size=200), "ill", "healthy"),
        "multinomial": np.array(list("abc"))[
            np.digitize(2 * eta + rng.logistic(size=200), [-1, 1])
        ],
        "poisson": rng.negative_binomial(2, 2 / (2 + np.exp(1 + eta))),
        "cox": pd.DataFrame(
            {"time": rng.exponential(np.exp(-eta)), "event": rng.random(200) < 0.8}
        ),
    }[selector]
    table = quick(selector).fit(X, y).signals(0.01).table
    words = (
        ["highest in c", "highest in a"] if selector == "multinomial" else ["positive", "negative"]
    )
    assert table["direction"].to_dict() == dict(zip(["x0", "x1"], words, strict=True))


def test_a_few_huge_counts_among_zeros_hide_no_signal():
    X, _, rng = planted(300, 30)
    y = rng.poisson(np.exp(1.5 * X.x0 - 1.5))
    y[np.argsort(X.x0.abs())[:2]] = 60
    assert np.median(y) == 0
    assert found(quick("poisson").fit(X, y)) == [["x0"]]


def test_three_samples_give_no_signal():
    X, y, _ = planted(3)
    assert quick().fit(X, y).signals().sets == []


def test_the_rule_selects_the_leads_in_a_pipeline(copies):
    X, y, analysis = copies
    pipeline = make_pipeline(quick(threshold="signals"), LinearRegression()).fit(X, y)
    assert pipeline[0].selected_ == analysis.signals().leads == analysis.select("signals")
    assert pipeline.score(X, y) > 0.9
    other = StabilitySelection(threshold="signals", n_replicates=4, random_state=0).fit(X, y)
    assert other.selected_ == analysis.signals().leads


@pytest.mark.parametrize("fdr", [0, 1, -0.1, "0.1", None])
def test_a_bad_rate_is_refused(copies, fdr):
    with pytest.raises((ValueError, TypeError), match="fdr"):
        copies[2].signals(fdr)


@pytest.mark.parametrize("include_data", [True, False])
def test_signals_are_saved(copies, tmp_path, include_data):
    before = copies[2].signals()
    copies[2].save(tmp_path / "a.twodss", include_data=include_data)
    loaded = twodss.load(tmp_path / "a.twodss")
    for after in (loaded.signals_, loaded.signals()):
        pd.testing.assert_frame_equal(after.table, before.table)
    assert loaded.select("signals") == before.leads
    if not include_data:
        with pytest.raises(ValueError, match=r"needs the data.*saved answers are in signals_"):
            loaded.signals(0.2)


def test_extending_grows_the_sets_paths():
    X, y, _ = planted()
    analysis = quick().fit(X, y)
    analysis.signals(0.05)
    fresh = quick(n_replicates=7).fit(X, y).signals(0.05)
    pd.testing.assert_frame_equal(analysis.extend(4).signals_.table, fresh.table)


def test_the_direction_names_the_class(tmp_path):
    X, y, _ = planted()
    analysis = quick("logistic").fit(X, pd.Series(np.where(y > 0, "case", "control"), name="group"))
    assert "Negative: high values go with group = case." in repr(analysis.signals()).replace(
        "\n", " "
    )
    analysis.save(tmp_path / "a", include_data=False)
    twodss.load(tmp_path / "a").report(tmp_path / "a.html")
    assert "High x0 goes with group = case" in (tmp_path / "a.html").read_text("utf-8")


def test_a_lead_that_trades_places_with_its_twin_is_no_change():
    X, y, rng = planted()
    X["twin"] = X.x0 + rng.normal(0, 1e-3, 90)
    influence = quick(threshold="signals").fit(X, y).influence(6)
    assert not {"x0", "twin"} & {name for names in influence.lost for name in names}


def test_names_stay_text():
    X, y, _ = planted()
    signals = quick().fit(X, y, labels={"x0": "<b>$a^$"}).signals()
    assert "&lt;b&gt;" in signals._repr_html_()
    ax = signals.plot()
    ax.figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_text().startswith("<b>$a^$ (x0)")
    plt.close()


class TestGroupScores:
    def test_they_are_the_share_of_fits_with_any_member(self, copies):
        analysis = copies[2]
        groups = {"none": [], "one": "x1", "copies": ["x0", "x2", "x3", "x4"], "rest": ["x8", "x1"]}
        scores, fits = analysis.group_scores(groups), analysis.path_
        for name, members in groups.items():
            places = copies[0].columns.get_indexer(np.atleast_1d(members))
            hits = [np.isin(places, fits.support(m, b)).any() for m in (0, 1) for b in range(20)]
            assert scores[name] == np.mean(hits)
        assert scores.is_monotonic_decreasing

    def test_an_annotation_maps_features_to_groups(self, copies):
        genes = pd.Series({"x0": "A", "x2": "A", "x1": "B", "x9": None, "absent": "C"})
        expected = copies[2].group_scores({"A": ["x0", "x2"], "B": ["x1"]})
        pd.testing.assert_series_equal(copies[2].group_scores(genes), expected)

    def test_bad_groups_are_named(self, copies):
        with pytest.raises(ValueError, match="The group 'A' names 'x100'"):
            copies[2].group_scores({"A": ["x100"]})
        with pytest.raises(TypeError, match="dict"):
            copies[2].group_scores(["x0"])


@pytest.mark.slow
def test_the_rats_signal_is_the_same_under_any_seed_and_order_of_columns(rat):
    X, y = rat
    answers = [
        quick(random_state=seed).fit(X.sample(frac=1, axis=1, random_state=seed), y).signals()
        for seed in range(3)
    ]
    sets = [set(answer.sets[0]) for answer in answers]
    assert all(answer.leads == ["1376747_at"] and answer.converged for answer in answers)
    assert len(set.intersection(*sets)) >= 0.7 * len(set.union(*sets))
    assert X[answers[0].sets[0]].corr().abs().min(axis=None) > 0.25


def test_twins_share_their_probability_and_a_miss_is_shown():
    X, y, _ = planted()
    X["twin"] = X.x0
    signals = quick().fit(X, y).signals()
    assert signals.probabilities[["x0", "twin", "x1"]].tolist() == pytest.approx(
        [0.5, 0.5, 1], abs=0.03
    )
    for effect in np.arange(0.2, 0.7, 0.02):  # from nothing to a signal, by way of a near miss
        signals = quick().fit(X, y + effect * X.x7).signals(0.01)
        if "x7" in signals.near_misses.index:
            break
    assert "x7" not in signals.leads and "x7, with a probability of 0." in repr(signals)


def test_chains_that_disagree_draw_a_warning(monkeypatch):
    monkeypatch.setattr("twodss._signals.search._SWEEPS_PER_STRETCH", 5)
    monkeypatch.setattr("twodss._signals.search._MOST_STEPS", 0)
    X, y, rng = planted()
    X[["a", "b", "c"]] = X[["x0"]].to_numpy() + rng.normal(0, 0.2, (90, 3))
    with pytest.warns(ConvergenceWarning, match="chains disagree"):
        assert not quick().fit(X.drop(columns="x0"), y).signals().converged

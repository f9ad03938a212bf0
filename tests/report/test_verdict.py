"""The sentences that lead the report and the terminal."""

import base64
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss._cli import main
from twodss.noise import LowRank, Measured

QUESTION = r"(?:\d\. |Further analysis: )[A-Za-z ,]+\?"
QUESTIONS = [
    "1. What survives the noise?",
    "2. Is that settled, and does the theory apply?",
    "3. Is it more than chance?",
    "4. Does it predict, and does it rest on one sample?",
    "Further analysis: are there distinct signals?",
]


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Gives the verdict's text, and the whole page with its CSV."""
    monkeypatch.chdir(tmp_path)

    def report(analysis=None, **options):
        if analysis is not None:
            analysis.report("a.html", **options)
        page = (tmp_path / "a.html").read_text("utf-8")
        lead = re.sub("<[^>]*>", " ", " ".join(re.findall("(?s)<section.*?</section>", page)))
        table = base64.b64decode(re.search('text/csv;base64,(.*?)"', page)[1]).decode()
        return " ".join(unescape(lead).split()), unescape(page) + table

    return report


@pytest.fixture
def spoilt(simulate):
    """x5 follows y through mouse7 alone."""
    X, y = simulate(n=60)
    X.loc["mouse7", "x5"], y["mouse7"] = 12, 25
    return X, y


def test_every_outcome_has_its_own_words(simulate, small, selector, report):
    lead, _ = report(small(selector).fit(*simulate(selector), labels={"up": "Trim32"}))
    up, down = {
        "logistic": ("outcome = sick", "outcome = healthy"),
        "cox": ("earlier events", "later events"),
        "multinomial": ("outcome = a", "outcome = b"),
    }.get(selector, ("higher outcome", "lower outcome"))
    assert "Found 2 distinct signals" in lead
    assert f"High Trim32 (up) goes with {up}." in lead and f"High down goes with {down}." in lead
    assert "predicts new samples: held-out" in lead and "No single sample decides it" in lead


def test_noise_reads_nothing_found_with_nothing_green(simulate, small, report):
    fitted = small(lam=0.1).fit(*simulate(n=40, p=200, effect=0))
    lead, page = report(fitted)
    assert len(fitted.selected_) == 2 and lead.startswith("Nothing found")
    assert not re.search(r"\.good|answer good|>Yes<", page) and "grayscale" in page
    assert page.index("Nothing found") < page.index("What survives") < page.index('alt="Paths"')
    assert "<details" not in page


def test_the_card_says_nothing_found_before_any_further_call(simulate, small):
    fitted = small(lam=0.1).fit(*simulate(n=40, p=200, effect=0))
    assert re.sub("<[^>]*>", "", fitted._repr_html_()).startswith("Nothing found")
    assert repr(fitted).partition("\n  Nothing found")[2].count("features selected") == 1
    assert not hasattr(fitted, "signals_")


def test_the_card_s_global_test_is_that_of_the_signals(simulate, small):
    fitted = small().fit(*simulate(effect=0.15))
    shown = re.search(r"outcome \(p = ([\d.]+),", fitted._repr_html_())[1]
    assert 0.002 < float(shown) < 1 and shown == f"{fitted.signals().p_value:.2g}"


def test_many_small_effects_are_not_nothing(quick, report):
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(80, 1))
    X = factor + 0.1 * rng.normal(size=(80, 300))
    lead, _ = report(
        quick(deltas=[0.5], n_features_to_select=5).fit(X, factor[:, 0] + rng.normal(size=80))
    )
    assert "300 features pass at a false" in lead and "can be named" not in lead


def test_samples_are_named_only_if_asked(spoilt, small, report):
    fitted = small(n_features_to_select=3, n_replicates=30).fit(*spoilt)
    lead, page = report(fitted)
    assert "One sample matters: without it, the selection loses x5" in lead
    assert "1 sample lies far from" in lead
    assert "mouse" not in page and 'alt="Features"' not in page
    lead, page = report(fitted, include_data=True)
    assert "Without mouse7, the selection loses x5" in lead and 'alt="Features"' in page


def test_selected_features_that_pass_no_test_are_unconfirmed(simulate, small, report):
    fitted = small(n_features_to_select=5).fit(*simulate())
    names = fitted.summary().query("selected and q_value > 0.1").index
    listed = re.search(r"so unconfirmed: (.*?)\.", report(fitted, checks=False)[0])[1]
    assert re.findall(r"x\d+", listed) == list(names)


def test_a_selected_echo_of_two_signals_is_explained(small, report):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(100, 20))).add_prefix("x")
    y = X["x0"] + X["x1"] + 0.2 * rng.normal(size=100)
    X["x2"] += X["x0"] + X["x1"]
    fitted = small(n_features_to_select=3).fit(X, y)
    assert "not shown to add to the signals: x2." in report(fitted, checks=False)[0]


def test_the_notebook_puts_the_same_questions_in_the_same_order(simulate, small, report):
    fitted = small().fit(*simulate())
    assert "Call panel()" in fitted._repr_html_()
    assert re.findall(QUESTION, fitted._repr_html_()) == QUESTIONS
    assert re.findall(QUESTION, report(fitted)[0]) == QUESTIONS


def test_features_are_marked_as_the_budget_bounds_them(simulate, small, report):
    fitted = small(n_features_to_select=3, n_replicates=40).fit(*simulate())
    budget = fitted.hoeffding_budget()
    for page in (fitted._repr_html_(), report(fitted, checks=False)[1]):
        words = " ".join(re.sub("<[^>]*>", " ", page).split())
        marks = dict(re.findall(r"(\w+) [\d.]+ (?:yes|no) (certain|possible|excluded)", words))
        assert set(marks.values()) == {"certain", "possible", "excluded"}
        assert {name for name in marks if marks[name] == "certain"} == set(budget.certain)
        assert {name for name in marks if marks[name] != "excluded"} == set(budget.possible)
        assert "Another seed could select other features" in words and "settled()" in words
    assert "settled()" in repr(fitted)
    assert "Another seed" not in small(n_replicates=40).fit(*simulate())._repr_html_()


def test_the_signals_state_the_error_that_they_rest_on(simulate, small, report):
    X, y = simulate()
    inferred = small().fit(X, y)
    share = inferred.signals().error_share
    assert share == inferred._result_().evidence.error and not inferred.signals_.error_was_given
    for text in (report(inferred, checks=False)[0], " ".join(repr(inferred.signals_).split())):
        assert f"inferred that measurement error makes up about {share:.0%}" in text
        assert "The result depends on that" in text

    given = small(error=0.5 * X.std()).fit(X, y).signals()
    assert given.error_was_given and given.error_share == pytest.approx(0.25, abs=0.01)
    assert "inferred" not in repr(given)


def test_a_joint_direction_against_the_marginal_one_is_explained(small, report):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 10))).add_prefix("x")
    X["x1"] += X["x0"]
    y = 3 * X["x0"] - X["x1"] + 0.3 * rng.normal(size=200)  # cov(x1, y) = 3 − 2
    lead, _ = report(small().fit(X, y), checks=False)
    assert re.search(r"High x1 goes with lower \w+ given the other signals, although its", lead)
    assert lead.count("opposite sign") == 1


@pytest.mark.parametrize("argument", ["Measured", "Series", "LowRank"])
def test_a_table_among_the_arguments_does_not_garble_the_card(simulate, small, argument):
    X, y = simulate()
    arguments = {
        "Measured": {"error": Measured(0.2 * X[:8])},
        "Series": {"error": 0.2 * X.std()},
        "LowRank": {"noise": LowRank(np.eye(30, 2), 0.5)},
    }[argument]
    analysis = small(**arguments)
    for text in (repr(analysis), repr(analysis.fit(X, y)), analysis._repr_html_()):
        assert re.search(rf"={argument}\(\.\.\.\),\s", text)
    assert all(getattr(analysis, name) is value for name, value in arguments.items())


def test_stability_selection_speaks_of_no_added_noise(simulate, report):
    fitted = twodss.StabilitySelection(lam=[0.2, 0.4], n_replicates=10, random_state=0)
    page = report(fitted.fit(*simulate()), include_data=True)[1]
    for text in (page, fitted._repr_html_()):
        assert "What survives subsampling?" in text
        assert not re.search("noise|jitter|δ", re.sub(r'"data:.*?"', "", text), re.IGNORECASE)


@pytest.mark.parametrize(("q", "answer"), [(2, "bound applies"), (8, "bound uninformative")])
def test_an_error_bound_above_the_selection_s_size_is_called_uninformative(simulate, q, answer):
    """With p = 30 and a cutoff of 0.6 the bound is q²/6: 0.67 and 10.7."""
    fitted = twodss.StabilitySelection(q=q, n_replicates=10, random_state=0).fit(*simulate())
    card = fitted._repr_html_()
    assert answer in card and f"At most {q**2 / 6:.2g} on average" in card


def test_an_archive_without_data_keeps_the_verdict(simulate, small, report):
    fitted = small().fit(*simulate())
    before, _ = report(fitted)
    fitted.save("a.twodss", include_data=False)
    after, _ = report(loaded := twodss.load("a.twodss"))
    assert "Found 2 distinct signals" in after and "up goes with higher" in after
    assert after.partition("more than chance?")[2] == before.partition("more than chance?")[2]
    with pytest.raises(ValueError, match="needs the data"):
        report(loaded, include_data=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_archives_of_earlier_releases_have_a_card_and_a_report(request, report):
    archives = sorted((request.path.parents[1] / "archive").rglob("*.twodss"))
    without_data = [each for each in map(twodss.load, archives) if each._result_().data is None]
    assert without_data
    for loaded in without_data:
        assert len(re.findall(QUESTION, loaded._repr_html_())) == len(QUESTIONS)
        assert "The archive does not record whether there were groups" in report(loaded)[1]


def test_answers_that_were_asked_for_are_used(simulate, small, report):
    fitted = small().fit(*simulate())
    fitted.signals(0.02)
    score = fitted.validate(3).score
    lead, page = report(fitted, checks=False)
    assert "rate of 2%" in lead and f"{score:.2f}" in lead and "Single samples were not" in lead
    assert "3 of 3" in page
    assert "rate of 20%" in report(fitted, fdr=0.2, checks=False)[0]


def test_a_check_that_fails_does_not_cost_the_report(simulate, quick, report):
    def only_all_rows(X, y):
        assert len(X) == 90, "Too few rows."
        return np.arange(30) < 2

    fitted = quick(only_all_rows, lam="1se", deltas=[1]).fit(*simulate())
    with pytest.warns(UserWarning, match="Could not check .* Too few rows"):
        assert "Prediction was not checked" in report(fitted)[0]


def test_what_was_imputed_is_said(simulate, small, report):
    X, y = simulate()
    X.iloc[:27, 0] = X.iloc[:3, 9] = np.nan
    lead, page = report(small(impute="mean").fit(X, y), checks=False)
    assert "imputed, in up (30%)" in lead
    assert "Imputed 30 missing values (1.11% of all) in 2 features with the feature's mean" in page


def test_the_terminal_leads_with_it_and_its_report_names_no_sample(spoilt, report, capsys):
    X, y = spoilt
    X.assign(y=y.drop(["mouse1", "mouse2"])).rename_axis("id").to_csv("data.csv")
    line = "run data.csv --target y --lam 0.3 --deltas 0.1 0.6 --replicates 30 --top 3 --seed 0"
    line += " --drop-missing target --fdr 0.05 --out a.html --save a"
    assert main(line.split()) == 0
    out, err = capsys.readouterr()
    assert re.findall(QUESTION, out) == QUESTIONS
    assert re.search(r"Found \d distinct signals, at a false discovery rate of 5%", out)
    assert twodss.load("a").signals_.fdr == 0.05
    assert "Without mouse7" in out and "'mouse7' lies" in err and "influence()" not in err
    assert twodss.load("a").influence_.decisive == ["mouse7"]
    page = report()[1]
    assert "Dropped 2 samples without a target." in page and "mouse" not in page
    assert main([*line.split(), "--show-samples", "--no-checks"]) == 0
    assert "'mouse1', 'mouse2'" in report()[1] and "not checked" in capsys.readouterr().out
    assert main([*line.split(), "--fdr", "5"]) == 1 and "--fdr" in capsys.readouterr().err

import re
from html import unescape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ipywidgets.widgets.widget import _instances
from matplotlib.figure import Figure

from twodss import NoisePathAnalysis, StabilitySelection, datasets, load
from twodss.widgets import Dashboard
from twodss.widgets._controls import typed_number, typed_range
from twodss.widgets._search import Search

X, y, truth = datasets.make_sparse(80, 40, coef=[3, -2, 1], random_state=0)
X = X.rename(columns={"x0": "<script>", "x1": "Gene(1)"})


def fit(**params):
    return NoisePathAnalysis(**{"lam": 0.8, "n_replicates": 12, "random_state": 0} | params).fit(
        X, y
    )


def pictures(dashboard):
    return [dashboard._view.left, dashboard._view.middle]


def rows(dashboard, state=""):
    """The names in the ranking, as a browser would show them."""
    pattern = rf'class="row [^"]*{state}[^"]*" data-key.*?class="name">(?:<i.*?</i>)?([^<]*)</div>'
    return [unescape(name) for name in re.findall(pattern, dashboard._view.middle)]


def lines(dashboard):
    """name -> (colour, heights) for each line of the paths."""
    pattern = r'color:(#\w+)" data-key="(\d+)" points="([^"]*)"'
    return {
        dashboard.scores.index[int(j)]: (
            colour,
            [1.02 - 1.04 * float(point.split(",")[1]) / 100 for point in points.split()],
        )
        for colour, j, points in re.findall(pattern, dashboard._view.left)
    }


@pytest.mark.parametrize(
    "rule",
    [{"threshold": rule} for rule in ("gap", 0.4321, np.median, "signals")]
    + [{"n_features_to_select": 35}],
    ids=["gap", "tau", "function", "signals", "top"],
)
def test_it_starts_from_the_analysis(rule):
    analysis = fit(**rule)
    dashboard = analysis.explore()
    assert (dashboard.selected, dashboard.threshold) == (analysis.selected_, analysis.threshold_)
    pd.testing.assert_series_equal(dashboard.scores, analysis.scores_)


def test_sliders_equal_a_smaller_run_and_fit_nothing(monkeypatch):
    analysis = fit(deltas=[0.1, 0.5, 1, 2])
    smaller, dashboard = fit(deltas=[0.1, 0.5], n_replicates=5), analysis.explore()
    monkeypatch.delattr("twodss._run.engine.complete")
    before = pictures(dashboard)
    dashboard._sliders.levels.index, dashboard._sliders.replicates.value = (0, 1), 5
    pd.testing.assert_series_equal(dashboard.scores, smaller.scores_)
    assert dashboard.selected == smaller.selected_
    assert all(new != old for new, old in zip(pictures(dashboard), before, strict=True))
    dashboard._sliders.tau.value = 0.3
    assert dashboard.selected == smaller.select(threshold=0.3)
    assert dashboard._sliders.top.value == len(dashboard.selected)
    dashboard._sliders.top.value = 7
    assert dashboard.selected == smaller.select(n_features_to_select=7)


def test_alpha_redraws_the_scores_alone():
    dashboard = fit().explore()
    before = pictures(dashboard)
    dashboard.update(alpha=0.003)
    assert [a != b for a, b in zip(pictures(dashboard), before, strict=True)] == [False, True]


def test_lambda_refits_and_leaves_the_analysis_alone():
    analysis = fit()
    dashboard, scores = analysis.explore(), analysis.scores_.copy()
    dashboard._sliders.lam.value = 1.6
    pd.testing.assert_series_equal(dashboard.scores, fit(lam=1.6).scores_)
    assert (dashboard.analysis.lam_, analysis.lam_) == (1.6, 0.8)
    with pytest.warns(UserWarning, match="too large"):
        dashboard.update(lam=1e5)
    assert "too large" in dashboard._view.status
    analysis.extend(3)
    dashboard._sliders.lam.value = 0.8
    pd.testing.assert_series_equal(dashboard.scores, scores)


def test_an_interrupted_refit_is_reported_and_undone(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    dashboard = fit().explore()
    monkeypatch.setattr("twodss._run.engine.complete", interrupt)
    dashboard._sliders.lam.value = 1.6
    assert dashboard._sliders.lam.value == dashboard.analysis.lam_ == 0.8
    assert "λ is unchanged" in dashboard._view.status


def test_search_is_literal_and_escaped():
    dashboard = fit().explore()
    before = pictures(dashboard)
    dashboard.update(search="gene(, <SCR")
    assert "finds 2 features" in dashboard._view.status
    assert rows(dashboard, "found") == ["<script>", "Gene(1)"]
    assert not any(
        "<script" in part for part in dashboard._view.get_state().values() if isinstance(part, str)
    )
    assert all(new != old for new, old in zip(pictures(dashboard), before, strict=True))
    dashboard.update(search=".*")
    assert "finds 0 features" in dashboard._view.status


def test_stability_selection():
    stability = StabilitySelection(
        lam=[0.2, 0.5, 1], n_replicates=10, complementary_pairs=True, random_state=0
    )
    dashboard = stability.fit(X, y).explore()
    assert dashboard.selected == stability.selected_
    dashboard.update(levels=(0.5, 1))
    np.testing.assert_array_equal(dashboard.scores, stability.frequencies_.iloc[1:].max())
    with pytest.raises(ValueError, match="must be even"):
        dashboard.update(n_replicates=5)
    with pytest.raises(ValueError, match="single λ"):
        dashboard.update(lam=1)


def test_nothing_piles_up():
    analysis, widgets, figures = fit(), set(_instances), plt.get_fignums()
    first, second = analysis.explore(), analysis.explore()
    redraws = []
    second._view.observe(redraws.append, "left")
    second.update(levels=(0, 1), n_replicates=6, n_features_to_select=2)
    second._sliders.top.value = 4
    assert len(redraws) == 2
    assert first.selected == analysis.selected_
    second.snapshot()
    assert plt.get_fignums() == figures
    first.close()
    second.close()
    assert set(_instances) == widgets


def test_bad_settings_change_nothing():
    dashboard = fit().explore()
    before = dashboard.scores
    for bad, message in [
        ({"levels": (5, 6)}, "10 levels from 0.05 to 2.5"),
        ({"levels": 1}, "must be a pair"),
        ({"n_replicates": 99}, "only 12 replicates"),
        ({"threshold": "gpa"}, "Did you mean 'gap'"),
        ({"threshold": 0.5, "n_features_to_select": 2}, "or n_features_to_select"),
        ({"n_features_to_select": 41}, "only 40 features"),
        ({"alpha": 2}, "above 0 and below 1"),
        ({"fdr": 0}, "above 0 and below 1"),
        ({"fdr": 0.2, "threshold": "gap"}, "only one of fdr"),
        ({"search": ["a"]}, "must be text"),
        ({"pin": "X2"}, "Did you mean 'x2'"),
        ({"pin": ["x2"]}, "name of one feature"),
        ({"lam": -1}, "above 0"),
        ({"panel_size": 41}, "at most 40"),
    ]:
        with pytest.raises(ValueError, match=message):
            dashboard.update(**{"n_replicates": 3} | bad)
    dashboard.update()
    pd.testing.assert_series_equal(dashboard.scores, before)
    with pytest.raises(TypeError, match="needs a fitted"):
        Dashboard(X)


def test_a_long_table_counts_what_it_leaves_out():
    wide = datasets.make_sparse(30, 500, random_state=0)
    dashboard = (
        NoisePathAnalysis(lam=1.0, n_replicates=5, random_state=0).fit(wide.X, wide.y).explore()
    )
    dashboard.update(n_features_to_select=3, search="x")
    assert "finds 500 features; the best 30 are marked" in dashboard._view.status
    assert rows(dashboard, "found") == list(
        dashboard.scores.sort_values(ascending=False, kind="stable").index[:30]
    )
    assert "and 470 more<" in dashboard._view.middle
    dashboard.update(n_features_to_select=120, search="")
    assert "and 400 more, of which 20 selected" in dashboard._view.middle


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("x1", ["x1"]),
        ("X1 ", ["x1"]),
        ("x", ["x1", "x10"]),
        ("x1, x10,,", ["x1", "x10"]),
        ("Actb", ["Actb"]),
        ("actb", ["Actb", "ACTB"]),
        ("1,3-BPG", ["1,3-BPG"]),
        ("trim3", ["p7", "p8"]),
        ("Trim", ["p7", "p8", "p9"]),
        ("p9", ["p9"]),
        (" , ", []),
    ],
)
def test_a_whole_name_finds_itself_alone(text, found):
    plain, probes = ["x1", "x10", "Actb", "ACTB", "1,3-BPG"], ["p7", "p8", "p9"]
    search = Search(plain + probes, [*plain, "Trim3 (p7)", "Trim3 (p8)", "Trim32 (p9)"])
    assert [(plain + probes)[j] for j in search(text)] == found


def test_lines_show_every_level_and_keep_their_colours():
    analysis = fit()
    dashboard = analysis.explore()
    still = {
        line.get_gid(): line.get_color() for line in analysis.plot_paths(Figure().subplots()).lines
    }
    for move in [{}, {"levels": (1, 2)}, {"search": "x7"}, {"n_features_to_select": 8}]:
        dashboard.update(**move)
        drawn = lines(dashboard)
        for name in analysis.selected_:
            assert drawn[name][0] == still[name]
        for name, (_, heights) in drawn.items():
            np.testing.assert_allclose(heights, analysis.frequencies_[name], atol=1e-3)
    dashboard.update(lam=0.4, n_replicates=3)
    assert all(lines(dashboard)[name][0] == still[name] for name in analysis.selected_)


def test_the_slider_and_the_plot_show_the_same_threshold():
    dashboard = fit().explore()
    for k in range(1, 12):
        dashboard.update(n_features_to_select=k)
        assert dashboard._sliders.tau.label == f"{dashboard.threshold:.3f}"
        assert f">τ = {dashboard.threshold:.3f}<" in dashboard._view.middle


@pytest.fixture(scope="module")
def explored():
    analysis = fit(deltas=[0, 0.1234, 0.12345, 1 / 3, 2])
    return analysis, analysis.explore()


@settings(max_examples=20)
@given(
    span=st.lists(st.integers(0, 4), min_size=2, max_size=2).map(sorted),
    replicates=st.integers(1, 12),
    rule=st.sampled_from(["gap", "step", "fixed τ", "top k", "signals"]),
    fdr=st.sampled_from([0.02, 0.1, 0.3]),
    search=st.text("x1'\"\\,", max_size=3),
    click=st.none() | st.integers(0, 39),
)
def test_the_line_of_code_reproduces_the_view_and_reset_undoes_it(
    explored, span, replicates, rule, fdr, search, click
):
    analysis, dashboard = explored
    sliders, start = dashboard._sliders, pictures(dashboard)
    sliders.levels.value, sliders.replicates.value = tuple(span), replicates
    sliders.fdr.value, sliders.rule.value, sliders.search.value = fdr, rule, search
    if click is not None:
        dashboard._receive({"clicked": str(click)})
    again = eval(dashboard.code, {"analysis": analysis})
    seen = [(d.selected, d.pinned, d.code, pictures(d)) for d in (dashboard, again)]
    dashboard.reset()
    again.close()
    assert seen[0] == seen[1]
    assert (dashboard.code, pictures(dashboard)) == ("analysis.explore()", start)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("estimator", "columns"),
    [
        (NoisePathAnalysis(lam=1e6), 40),
        (NoisePathAnalysis(lam=0.1, deltas=[0], n_replicates=1), 1),
        (NoisePathAnalysis(lam=0.01, threshold=0.01), 40),
        (NoisePathAnalysis(lam=0.5, covariates=["x3"]), 40),
        (StabilitySelection(q=3, complementary_pairs=True), 40),
    ],
    ids=["nothing selected", "one of everything", "all selected", "constant", "no lambda"],
)
def test_odd_results_are_shown(estimator, columns):
    estimator.set_params(n_replicates=min(estimator.n_replicates, 10), random_state=0)
    table = X.assign(x5=1.0).iloc[:, :columns]
    dashboard = estimator.fit(table, y).explore(pin=table.columns[:6][-1])
    assert rows(dashboard, "selected") == estimator.selected_
    for rule in ("fixed τ", "signals", "top k"):
        dashboard._sliders.rule.value = rule
        assert eval(dashboard.code, {"analysis": estimator}).selected == dashboard.selected
    assert not re.search(r"\b(nan|inf)\b", "".join([*pictures(dashboard), dashboard._view.right]))
    assert dashboard.snapshot().data.startswith(b"\x89PNG")


def test_labels_are_shown_and_found_while_names_stay_the_keys():
    analysis = NoisePathAnalysis(lam=0.8, n_replicates=12, random_state=0)
    dashboard = analysis.fit(X, y, labels={"x7": "Trim3", "x8": "Trim32"}).explore(pin="x7")
    dashboard.update(search="trim3", lam=0.7)
    assert rows(dashboard, "found") == rows(dashboard, "pinned") == ["Trim3 (x7)"]
    assert dashboard._view.tips["marks"]["7"][0].startswith("Trim3 (x7)\nscore")
    assert all(">Trim3 (x7)<" in part for part in (dashboard._view.left, dashboard._view.right))
    assert dashboard.pinned == "x7"


def test_the_fdr_selects_leads_and_a_pin_shows_what_could_replace_it():
    twin = X.assign(**{"<twin>": X[truth[0]]})
    analysis = NoisePathAnalysis(lam=0.8, n_replicates=12, random_state=0).fit(twin, y)
    found = analysis.signals(0.2)
    dashboard = analysis.explore()
    assert [set(members) for members in found.sets].count({truth[0], "<twin>"}) == 1
    dashboard._sliders.fdr.value = 0.2
    assert dashboard.selected == found.leads
    assert dashboard.code == "analysis.explore(fdr=0.2)"
    assert "τ" not in dashboard._view.middle
    dashboard.update(lam=1.5, levels=(2, 3), n_replicates=2)
    assert dashboard.selected == found.leads

    dashboard.update(n_features_to_select=1, pin=truth[0])
    assert re.findall('class="mate".*?>(.*?)<', dashboard._view.right) == ["&lt;twin&gt;"]
    assert lines(dashboard)["<twin>"][0] == dashboard._colours[-1]
    dashboard.update(pin=next(name for name in X if name not in truth))
    assert "Not part of a distinct signal at FDR 0.1" in dashboard._view.right


@pytest.mark.parametrize("rule", ["gap", "signals"])
def test_an_analysis_saved_without_its_data_can_be_explored(rule, tmp_path):
    analysis = fit(threshold=rule)
    analysis.save(tmp_path / "a.twodss", include_data=False)
    dashboard = load(tmp_path / "a.twodss").explore(pin="x2")
    assert dashboard.selected == analysis.selected_
    assert "saved without its data" in dashboard._view.right
    if rule == "gap":
        with pytest.raises(ValueError, match="signals needs the data"):
            dashboard.update(fdr=0.2)


def test_a_pin_does_not_start_the_search_for_signals():
    analysis = fit()
    dashboard = analysis.explore(pin="x2")
    assert analysis._result_().search.evidence is None
    assert f"=&nbsp;{analysis.summary()['q_value']['x2']:.2g}." in dashboard._view.right


def test_the_checks_give_the_condition_and_warn_of_pure_noise():
    analysis = fit()
    assert (
        f"holds for the full run ({analysis.check_ic().value:.2f})"
        in analysis.explore()._view.checks
    )
    n_related = (analysis.summary()["q_value"] <= 0.1).sum()
    assert f"with q ≤ 0.1: {n_related}." in analysis.explore()._view.checks
    assert analysis.explore()._view.caution == ""
    noise = np.random.default_rng(0).normal(size=len(y))
    by_chance = NoisePathAnalysis(lam=0.1, n_replicates=12, random_state=0).fit(X, noise).explore()
    assert by_chance._view.caution.startswith("Nothing found")
    assert "<p>Nothing found" in by_chance._still()["text/html"]


def run_again(html, analysis):
    """What the last piece of code in some HTML gives."""
    return eval(unescape(re.findall("<code>(.*?)</code>", html)[-1]), {"analysis": analysis})


@pytest.mark.parametrize(("lam", "size"), [(0.8, 0), (0.3, 0), (0.3, 5)])
def test_the_code_beside_the_panel_gives_the_panel_on_show(lam, size, tmp_path):
    analysis = fit(deltas=[0.5, 1], n_replicates=6)
    dashboard = analysis.explore(lam=lam)
    view = dashboard._panel_view
    view.button.click()
    view.size.value = size
    shown = dashboard.panel
    assert not hasattr(analysis, "panel_")  # the dashboard never changes the analysis
    assert len(shown.features) == size or not size
    assert shown._conclusion() in unescape(view.text.value)

    dashboard.analysis.save(tmp_path / "a.twodss")
    for panel in [
        load(tmp_path / "a.twodss").panel_,
        run_again(dashboard._still()["text/html"], analysis),
        run_again(dashboard._view.code, analysis).panel,
    ]:
        assert (panel.features, panel.score) == (shown.features, shown.score)
        np.testing.assert_array_equal(panel.predict(X), shown.predict(X))


def test_the_analysis_own_panel_is_shown_and_comes_back_on_reset():
    analysis = fit(deltas=[0.5, 1], n_replicates=6)
    own = analysis.panel(size=2)
    dashboard = analysis.explore()
    assert run_again(dashboard._panel_view.text.value, analysis) is own
    assert dashboard._panel_view.size.label == "own"
    dashboard.update(panel_size=7)
    assert (len(dashboard.panel.features), dashboard.code) == (7, "analysis.explore(panel_size=7)")
    dashboard.update(lam=0.3)
    assert dashboard.panel is None
    dashboard.reset()
    assert dashboard.panel is dashboard.analysis.panel_ is analysis.panel_ is own


def test_a_panel_that_cannot_be_fitted_says_why():
    few = NoisePathAnalysis(lam=0.8, n_replicates=5, random_state=0).fit(X[:8], y[:8])
    dashboard = few.explore()
    dashboard._panel_view.button.click()
    assert "could not be fitted" in dashboard._view.status
    assert (dashboard.panel, dashboard.code) == (None, "analysis.explore()")


def test_the_ranking_marks_the_certain_and_the_possible_features():
    third_score = fit(n_replicates=60).scores_.nlargest(3).iloc[-1]
    analysis = fit(n_replicates=60, threshold=third_score)
    budget = analysis.hoeffding_budget()
    marks = re.findall(r'data-key="(\d+)".*?class="rank (\w*)"', analysis.explore()._view.middle)
    kinds = {X.columns[int(j)]: kind for j, kind in marks}
    assert set(kinds.values()) == {"certain", "possible", "excluded"}
    assert [name for name in kinds if kinds[name] == "certain"] == budget.certain
    assert [name for name in kinds if kinds[name] != "excluded"] == budget.possible


def test_a_moved_lambda_does_not_settle_again_and_says_so():
    analysis = fit(n_replicates="auto", deltas=[0.5, 1]).extend(100)
    dashboard = analysis.explore()
    dashboard._sliders.lam.value = 1.6
    assert dashboard.analysis.path_.n_replicates == dashboard._sliders.replicates.max == 100
    assert "run once with B = 100, not until settled" in dashboard._view.status
    assert dashboard.code == "analysis.explore(lam=1.6)"
    with pytest.raises(ValueError, match="only 100 replicates"):
        dashboard.update(n_replicates=150)
    dashboard.update(lam=0.8, n_replicates=150)
    assert dashboard.code == "analysis.explore(n_replicates=150)"
    dashboard.reset()
    pd.testing.assert_series_equal(dashboard.scores, analysis.scores_)
    assert "run once" not in dashboard._view.status


@pytest.mark.parametrize(
    ("text", "number"),
    [("0.5", 0.5), (" 0,500 ", 0.5), ("1,000", 1000), ("1e3", 1000), ("−2", -2), ("2,5", 2.5)],
)
def test_typed_numbers_are_read(text, number):
    assert (typed_number(text), type(typed_number(text))) == (number, type(number))


@pytest.mark.parametrize("text", ["1e-3-2", "0.001 to 2", "2 – 0.001", "0.001, 2", "0,001 2"])
def test_typed_ranges_are_read(text):
    assert typed_range(text) == (0.001, 2)


@pytest.mark.parametrize("text", ["", "nan", "inf", "-1", "1-2-3", "<i>"])
def test_nonsense_typed_beside_any_slider_changes_nothing(explored, text):
    _, dashboard = explored
    for argument in [*dashboard._sliders.by_argument(), "panel_size"]:
        dashboard._receive({"slider": argument, "typed": text})
        assert "was not applied" in dashboard._view.status
        assert "<i>" not in dashboard._view.status
        assert dashboard.code == "analysis.explore()"

from itertools import combinations

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import binom

from twodss import NoisePath, NoisePathAnalysis, StabilitySelection, datasets
from twodss._method.rules import choose
from twodss._method.tuning import CVCurve
from twodss._plots import draw_cv, draw_heatmap, draw_paths, draw_scores
from twodss._plots.colours import feature_colours
from twodss._plots.labels import short_names
from twodss.theory import hoeffding_budget

PLOTS = ["plot_paths", "plot_heatmap", "plot_scores", "plot_ic", "plot_budget", "plot_cv"]


@pytest.fixture(scope="module")
def data():
    return datasets.make_sparse(120, 60, coef=[3, -3, 3], random_state=0)


@pytest.fixture(scope="module")
def analysis(data):
    return NoisePathAnalysis(n_replicates=20, random_state=0).fit(data.X, data.y)


def fit(X, y, **params):
    return NoisePathAnalysis(**{"lam": 1.0, "n_replicates": 10, "random_state": 0} | params).fit(
        X, y
    )


def artist(ax, gid):
    (found,) = [child for child in ax.get_children() if child.get_gid() == gid]
    return found


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def rows(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def test_paths_show_the_frequencies_and_the_chance_level(analysis):
    ax = analysis.plot_paths()
    assert legend(ax) == [*analysis.selected_, "57 others", "chance level"]
    for name in analysis.selected_:
        np.testing.assert_array_equal(artist(ax, name).get_xdata(), analysis.frequencies_.index)
        np.testing.assert_array_equal(artist(ax, name).get_ydata(), analysis.frequencies_[name])
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), analysis.frequencies_.mean(axis=1))


def test_a_crowd_at_chance_is_drawn_at_chance_and_hides_no_feature():
    rng = np.random.default_rng(0)
    fits = [[[0, *rng.choice(np.arange(1, 30_000), 6000, replace=False)] for _ in range(20)]] * 3
    path = NoisePath.from_supports([0, 1, 2], list(map(str, range(30_000))), fits)
    ax = draw_paths(Figure().subplots(), path, choose(path))
    assert legend(ax)[1:4] == ["all 29,999 others", "their middle 90%", "their highest 25"]
    (lines,) = [c.get_segments() for c in ax.collections if isinstance(c, LineCollection)]
    everyone, middle = (artist(ax, name).get_paths()[0].vertices[:, 1] for name in legend(ax)[1:3])
    others = np.sort(path.frequencies[0, 1:])
    np.testing.assert_array_equal(sorted(line[0, 1] for line in lines), others[-25:])
    assert (everyone.min(), everyone.max()) == (others[0], others[-1])
    assert [middle.min(), middle.max()] == list(binom.ppf([0.05, 0.95], 20, 0.2) / 20)


def test_a_feature_has_one_colour_in_every_panel_and_figure(analysis, data):
    def colours(run, **options):
        ax = run.plot_paths(Figure().subplots(), **options)
        return {line.get_gid(): to_hex(line.get_color()) for line in ax.lines if line.get_gid()}

    first = colours(analysis)
    assert len(set(first.values())) == 3
    assert colours(analysis, highlight=["x50", *analysis.selected_[::-1]]).items() >= first.items()
    assert (
        colours(fit(data.X, data.y, random_state=1, n_features_to_select=6)).items()
        >= first.items()
    )
    for plot, gid in [(analysis.plot_scores, "selected"), (analysis.plot_heatmap, "colours")]:
        dots = artist(plot(Figure().subplots()), gid)
        assert list(map(to_hex, dots.get_facecolor())) == list(first.values())


@given(st.lists(st.integers(0, 59), min_size=1, max_size=10, unique=True))
def test_the_best_features_differ_in_colour_whatever_their_order(best):
    def colours(order):
        fits = [best] * 20 + [order[:k] for k in range(len(order))]
        return feature_colours(NoisePath.from_supports([1], list(map(str, range(60))), [fits]))

    assert len(set(colours(best)[best])) == len(best)
    assert list(colours(best)[best]) == list(colours(best[::-1])[best])


def test_heatmap_shows_the_best_rows(analysis):
    ax = analysis.plot_heatmap(n_features=8)
    assert rows(ax) == list(analysis.summary().index[:8])
    np.testing.assert_array_equal(ax.collections[0].get_array(), analysis.frequencies_[rows(ax)].T)
    assert ax.lines[-1].get_ydata()[0] == len(analysis.selected_)


def test_scores_show_the_gap_the_threshold_and_the_band(analysis):
    ax, scores = analysis.plot_scores(alpha=0.1), analysis.summary()["score"]
    k, tau = len(analysis.selected_), analysis.threshold_
    np.testing.assert_array_equal(artist(ax, "selected").get_offsets()[:, 0], scores[:k])
    np.testing.assert_allclose(artist(ax, "gap").get_xdata(), scores.iloc[[k, k - 1]])
    assert artist(ax, "threshold").get_xdata()[0] == tau
    edges = ax.transData.inverted().transform(artist(ax, "band").get_extents())[:, 0]
    epsilon = np.sqrt(np.log(2 * 60 / 0.1) / (2 * 10 * 20))
    np.testing.assert_allclose(edges, [tau - epsilon, tau + epsilon])


def test_diagnostic_plots_show_their_results(analysis):
    median = artist(analysis.plot_ic(centered_gram=False), "median")
    expected = analysis.check_ic(centered_gram=False).draws.median(axis=1)
    np.testing.assert_array_equal(median.get_ydata(), expected)
    b, epsilon = artist(analysis.plot_budget(), "paper's ε").get_data()
    np.testing.assert_allclose(epsilon, np.sqrt(np.log(2 * 10 * 60 / 0.05) / (2 * b)))
    ax = analysis.plot_cv()
    np.testing.assert_array_equal(artist(ax, "error").get_ydata(), analysis.cv_.mean)
    assert f"λ1se = {analysis.lam_:.3g} (used)" in legend(ax)


def test_a_highlighted_feature_is_shown_however_low_it_ranks(analysis):
    last = analysis.summary().index[-1]
    assert legend(analysis.plot_paths(highlight=last))[0] == last
    assert rows(analysis.plot_scores(highlight=[last]))[-1] == f"★ {last}"
    assert rows(analysis.plot_heatmap(highlight=[last]))[-1] == f"★ {last}"


def test_a_stability_path_runs_from_large_lambda_on_a_log_axis(data):
    stability = StabilitySelection(lam=[0.1, 0.5, 2], n_replicates=10, random_state=0)
    ax = stability.fit(data.X, data.y).plot_paths()
    assert (ax.get_xscale(), ax.xaxis_inverted(), legend(ax)[-1]) == ("log", True, "τ = 0.6")
    ax = stability.plot_heatmap()
    assert [text.get_text() for text in ax.get_xticklabels()] == ["2", "0.5", "0.1"]
    np.testing.assert_array_equal(
        ax.collections[0].get_array(), stability.frequencies_[rows(ax)][::-1].T
    )
    assert not any("sharper" in label for label in legend(stability.plot_scores()))


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_use_the_given_axes_and_leave_settings_alone(analysis, plot):
    before, ax = mpl.rcParams.copy(), Figure().subplots()
    assert getattr(analysis, plot)(ax=ax) is ax
    assert ax.get_title()
    assert mpl.rcParams == before
    assert not plt.get_fignums()


def test_names_are_drawn_as_typed(data):
    names = ["$a_$b", "<b>x</b>", "_hidden"]
    figure = fit(
        data.X.rename(columns=dict(zip(data.truth, names, strict=True))), data.y
    ).plot_overview()
    figure.canvas.draw()
    for name in names:
        texts = [t for t in figure.findobj(Text) if t.get_text() == name and t.get_visible()]
        assert len(texts) == 3
        assert not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize("size", [3, 40])
def test_long_names_neither_overlap_nor_leave_the_figure(data, size):
    X = data.X.rename(columns=lambda name: f"ENSRNOG00000012345_{name}_tripartite_motif_protein")
    figure = fit(X, data.y, n_features_to_select=size).plot_overview()
    figure.canvas.draw()
    texts = [
        text for ax in figure.axes for text in ax.get_yticklabels() if "ENS" in text.get_text()
    ]
    texts += figure.axes[0].get_legend().get_texts()
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) > 20
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, unique=True))
def test_shortened_names_stay_distinct(parts):
    names = [f"{'a' * 30}{one}{'b' * 30}{other}{'c' * 30}" for one, other in parts]
    short = short_names(names)
    assert len(set(short)) == len(names)
    assert max(map(len, short)) <= 28


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("estimator", "columns"),
    [
        (NoisePathAnalysis(lam=1e6), 60),
        (NoisePathAnalysis(lam=0.1, deltas=[0], n_replicates=1), 1),
        (NoisePathAnalysis(lam=0.01, threshold=0.01), 60),
        (StabilitySelection(q=3, complementary_pairs=True), 60),
    ],
    ids=["nothing selected", "one of everything", "all selected", "no lambda"],
)
def test_odd_results_are_drawn(data, estimator, columns):
    estimator.set_params(n_replicates=min(estimator.n_replicates, 10), random_state=0)
    figure = estimator.fit(data.X.iloc[:, :columns], data.y).plot_overview()
    figure.canvas.draw()
    assert figure.get_suptitle().startswith(f"{len(estimator.selected_)} of {columns} feature")
    assert not [t for t in figure.findobj(Text) if "nan" in t.get_text().split()]


@pytest.mark.parametrize("threshold", [1.0, 1e-9], ids=["none selected", "all selected"])
def test_scores_fill_their_share_of_a_figure(data, threshold):
    analysis = fit(
        data.X.iloc[:, :10], data.y, lam=0.05, deltas=[9], threshold=threshold, subsample=0.05
    )
    assert len(analysis.selected_) in (0, 10)
    figure = plt.figure(figsize=(11, 4), layout="constrained")
    axes = [analysis.plot_scores(ax) for ax in figure.subplots(1, 2)]
    figure.canvas.draw()
    assert all(ax.get_position().width > 0.4 for ax in axes)


def test_a_refused_plot_leaves_no_figure(analysis, data):
    with pytest.raises(ValueError, match="Did you mean 'x1'"):
        analysis.plot_paths(highlight=["X1"])
    with pytest.raises(ValueError, match="n_features must be a whole number"):
        analysis.plot_heatmap(n_features=0)
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        analysis.plot_paths(data.truth)
    with pytest.raises(ValueError, match="lam='1se'"):
        fit(data.X, data.y).plot_cv()
    assert not plt.get_fignums()


def test_labels_are_shown_in_every_panel(data):
    labels = {data.truth[0]: "Trim32"}
    run = NoisePathAnalysis(lam=1.0, n_replicates=10, random_state=0)
    axes = run.fit(data.X, data.y, labels=labels).plot_overview().axes
    shown = f"Trim32 ({data.truth[0]})"
    assert shown in set(legend(axes[0])) & set(rows(axes[1])) & set(rows(axes[2]))


@pytest.mark.filterwarnings("ignore")
def test_a_deviance_that_explodes_leaves_the_minimum_in_view(quick):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40, 30)), np.rec.fromarrays([[True] * 40, rng.random(40)])
    analysis = quick("cox", lam="min", cv=3, n_replicates=1).fit(X, y)
    curve, (low, high) = analysis.cv_, analysis.plot_cv().get_ylim()
    assert low < curve.mean.min() <= curve.mean[0] < high < curve.mean.max() / 5


@pytest.mark.parametrize("inches", [(7, 3), (3.5, 3), (7, 5)])
def test_at_a_journals_widths_the_legend_hides_no_score(simulate, small, inches):
    analysis = small(lam=0.05, n_features_to_select=None).fit(*simulate())
    ax = analysis.plot_scores(plt.subplots(figsize=inches, layout="constrained")[1])
    ax.figure.canvas.draw()
    dots = np.vstack(
        [c.get_offsets() for c in ax.collections if c.get_gid() in ("selected", "others")]
    )
    legend = ax.get_legend().get_window_extent()
    assert not legend.count_contains(ax.transData.transform(dots))


def path_with(scores, n_replicates):
    """One level, at which each feature has exactly its score, in an order of its own."""
    ranks = np.random.default_rng(0).random((n_replicates, len(scores))).argsort(axis=0)
    fits = [np.flatnonzero(row) for row in ranks < np.round(np.multiply(scores, n_replicates))]
    return NoisePath.from_supports([1], [f"f{j}" for j in range(len(scores))], [fits])


def shaded_rows(ax, kind):
    ends = ax.transData.inverted().transform(artist(ax, kind).get_extents())[:, 1]
    return sorted(np.round(ends, 6))


def test_scores_shade_the_certain_and_possible_rows_and_mark_both_cuts_of_a_tie():
    path = path_with([0.95, 0.93, 0.6, 0.58, 0.57, 0.242, 0.24, 0.23], 4000)
    selection = choose(path)
    budget = hoeffding_budget(path)
    ax = draw_scores(Figure().subplots(), path, selection, budget)
    assert shaded_rows(ax, "certain") == [0.5, 2.5]
    assert shaded_rows(ax, "possible") == [2.5, 5.5]
    assert legend(ax)[-3:] == ["2 certain", "3 more possible", "3 excluded"]
    np.testing.assert_allclose(artist(ax, "gap").get_xydata(), [[0.6, 2.5], [0.93, 2.5]])
    np.testing.assert_allclose(artist(ax, "tied gap").get_xydata(), [[0.242, 5.5], [0.57, 5.5]])
    ax = draw_heatmap(Figure().subplots(), path, selection, tied_sizes=budget.tied_sizes)
    assert artist(ax, "tied gap").get_ydata()[0] == 5


def test_a_rule_without_bounds_marks_nothing_as_possible(data):
    ax = fit(data.X, data.y, threshold="step").plot_scores()
    assert not [label for label in legend(ax) if "possible" in label or "certain" in label]


def test_stars_are_explained_and_tell_selected_from_missed(analysis):
    missed = analysis.summary().index[10]
    ax = Figure((5, 2)).subplots()
    analysis.plot_scores(ax, n_features=40, highlight=[analysis.selected_[0], missed])
    assert legend(ax)[-1] == "highlighted (filled if selected)"
    assert list(map(to_hex, artist(ax, "stars").get_facecolor())) == ["#222222", "#ffffff"]


def test_the_title_says_where_the_condition_fails(analysis):
    median = analysis.check_ic().path["median"]
    first = median.index[median >= 1][0]
    assert analysis.plot_ic().get_title().endswith(f"holds without noise, fails at δ = {first:.2g}")


def test_the_cv_axis_ends_where_the_curve_has_left_the_frame():
    lams = np.geomspace(1, 1e-4, 100)
    mean = 1 + (np.log10(lams) + 0.3) ** 2
    ax = draw_cv(Figure().subplots(), CVCurve(lams, mean, np.full(100, 0.05)), None, "deviance")
    leaves_at = lams[mean <= ax.get_ylim()[1]].min()
    assert leaves_at / 2 < ax.get_xlim()[1] < leaves_at


def test_the_selection_against_lambda_is_that_of_separate_runs(data):
    analysis = fit(data.X, data.y, lam="1se", cv=5, cv_repeats=4)
    of_splits = analysis.cv_.split_lams_1se
    ax = analysis.plot_lam_sensitivity(lams=[0.02, 3.2])
    lams, places = artist(ax, "selected").get_offsets().T
    sizes = []
    for lam in (0.02, analysis.lam_, 3.2):
        selected = fit(data.X, data.y, lam=lam).selected_
        dotted = {rows(ax)[int(place)] for place in places[lams == lam]}
        assert dotted == set(selected) & set(rows(ax)) != set()
        sizes.append(str(len(selected)))
    assert [text.get_text() for text in ax.texts] == sizes
    assert len(set(sizes)) > 1
    np.testing.assert_array_equal(artist(ax, "splits").get_xdata(), of_splits)
    marks = artist(analysis.plot_cv(), "λ1se of each split")
    np.testing.assert_array_equal(marks.get_xdata(), of_splits)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_lambda_sensitivity_draws_an_empty_selection_and_refuses_a_grid(data):
    ax = fit(data.X, data.y, lam=1e6, n_replicates=2).plot_lam_sensitivity()
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == ["0"] * 9
    stability = StabilitySelection(lam=[0.1, 0.5], n_replicates=4, random_state=0)
    with pytest.raises(ValueError, match="single λ"):
        stability.fit(data.X, data.y).plot_lam_sensitivity()

"""The widgets in real JupyterLab at 1280 × 720, with Chromium driven by Playwright."""

import base64
import io
import os
import re
import runpy
from pathlib import Path

import nbformat
import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

from twodss import NoisePathAnalysis, datasets

LAB = runpy.run_path(str(Path(__file__).with_name("lab.py")))
AWKWARD = {"x39": "<b>x</b>", "x79": "$a_$b", "x119": '"><img src=x onerror=document.title=1>'}
CELLS = [
    f"""
from twodss import NoisePathAnalysis, datasets, widgets
X, y, _ = datasets.make_table1(n_features=200, delta_obs=0.5, random_state=0)
X = X.rename(columns={AWKWARD!r})
run = NoisePathAnalysis(lam=1.0, n_replicates=40, random_state=0, progress=False).fit(X, y)
dashboard = run.explore()
dashboard
""",
    "widgets.CorrelationExplorer()",
    "budget = widgets.BudgetExplorer()\nbudget",
    "ridge = widgets.RidgeExplorer()\nridge",
    f"run.refit({list(AWKWARD.values())!r})",
]

pytestmark = pytest.mark.slow


def fit(lam=1.0):
    X, y, _ = datasets.make_table1(n_features=200, delta_obs=0.5, random_state=0)
    analysis = NoisePathAnalysis(lam=lam, n_replicates=40, random_state=0)
    return analysis.fit(X.rename(columns=AWKWARD), y)


@pytest.fixture(scope="module")
def analysis():
    return fit()


@pytest.fixture(scope="module")
def lab(analysis):
    if not LAB["CHROMIUM"]:
        leave = pytest.fail if os.environ.get("TWODSS_REQUIRE_ALL") else pytest.skip
        leave("needs Chromium on the PATH")
    with LAB["jupyterlab"]() as lab:
        errors, requests = [], []
        lab.open("page.ipynb", CELLS)
        lab.page.on("pageerror", lambda error: errors.append(error.stack))
        lab.page.on("request", lambda request: requests.append(request.url))
        for cell in range(len(CELLS)):
            lab.run(cell)
        yield lab
        assert [error for error in errors if "blob:" in error] == []  # view.js runs as a blob
        assert [url for url in requests if not re.match(r"(blob:)?http://127\.0\.0\.1:", url)] == []


def board_of(lab, cell):
    board = lab.output(cell).locator(".twodss-board")
    board.locator(".plot").first.wait_for()
    board.evaluate("board => board.scrollIntoView({block: 'center'})")
    return board


@pytest.fixture
def board(lab):
    board = board_of(lab, 0)
    board.get_by_role("button", name="reset").click()
    expect(board.locator(".code")).to_have_text("run.explore()")
    return board


def slider(board, label):
    return board.locator(".widget-slider", has_text=label)


def drag(control, fraction):
    """Pull a slider's first handle to a fraction of its track, with the mouse."""
    control.locator(".noUi-handle").first.hover()
    track, mouse = control.locator(".noUi-base").bounding_box(), control.page.mouse
    mouse.down()
    mouse.move(track["x"] + fraction * track["width"], track["y"], steps=3)
    mouse.up()


def enter(control, text, key="Enter"):
    """Replace the number beside a slider, with the keyboard."""
    readout = control.locator(".widget-readout")
    readout.click()
    readout.press("ControlOrMeta+a")
    control.page.keyboard.type(text)
    readout.press(key)
    return readout


def row(board, name):
    return board.locator(".row[data-key]", has=board.page.get_by_text(name, exact=True))


def style(element, name):
    return element.evaluate("(element, name) => getComputedStyle(element)[name]", name)


def grey_levels(png):
    return np.asarray(PIL.Image.open(io.BytesIO(png)).convert("L"))


@pytest.mark.parametrize("cell", range(4), ids=["dashboard", "correlation", "budget", "ridge"])
def test_a_widget_fits_the_pane_and_grows_on_a_projector(lab, cell):
    board = board_of(lab, cell)
    pane = lab.page.locator(".jp-Notebook").bounding_box()
    assert lab.output(cell).bounding_box()["height"] <= min(pane["height"], 600)
    assert board.evaluate("e => e.scrollWidth <= e.clientWidth && e.scrollHeight <= e.clientHeight")
    plot, text = board.locator(".left .plot"), board.locator(".xlabel").first
    small = plot.bounding_box(), text.bounding_box()
    lab.page.set_viewport_size({"width": 1920, "height": 1080})
    try:
        lab.page.wait_for_function(
            "([plot, width]) => plot.clientWidth > 1.5 * width",
            arg=[plot.element_handle(), small[0]["width"]],
        )
        assert plot.bounding_box()["height"] > 1.4 * small[0]["height"]
        assert text.bounding_box()["height"] > 1.3 * small[1]["height"]
    finally:
        lab.page.set_viewport_size({"width": 1280, "height": 720})


def test_the_panels_follow_the_controls(board, analysis):
    names, scores = board.locator(".selected .name"), board.locator(".selected .score")
    expect(names).to_have_text(analysis.selected_)

    drag(slider(board, "top k"), 9 / 30)
    expect(names).to_have_text(analysis.select(n_features_to_select=9))
    ninth, tenth = analysis.scores_.nlargest(10).iloc[-2:]
    expect(board.locator(".tau")).to_have_text(f"τ = {(ninth + tenth) / 2:.3f}")
    expect(slider(board, "threshold")).to_contain_text(f"{(ninth + tenth) / 2:.3f}")

    drag(slider(board, "δ range"), 1 / 3)
    best = analysis.frequencies_.iloc[3:].mean().nlargest(9)
    expect(scores).to_have_text([f"{score:.3f}" for score in best])
    expect(board.locator(".left polygon.shade")).to_be_visible()

    drag(slider(board, "λ (refits)"), 16 / 24)
    best = fit(lam=2.0).frequencies_.iloc[3:].mean().nlargest(9)
    expect(scores).to_have_text([f"{score:.3f}" for score in best])
    expect(board.locator(".widget-hprogress")).to_have_count(0)
    expect(board.locator(".code")).to_have_text(
        "run.explore(lam=2.0, levels=(0.866, 2.5), n_features_to_select=9)"
    )

    # The top-k slider has to follow far beyond its end without taking over as the rule.
    drag(slider(board, "threshold"), 0)
    size = (fit(lam=2.0).frequencies_.iloc[3:].mean() >= 0.005).sum()
    expect(board.locator(".status")).to_contain_text(f"{size} of 200")
    expect(slider(board, "top k").locator(".widget-readout")).to_have_text(str(size))
    expect(board.locator("select")).to_have_value("fixed τ")
    assert size > 40


@pytest.mark.parametrize(
    ("label", "typed", "shown", "argument"),
    [
        ("threshold", "0.437", "0.437", "threshold=0.437"),
        ("λ (refits)", "1,7", "1.7", "lam=1.7"),
        ("FDR", "0.25", "0.25", "fdr=0.25"),
        ("δ range", "0.87 to 2", "0.87-2", "levels=(0.866, 1.96)"),
        ("risk", "0.03", "0.03", "alpha=0.03"),
        ("replicates", "17", "17", "n_replicates=17"),
        ("top k", "75", "75", "n_features_to_select=75"),  # beyond the slider's end
    ],
)
def test_a_typed_number_is_applied(board, label, typed, shown, argument):
    readout = enter(slider(board, label), typed)
    expect(board.locator(".code")).to_have_text(f"run.explore({argument})")
    expect(readout).to_have_text(shown)


def test_leaving_the_field_applies_a_number_and_nonsense_is_refused(board, analysis):
    tau = slider(board, "threshold")
    enter(tau, "0.3", "Tab")
    expect(board.locator(".selected .name")).to_have_text(analysis.select(threshold=0.3))
    enter(tau, "0.9", "Escape")
    for typed, reason in [("<b>high", "it is not a number"), ("7", "threshold is a score")]:
        readout = enter(tau, typed)
        expect(board.locator(".problem")).to_contain_text(f"“{typed}” was not applied: {reason}")
        expect(readout).to_have_text("0.300")
    expect(board.locator(".code")).to_have_text("run.explore(threshold=0.3)")


def test_numbers_typed_in_the_teaching_widgets_are_applied(lab):
    for cell, label, typed, words in [
        (1, "correlation", "0.33", "value is 0.66"),
        (1, "noise level", "1.3", "At δ = 1.25"),
        (1, "correlation", "0.3", "value is 0.60"),
        (2, "features", "20,000", "p = 20,000"),
        (2, "features", "1e3", "p = 1,000"),
        (3, "noise level", "2", "At δ = 2,"),
        (3, "top features", "12", "of the 12 most"),
    ]:
        board = board_of(lab, cell)
        enter(slider(board, label), typed)
        expect(board.locator(".status")).to_contain_text(words)


def test_one_move_repaints_all_panels_in_one_frame(board):
    board.evaluate(
        """board => {
            window.batches = [];
            const note = changes => batches.push(changes.map(change => change.target.className));
            const watcher = new MutationObserver(note);
            for (const part of board.querySelectorAll(".status, .left, .middle, .code"))
                watcher.observe(part, {childList: true});
        }"""
    )
    slider(board, "replicates").locator(".noUi-handle").press("ArrowLeft")
    expect(board.locator(".code")).to_have_text("run.explore(n_replicates=39)")
    assert board.page.evaluate("batches.map(batch => batch.sort())") == [
        ["code", "left", "middle", "status"]
    ]


def test_hovering_names_a_line_a_cell_and_a_dot(board, analysis):
    tip, frequencies = board.locator(".tip"), analysis.frequencies_
    # The highest grey line where it stands furthest above the next.
    others = frequencies.drop(columns=analysis.selected_)
    level = int(np.argmax(np.diff(np.sort(others.to_numpy())[:, -2:])))
    delta, name = others.index[level], others.iloc[level].idxmax()
    plot = board.locator(".left .plot")
    box, height = plot.bounding_box(), others.iloc[level].max()
    x, y = (delta - 0.001) / 2.548, (1.02 - height) / 1.04
    plot.hover(position={"x": x * box["width"], "y": y * box["height"]})
    expect(tip).to_contain_text(f"{name} score {analysis.scores_[name]:.3f}")
    expect(tip).to_contain_text(f"not selected at δ = {delta:.2g}, frequency {height:g}")
    expect(board.locator(".row.hover .name")).to_have_text(name)
    assert tip.bounding_box()["y"] + tip.bounding_box()["height"] <= box["y"]

    for name in AWKWARD.values():
        strip = row(board, name).locator(".heat")
        strip.hover(position={"x": strip.bounding_box()["width"] - 2, "y": 5})
        expect(tip).to_contain_text(name)
        expect(tip).to_contain_text(f"at δ = 2.5, frequency {frequencies[name].iloc[-1]:g}")
        assert tip.locator("*").count() == 0
    row(board, "x159").locator(".track i").hover()
    expect(tip).to_contain_text(f"x159 score {analysis.scores_['x159']:.3f}")
    expect(board.locator("polyline.hover")).to_have_attribute("data-key", "159")
    board.locator(".right circle").last.hover(force=True)
    expect(tip).to_contain_text("y = ")


def test_a_click_pins_a_feature_in_every_panel(lab, board):
    name = AWKWARD["x119"]
    row(board, name).click()
    expect(board.locator(".row.pinned .name")).to_have_text(name)
    expect(board.locator(".right h4")).to_contain_text(name)
    expect(board.locator(".right circle")).to_have_count(100)
    colour = style(board.locator(".row.pinned .swatch"), "backgroundColor")
    assert style(board.locator(".left polyline.pinned"), "stroke") == colour
    assert style(board.locator(".right circle").first, "fill") == colour
    assert lab.python("print(dashboard.pinned)") == name
    assert board.locator("img").count() == 0
    row(board, name).click()
    expect(board.locator(".pinned")).to_have_count(0)


def test_the_fdr_control_selects_the_leads_of_the_signals(board, analysis):
    drag(slider(board, "FDR"), 1)
    expect(board.locator(".code")).to_have_text("run.explore(fdr=0.3)")
    names = board.locator(".selected .name").all_text_contents()
    assert sorted(names) == sorted(analysis.signals(0.3).leads) != []
    expect(board.locator(".right")).to_contain_text("Leads a signal at FDR 0.3")


def test_search_adds_to_the_selection(board, analysis):
    board.get_by_placeholder("find features").fill("x12, $")
    expect(board.locator(".found .name")).to_have_text(["$a_$b", "x12"])
    coloured = board.locator(".left polyline[data-key]:not(.thin, .latent)")
    expect(coloured).to_have_count(len(analysis.selected_) + 1)


def test_the_widgets_follow_the_theme(lab):
    light = [grey_levels(board_of(lab, cell).screenshot()) for cell in range(3)]
    lab.theme("Dark")
    dark = [grey_levels(board_of(lab, cell).screenshot()) for cell in range(3)]
    text = style(lab.output(0).locator(".status"), "color")
    lab.theme("Light")
    assert all((pixels > 200).mean() > 0.7 for pixels in light)
    assert all((pixels > 200).mean() < 0.05 for pixels in dark)
    assert text == "rgb(255, 255, 255)"


def test_the_teaching_widgets_follow_their_sliders(lab):
    board = board_of(lab, 1)
    expect(board).to_contain_text("value is 0.60: the condition holds")
    drag(slider(board, "correlation"), 6 / 7)
    expect(board).to_contain_text("value is 1.20: the condition is violated")
    board.locator(".left circle").first.hover()
    expect(board.locator(".tip")).to_contain_text("δ = 0 median 1.20")

    board = board_of(lab, 2)
    expect(board).to_contain_text("0.254")
    slider(board, "replicates").locator(".noUi-handle").press("ArrowRight")
    expect(board).to_contain_text("0.180")
    board.locator(".left circle:not(.latent)").first.hover()
    expect(board.locator(".tip")).to_have_text("paper's ε = 0.18 at B = 200")

    # A value that the slider does not list must survive its trip to the browser and back.
    lab.python("budget.update(n_replicates=123_456)")
    expect(slider(board, "replicates")).to_contain_text("123,456")
    slider(board, "levels").locator(".noUi-handle").press("ArrowRight")
    expect(board).to_contain_text("B = 123,456, m = 20")


def test_names_in_a_result_stay_text(lab):
    names = lab.output(4).locator("table", has_text="coefficient").locator("tbody td:first-child")
    expect(names).to_have_text(["const", *AWKWARD.values()])


def test_a_saved_notebook_shows_what_was_on_show(lab, board):
    """This ends the kernel, so it comes last."""
    still = lab.output(0).locator(".twodss-still img")
    enter(slider(board, "λ (refits)"), "2")
    board.get_by_role("button", name="Fit a panel").click()
    enter(slider(board, "panel size"), "3")
    expect(board.locator(".twodss-panel")).to_contain_text("panel of 3 features")
    drag(slider(board, "top k"), 2 / 30)
    expect(still).to_have_attribute("alt", "Dashboard: 2 of 200 features selected (top 2)")
    expect(still).to_be_hidden()
    lab.command("docmanager:save")

    saved = nbformat.read(lab.folder / "page.ipynb", 4)
    png = base64.b64decode(saved.cells[0].outputs[-1].data["image/png"])
    assert grey_levels(png).std() > 10
    assert len(nbformat.writes(nbformat.v4.new_notebook(cells=saved.cells[:1]))) < 150_000

    # As on another day: the kernel that made the widgets is gone.
    lab.close()
    lab.open("page.ipynb")
    for cell in range(3):
        expect(lab.output(cell).locator(".twodss-still img")).to_be_visible()
    expect(lab.output(0).locator(".twodss-still code")).to_have_text(
        [
            "run.explore(lam=2.0, n_features_to_select=2, panel_size=3)",
            "run.explore(lam=2.0).analysis.panel(size=3)",
        ]
    )
    error = lab.output(0).get_by_text("model not found")
    expect(error).to_be_attached()
    expect(error).to_be_hidden()

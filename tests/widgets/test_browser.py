"""The widgets in a real browser: Chromium, driven by Playwright, against Voilà on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

from twodss import NoisePathAnalysis, datasets

HOSTILE = {"x0": "<b>x</b>", "x1": "$a_$b", "x2": "<script>document.title='hacked'</script>"}
CELLS = [
    f"""
from twodss import NoisePathAnalysis, datasets, widgets
X, y, _ = datasets.make_table1(n_features=60, delta_obs=0.5, random_state=0)
X = X.rename(columns={HOSTILE!r})
analysis = NoisePathAnalysis(lam=1.0, n_replicates=200, random_state=0).fit(X, y)
analysis.explore().add_class("dashboard")
""",
    'widgets.CorrelationExplorer().add_class("correlation")',
    """
import ipywidgets
budget = widgets.BudgetExplorer().add_class("budget")
button = ipywidgets.Button(description="from Python")
button.on_click(lambda _: budget.update(n_replicates=123_456))
display(button, budget)
""",
    f"analysis.refit({list(HOSTILE.values())!r})",
]
PATIENCE = 300  # seconds; a first run compiles the solver


def leave(reason):
    (pytest.fail if os.environ.get("TWODSS_REQUIRE_ALL") else pytest.skip)(reason)


def fit(lam=1.0):
    X, y, _ = datasets.make_table1(n_features=60, delta_obs=0.5, random_state=0)
    analysis = NoisePathAnalysis(lam=lam, n_replicates=200, random_state=0)
    return analysis.fit(X.rename(columns=HOSTILE), y)


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if not (program := next(found, None)):
        leave("needs Chromium on the PATH")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        leave("needs playwright")
    expect.set_options(timeout=PATIENCE * 1000)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=[*quiet, loopback_only])
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("voila")
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "page.ipynb")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, log = f"http://127.0.0.1:{port}/", folder / "log.txt"
    options = ["--no-browser", "--Voila.ip=127.0.0.1", f"--port={port}", "--show_tracebacks=True"]
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "voila", "page.ipynb", *options],
            cwd=folder, stdout=output, stderr=output,
        )  # fmt: skip
    try:
        deadline = time.monotonic() + PATIENCE
        while address not in log.read_text():
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        page = browser.new_page(viewport={"width": 1100, "height": 2000})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        page.locator(".budget img").wait_for()
        yield page
        page.close()
    finally:
        kernels = psutil.Process(server.pid).children() if server.poll() is None else []
        server.terminate()
        server.wait(PATIENCE)
        for kernel in psutil.wait_procs(kernels, timeout=5)[1]:
            kernel.kill()


def slider(board, label):
    return board.locator(".widget-slider", has_text=label)


def drag(page, control, fraction):
    """Pull a slider's first handle to a fraction of its track, with the mouse."""
    track = control.locator(".noUi-base").bounding_box()
    control.locator(".noUi-handle").first.hover()
    page.mouse.down()
    page.mouse.move(track["x"] + fraction * track["width"], track["y"], steps=3)
    page.mouse.up()


def pixels(board):
    """What the browser has decoded of each picture."""
    return board.locator("img").evaluate_all(
        """images => images.map(image => {
            const canvas = document.createElement("canvas");
            [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
            if (!image.complete || !canvas.width) return null;
            canvas.getContext("2d").drawImage(image, 0, 0);
            return canvas.toDataURL();
        })"""
    )


def wait_for_new(page, board, before):
    deadline = time.monotonic() + PATIENCE
    while not all(new and new != old for new, old in zip(pixels(board), before, strict=True)):
        assert time.monotonic() < deadline, "a picture did not change"
        page.wait_for_timeout(100)
    return pixels(board)


def test_the_dashboard_follows_its_controls(page):
    from playwright.sync_api import expect

    analysis, board = fit(), page.locator(".dashboard")
    names = board.locator("tbody td:first-child")
    expect(names).to_have_text(analysis.selected_)
    shown = wait_for_new(page, board, [None] * 3)

    drag(page, slider(board, "top k"), 9 / 30)
    expect(names).to_have_text(analysis.select(n_features_to_select=9))
    shown = wait_for_new(page, board, shown)

    drag(page, slider(board, "δ range"), 1 / 3)
    best = analysis.frequencies_.iloc[3:].mean().nlargest(9)
    expect(board.locator("tbody td:nth-child(3)")).to_have_text([f"{s:.3f}" for s in best])
    shown = wait_for_new(page, board, shown)

    drag(page, slider(board, "λ (refits)"), 16 / 24)
    best = fit(lam=2.0).frequencies_.iloc[3:].mean().nlargest(9)
    expect(board.locator("tbody td:nth-child(3)")).to_have_text([f"{s:.3f}" for s in best])
    wait_for_new(page, board, shown)
    expect(board.locator(".widget-hprogress")).to_have_count(0)

    # The top-k slider has to follow far beyond its end without taking over as the rule.
    drag(page, slider(board, "threshold"), 0)
    expect(names).to_have_count(60)
    expect(slider(board, "top k")).to_contain_text("60")
    expect(board.locator("select")).to_have_value("fixed τ")
    board.locator("select").select_option("largest gap")
    expect(names).to_have_count(5)

    board.get_by_placeholder("parts of names").fill("<, $")
    for name in HOSTILE.values():
        expect(names.get_by_text(f"★ {name}", exact=True)).to_be_visible()
    assert page.title() != "hacked"
    assert board.locator("img").count() == 3


def test_the_teaching_widgets_follow_their_sliders(page):
    from playwright.sync_api import expect

    board = page.locator(".correlation")
    expect(board).to_contain_text("value is 0.60: the condition holds")
    shown = wait_for_new(page, board, [None] * 2)
    drag(page, slider(board, "correlation"), 6 / 7)
    expect(board).to_contain_text("value is 1.20: the condition is violated")
    wait_for_new(page, board, shown)

    board = page.locator(".budget")
    expect(board).to_contain_text("0.254")
    shown = wait_for_new(page, board, [None])
    slider(board, "replicates").locator(".noUi-handle").press("ArrowRight")
    expect(board).to_contain_text("0.180")
    wait_for_new(page, board, shown)

    # A value that the slider does not list must survive its trip to the browser and back.
    page.get_by_role("button", name="from Python").click()
    expect(slider(board, "replicates")).to_contain_text("123,456")
    slider(board, "levels").locator(".noUi-handle").press("ArrowRight")
    expect(board).to_contain_text("B = 123,456, m = 20")


def test_names_in_a_result_stay_text(page):
    from playwright.sync_api import expect

    table = page.locator("table", has_text="coefficient")
    expect(table.locator("tbody td:first-child")).to_have_text(["const", *HOSTILE.values()])
    assert page.title() != "hacked"

"""Time the dashboard from a key press to the last paint: python benchmarks/redraw.py

It runs in JupyterLab at 1280 × 720 in Chromium, and writes its rows of docs/performance.md.
"""

import runpy
import tempfile
from pathlib import Path
from statistics import median

from _pages import ROOT, fill_row

from twodss import NoisePathAnalysis, datasets

MOVES = 5
CONTROLS = ["threshold τ", "top k", "δ range", "replicates B"]
SHOW = """
import twodss
dashboard = twodss.load({file!r}).explore()
# One step of τ from here crosses the third score, so that every move changes the selection.
dashboard.update(threshold=int(200 * dashboard.scores.nlargest(3).iloc[-1]) / 200)
dashboard.add_class("timed")
"""
# Sets window.took to the time from the next key press to the frame after the last change.
STOPWATCH = """board => {
    let start, timer;
    window.took = null;
    addEventListener("keydown", event => start = event.timeStamp, {once: true, capture: true});
    const watcher = new MutationObserver(async changes => {
        const changed = changes.map(c => c.target).filter(e => !e.closest(".widget-inline-hbox"));
        if (!start || !changed.length) return;
        clearTimeout(timer);
        await Promise.all(changed.map(element => element.decode?.().catch(() => {})));
        // A message posted from a frame's callback arrives once that frame is painted.
        requestAnimationFrame(() => {
            const channel = new MessageChannel();
            channel.port1.onmessage = () => {
                const took = performance.now() - start;
                clearTimeout(timer);
                timer = setTimeout(() => { watcher.disconnect(); window.took = took }, 300);
            };
            channel.port2.postMessage(null);
        });
    });
    watcher.observe(board, {subtree: true, childList: true, attributeFilter: ["src"]});
}"""


def save_analysis(n_features, file):
    X, y, _ = datasets.make_sparse(100, n_features, random_state=0)
    NoisePathAnalysis(lam=0.5, random_state=0, progress=False).fit(X, y).save(file)


def milliseconds(lab, board, control):
    """The median of several moves to and fro, after one to warm up."""
    board.locator(".widget-slider", has_text=control).locator(".noUi-handle").first.focus()
    keys = ["ArrowRight", "ArrowLeft"][:: -1 if control == "replicates B" else 1]
    times = []
    for move in range(MOVES + 1):
        board.evaluate(STOPWATCH)
        lab.page.keyboard.press(keys[move % 2])
        times.append(lab.page.wait_for_function("window.took", polling=50).json_value())
    return median(times[1:])


def measure(lab, file):
    lab.open(f"{file.stem}.ipynb", [SHOW.format(file=str(file))])
    board = lab.run(0).locator(".timed")
    board.locator("img, .plot").first.wait_for()
    board.evaluate("board => board.scrollIntoView()")
    times = [milliseconds(lab, board, control) for control in CONTROLS]
    lab.close()
    return times


def main():
    jupyterlab = runpy.run_path(str(ROOT / "tests/widgets/lab.py"))["jupyterlab"]
    with tempfile.TemporaryDirectory() as folder, jupyterlab() as lab:
        for n_features in (3000, 30_000):
            file = Path(folder, f"redraw{n_features}.twodss")
            save_analysis(n_features, file)
            times = measure(lab, file)
            row = {"features": f"{n_features:,}", "ms": f"{min(times):.0f}–{max(times):.0f}"}
            fill_row("performance.md", "redraw", row)


if __name__ == "__main__":
    main()

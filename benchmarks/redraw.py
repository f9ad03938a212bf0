"""Time the dashboard from a key press to the last paint, against the release 92c9530.

    python benchmarks/redraw.py [--features 3000] [--versions now] [--release FOLDER] [--prepare]

Both run in one JupyterLab at 1280 × 720 in Chromium, on the same saved analysis. The table goes
into docs/plots.md. The analyses and the times are kept in build/, so that a part can be measured
again alone. --prepare only fits the analyses.
"""

import argparse
import io
import json
import os
import platform
import runpy
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median

import pandas as pd
from _pages import ROOT, checkpoint, fill, markdown

RELEASE, MOVES, VERSIONS = "92c9530", 5, ["now", "release"]
CONTROLS = ["threshold τ", "top k", "δ range", "replicates B"]
FIT = """
from twodss import NoisePathAnalysis, datasets
X, y, _ = datasets.make_sparse(100, {features}, random_state=0)
NoisePathAnalysis(lam=0.5, random_state=0, progress=False).fit(X, y).save({file!r})
"""
SHOW = """
import sys
sys.path.insert(0, {source!r})
import twodss
assert twodss.__file__.startswith({source!r})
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


def unpacked_release():
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        packed = subprocess.check_output(["git", "archive", RELEASE, "twodss"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    return folder


def saved_analysis(features, release):
    """Fitted by the release, whose archives both versions open."""
    file = checkpoint(f"redraw{features}").with_suffix(".twodss")
    if not file.exists():
        code = FIT.format(features=features, file=str(file))
        subprocess.run([sys.executable, "-c", code], cwd=release, check=True)
    return file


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


def measure(lab, name, source, file):
    lab.open(f"{name}.ipynb", [SHOW.format(source=str(source), file=str(file))])
    board = lab.run(0).locator(".timed")
    board.locator("img, .plot").first.wait_for()
    board.evaluate("board => board.scrollIntoView()")
    times = {control: milliseconds(lab, board, control) for control in CONTROLS}
    lab.close()
    return times


def table(rows):
    columns = {}
    for features in sorted(rows, key=int):
        new, old = (pd.Series(rows[features][version]) for version in VERSIONS)
        columns[f"{int(features):,} features"] = new.map("{:.0f} ms".format)
        columns[f"Matplotlib, {int(features):,}"] = [
            f"{before:.0f} ms ({before / now:.1f} times)"
            for before, now in zip(old, new, strict=True)
        ]
    return markdown(pd.DataFrame(columns).rename_axis("Control"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--features", type=int, nargs="+", default=[3000, 30_000])
    parser.add_argument("--versions", choices=VERSIONS, nargs="+", default=VERSIONS)
    parser.add_argument("--release", type=Path, help="its source; by default taken from git")
    parser.add_argument("--prepare", action="store_true")
    options = parser.parse_args()
    release = (options.release or unpacked_release()).resolve()
    files = {features: saved_analysis(features, release) for features in options.features}
    if options.prepare:
        return

    record = checkpoint("redraw")
    rows = json.loads(record.read_text()) if record.exists() else {}
    with runpy.run_path(str(ROOT / "tests/widgets/lab.py"))["jupyterlab"]() as lab:
        for features, file in files.items():
            for version in options.versions:
                source = ROOT if version == "now" else release
                times = measure(lab, f"{version}{features}", source, file)
                rows.setdefault(str(features), {})[version] = times
                record.write_text(json.dumps(rows))
                print(features, version, pd.Series(times).round().to_dict(), flush=True)
    if any(len(times) < len(VERSIONS) for times in rows.values()):
        return
    print(text := table(rows))
    machine = f"{platform.machine()} {platform.system()} with {os.cpu_count()} cores"
    fill("plots.md", "redraw", f"{text}\n\nMedians of {MOVES} moves, on {machine}.")


if __name__ == "__main__":
    main()

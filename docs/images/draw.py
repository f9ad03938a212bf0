"""Draw every picture in this folder: python docs/images/draw.py [NAME ...]

The data are the paper's simulation and the rat eye data, which `datasets.fetch_rat_eye` downloads.
The picture of the dashboard needs Chromium and the test extra.
"""

import io
import runpy
import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import PIL.Image
import PIL.ImageOps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twodss import NoisePathAnalysis, datasets
from twodss.widgets import RidgeExplorer

HERE = Path(__file__).parent
CELL = """
from twodss import NoisePathAnalysis, datasets
X, y, _ = datasets.make_table1(delta_obs=0.5, random_state=0)
analysis = NoisePathAnalysis(random_state=0, progress=False).fit(X, y)
analysis.explore()
"""
DARK_GREY = "#444444"


@cache
def simulation() -> tuple[NoisePathAnalysis, list[str]]:
    X, y, truth = datasets.make_table1(delta_obs=0.5, random_state=0)
    return NoisePathAnalysis(random_state=0, progress=False).fit(X, y), truth


@cache
def rat() -> NoisePathAnalysis:
    return NoisePathAnalysis.settled(random_state=0, progress=False).fit(*datasets.fetch_rat_eye())


def save(name: str, figure: Figure, dpi: int = 100) -> None:
    figure.savefig(HERE / f"{name}.png", dpi=dpi, pil_kwargs={"optimize": True})
    plt.close(figure)


def explain_paths(ax: Axes, analysis: NoisePathAnalysis, truth: list[str]) -> None:
    frequencies = analysis.frequencies_
    false = frequencies.drop(columns=truth)
    early = false.loc[:, false.iloc[0] > 0.9]
    analysis.plot_paths(ax, legend=False)
    ax.plot(early, color=DARK_GREY, linewidth=1.4, zorder=4)

    last_delta = frequencies.index[-1]
    heights = {
        f"The {len(truth)} true features\nsurvive the noise.": frequencies[truth].iloc[-1].mean(),
        f"{early.shape[1]} false ones are selected\nat first, and then fade.": early.iloc[
            -1
        ].mean(),
        f"Most of the other {false.shape[1] - early.shape[1]} stay\nnear chance (dashed).": (
            analysis.path_.chance[-1]
        ),
    }
    for (words, height), weight in zip(heights.items(), ["bold", "normal", "normal"], strict=True):
        ax.text(last_delta + 0.08, height, words, va="center", weight=weight)
    ax.set(title="", xlim=(0, 3.7), xticks=[0, 0.5, 1, 1.5, 2, 2.5])
    ax.spines["bottom"].set_bounds(0, last_delta)
    ax.set_title("1. Add noise to X, and refit the Lasso many times", loc="left")
    ax.set_xlabel("noise level δ, in standard deviations", x=0.34)
    ax.set_ylabel("share of fits that select the feature")


def explain_scores(ax: Axes, paths: Axes, analysis: NoisePathAnalysis) -> None:
    scores = analysis.scores_.nlargest(20)
    size = len(analysis.selected_)
    colours = {line.get_gid(): line.get_color() for line in paths.lines}
    ranks = range(1, len(scores) + 1)
    ax.scatter(ranks, scores, 32, [colours.get(name, "#A0A0A0") for name in scores.index])
    above, below = scores.iloc[size - 1 : size + 1]
    ax.axhspan(below, above, color="#D55E00", alpha=0.1, linewidth=0, zorder=0)
    ax.axhline(analysis.threshold_, color="#D55E00", linestyle="--", linewidth=1.2)
    ax.text(20, analysis.threshold_ + 0.02, "largest gap", ha="right", color="#B04A00")
    ax.text(size + 1.5, scores.iloc[:size].mean(), f"{size} selected", va="center", weight="bold")
    ax.set_title("2. Cut at the largest gap", loc="left")
    ax.set(
        xlabel="rank", ylabel="stability score: the mean share over δ", xticks=[1, 5, 10, 15, 20]
    )
    ax.tick_params(labelsize=9, labelleft=True)
    ax.spines[["top", "right"]].set_visible(False)


def paths() -> None:
    """The README's picture: the library's plot, with its reading written on it."""
    X, y, truth = datasets.make_table1(delta_obs=0.5, random_state=0)
    analysis = NoisePathAnalysis(n_replicates=500, random_state=0, progress=False).fit(X, y)
    assert sorted(analysis.selected_) == truth, "the picture's text would be wrong"
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10, 3.9), width_ratios=[2.7, 1], sharey=True, layout="constrained"
    )
    explain_paths(left, analysis, truth)
    explain_scores(right, left, analysis)
    save("paths", figure, dpi=150)


def overview() -> None:
    save("overview", simulation()[0].plot_overview())


def penalty() -> None:
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(12, 5), width_ratios=[1, 1.25], layout="constrained"
    )
    rat().plot_cv(left)
    rat().plot_lam_sensitivity(right)
    save("penalty", figure)


def ridge() -> None:
    (HERE / "ridge.png").write_bytes(RidgeExplorer(rat()).snapshot().data)


def dashboard() -> None:
    """A screenshot in JupyterLab."""
    jupyterlab = runpy.run_path(str(HERE.parents[1] / "tests/widgets/lab.py"))["jupyterlab"]
    with jupyterlab(1400, 740, scale=1.5) as lab:
        lab.open("picture.ipynb", [CELL])
        board = lab.run(0).locator(".twodss-board")
        board.locator(".left .plot").wait_for()
        board.evaluate("board => board.scrollIntoView({block: 'center'})")
        pixels = PIL.Image.open(io.BytesIO(board.screenshot())).convert("RGB")
    PIL.ImageOps.expand(pixels, 12, "white").save(HERE / "dashboard.png", optimize=True)


PICTURES = {draw.__name__: draw for draw in (paths, overview, penalty, ridge, dashboard)}

if __name__ == "__main__":
    plt.switch_backend("Agg")
    for name in sys.argv[1:] or PICTURES:
        PICTURES[name]()

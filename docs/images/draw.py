"""Draw the pictures in this folder, all from simulated data: python docs/images/draw.py"""

import io
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import PIL.Image
import PIL.ImageOps
from matplotlib.figure import Figure

from twodss import NoisePathAnalysis, StabilitySelection, datasets
from twodss.widgets import CorrelationExplorer

HERE = Path(__file__).parent
CELL = """
from twodss import NoisePathAnalysis, datasets
X, y, _ = datasets.make_table1(delta_obs=0.5, random_state=0)
analysis = NoisePathAnalysis(random_state=0, progress=False).fit(X, y)
analysis.explore(pin="x399")
"""


def save(name: str, figure: Figure, dpi: int = 80) -> None:
    figure.savefig(HERE / f"{name}.png", dpi=dpi, pil_kwargs={"optimize": True})
    plt.close(figure)


def photograph_dashboard() -> None:
    """In JupyterLab, with the pointer on a grey line. It needs Chromium and the test extra."""
    jupyterlab = runpy.run_path(str(HERE.parents[1] / "tests/widgets/lab.py"))["jupyterlab"]
    with jupyterlab(1340, 720, scale=1.5) as lab:
        lab.open("picture.ipynb", [CELL])
        board = lab.run(0).locator(".twodss-board")
        plot = board.locator(".left .plot")
        plot.wait_for()
        board.evaluate("board => board.scrollIntoView({block: 'center'})")
        box = plot.bounding_box()
        plot.hover(position={"x": 0.13 * box["width"], "y": 0.44 * box["height"]})
        board.locator(".tip").wait_for()
        pixels = PIL.Image.open(io.BytesIO(board.screenshot())).convert("RGB")
    PIL.ImageOps.expand(pixels, 12, "white").save(HERE / "dashboard.png", optimize=True)


def main() -> None:
    plt.switch_backend("Agg")
    X, y, _ = datasets.make_table1(delta_obs=0.5, random_state=0)
    analysis = NoisePathAnalysis(random_state=0, progress=False).fit(X, y)
    save("overview", analysis.plot_overview(), dpi=110)
    for name in ("paths", "scores", "heatmap", "volcano", "budget", "cv"):
        save(name, getattr(analysis, f"plot_{name}")().figure)

    stability = StabilitySelection(lam="grid", random_state=0, progress=False).fit(X, y)
    save("stability", stability.plot_paths().figure)

    # The condition fails in the design above, so its plot comes from one where it holds.
    X, y, _ = datasets.make_sparse(300, 200, coef=[2, -2, 2], random_state=0)
    easy = NoisePathAnalysis(lam=0.5, random_state=0, progress=False).fit(X, y)
    save("ic", easy.plot_ic().figure)
    (HERE / "correlation.png").write_bytes(CorrelationExplorer().snapshot().data)
    photograph_dashboard()


if __name__ == "__main__":
    main()

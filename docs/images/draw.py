"""Draw the pictures in this folder, all from simulated data: python docs/images/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from twodss import NoisePathAnalysis, StabilitySelection, datasets
from twodss.widgets import CorrelationExplorer

HERE = Path(__file__).parent


def save(name: str, figure: Figure, dpi: int = 80) -> None:
    figure.savefig(HERE / f"{name}.png", dpi=dpi, pil_kwargs={"optimize": True})
    plt.close(figure)


def main() -> None:
    plt.switch_backend("Agg")
    X, y, _ = datasets.make_table1(delta_obs=0.5, random_state=0)
    analysis = NoisePathAnalysis(random_state=0, progress=False).fit(X, y)
    save("overview", analysis.plot_overview(), dpi=110)
    for name in ("paths", "scores", "heatmap", "budget", "cv"):
        save(name, getattr(analysis, f"plot_{name}")().figure)

    stability = StabilitySelection(lam="grid", random_state=0, progress=False).fit(X, y)
    save("stability", stability.plot_paths().figure)

    # The condition fails in the design above, so its plot comes from one where it holds.
    X, y, _ = datasets.make_sparse(300, 200, coef=[2, -2, 2], random_state=0)
    easy = NoisePathAnalysis(lam=0.5, random_state=0, progress=False).fit(X, y)
    save("ic", easy.plot_ic().figure)
    (HERE / "correlation.png").write_bytes(CorrelationExplorer().snapshot().data)


if __name__ == "__main__":
    main()

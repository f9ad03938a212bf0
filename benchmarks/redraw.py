"""Time the dashboard's redraw after a slider move, and put the table in docs/plots.md.

    python benchmarks/redraw.py

It uses the rat data if TWODSS_RAT_EYE is set, and simulated data of that shape otherwise. The peer
is what one would write by hand: a new three-panel pyplot figure per move, with a line per feature.
Times cover everything up to the PNG bytes, and not their trip to the browser.
"""

import io
import os
import platform
import time
from collections.abc import Callable
from statistics import median

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from _pages import fill, markdown

from twodss import NoisePathAnalysis, datasets


def seconds(step: Callable[[int], object], repeats: int = 9) -> float:
    """The median over several calls, after one to warm up."""
    times = []
    for turn in range(repeats + 1):
        start = time.perf_counter()
        step(turn)
        times.append(time.perf_counter() - start)
    return median(times[1:])


def by_hand(analysis: NoisePathAnalysis) -> None:
    figure, (paths, scores, heatmap) = plt.subplots(1, 3, figsize=(16.2, 3.5), layout="constrained")
    best = analysis.scores_.nlargest(14)
    paths.plot(analysis.frequencies_, color="grey", linewidth=0.6)
    paths.plot(analysis.frequencies_[analysis.selected_])
    scores.plot(best.to_numpy(), best.index, "o")
    sns.heatmap(analysis.frequencies_[best.index].T, ax=heatmap)
    figure.savefig(io.BytesIO(), dpi=120)
    plt.close(figure)


def measure(analysis: NoisePathAnalysis) -> pd.Series:
    dashboard, deltas, b = analysis.explore(), analysis.path_.levels, analysis.path_.n_replicates
    moves: dict[str, Callable[[int], object]] = {
        "δ range": lambda i: dashboard.update(levels=(deltas[1 - i % 2], deltas[-1])),
        "replicates": lambda i: dashboard.update(n_replicates=b - 1 - i),
        "top k": lambda i: dashboard.update(n_features_to_select=5 + i % 2),
        "α": lambda i: dashboard.update(alpha=(0.01, 0.1)[i % 2]),
        "search": lambda i: dashboard.update(search=analysis.path_.names[-1 - i]),
    }
    return pd.Series({name: seconds(move) for name, move in moves.items()})


def main() -> None:
    plt.switch_backend("Agg")
    if os.environ.get("TWODSS_RAT_EYE"):
        label, lam, (X, y) = "Rat data", 0.028, datasets.fetch_rat_eye()
    else:
        label, lam, (X, y, _) = "Simulated", 0.5, datasets.make_sparse(120, 3058, random_state=0)
    analysis = NoisePathAnalysis(lam=lam, random_state=0, progress=False).fit(X, y)
    times, peer = measure(analysis), seconds(lambda _: by_hand(analysis), 3)
    X, y, _ = datasets.make_sparse(100, 30_000, random_state=0)
    wide = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0, progress=False).fit(X, y)
    columns = {
        f"{label}, {analysis.path_.n_features:,} features": times.map("{:.2f} s".format),
        "Against redrawing by hand": (peer / times).map("{:.0f} times as fast".format),
        "Simulated, 30,000 features": measure(wide).map("{:.2f} s".format),
    }
    table = markdown(pd.DataFrame(columns).rename_axis("Control"))
    print(table)
    machine = f"{platform.machine()} {platform.system()} with {os.cpu_count()} cores"
    fill("plots.md", "redraw", f"{table}\n\nMedians of nine moves, on {machine}.")


if __name__ == "__main__":
    main()

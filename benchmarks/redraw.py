"""Time the dashboard's redraw after a slider move, and the plots of a wide data set.

    python benchmarks/redraw.py

It uses the rat data if TWODSS_RAT_EYE is set, and simulated data of that shape otherwise. The peer
is what one would write by hand: a new three-panel pyplot figure per move, with a line per feature.
Times cover everything up to the PNG bytes, and not their trip to the browser.
"""

import io
import os
import time
from collections.abc import Callable
from statistics import median

import matplotlib.pyplot as plt
import seaborn as sns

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


def report(label: str, analysis: NoisePathAnalysis, with_peer: bool) -> None:
    dashboard, deltas, b = analysis.explore(), analysis.path_.levels, analysis.path_.n_replicates
    moves: dict[str, Callable[[int], object]] = {
        "δ range": lambda i: dashboard.update(levels=(deltas[1 - i % 2], deltas[-1])),
        "replicates": lambda i: dashboard.update(n_replicates=b - 1 - i),
        "top k": lambda i: dashboard.update(n_features_to_select=5 + i % 2),
        "α": lambda i: dashboard.update(alpha=(0.01, 0.1)[i % 2]),
        "search": lambda i: dashboard.update(search=analysis.path_.names[-1 - i]),
    }
    print(f"{label}, {analysis.path_.n_features:,} features")
    if with_peer:
        peer = seconds(lambda _: by_hand(analysis), 3)
        print(f"  {'by hand':<12}{peer:7.3f} s")
    for name, move in moves.items():
        taken = seconds(move)
        ratio = f"  {peer / taken:5.1f} times as fast" if with_peer else ""
        print(f"  {name:<12}{taken:7.3f} s{ratio}")

    def overview(_: int) -> None:
        analysis.plot_overview().savefig(io.BytesIO())
        plt.close()

    print(f"  {'overview':<12}{seconds(overview, 1):7.3f} s  (with its simulation of the IC)")


def main() -> None:
    plt.switch_backend("Agg")
    if os.environ.get("TWODSS_RAT_EYE"):
        label, lam, (X, y) = "Rat data", 0.028, datasets.fetch_rat_eye()
    else:
        label, lam, (X, y, _) = "Simulated", 0.5, datasets.make_sparse(120, 3058, random_state=0)
    report(label, NoisePathAnalysis(lam=lam, random_state=0, progress=False).fit(X, y), True)
    X, y, _ = datasets.make_sparse(100, 30_000, random_state=0)
    wide = NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0, progress=False)
    report("Simulated", wide.fit(X, y), False)


if __name__ == "__main__":
    main()

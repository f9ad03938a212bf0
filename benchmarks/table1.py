"""Reproduce the paper's Table 1: python benchmarks/table1.py

Writes docs/results/table1.csv and docs/evidence/table1.md. An interrupted run resumes from
its checkpoint in build/.
"""

import argparse

import pandas as pd
from _pages import ROOT, checkpoint, fill, markdown

from twodss import datasets, study


def beside_the_paper(summary):
    """One row per noise level and method, with the paper's two runs."""
    ours = summary[summary["metric"].isin(["f1", "stability"])]
    table = ours.pivot_table(["mean", "se"], ["delta_obs", "method"], "metric", sort=False)
    table.columns = [metric + ("_se" if kind == "se" else "") for kind, metric in table.columns]
    paper = pd.read_csv(ROOT / "tests/reference/table1.csv").set_index(["delta_obs", "method"])
    jitter = paper.xs("Jitter", level="method", drop_level=False)
    # Jitter's two panels are two methods; every other row was simply run twice.
    oracle = jitter.filter(like="oracle").rename(index={"Jitter": "Jitter_top5"})
    paper = pd.concat([paper.drop(jitter.index), jitter.filter(like="datadriven"), oracle])
    return table[["f1", "f1_se", "stability", "stability_se"]].join(paper.add_prefix("paper_"))


def as_page(table, metric):
    def cell(row):
        paper = "/".join(f"{value:.2f}" for value in row.filter(like=f"paper_{metric}").dropna())
        return f"{row[metric]:.2f} ± {row[metric + '_se']:.3f}" + (f" ({paper})" if paper else "")

    cells = table.apply(cell, axis=1).unstack("delta_obs", sort=False)
    if metric == "stability":  # one cutoff is enough for the page
        cells = cells[~cells.index.str.fullmatch(r"Stab\w+_0\.[689]")]
    return markdown(cells.rename(columns=lambda delta: f"δobs = {delta:g}"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    result = study.run(
        study.table1_methods(),
        datasets.make_table1,
        {"delta_obs": [0.0, 0.5, 1.0, 1.5, 2.0]},
        n_datasets=200,
        checkpoint=checkpoint("table1"),
        n_jobs=parser.parse_args().jobs,
        random_state=0,
    )
    summary = result.summary().query("metric in ['f1', 'stability', 'size']")
    summary.round(4).to_csv(ROOT / "docs/results/table1.csv", index=False)
    table = beside_the_paper(summary)
    for metric in ("f1", "stability"):
        fill("evidence/table1.md", metric, as_page(table, metric))
        distance = table.filter(like=f"paper_{metric}").sub(table[metric], axis=0).abs().max(axis=1)
        print(f"{metric}: furthest from either run of the paper\n{distance.nlargest(12).round(3)}")


if __name__ == "__main__":
    main()

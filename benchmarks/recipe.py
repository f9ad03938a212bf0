"""Compare recommended() with the paper's recipe over the suite: python benchmarks/recipe.py

Writes docs/results/recipe.csv and recipe_f1.csv, and the tables of docs/recommended.md. An
interrupted run resumes from its checkpoints in build/.
"""

import warnings
from functools import partial

import pandas as pd
from _pages import ROOT, checkpoint, fill, markdown
from sklearn.feature_selection import SelectFdr, f_regression

from twodss import NoisePathAnalysis, StabilitySelection, datasets, study

TUNED_ON = study.SUITE[:10]  # with other seeds
METHODS = {
    "recommended": NoisePathAnalysis.recommended(),
    "default": NoisePathAnalysis(),
    "Stability Selection": StabilitySelection(),
    "CV Lasso": NoisePathAnalysis(deltas=[0], n_replicates=1, threshold=1.0),
    "marginal": SelectFdr(f_regression, alpha=0.1),
}


def plus_minus(row, sign=""):
    return f"{row['mean']:{sign}.3f} ± {row['se']:.3f}"


def with_gain(result):
    table = result.table("f1").T.map("{:.2f}".format)
    gain = result.difference("default").query("method == 'recommended'")
    table["gain on default"] = gain.set_index(list(result.settings)).apply(
        plus_minus, axis=1, sign="+"
    )
    return table


def main():
    warnings.simplefilter("ignore")
    run = partial(study.run, n_jobs=-1, random_state=7)
    two = {name: METHODS[name] for name in ("recommended", "default")}
    grid = {"delta_obs": [0.0, 0.5, 1.0, 1.5, 2.0]}
    paper = run(
        two, datasets.make_table1, grid, n_datasets=150, checkpoint=checkpoint("recipe_paper")
    )
    table = with_gain(paper)
    errors = (
        paper.summary().query("metric == 'f1' and method == 'recommended'").set_index("delta_obs")
    )
    table["recommended"] = errors.apply(plus_minus, axis=1)
    fill("recommended.md", "paper", markdown(table))
    print(table, flush=True)

    generator = partial(study.make_suite, real=datasets.fetch_rat_eye()[0])
    grid = {"design": study.SUITE, "delta_obs": [0.25, 1.0]}
    suite = run(METHODS, generator, grid, n_datasets=30, checkpoint=checkpoint("recipe_suite"))
    summary = suite.summary().query("metric in ['f1', 'fdp', 'size']")
    summary.round(4).to_csv(ROOT / "docs/results/recipe.csv", index=False)
    table = with_gain(suite).swaplevel().loc[list(study.SUITE)]
    table.rename_axis(["scenario", "delta_obs"]).to_csv(ROOT / "docs/results/recipe_f1.csv")

    runs, tuned = suite.runs, suite.runs["design"].isin(TUNED_ON)
    parts = {
        "F1, tuning scenarios": runs[tuned],
        "F1, other scenarios": runs[~tuned],
        "F1, all": runs,
    }
    rows = {name: part.groupby("method")["f1"].mean() for name, part in parts.items()}
    rows["false discovery proportion"] = runs.groupby("method")["fdp"].mean()
    means = pd.DataFrame(rows).T[list(METHODS)].rename_axis("mean").map("{:.3f}".format)
    fill("recommended.md", "means", markdown(means))
    print(table, means, sep="\n")


if __name__ == "__main__":
    main()

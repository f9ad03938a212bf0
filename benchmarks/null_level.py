"""The null test's level on pure noise: python benchmarks/null_level.py [recipes designs]

Writes the null test's tables in docs/recommended.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _pages import fill, markdown
from _signal_designs import NOISE
from joblib import Parallel, delayed

from twodss import NoisePathAnalysis, datasets

N_DATASETS = 1000
RECIPES = {"default": NoisePathAnalysis, "recommended": NoisePathAnalysis.recommended}


def on_noise(recipe, seed):
    """Whether the test rejects, and whether the rule selects anything."""
    warnings.simplefilter("ignore")
    X, y, _ = datasets.make_sparse(40, 100, coef=(), correlation="block", random_state=seed)
    analysis = recipe(cv=5, n_replicates=5, random_state=seed, progress=False).fit(X, y)
    return analysis.null_test(19).p_value <= 0.05, bool(analysis.selected_)


def on_design(name, seed):
    warnings.simplefilter("ignore")
    X, y, _, given = NOISE[name](np.random.default_rng(seed), None)
    options = {key: given.pop(key) for key in ("selector", "covariates") if key in given}
    analysis = NoisePathAnalysis(
        lam=0.1, deltas=[0.5], n_replicates=2, random_state=seed, **options
    )
    return analysis.set_params(progress=False).fit(X, y, **given).null_test(19).p_value <= 0.05


def designs():
    rows = {}
    for name in [name for name in NOISE if name.startswith(("noise, ", "a class"))]:
        rejects = pd.Series(Parallel(-1)(delayed(on_design)(name, s) for s in range(500)))
        rows[name.removeprefix("noise, ")] = f"{rejects.mean():.1%} ± {rejects.sem():.1%}"
        print(name, rejects.mean(), flush=True)
    table = pd.Series(rows, name="test rejects").rename_axis("noise with")
    fill("recommended.md", "level", markdown(table))


def recipes():
    rat, rows = datasets.fetch_rat_eye(), {}
    for name, recipe in RECIPES.items():
        trials = Parallel(-1)(delayed(on_noise)(recipe, seed) for seed in range(N_DATASETS))
        level, selects = np.mean(trials, axis=0)
        test = recipe(random_state=0, n_jobs=-1, progress=False).fit(*rat).null_test()
        rows[name] = {
            "noise: selects something": f"{selects:.0%}",
            "noise: test rejects": f"{level:.1%} ± {np.sqrt(level * (1 - level) / N_DATASETS):.1%}",
            "rat data: p-value": f"{test.p_value:.2f}",
        }
        print(name, rows[name], test, flush=True)
    fill("recommended.md", "null", markdown(pd.DataFrame(rows).T.rename_axis("recipe")))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("recipes", "designs"):
        {"recipes": recipes, "designs": designs}[part]()

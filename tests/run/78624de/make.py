"""Run under release 78624de, this wrote the archive and the supports beside it."""

import json
from pathlib import Path

import numpy as np

import twodss

if __name__ == "__main__":
    here = Path(__file__).parent
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(16, 5000))
    y = X[:, 0] + rng.normal(scale=0.3, size=16)
    analysis = twodss.NoisePathAnalysis(lam="min", cv=4, n_replicates=1, random_state=0).fit(X, y)
    analysis.save(here / "wide.twodss")
    supports = analysis.extend(2).path_.indices.tolist()
    (here / "extended.json").write_text(json.dumps(supports) + "\n")

"""How the files here were written, by the release that introduced them. Never run it again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import twodss
from twodss._archive import _values

HERE = Path(__file__).parent

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 7)).round(2), columns=[*"abcdef", "age"])
    time = rng.exponential(np.exp(-X["a"] + X["b"] - X["age"] / 2)).round(3) + 0.001
    y = pd.DataFrame({"time": time, "event": rng.random(80) < 0.8})
    options = {"cv": 3, "cv_repeats": 2, "deltas": [0.2, 0.8], "covariates": ["age"]}
    analysis = twodss.NoisePathAnalysis.settled(selector="cox", random_state=0, **options)
    panel = analysis.fit(X, y, strata=np.arange(80) % 2).panel(size=2)
    _values.PACKED_FROM = 0  # as in a long run
    analysis.save(HERE / "settled.twodss")
    panel.save(HERE / "panel.json")
    expected = {
        "certain": analysis.hoeffding_budget().certain,
        "counts": analysis.path_.counts.tolist(),
        "counts after ten more": analysis.extend(10).path_.counts.tolist(),
        "new": X[:3].to_dict("list"),
        "survival": np.asarray(panel.predict_survival(X[:3], [0.5, 1])).tolist(),
        "concordance": panel.metrics.loc["concordance"].tolist(),
    }
    (HERE / "expected.json").write_text(json.dumps(expected) + "\n")

"""Run under release 10f355d, this wrote the panels, the archive and the answers beside it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import twodss


def outcomes(eta, rng):
    time = rng.exponential(np.exp(-eta))
    noisy = eta + rng.normal(size=len(eta))
    return {
        "lasso": noisy,
        "logistic": np.where(noisy > 0, "sick", "healthy"),
        "cox": pd.DataFrame({"time": np.minimum(time, 3.0), "event": time < 3}),
        "poisson": rng.poisson(np.exp(1 + eta / 3)),
        "multinomial": np.array(list("abc"))[np.digitize(noisy, [-0.7, 0.7])],
    }


if __name__ == "__main__":
    here = Path(__file__).parent
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 6)).round(2), columns=[*"abcde", "age"])
    X["sex"] = np.resize(["f", "m"], 80)
    expected = {"new": X[50:].to_dict("list")}
    for selector, y in outcomes((X["a"] - X["b"] + X["age"] / 2).to_numpy(), rng).items():
        options = {"lam": 0.05, "deltas": [0.1, 0.6], "n_replicates": 5, "random_state": 0}
        analysis = twodss.NoisePathAnalysis(selector, covariates=["age", "sex"], **options)
        panel = analysis.fit(X[:50], y[:50]).panel(size=2)
        panel.save(here / f"{selector}.json")
        cohort = panel.validate(X[50:], y[50:])
        expected[selector] = {
            "y": y[50:].to_dict("list") if selector == "cox" else y[50:].tolist(),
            "linear predictor": panel.decision_function(X[50:]).tolist(),
            "predicted": panel.predict(X[50:]).tolist(),
            "held-out score": panel.score,
            "score": cohort.score,
            "baseline": cohort.baseline,
        }
        if selector == "cox":
            analysis.save(here / "cox.twodss")
    (here / "expected.json").write_text(json.dumps(expected) + "\n")

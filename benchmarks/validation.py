"""Test the claims and intervals of `panel.validate`: python benchmarks/validation.py [N [PART ...]]

Simulates N data sets (200) for each scenario, and writes two tables of docs/evidence/cohorts.md.
The parts are `claims` and `coverage`.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from _pages import fill_row
from scipy.special import expit, ndtr

from twodss import NoisePathAnalysis
from twodss._families import FAMILIES
from twodss._inference.panel.metrics import assessment_of
from twodss._inference.panel.observed import Observed

PAGE = "evidence/cohorts.md"
OUTCOMES = {"logistic": "two classes", "cox": "survival", "lasso": "numbers"}
N_FEATURES = 20
N_SAMPLES = 60
GROUP_SIZE = 3
POPULATION = 2000  # its error is a sixth of the second cohort's


def simulate(selector, n, effect, grouped, rng):
    """The covariate `age` matters, and two features have the given effect.

    The samples of a group share 80% of the variance of every value and of the outcome's error.
    """
    groups = np.arange(n) // (GROUP_SIZE if grouped else 1)

    def normal(width):
        shared = rng.normal(size=(groups.max() + 1, width))[groups]
        return np.sqrt(0.8) * shared + np.sqrt(0.2) * rng.normal(size=(n, width))

    X = pd.DataFrame(normal(N_FEATURES)).add_prefix("x").assign(age=normal(1)[:, 0])
    eta = X["age"] + effect * (X["x0"] - X["x1"])
    error = normal(1)[:, 0]
    if selector == "logistic":
        y = ndtr(error) < expit(eta - 0.5)
    elif selector == "cox":
        time = -np.log(ndtr(error)) * np.exp(-eta)
        end = rng.exponential(3, n)
        y = pd.DataFrame({"time": np.minimum(time, end), "event": time <= end})
    else:
        y = eta + error
    return X, y, groups if grouped else None


def fit_and_validate(selector, effect, grouped, rng):
    X, y, groups = simulate(selector, N_SAMPLES, effect, grouped, rng)
    analysis = NoisePathAnalysis(
        selector,
        covariates=["age"],
        lam=0.05,
        deltas=[0.3, 0.8],
        n_replicates=3,
        random_state=rng,
        progress=False,
    )
    panel = analysis.fit(X, y, groups=groups).panel(max_size=4)
    return panel, panel.validate(*simulate(selector, N_SAMPLES, effect, grouped, rng))


def true_metrics(panel, cohort, X, y):
    """The panel's metrics in a large population. Intervals would take long, and are left out."""
    predictors = panel._predictors(X, False, None, None)
    is_survival = isinstance(y, pd.DataFrame)
    outcome = {
        "y": np.asarray(y["time"] if is_survival else y, dtype=float),
        "event": y["event"].to_numpy(dtype=float) if is_survival else None,
    }
    family = FAMILIES[panel.model.outcome](**outcome)
    score = family.score(predictors.eta)
    gain = score - family.score(panel.model.without_features(predictors.values))
    observed = Observed(None, X.index, **outcome, weights=np.ones(len(X)), eta=predictors.eta)
    if is_survival:
        time = cohort.metrics.at["time", "estimate"]
        observed = replace(observed, risk=1 - panel.predict_survival(X, time)[:, 0], time=time)
    assessment = assessment_of(panel.model)
    truth = {panel.measure: score, "gain over covariates": gain}
    truth |= {name: value.estimate for name, value in assessment.statistics(observed).items()}
    shares = assessment.further_rows(observed, 1.0)
    return pd.Series(truth | {name: value for name, value, low, high in shares if low < high})


def percent(hits):
    return f"{np.mean(hits):.1%}"


def scenarios(selectors):
    for selector in selectors:
        for grouped in (False, True):
            yield OUTCOMES[selector] + ", groups" * grouped, selector, grouped


def claims(n_sets):
    for number, (name, selector, grouped) in enumerate(scenarios(["logistic", "cox"])):
        said = []
        for seed in range(n_sets):
            rng = np.random.default_rng([1, number, seed])
            panel, cohort = fit_and_validate(selector, 0.0, grouped, rng)
            said.append([cohort.predicts, panel.predicts, cohort.interval[0] > cohort.baseline])
        columns = ["adds, in another cohort", "adds, held out", "beats chance"]
        shares = dict(zip(columns, map(percent, np.transpose(said)), strict=True))
        fill_row(PAGE, "claims", {"scenario": name} | shares)


def coverage(n_sets):
    for number, (name, selector, grouped) in enumerate(scenarios(OUTCOMES)):
        covers = {"another cohort": [], "held out": []}
        for seed in range(n_sets):
            rng = np.random.default_rng([3, number, seed])
            panel, cohort = fit_and_validate(selector, 0.6, grouped, rng)
            X, y, _ = simulate(selector, POPULATION, 0.6, False, rng)
            truth = true_metrics(panel, cohort, X, y)
            for hits, result in zip(covers.values(), (cohort, panel), strict=True):
                ends = result.metrics.loc[truth.index].dropna()  # such as a slope that is infinite
                hits.append(truth[ends.index].between(ends["low"], ends["high"]) * 1.0)
        row = {"scenario": name}
        for source, hits in covers.items():
            table = pd.DataFrame(hits, columns=truth.index)
            shares = table.mean()
            shown = shares.iloc[0], shares.iloc[1], shares.iloc[2:].min()
            row[source] = ", ".join(map(percent, shown))
            print(source, shares.round(3).to_dict(), "no interval:", percent(table.isna().values))
        fill_row(PAGE, "coverage", row)


PARTS = {"claims": claims, "coverage": coverage}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[2:] or PARTS:
        PARTS[part](int(sys.argv[1]) if sys.argv[1:] else 200)

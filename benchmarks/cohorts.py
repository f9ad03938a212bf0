"""Select in one cohort, predict another: python benchmarks/cohorts.py [PART ...]

Needs R with glmnet, and the extra `benchmark`. The parts are cohorts, remeasured and
survival, and each writes a table of docs/evidence/cohorts.md.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import _studies as studies
import numpy as np
import pandas as pd
from _pages import fill, markdown
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold

from twodss import NoisePathAnalysis, StabilitySelection

PAGE = "evidence/cohorts.md"
SEEDS = range(10, 16)  # the panel was tuned on seeds 0 to 7
GLMNET = """
suppressMessages(library(glmnet)); given <- commandArgs(TRUE)
table <- as.matrix(read.csv(given[1])); y <- table[, 1]
family <- if (length(unique(y)) == 2) "binomial" else "gaussian"
coefs <- sapply(c(1, 0.5, 0), function(alpha) {
  set.seed(as.integer(given[2]))
  fit <- cv.glmnet(table[, -1], y, family = family, alpha = alpha, nfolds = 5)
  as.numeric(coef(fit, s = "lambda.min"))[-1]
})
write.csv(coefs, given[1], row.names = FALSE)
"""


def glmnet(X, y, seed):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        pd.DataFrame(np.column_stack([y, X])).to_csv(file, index=False)
        subprocess.run(["Rscript", "-e", GLMNET, file, str(seed)], check=True, capture_output=True)
        names = ["glmnet Lasso", "glmnet elastic net", "glmnet ridge"]
        return dict(zip(names, pd.read_csv(file).to_numpy().T, strict=True))


def coefficients(X, y, seed):
    """Each method's, for all of X's columns."""
    is_binary = y.nunique() == 2
    selector = "logistic" if is_binary else "lasso"
    options = {"random_state": seed, "progress": False}
    analysis = NoisePathAnalysis(selector, **options).fit(X, y)
    stability = StabilitySelection(selector, lam="min", **options).fit(X, y)
    if is_binary:
        folds = StratifiedKFold(5, shuffle=True, random_state=seed)
        lasso = LogisticRegressionCV(
            l1_ratios=[1], solver="liblinear", cv=folds, scoring="neg_log_loss", random_state=seed
        )
    else:
        lasso = LassoCV(cv=KFold(5, shuffle=True, random_state=seed))
    return {
        "**twodss panel**": analysis.panel().table["coefficient"].reindex(X.columns, fill_value=0),
        "twodss `selected_`": studies.ridge(X, y, analysis.selected_),
        **glmnet(X, y, seed),
        "scikit-learn Lasso": lasso.fit(X, y).coef_.ravel(),
        "20 best t tests": studies.ridge(X, y, X.corrwith(y).abs().nlargest(20).index),
        "20 best of Stability Selection": studies.ridge(X, y, stability.scores_.nlargest(20).index),
    }


def run(tasks, seed):
    for task, X, y, others in tasks:
        for method, coef in coefficients(X, y, seed).items():
            score = np.mean([studies.score(y2, X2 @ np.asarray(coef)) for X2, y2 in others])
            yield {"method": method, "task": task, "seed": seed, "score": score,
                   "size": np.count_nonzero(coef)}  # fmt: skip


def plus_minus(values):
    return f"{values.mean():.3f} ± {values.sem():.3f}"


def cohorts():
    runs = pd.DataFrame([row for seed in SEEDS for row in run(studies.cohort_tasks(), seed)])
    by_seed = runs.groupby(["method", "seed"], sort=False)["score"].mean()
    table = {
        "all seven": by_seed.groupby("method", sort=False).agg(plus_minus),
        "features": runs.groupby("method")["size"].mean().map("{:,.0f}".format),
    }
    fill(PAGE, "cohorts", markdown(pd.DataFrame(table).loc[runs["method"].unique()]))


def remeasured():
    rows = [row for seed in range(10, 20) for row in run(studies.other_run_tasks(seed), seed)]
    scores = pd.DataFrame(rows).set_index(["method", "task", "seed"])["score"]
    table = scores.groupby(["method", "task"]).agg(plus_minus).unstack()
    shown = ["**twodss panel**", "glmnet Lasso", "20 best t tests"]
    fill(PAGE, "remeasured", markdown(table.loc[shown]))


def survival():
    from sksurv.datasets import load_breast_cancer
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.metrics import concordance_index_censored

    X, y = load_breast_cancer()
    X = studies.scaled(X.filter(regex="^X"))
    event, time = (y[name] for name in y.dtype.names)
    rows = []
    for seed in range(10, 14):
        for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(X, event):
            analysis = NoisePathAnalysis("cox", n_replicates=30, random_state=seed, progress=False)
            panel = analysis.fit(X.iloc[train], y[train]).panel()
            coxnet = CoxnetSurvivalAnalysis(l1_ratio=1.0, alpha_min_ratio=0.1, n_alphas=20)
            grid = {"alphas": [[alpha] for alpha in coxnet.fit(X.iloc[train], y[train]).alphas_]}
            folds = KFold(5, shuffle=True, random_state=seed)
            coxnet = GridSearchCV(coxnet, grid, cv=folds, error_score=0.5).fit(
                X.iloc[train], y[train]
            )
            risks = panel.decision_function(X.iloc[test]), coxnet.predict(X.iloc[test])
            scores = [concordance_index_censored(event[test], time[test], r)[0] for r in risks]
            sizes = len(panel.features), np.count_nonzero(coxnet.best_estimator_.coef_)
            rows.append([seed, *scores, *sizes])
    runs = pd.DataFrame(rows).groupby(0).mean()
    table = {
        "concordance": [plus_minus(runs[1]), plus_minus(runs[2])],
        "features": [f"{runs[3].mean():.0f}", f"{runs[4].mean():.0f}"],
    }
    table = pd.DataFrame(table, pd.Index(["twodss panel", "scikit-survival Coxnet"], name="method"))
    fill(PAGE, "survival", markdown(table))


PARTS = {"cohorts": cohorts, "remeasured": remeasured, "survival": survival}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

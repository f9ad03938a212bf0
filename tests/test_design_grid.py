"""Every answer follows the study's design, for every outcome.

`up` drives y. `decoy` follows y only through the design: by way of a covariate, a batch, a matched
set or the rows that hardly count. Replicates are near copies, which a fold that divides them
learns by heart. Estimates are compared with statsmodels, and held-out answers with pure noise.
"""

from functools import cache, cached_property

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit, ConditionalMNLogit

from twodss import NoisePathAnalysis, study
from twodss._inference.effects import attenuation
from twodss._method.tuning import make_splits
from twodss._report._methods import methods

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OUTCOMES = ["lasso", "logistic", "multinomial", "poisson", "cox"]
# What the methods paragraph says of each design, and of no other.
DESIGNS = {
    "plain": None,
    "covariates": "for age",
    "batches": "4 strata (batches)",
    "groups": "80 groups",
    "matched sets": "80 matched sets",
    "weights": "Samples were weighted",
}
N, P, ERROR = 240, 30, 0.3
PAIR = ["up", "decoy"]


def draw_outcome(name, eta, rng):
    if name == "cox":
        time, end = rng.exponential(np.exp(-eta)), rng.exponential(6, N)
        return pd.DataFrame({"time": np.fmin(time, end), "event": time < end})
    if name == "poisson":
        return pd.Series(rng.poisson(np.exp(1 + eta / 2)))
    if name == "lasso":
        return pd.Series(eta + rng.normal(size=N))
    leanings = np.outer(eta, [0, 1.5, -1.5]) + rng.gumbel(size=(N, 3))
    return pd.Series(leanings[:, : 2 + (name == "multinomial")].argmax(axis=1))


class Cell:
    def __init__(self, name, design):
        self.name, self.design = name, design
        self.has_classes = name in ("logistic", "multinomial")
        rng = np.random.default_rng(0)
        X = pd.DataFrame(rng.normal(size=(N, P)), columns=[*PAIR, *(f"x{j}" for j in range(2, P))])
        eta = X["up"].to_numpy(copy=True)
        self.by_row, self.covariates, self.baseline = {}, [], np.zeros(N, dtype=int)
        self.unit = np.arange(N) // (3 if design in ("groups", "matched sets") else 1)
        if design == "covariates":
            X["age"] = rng.normal(size=N)
            shift, self.covariates = X["age"].to_numpy(), ["age"]
        elif design == "batches":
            self.baseline = self.by_row["strata"] = np.arange(N) % 4
            shift = np.array([-1.2, -0.4, 0.4, 1.2])[self.baseline]
        elif design == "matched sets":
            self.baseline = self.by_row["groups" if self.has_classes else "strata"] = self.unit
            shift = rng.normal(size=N)[self.unit]
        else:
            shift = np.zeros(N)
        X["decoy"] += 2 * shift
        eta += shift
        if design == "weights":
            is_faint = np.arange(N) % 3 == 0
            self.by_row["sample_weight"] = np.where(is_faint, 1e-3, rng.uniform(1, 2, N))
            X.loc[is_faint, "decoy"] *= 2
            eta = np.where(is_faint, X["decoy"], eta)
        y = draw_outcome(name, eta, rng)
        if (
            design == "matched sets" and self.has_classes
        ):  # a case with two controls, or one of each
            ranks = (eta + rng.gumbel(size=N)).reshape(-1, 3).argsort().argsort().ravel()
            y = pd.Series(ranks // 2 if name == "logistic" else ranks)
        if design == "groups":
            X = X.iloc[self.unit].reset_index(drop=True) + rng.normal(0, 0.05, X.shape)
            y = y.iloc[self.unit].reset_index(drop=True)
            self.by_row["groups"] = self.unit
        self.X, self.y = X, y

    def analysis(self, **options):
        quick = {"lam": 0.08, "deltas": [0.5], "n_replicates": 4, "random_state": 0}
        quick |= {"covariates": self.covariates or None, "progress": False}
        return NoisePathAnalysis(self.name, **quick | options)

    @cached_property
    def fitted(self):
        return self.analysis(error=ERROR, n_features_to_select=1).fit(self.X, self.y, **self.by_row)

    @cached_property
    def on_noise(self):
        # Across independent sets the decoy does predict y, and a panel sees one sample at a time.
        dropped = PAIR if self.design == "matched sets" else ["up"]
        analysis = self.analysis(lam=0.01, n_replicates=1, threshold=0.5)
        return analysis.fit(self.X.drop(columns=dropped), self.y, **self.by_row)

    def exog(self, columns):
        """With the covariates, and a 0/1 column for each baseline."""
        baselines = pd.get_dummies(self.baseline, prefix="baseline", dtype=float)
        return pd.concat([columns, self.X[self.covariates], baselines], axis=1)

    def by_statsmodels(self, features):
        """The coefficients, and their standard errors where statsmodels has the same estimator."""
        y, k, exog = self.y, len(features), self.exog(self.X[features])
        weights = self.by_row.get("sample_weight")
        robust = {} if weights is None else {"cov_type": "HC1" if self.name == "lasso" else "HC0"}
        if self.design == "groups":
            robust = {"cov_type": "cluster", "cov_kwds": {"groups": self.unit}}
        has_se = self.design != "matched sets"
        if self.design == "matched sets" and self.has_classes:
            model = ConditionalLogit if self.name == "logistic" else ConditionalMNLogit
            start = np.zeros(k * y.max())
            fit = model(y, self.X[features], groups=self.unit).fit(start, "newton", disp=False)
            se = np.ravel(fit.bse, order="F")  # for several classes, statsmodels transposes them
            return np.asarray(fit.params), se.reshape(fit.params.shape)
        elif self.name == "lasso":
            fit = sm.WLS(y, exog, 1.0 if weights is None else weights).fit(**robust)
        elif self.name in ("logistic", "poisson"):
            family = sm.families.Binomial() if self.has_classes else sm.families.Poisson()
            model = sm.GLM(y, exog, family, var_weights=weights)
            fit = model.fit(**robust)
            if self.name == "poisson" and not robust and fit.pearson_chi2 > fit.df_resid:
                fit = model.fit(scale="X2")
        else:  # statsmodels has no weights for these two, but rows can be repeated
            repeats = 1 if weights is None else np.rint(8 * weights).astype(int)
            rows = np.repeat(np.arange(N), repeats)
            y, exog, has_se = y.iloc[rows], exog.iloc[rows], not robust
            if self.name == "cox":
                exog = exog[features + self.covariates]
                fit = sm.PHReg(y["time"], exog, y["event"], strata=self.baseline[rows]).fit()
            else:
                fit = sm.MNLogit(y, exog).fit(disp=False)
        return np.asarray(fit.params)[:k], np.asarray(fit.bse)[:k] if has_se else None

    @property
    def tolerance(self):
        """Repeated rows give the weights only roughly."""
        return 0.02 if self.design == "weights" and self.name in ("cox", "multinomial") else 1e-5


def folds_for_lambda(cell):
    tuned = cell.analysis(lam="1se", cv=3).fit(cell.X.iloc[:, [0, 1, 2, -1]], cell.y, **cell.by_row)
    assert tuned.scores_["up"] == 1 and tuned.scores_["decoy"] <= 0.25
    for train, test in make_splits(3, tuned._result_().data, tuned.seed_):
        assert not set(cell.unit[train]) & set(cell.unit[test])
        if cell.design == "batches":
            assert np.abs(np.bincount(cell.baseline[test]) - N / 12).max() <= 1


def summary(cell):
    table = cell.analysis().fit(cell.X, cell.y, **cell.by_row).summary()
    assert table.loc["up", "q_value"] < 0.01 < table.loc["decoy", "q_value"]
    for name in PAIR:
        effect = table.loc[name, "effect"]
        if cell.has_classes:
            classes = pd.get_dummies(cell.y, drop_first=True, dtype=float)
            fit = sm.WLS(cell.X[name], cell.exog(classes), cell.by_row.get("sample_weight", 1.0))
            means = np.array([0, *fit.fit().params[classes.columns]])
            expected = means[1] if len(means) == 2 else np.ptp(means)
        else:
            expected = cell.by_statsmodels([name])[0][0]
            effect = effect if cell.name == "lasso" else np.log(effect)
        # A linear test compares the replicates' means, and statsmodels the rows.
        assert effect == pytest.approx(
            expected, abs=0.01 if cell.design == "groups" else cell.tolerance
        )


def refit(cell):
    found = cell.fitted.refit(PAIR)
    coef, se = cell.by_statsmodels(PAIR)
    np.testing.assert_allclose(found.params.loc[PAIR], coef, atol=cell.tolerance)
    if se is not None:  # cluster-robust ones differ by a factor of (n − 1) / (n − k)
        np.testing.assert_allclose(found.bse.loc[PAIR], se, rtol=0.005)
    assert "more precise than they are" in " ".join(str(found.summary()).split())


def corrected_effects(cell):
    table = cell.fitted.corrected_effects(PAIR).table
    coef = np.ravel(cell.by_statsmodels(PAIR)[0], order="F")
    np.testing.assert_allclose(table["observed"], coef, atol=0.03)
    up = table.iloc[np.abs(coef).argmax()]
    # The error is 9% of what `up` varies, or somewhat more of what the design leaves.
    assert 1.05 < up["corrected"] / up["observed"] < 1.35
    assert up["corrected_low"] < up["corrected"] < up["corrected_high"]


def panel(cell):
    found = cell.fitted.panel(max_size=2)
    assert found.features[0] == "up" and found.predicts
    noise = cell.on_noise.panel(max_size=2)
    assert noise.score - noise.baseline < 0.1


def validate(cell):
    found = cell.fitted.validate(3)
    assert found.predicts and list(found.table.index) == ["up"]
    assert cell.on_noise.validate(3).gain < 0.1


def run_splits(cell):
    trained_on = []

    def only(name):
        def select(X, y):
            trained_on.append(cell.X["x2"].isin(np.asarray(X)[:, 2]))
            return cell.X.columns[:P] == name

        return select

    contenders = {name: only(name) for name in ("up", "decoy", "nothing")}
    contenders["jitter"] = cell.analysis(n_features_to_select=1, covariates=None)
    options = {"n_splits": 2, "test_size": 0.5, "covariates": cell.covariates or None}
    runs = study.run_splits(
        contenders, cell.X, cell.y, random_state=0, **options, **cell.by_row
    ).runs
    errors = runs.groupby("method")["error"].mean()
    assert errors["jitter"] == errors["up"]
    assert errors["nothing"] - errors["decoy"] < (errors["nothing"] - errors["up"]) / 3
    assert not any(set(cell.unit[rows]) & set(cell.unit[~rows]) for rows in trained_on)


def methods_paragraph(cell):
    paragraph = methods(cell.fitted._inquiry_())[0]
    said = {design for design, words in DESIGNS.items() if words and words in paragraph}
    assert said == {cell.design} - {"plain"}


ANSWERS = [
    *(folds_for_lambda, summary, refit, corrected_effects),
    *(panel, validate, run_splits, methods_paragraph),
]
cell_for = cache(Cell)


@pytest.mark.parametrize("answer", ANSWERS)
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_grid(outcome, design, answer, monkeypatch):
    monkeypatch.setattr(attenuation, "_RESAMPLES", 5)
    monkeypatch.setattr(attenuation, "_SIMULATIONS", 8)
    answer(cell_for(outcome, design))

"""Measured error: its estimate, and what each answer does with it."""

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss._cli import main
from twodss.noise import Measured, replicate_error

pytestmark = pytest.mark.filterwarnings("ignore::twodss.TrustWarning")


@pytest.fixture
def noisy(simulate):
    """X with an error of 0.7 in every feature, y, and 20 quality controls."""
    X, y = simulate(n=200)
    rng = np.random.default_rng(1)
    controls = pd.DataFrame(rng.normal(0, 0.7, (20, 30)), columns=X.columns)
    return X + rng.normal(0, 0.7, X.shape), y, controls


def test_shrinkage_beats_the_plain_estimate_and_gaps_are_passed_over():
    rng = np.random.default_rng(0)
    sds = rng.lognormal(0, 0.3, 500)
    samples = np.arange(12) // 2
    X = 5 * rng.normal(size=(6, 500))[samples] + sds * rng.normal(size=(12, 500))
    X[rng.random(X.shape) < 0.05] = np.nan
    plain = replicate_error(X, samples)
    by_hand = np.sqrt(np.nanmean((X[::2] - X[1::2]) ** 2, axis=0) / 2)
    np.testing.assert_allclose(plain, by_hand)
    measured = Measured(X, samples)
    errors = [np.mean(np.log(each / sds) ** 2) for each in (measured.table["sd"], plain)]
    assert errors[0] < 0.6 * errors[1] and measured.loadings.shape == (500, 0)


def test_a_shared_direction_is_found_and_drawn():
    rng = np.random.default_rng(0)
    direction = rng.normal(size=200)
    measured = Measured(np.outer(rng.normal(size=400), direction) + rng.normal(size=(400, 200)))
    assert measured.loadings.shape == (200, 1) and "1 direction" in repr(measured)
    assert abs(np.corrcoef(measured.loadings[:, 0], direction)[0, 1]) > 0.98
    covariance = np.cov(measured.draw(rng, np.zeros((20_000, 200))).T)
    np.testing.assert_allclose(covariance, measured._error.covariance(), atol=0.3)
    assert len(measured.plot().lines) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda qc: Measured(qc[:1]), "1 row cannot show the measurement error"),
        (lambda qc: Measured(qc, range(20)), "No sample is measured twice"),
        (lambda qc: Measured(qc.drop(columns="up")), r"lack 1 column of X \('up'\)"),
        (lambda qc: Measured(qc + 50), "another scale"),
        (lambda qc: Measured(qc * 10), "larger than the total standard deviation of 30 features"),
        (lambda qc: qc, "must be twodss.noise.Measured"),
        (lambda qc: {"up": 0.5}, "no standard deviation for 'down'"),
        (lambda qc: -qc.std(), "each 0 or more"),
        (lambda qc: "groups", "fit needs groups"),
    ],
)
def test_a_bad_error_is_refused(noisy, small, change, message):
    X, y, controls = noisy
    with pytest.raises(ValueError, match=message):
        small(error=change(controls)).fit(X, y)


def test_reliability_the_mark_on_the_path_and_the_slopes(noisy, small):
    X, y, _ = noisy
    sds = pd.Series(0.7, X.columns[::-1]).mask(X.columns[::-1] == "x5", 5)
    with pytest.warns(twodss.DataWarning, match=r"total standard deviation of 1 feature \('x5'\)"):
        analysis = small(error=sds).fit(X, y)
    plain = small().fit(X, y)
    assert analysis.scores_.equals(plain.scores_)
    table = analysis.summary().loc[X.columns]
    np.testing.assert_allclose(
        table["reliability"], (1 - sds**2 / X.var(ddof=0))[X.columns].clip(0)
    )
    closed_form = X.apply(y.cov) / (X.var() - 0.49)
    np.testing.assert_allclose(table["effect"], closed_form.mask(X.columns == "x5"))
    np.testing.assert_allclose(table["q_value"], plain.summary()["q_value"][X.columns])
    mark = next(line for line in analysis.plot_paths().lines if line.get_gid() == "measured")
    assert mark.get_xdata()[0] == pytest.approx((sds / X.std(ddof=0)).median())
    assert "measured error" in analysis.explore()._view.left


def test_corrected_least_squares_is_the_closed_form(noisy, small):
    X, y, _ = noisy
    X["down"] += 0.5 * X["up"]
    corrected = small(error=0.7).fit(X, y).corrected_effects(["up", "down"])
    Z = X[["up", "down"]]
    expected = np.linalg.solve(Z.cov() - 0.49 * np.eye(2), Z.apply(y.cov))
    np.testing.assert_allclose(corrected.table["corrected"], expected)
    np.testing.assert_allclose(
        corrected.table["observed"], np.linalg.solve(Z.cov(), Z.apply(y.cov))
    )
    # The curve is the closed form, and the dots are simulated.
    np.testing.assert_allclose(corrected.simulated, corrected.extrapolated[10::5], rtol=0.03)
    assert corrected.plot().get_ylabel() == "slope"


@pytest.mark.parametrize(
    ("selector", "truth"), [("logistic", 1.0), ("cox", 0.5), ("poisson", 0.5 / 3)]
)
@pytest.mark.slow
def test_the_correction_recovers_the_truth(simulate, small, selector, truth):
    X, y = simulate(selector, n=1500, p=3, effect=0.5)
    X += np.random.default_rng(1).normal(0, 0.7, X.shape)
    row = small(selector, error=0.7).fit(X, y).corrected_effects(["up", "down"]).table.loc["up"]
    assert row["observed"] < row["corrected_low"] < truth < row["corrected_high"]


def test_a_correction_is_refused_where_the_error_is_too_large(noisy, small):
    X, y, _ = noisy
    with pytest.raises(ValueError, match=r"too large.*the variance of 'up'"):
        small(error=1.1 * (X.columns == "up")).fit(X, y).corrected_effects(["up", "down"])
    with pytest.raises(ValueError, match="error="):
        small().fit(X, y).corrected_effects()


def test_a_well_measured_neighbour_does_not_pass_for_a_signal(small):
    of_the_truth = {"with": [], "without": []}
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(300, 20))
        X[:, 1] = 0.8 * X[:, 0] + 0.6 * X[:, 1]
        y = X[:, 0] + rng.normal(size=300)
        X[:, 0] += rng.normal(size=300)
        for name, error in {"with": np.eye(20)[0], "without": None}.items():
            of_the_truth[name].append(small(error=error).fit(X, y).signals().probabilities["x0"])
    assert np.mean(of_the_truth["without"]) < 0.5 < 0.9 < np.mean(of_the_truth["with"])


def test_the_panel_leans_on_the_better_measured_of_two_twins(simulate, small):
    X, y = simulate()
    X["x2"] = X["up"] + np.random.default_rng(0).normal(0, 0.05, 90)
    weights = small(error=0.9 * (X.columns == "x2")).fit(X, y).panel(size=3).table["weight"]
    assert weights["up"] > 1.3 * weights["x2"] > 0


def test_groups_as_technical_replicates(simulate, small):
    X, y = simulate()
    rows = np.repeat(np.arange(90), 2)
    twice = X.iloc[rows] + np.random.default_rng(0).normal(0, 0.5, (180, 30))
    table = small(error="groups").fit(twice, y.iloc[rows], rows).summary()
    assert table["reliability"].mean() == pytest.approx(1 / 1.25, abs=0.02)


@pytest.mark.parametrize("include_data", [True, False])
@pytest.mark.parametrize("form", [Measured, pd.DataFrame.std])
def test_archives_keep_the_error(noisy, small, tmp_path, form, include_data):
    X, y, controls = noisy
    analysis = small(error=form(controls.iloc[:, ::-1]), noise=Measured(controls)).fit(X, y)
    analysis.save(tmp_path / "a", include_data=include_data)
    loaded = twodss.load(tmp_path / "a")
    pd.testing.assert_frame_equal(loaded.summary(), analysis.summary())
    pd.testing.assert_frame_equal(loaded.fit(X, y).summary(), analysis.summary())


@pytest.mark.slow
def test_the_gastric_study_with_its_controls_in_one_command(data_folder, tmp_path, capsys):
    file = data_folder / "GastricCancer_NMR.xlsx"
    flags = f"--validate-on {file} "
    flags += "--columns M* --target Class --keep Class=GC,HE --qc Class=QC --log2 --impute median"
    flags += (
        f" --selector logistic --replicates 5 --seed 0 --out {tmp_path}/a.html --save {tmp_path}/a"
    )
    assert main(["run", str(file), *flags.split()]) == 0
    assert "from 17 quality controls" in capsys.readouterr().err
    sheet = pd.read_excel(file, engine="calamine").set_index("Class")["M138"]
    logs = np.log2(sheet)
    reliability = 1 - logs["QC"].var() / logs[["GC", "HE"]].var()
    analysis = twodss.load(tmp_path / "a")
    assert analysis.summary()["reliability"]["M138"] == pytest.approx(reliability, abs=0.01)
    assert main(["predict", str(tmp_path / "a"), str(file)]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 141
    assert "reliability" in (tmp_path / "a.html").read_text("utf-8")


def test_reliability_does_not_depend_on_any_features_units(noisy, small):
    X, y, controls = noisy
    units = 10.0 ** np.random.default_rng(0).integers(-3, 4, X.shape[1])
    plain = small(error=Measured(controls)).fit(X, y).summary()["reliability"]
    scaled = small(error=Measured(controls * units)).fit(X * units, y).summary()["reliability"]
    np.testing.assert_allclose(scaled[X.columns], plain[X.columns])


def test_a_feature_in_other_units_is_not_shrunk_toward_the_rest():
    controls = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 200)))
    controls[0] /= 1000
    assert Measured(controls).table["sd"].iloc[0] == pytest.approx(controls[0].std())


def test_a_feature_absent_from_the_controls_gets_the_median_reliability(noisy, small):
    X, y, controls = noisy
    with pytest.warns(twodss.DataWarning, match="error of 1 feature is unknown .'x5'"):
        table = small(error=Measured(controls.assign(x5=0.0))).fit(X, y).summary()
    assert table.loc["x5", "reliability"] == pytest.approx(table["reliability"].median())


def test_replicates_that_agree_are_reliable_and_those_of_no_weight_do_not_count(simulate, small):
    X, y = simulate()
    rows = np.repeat(np.arange(90), 2)
    error = np.random.default_rng(0).normal(0, 0.3, (180, 30))
    error[:, 5] = 0  # such as a genotype
    error[120:] *= 10
    twice, y = X.iloc[rows] + error, y.iloc[rows]
    weighted = small(error="groups").fit(twice, y, rows, sample_weight=rows < 60).summary()
    without = small(error="groups").fit(twice[:120], y[:120], rows[:120]).summary()
    np.testing.assert_allclose(*(table["reliability"][X.columns] for table in (weighted, without)))
    assert weighted.loc["x5", "reliability"] == 1


def test_the_members_of_a_pair_are_not_taken_for_replicates_in_silence(small):
    rng = np.random.default_rng(0)
    pair = np.arange(40) // 2
    X = 3 * rng.normal(size=(20, 5))[pair] + rng.normal(size=(40, 5))
    with pytest.warns(twodss.DesignWarning, match="pairs as strata"):
        small("logistic", error="groups").fit(X, np.arange(40) % 2, pair)

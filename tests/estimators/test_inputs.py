"""Gaps, labels, AnnData, raw counts, and what `read_table` attaches."""

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import twodss
from twodss._core.gaps import fill_values
from twodss._io.output.export import ranking_csv
from twodss.preprocessing import LogCPM

X, y, TRUTH = twodss.datasets.make_sparse(50, 30, coef=(3, -3), random_state=0)
X, y = X.rename(index="s{}".format), y.rename(index="s{}".format)
HOLED = X.mask(np.random.default_rng(0).random(X.shape) < 0.05)


class TestGaps:
    @pytest.mark.parametrize("how", ["median", "mean"])
    @pytest.mark.parametrize("kind", [twodss.NoisePathAnalysis, twodss.StabilitySelection])
    def test_they_are_filled_as_scikit_learn_fills_them(self, kind, how):
        options = {"lam": 0.4, "n_replicates": 6, "random_state": 0}
        imputer = SimpleImputer(strategy=how).set_output(transform="pandas").fit(HOLED[:40])
        ours = kind(impute=how, **options).fit(HOLED[:40], y[:40])
        peer = kind(**options).fit(imputer.transform(HOLED[:40]), y[:40])
        assert ours.frequencies_.equals(peer.frequencies_)
        assert f"{HOLED[:40].isna().sum().sum()} gaps filled with the feature's {how}" in repr(ours)
        new = HOLED[40:].assign(**{TRUTH[0]: np.nan})
        expected = peer.transform(imputer.transform(new))
        np.testing.assert_allclose(ours.transform(new), expected)
        np.testing.assert_allclose(ours.set_output(transform="pandas").transform(new), expected)
        assert new[TRUTH[0]].isna().all()

    @given(st.integers(0, 999), st.integers(1, 6), st.sampled_from(["median", "mean"]))
    def test_fill_values_are_pandas_s(self, seed, n, how):
        rng = np.random.default_rng(seed)
        values, gaps = rng.normal(size=(n, 5)), rng.random((n, 5)) < 0.5
        expected = pd.DataFrame(values).mask(gaps).agg(how).fillna(0)
        np.testing.assert_allclose(fill_values(values, gaps, how), expected)

    def test_other_rows_are_filled_from_themselves_also_after_loading(self, quick, tmp_path):
        quick(impute="median").fit(HOLED, y).save(tmp_path / "a")
        data = twodss.load(tmp_path / "a")._result_().data
        train, test = np.arange(30), np.arange(30, 50)
        medians = HOLED[:30].median()
        np.testing.assert_allclose(data.take(train).X, HOLED[:30].fillna(medians))
        np.testing.assert_allclose(data.held_out(train, test), HOLED[30:].fillna(medians))
        np.testing.assert_allclose(data.X, HOLED.fillna(HOLED.median()))

    def test_a_pipeline_predicts_from_rows_with_gaps(self, quick):
        model = make_pipeline(quick(impute="mean"), LinearRegression())
        assert model.fit(HOLED, y).score(HOLED, y) > 0.7

    def test_what_is_refused_or_said(self, quick):
        with pytest.raises(ValueError, match="impute='median'"):
            quick().fit(HOLED, y)
        with pytest.raises(ValueError, match="Covariates are never imputed"):
            quick(impute="mean", covariates=["age"]).fit(X.assign(age=y[1:]), y)
        with pytest.raises(ValueError, match="Unknown impute 'mode'"):
            quick(impute="mode").fit(HOLED, y)
        with pytest.warns(UserWarning, match=r"1 sample with no value at all \('s0'\)"):
            quick(impute="mean").fit(X[1:].reindex(X.index), y)


class TestLabels:
    LABELS = pd.Series({TRUTH[0]: "=Trim32", TRUTH[1]: None, "elsewhere": "Actb"})

    def test_they_are_shown_and_saved_while_names_stay_the_keys(self, quick, tmp_path):
        quick().fit(X, y, labels=self.LABELS).save(tmp_path / "a", include_data=False)
        loaded = twodss.load(tmp_path / "a")
        assert sorted(loaded.selected_) == sorted(TRUTH)
        assert loaded.summary()["label"][list(TRUTH)].tolist() == ["=Trim32", ""]
        for shown in (repr(loaded), loaded._repr_html_()):
            assert f"=Trim32 ({TRUTH[0]})" in shown
        assert b'"\'=Trim32"' in ranking_csv(loaded.summary())
        assert "label" not in quick().fit(X, y).summary()

    def test_one_per_column_counts_covariates(self, quick):
        fitted = quick(covariates=["x0"]).fit(X, y, labels=[name.upper() for name in X])
        assert fitted.extend(1)._result_().labels[:2] == ("X1 (x1)", "X2 (x2)")

    @pytest.mark.parametrize("labels", [{"other": "a"}, ["a", "b"], "Symbol"])
    def test_labels_that_fit_no_feature_are_refused(self, quick, labels):
        with pytest.raises(ValueError, match=r"^labels"):
            quick().fit(X, y, labels=labels)


def test_what_read_table_attached_reaches_the_fit(quick, tmp_path):
    ids = [f"p{i // 2}-{i % 2}" for i in range(50)]
    X.set_axis(ids).T.assign(symbol="S").to_csv(tmp_path / "x")
    patients = pd.DataFrame({"y": y[:25].to_numpy()}, [f"p{i}" for i in range(25)])
    with pytest.warns(UserWarning, match="Matched 50|count as a group"):
        table, target = twodss.read_table(
            tmp_path / "x", "y", features_in_rows=True, target_file=patients, labels="symbol"
        )
    result = quick(n_features_to_select=1).fit(table[2:], target[2:])._result_()
    assert (result.data.groups.tolist(), result.label("x1")) == (
        [i // 2 for i in range(48)],
        "S (x1)",
    )
    assert "24 groups" in repr(quick(n_features_to_select=1).fit(table[2:].to_numpy(), target[2:]))
    with pytest.raises(ValueError, match="Give groups="):
        quick().fit(table.reset_index(drop=True), target.reset_index(drop=True))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix])
def test_anndata_is_the_frame_that_it_holds(quick, store):
    obs = pd.DataFrame(
        {"w": y, "batch": pd.Categorical(list("ab") * 25), "cage": np.arange(50) // 2}
    )
    var = pd.DataFrame({"symbol": X.columns.str.upper()}, X.columns)
    data = anndata.AnnData(store(X.to_numpy()), obs=obs, var=var)
    options = {"covariates": ["batch", "x3"], "subsample": 0.8}
    ours = quick(**options).fit(data, "w", groups="cage", labels="symbol")
    peer = quick(**options).fit(X.join(obs["batch"]), y, groups=obs["cage"])
    assert ours.frequencies_.equals(peer.frequencies_)
    assert ours.summary()["label"]["x1"] == "X1"
    ours, peer = (model.set_output(transform="pandas") for model in (ours, peer))
    pd.testing.assert_frame_equal(
        ours.transform(data[:5]), peer.transform(X.join(obs["batch"])[:5])
    )
    with pytest.raises(ValueError, match=r"obs has no column 'cages'. Did you mean 'cage'"):
        quick().fit(data, "cages")


def test_anndata_on_disk_is_cleaned_and_fitted(quick, tmp_path, write_h5ad):
    data = anndata.AnnData(
        sparse.csr_matrix(2 ** X.to_numpy()), obs=y.rename(index=str).to_frame("w")
    )
    write_h5ad(data, tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    table, target = twodss.preprocessing.clean(backed, "w", log2=True)
    np.testing.assert_allclose(table.join(target), X.assign(w=y), atol=1e-12)
    assert quick().fit(backed, "w").frequencies_.equals(quick().fit(data, "w").frequencies_)
    for names in ((tmp_path / "a.h5ad", y), (X, "x0")):
        with pytest.raises(ValueError, match="not a file's or a column's name"):
            quick().fit(*names)


def test_only_counts_of_unequal_depth_draw_the_warning(quick):
    rng, ill = np.random.default_rng(0), np.repeat([0, 1], 20)
    means = np.exp(rng.normal(4, 1.5, 200))
    counts = rng.poisson(means * np.where(ill, 2, 1)[:, None])
    with pytest.warns(UserWarning, match=r"raw counts.* 2\.\d times the sequencing depth.*LogCPM"):
        quick("logistic", lam=0.1, n_replicates=1).fit(counts, ill)
    for other in (
        LogCPM().fit_transform(counts),
        rng.poisson(means, (40, 200)),
        rng.binomial(2, rng.random((40, 1)), (40, 200)),
        rng.integers(0, 100, (40, 20)),
        1000 * counts,
    ):
        notes = quick("logistic", lam=0.1, n_replicates=1).fit(other, ill).notes_
        assert not any("raw counts" in note.text for note in notes)

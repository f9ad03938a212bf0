import zipfile

import numpy as np
import pytest

import twodss


@pytest.fixture
def planted(simulate):
    """x5 follows y through mouse7 alone."""
    X, y = simulate(n=60)
    X.loc["mouse7", "x5"], y["mouse7"] = 12, 25
    return X, y


def test_the_sample_behind_a_false_feature_is_named(planted, small):
    X, y = planted
    fitted = small(n_replicates=30, n_features_to_select=3).fit(X, y)
    found, by_hand = (
        fitted.influence(),
        small(n_replicates=30, n_features_to_select=3).fit(X.drop("mouse7"), y.drop("mouse7")),
    )
    first = found.table.iloc[0]
    assert (first.name, found.decisive) == ("mouse7", ["mouse7"])
    assert first["lost"] == ["x5"]
    assert first["gained"] == sorted(set(by_hand.selected_) - set(fitted.selected_))
    assert first["shift"] == pytest.approx((by_hand.scores_ - fitted.scores_).abs().max())
    assert "Without mouse7, the selection loses x5" in repr(found)
    assert found.table["influence"].sum() == pytest.approx(1)
    assert found.plot().get_yticklabels()[0].get_text() == "mouse7"


def test_an_array_has_row_numbers(planted, small):
    table = small().fit(*(part.to_numpy() for part in planted)).influence(1).table
    assert (table.index.name, table.index[0], table["rerun"].sum()) == ("row", 7, 1)


def test_no_sample_decides_a_clear_selection(simulate, small, selector):
    X, y = simulate(selector)
    rows = np.arange(len(X))
    fitted = small(selector, covariates=["batch"]).fit(
        X.assign(batch=list("uvw") * 30), y, rows // 2, rows // 30, sample_weight=rows % 5
    )
    found = fitted.influence()
    assert found.decisive == [] and "No single sample decides it" in repr(found)
    assert found.table.loc[X.index[rows % 5 == 0], "influence"].max() < 1e-12


def test_a_sample_against_the_trend_leads_for_every_outcome(simulate, small, selector):
    X, y = simulate(selector)
    row = (X["up"] - X["down"]).idxmax()
    X.loc[row, ["up", "down"]] = -4, 4
    assert small(selector).fit(X, y).influence(1).table.index[0] == row


def test_answers_are_saved_and_ids_only_with_the_data(planted, small, tmp_path):
    fitted = small(n_replicates=30, n_features_to_select=3).fit(*planted)
    influence, validation = fitted.influence(), fitted.validate()
    fitted.save(path := tmp_path / "a.twodss")
    loaded = twodss.load(path)
    assert loaded.influence_.table.equals(influence.table)
    assert repr(loaded.validation_) == repr(validation)

    fitted.save(path, include_data=False)
    with zipfile.ZipFile(path) as archive:
        assert not any(b"mouse" in archive.read(name) for name in archive.namelist())
    loaded = twodss.load(path)
    assert "One sample matters" in repr(loaded.influence_)
    assert loaded.summary().equals(fitted.summary())
    for question in (loaded.influence, loaded.validate, loaded.plot_features):
        with pytest.raises(ValueError, match="needs the data"):
            question()


def test_a_new_fit_forgets_the_answers(planted, small):
    fitted = small().fit(*planted)
    fitted.influence(1)
    assert hasattr(fitted, "influence_") and not hasattr(fitted.fit(*planted), "influence_")


def test_one_rat_decides_a_probe(rat, rat_is_table, quick):
    outlier = rat[1].idxmin()
    others = rat[1].drop(outlier)
    sds = (others.mean() - rat[1][outlier]) / others.std()
    with pytest.warns(
        twodss.TrustWarning, match=f"{outlier}' lies {sds:.1f} standard deviations below"
    ):
        fitted = quick(lam=0.028, n_replicates=100).fit(*rat)
    first = fitted.influence(1).table.iloc[0]
    assert first.name == outlier
    if rat_is_table:
        assert first["decisive"]
        assert (first["lost"], first["gained"]) == (["1392982_at"], ["1377791_at"])

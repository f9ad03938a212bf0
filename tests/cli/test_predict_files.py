"""`twodss predict` reads a file in any layout as the first cohort's was read."""

import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss._cli import main

rng = np.random.default_rng(0)
IDS = pd.Index([f"s{i}" for i in range(48)], name="SampleID")
RAW = pd.DataFrame(rng.lognormal(5, 1, (48, 6)).round(2), IDS).add_prefix("g")
RAW["age"] = rng.integers(30, 70, 48).astype(float)
Y = (np.log2(RAW["g0"] / RAW["g1"]) + RAW["age"] / 10).round(3)
RAW.iloc[[3, 42], 0] = -999
FIRST = RAW[:40].assign(y=Y)
NEW = RAW[40:]


def long_table(table):
    described = [name for name in ("SampleID", "age", "y") if name in table.reset_index()]
    return table.reset_index().melt(described, var_name="Assay", value_name="NPX").assign(QC="PASS")


LAYOUTS = {
    "wide": (lambda table: table.reset_index(), ""),
    "turned": (lambda table: table.T.rename_axis("gene").reset_index(), "--features-in-rows"),
    "long": (long_table, "--keep QC=PASS"),
}
WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False, float_format="%.2f"),
    "semicolons": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "parquet": lambda table, path: table.to_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
}


@pytest.fixture(scope="module")
def panels(tmp_path_factory):
    """The panel of the same first cohort, saved from each layout."""
    folder = tmp_path_factory.mktemp("panels")
    for name, (lay_out, flags) in LAYOUTS.items():
        lay_out(FIRST).to_csv(folder / f"{name}.csv", index=False, float_format="%g")
        flags += " --target y --covariates age --na-values=-999 --log2 --impute median --seed 0"
        flags += " --lam 0.05 --replicates 2 --panel-size 2 --no-checks --quiet"
        files = [str(folder / f"{name}.csv"), "--out", str(folder / f"{name}.json")]
        assert main(["run", *files, *flags.split()]) == 0
    return {name: folder / f"{name}.json" for name in LAYOUTS}


@pytest.fixture
def predict(tmp_path, capsys):
    """Gives the table of predictions, or None if the command fails; and the messages."""

    def predict(panel, table, *flags, writer="csv"):
        with (tmp_path / "new").open("wb") as stream:
            WRITERS[writer](table, stream)
        capsys.readouterr()
        status = main(["predict", str(panel), str(tmp_path / "new"), *flags])
        out, err = capsys.readouterr()
        return None if status else pd.read_csv(io.StringIO(out), index_col=0), err

    return predict


def by_hand(panel, new):
    terms = twodss.load(panel).model
    logs = np.log2(RAW.drop(columns="age").where(RAW > 0))
    values = np.log2(new[list(logs)].where(new > 0)).fillna(logs[:40].median()).join(new["age"])
    return terms.intercepts[0] + sum(t.coefficients[0] * values[t.column] for t in terms.terms)


@pytest.mark.parametrize(("first", "later"), list(itertools.product(LAYOUTS, repeat=2)))
def test_any_layout_format_order_and_subset_give_the_same_predictions(
    panels, predict, first, later
):
    expected = by_hand(panels["wide"], NEW)
    for seed, writer in enumerate(WRITERS):
        samples = NEW.sample([8, 5, 2, 1][seed], random_state=seed)
        table = LAYOUTS[later][0](samples.sample(frac=1, axis=1, random_state=seed))
        table = table.sample(frac=1, random_state=seed)
        predicted, said = predict(panels[first], table, writer=writer)
        assert predicted is not None, said
        assert sorted(predicted.index) == sorted(samples.index)
        np.testing.assert_allclose(predicted["predicted"], expected[predicted.index])


def test_a_filter_that_removed_nothing_at_first_still_applies(panels, predict):
    table = long_table(NEW).assign(site="north")
    table.loc[(table["SampleID"] == "s40") & (table["Assay"] == "g0"), "QC"] = "FAIL"
    as_missing = NEW.assign(g0=NEW["g0"].mask(NEW.index == "s40"))
    for flags, values in [
        ((), as_missing),
        (("--keep", "site=north"), as_missing),
        (("--keep", "QC=*"), NEW),
    ]:
        predicted, _ = predict(panels["long"], table, *flags)
        np.testing.assert_allclose(
            predicted["predicted"][NEW.index], by_hand(panels["long"], values)
        )
    assert "no such column" in predict(panels["long"], table.drop(columns="QC"))[1]
    predicted, said = predict(panels["long"], table.assign(QC="OK"))
    assert predicted is None and "--keep 'QC=*'" in said


def test_every_sample_has_a_row_with_a_prediction_or_a_reason(panels, predict):
    table = long_table(NEW.assign(age=NEW["age"].mask(NEW.index == "s44")))
    table.loc[table["SampleID"] == "s41", "QC"] = "FAIL"
    predicted, said = predict(panels["long"], table)
    assert sorted(predicted.index) == list(NEW.index)
    reasons = predicted["reason"].dropna()
    assert list(predicted.index[predicted["predicted"].isna()]) == list(reasons.index)
    assert "filter on 'QC'" in reasons["s41"] and "'age' is missing" in reasons["s44"]
    assert "'s41'" in said and "'s44'" in said


@pytest.mark.parametrize("layout", ["wide", "turned"])
def test_a_word_among_the_numbers_costs_only_its_own_sample(panels, predict, layout):
    new = NEW.astype(object)
    new.loc["s41", "g0"] = "#DIV/0!"
    new.loc["s43", "g5"] = "haemolysed"
    predicted, said = predict(panels[layout], LAYOUTS[layout][0](new))
    expected = by_hand(panels[layout], NEW).mask(NEW.index == "s41")
    np.testing.assert_allclose(predicted["predicted"], expected)
    assert "'s41': text instead of a number in 'g0'" in said


def test_prepared_values_in_a_file_are_not_prepared_again(panels, predict):
    logs = np.log2(NEW.where(NEW > 0)).assign(age=NEW["age"]).reset_index()
    for flags in ((), ("--prepared",)):
        predicted, said = predict(panels["wide"], logs, *flags, writer="parquet")
        np.testing.assert_allclose(predicted["predicted"], by_hand(panels["wide"], NEW))
        assert ("--no-prepared" in said) == (not flags)


def with_reading(panel, path, **reading):
    content = json.loads(panel.read_text("utf-8"))
    content["preparation"]["reading"] |= reading
    path.write_text(json.dumps(content), "utf-8")
    return path


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ({"of_a_later_release": True}, "Upgrade twodss"),
        ({"target_file": "other.csv"}, "does not know"),
        ({"keep": {"QC": 1}}, "damaged"),
        ({"na_values": 3}, "damaged"),
    ],
)
def test_unknown_reading_options_are_refused(panels, predict, tmp_path, reading, message):
    panel = with_reading(panels["wide"], tmp_path / "panel.json", **reading)
    predicted, said = predict(panel, NEW.reset_index())
    assert predicted is None and message in said and len(said.splitlines()) == 1


def test_saved_options_that_do_not_suit_the_file(panels, predict, tmp_path):
    saved = {"header_line": 3, "index": "tube", "drop": ["Length"], "chosen_by": ["g5"]}
    panel = with_reading(panels["wide"], tmp_path / "panel.json", **saved)
    predicted, said = predict(panel, NEW.reset_index())
    np.testing.assert_allclose(predicted["predicted"], by_hand(panel, NEW))
    assert "chosen by 'g5'" in said

    panel = with_reading(panels["turned"], tmp_path / "panel.json", header_line=2)
    table = LAYOUTS["turned"][0](NEW[["g5", "g0", "g1", "age"]])
    assert "--header-line 2" in predict(panel, table)[1]

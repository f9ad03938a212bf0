"""Tables with a row for each sample and feature."""

import numpy as np
import pandas as pd
import pytest

from twodss import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LONG = ("tube", "gene", "value")
OLINK = """\
SampleID;Index;OlinkID;Assay;Panel;QC_Warning;NPX;arm
a;1;OID1;IL6;one;PASS;1,5;x
a;1;OID2;TNF;one;PASS;2,5;x
a;1;OID3;IL6;two;WARN;3,5;x
b;2;OID1;IL6;one;PASS;4,5;z
b;2;OID2;TNF;one;PASS;NA;z
b;2;OID3;IL6;two;PASS;6,5;z
"""
CONTROLS = "CONTROL;3;OID1;IL6;one;PASS;0,1;\nCONTROL;4;OID1;IL6;one;PASS;0,2;\n"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_any_rows_in_any_order_give_what_pandas_pivots(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    wide = pd.DataFrame(rng.normal(size=(9, 6)).round(4)).add_prefix("g").add_prefix("s", axis=0)
    long = wide.rename_axis("tube").reset_index().melt("tube", var_name="gene")
    long = long.assign(dose=long["tube"].str[1].astype(int) / 2, symbol=long["gene"].str.upper())
    long = long.sample(frac=0.8, random_state=seed)
    path = tmp_path / f"long.{suffix}"
    getattr(long, f"to_{suffix}".replace("xlsx", "excel"))(path, index=False)
    X, y = read_table(path, "dose", long=LONG, labels="symbol")
    expected = long.pivot(index="tube", columns="gene", values="value").rename_axis(columns=None)
    pd.testing.assert_frame_equal(X, expected, check_like=True)
    assert y.to_dict() == {tube: int(tube[1]) / 2 for tube in X.index}
    assert X.attrs["labels"] == {gene: gene.upper() for gene in X}


@pytest.mark.parametrize("delimiter", ";\t|")
def test_decimal_commas_in_the_only_column_of_numbers_are_no_delimiter(read, delimiter):
    text = "tube gene value\na g 1,5\na h 2,5\nb g 3,5\n".replace(" ", delimiter)
    np.testing.assert_array_equal(read(text, long=LONG), [[1.5, 2.5], [3.5, np.nan]])


def test_olink_s_table_is_recognised(read):
    with pytest.warns(UserWarning, match=r"long=\['SampleID', 'OlinkID', 'NPX'\]"):
        X, y = read(OLINK + CONTROLS, "arm", keep={"QC_Warning": "PASS"}, drop="CONTROL*")
    np.testing.assert_array_equal(X, [[1.5, 2.5, np.nan], [4.5, np.nan, 6.5]])
    assert X.attrs["labels"] == {"OID1": "IL6", "OID2": "TNF", "OID3": "IL6"}
    assert y.to_dict() == {"a": "x", "b": "z"}
    assert read(OLINK, index=False).shape == (6, 8)


def test_repeats_are_merged_on_request_and_the_target_can_be_elsewhere(read):
    clinic = pd.DataFrame({"age": [50, 40]}, ["b", "a"])
    long = ["SampleID", "Assay", "NPX"]
    X, y = read(OLINK, "age", long=long, duplicates="mean", target_file=clinic, columns="IL*")
    assert (X.to_dict(), y.tolist()) == ({"IL6": {"a": 2.5, "b": 5.5}}, [40, 50])


@pytest.mark.parametrize(
    ("text", "target", "long", "message"),
    [
        (OLINK, "arm", "SampleID Assay NPX", "'IL6' twice, in line 2 and line 4.*'Panel'"),
        (OLINK + CONTROLS, "arm", "SampleID OlinkID NPX", r"drop=\['CONTROL'\]"),
        (OLINK, "Panel", "SampleID OlinkID NPX", "'a' has two values of 'Panel'"),
        (OLINK, "arms", "SampleID OlinkID NPX", "Did you mean 'arm'"),
        (OLINK, "arm", "SampleID OlinkID Panel", "'Panel' holds text"),
        (OLINK, "arm", "SampleID OlinkID NPY", "Did you mean 'NPX'"),
        (OLINK, "arm", "SampleID NPX", "long must name three columns"),
        (OLINK.replace("NA", "<LOD"), "arm", "SampleID OlinkID NPX", "line 6, column 'NPX'"),
        (OLINK.replace("b;2;OID3", ";2;OID3"), "arm", "SampleID OlinkID NPX", "line 7 is blank"),
    ],
)
def test_faults(read, text, target, long, message):
    with pytest.raises(ValueError, match=message):
        read(text, target, long=long.split())


def test_a_long_table_that_is_read_as_a_wide_one_is_called_long(read):
    rows = "a,g,1.5,0\na,h,2.5,0\nb,g,3.5,1\nb,h,4.5,1\n"
    with pytest.raises(ValueError, match=r"long=\['sample', 'gene', 'value'\]"):
        read("sample,gene,value,y\n" + rows, "y")
    with pytest.warns(UserWarning, match=r"long=\['tube', 'gene', 'value'\]"):
        read("tube,gene,value,y\n" + rows, "y")


EXPLORE = """\
SampleID,SampleType,Assay,AssayType,NPX
a,SAMPLE,IL6,assay,1.5
a,SAMPLE,Extension control 1,ext_ctrl,0.1
b,SAMPLE,IL6,assay,2.5
b,SAMPLE,Extension control 1,ext_ctrl,0.2
PC,PLATE_CONTROL,IL6,assay,3.5
"""


@pytest.mark.parametrize("heading", ["AssayType", "Unknown"])
def test_olink_s_controls_are_left_out_and_named(read, heading):
    text = EXPLORE.replace("AssayType", heading)
    long = ["SampleID", "Assay", "NPX"]
    with pytest.warns(UserWarning) as caught:
        assert read(text, long=long).to_dict() == {"IL6": {"a": 1.5, "b": 2.5}}
    said = " ".join(str(warning.message) for warning in caught)
    assert "control assay: 'Extension control 1'" in said and "control sample: 'PC'" in said
    assert read(text, long=long, columns="*", keep={"SampleID": "*"}).shape == (3, 2)
    controls = read(text, long=long, keep={"SampleType": "PLATE_CONTROL"})
    assert controls.to_dict() == {"IL6": {"PC": 3.5}}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_number_for_a_missing_value_matches_by_value(tmp_path, suffix):
    long = pd.DataFrame({"tube": list("aabb"), "gene": list("ghgh"), "value": [1.5, -999, 2, 3]})
    wide = long.pivot(index="tube", columns="gene", values="value").reset_index()
    path = tmp_path / f"table.{suffix}"
    for table, layout in ((long, LONG), (wide, None)):
        getattr(table, f"to_{suffix}".replace("xlsx", "excel"))(path, index=False)
        X = read_table(path, long=layout, na_values="-999")
        np.testing.assert_array_equal(X, [[1.5, np.nan], [2, 3]])

"""columns=, keep=, duplicates=, labels=, and annotations that could pass for data."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twodss._io.grid.names import numbered

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STUDY = (
    "Idx,SampleID,Class,run,M1,M2,mass\n1,QC,QC,1,1,1,1\n2,a,GC,1,2,3,4\n3,QC,QC,2,1,1,1\n"
    "4,b,HE,2,5,,6\n5,c,,3,7,8,9\n6,d,GC,3,1,2,3\n"
)
PROTEINS = (
    "Protein,Gene,Peptides a,Peptides b,LFQ a,LFQ b,Reverse\n"
    "P1,Alb,1,2,10,20,\nP2,,3,4,30,0,\nREV,Xyz,1,1,5,6,+\nP3,Alb,5,6,1,,\n"
)
TURNED = {"features_in_rows": True, "columns": "LFQ *"}


@pytest.fixture(params=["text", "parquet"])
def either(request, read):
    """Reads a CSV as it is, or as a table with types."""
    if request.param == "text":
        return read
    return lambda text, *a, **k: read(pd.read_csv(io.StringIO(text)).to_parquet(), *a, **k)


def test_two_classes_and_their_metabolites(either):
    X, y = either(STUDY, "class", columns="M*", keep={"Class": ["GC", "HE"]}, index="SampleID")
    assert y.to_dict() == {"a": "GC", "b": "HE", "d": "GC"}
    np.testing.assert_array_equal(X[["M1", "M2"]], [[2, 3], [5, np.nan], [1, 2]])
    assert list(X) == ["M1", "M2"]


@pytest.mark.parametrize(
    ("keep", "ids"),
    [
        ({"class": "gc"}, "ad"),
        ({"Class": ["", "HE"]}, "bc"),
        ({"Class": None}, "c"),
        ({"Class": "[GH]*", "run": [2, 3.0]}, "bd"),
        ({"M2": "*", "SampleID": "?"}, "acd"),
    ],
)
def test_values_to_keep(either, keep, ids):
    table = either(STUDY, columns=["mass", "m1"], keep=keep, index="SampleID")
    assert ("".join(table.index), list(table)) == (ids, ["M1", "mass"])


def test_another_spelling_of_a_class_is_not_lost_silently(read):
    with pytest.warns(UserWarning, match="also holds 'gc'"):
        assert len(read(STUDY.replace("d,GC", "d,gc"), columns="M*", keep={"Class": "GC"})) == 1


def test_rows_that_are_not_kept_are_not_judged(read):
    with pytest.warns(UserWarning, match="Left out the column 'Idx'"):
        table = read(STUDY.replace("QC,2,1", "QC,2,low"), keep={"Class": ["GC", "HE"]})
    assert (list(table.index), list(table)) == (["a", "b", "d"], ["run", "M1", "M2", "mass"])


def test_features_are_kept_by_an_annotation_and_labelled(either):
    table = either(PROTEINS, **TURNED, keep={"Reverse": ""}, labels="gene")
    assert (list(table.index), list(table)) == (["LFQ a", "LFQ b"], ["P1", "P2", "P3"])
    np.testing.assert_array_equal(table, [[10, 30, 1], [20, 0, np.nan]])
    assert table.iloc[:1, 1:].attrs["labels"] == {"P1": "Alb", "P3": "Alb"}


def test_a_row_of_classes_chooses_samples_and_survives_a_test_of_genes(read):
    text = "gene,type,a,b,c\ngroup,,ill,QC,well\ng1,coding,1,2,3\ng2,other,4,5,6\n"
    keep = {"type": "coding", "group": ["ill", "well"]}
    X, y = read(text, "group", features_in_rows=True, keep=keep)
    assert (X.to_dict(), y.to_dict()) == ({"g1": {"a": 1, "c": 3}}, {"a": "ill", "c": "well"})


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("mean", {"Alb": [5.5, 20], "Xyz": [5, 6]}),
        ("sum", {"Alb": [11, 20], "Xyz": [5, 6]}),
        ("number", {"Alb": [10, 20], "Xyz": [5, 6], "Alb (2)": [1, -1]}),
    ],
)
def test_repeated_names(either, how, expected):
    table = either(PROTEINS, **TURNED, index="Gene", keep={"Gene": "*"}, duplicates=how)
    assert list(table.fillna(-1).to_dict("list").items()) == list(expected.items())


def test_repeated_columns_merge_and_gaps_in_all_stay_gaps(read):
    table = read("id,a,b,a\ns1,1,2,3\ns2,,4,\n", duplicates="sum")
    np.testing.assert_array_equal(table, [[4, 2], [np.nan, 4]])
    with pytest.raises(ValueError, match="holds text, which has no mean"):
        read("id,a,a\ns1,u,3\ns2,v,4\n", duplicates="mean")


@given(st.lists(st.sampled_from(["a", "b", "a (2)", "a (3)", "a (2) (2)"])))
def test_numbering_gives_distinct_names_and_keeps_each_first(names):
    new = numbered(names)
    assert len(set(new)) == len(names)
    assert all(new[names.index(name)] == name for name in names)


@pytest.mark.parametrize("name", ["Length", "Entrez_Gene_Id", "gene.length", "baseMean", "row m/z"])
def test_a_numeric_annotation_is_no_sample(either, name):
    text = f"gene,{name},s1,s2\nga,1500,3,9\ngb,820,40,31\n"
    with pytest.warns(UserWarning, match=name):
        assert list(either(text, features_in_rows=True).index) == ["s1", "s2"]
    assert len(either(text, features_in_rows=True, drop=name)) == 2
    assert len(either(text, features_in_rows=True, columns="*")) == 3


@pytest.mark.parametrize("name", ["__no_feature", "no_feature", "N_unmapped"])
def test_tallies_of_reads_are_no_genes(read, name):
    with pytest.warns(UserWarning, match=name):
        assert list(read(f"gene,a,b\ng1,1,2\n{name},9,9\n", features_in_rows=True)) == ["g1"]


def test_a_first_column_of_measurements_is_a_sample(read):
    table = read("a,b,gene\n1,3,ga\n2,4,gb\n", features_in_rows=True)
    assert table.to_dict() == {"ga": {"a": 1, "b": 3}, "gb": {"a": 2, "b": 4}}


def test_gene_numbers_name_the_features_of_a_typed_table(either):
    assert list(either("Entrez,a,b\n7157,1,3\n672,2,4\n", features_in_rows=True)) == ["7157", "672"]


@pytest.mark.parametrize(("name", "left"), [("Idx", ["m"]), ("day", ["day", "m"])])
def test_a_counter_is_said_and_left_out_if_its_name_agrees(either, name, left):
    text = f"{name},SampleID,m\n" + "".join(f"{i},s{i},{i % 3}.5\n" for i in range(1, 13))
    with pytest.warns(UserWarning, match=name):
        assert list(either(text)) == left
    assert list(either(text, name)[0]) == ["m"]


def test_labels_from_a_platform_file(read, save):
    platform = (
        "^Annotation\n!Annotation_date = today\n#ID = probe\n!platform_table_begin\n"
        "ID\tGene title\tGene symbol\tChr\tKind\n2_at\ttwo\tTrim32\t1\tgene\n1_at\t\t\t2\tgene\n"
        "3_at\tthree\tActb\t5\tcontrol\n!platform_table_end\n"
    )
    X, _ = read(
        "id,y,1_at,2_at,3_at\ns1,1,2,3,4\n",
        "y",
        feature_file=save(platform, "GPL"),
        labels="gene symbol",
        keep={"Kind": "gene"},
    )
    assert (list(X), X.attrs["labels"]["2_at"]) == (["1_at", "2_at"], "Trim32")
    assert "1_at" not in X.attrs["labels"]


def test_a_cell_of_many_spectra_is_no_fault(read):
    table = read(PROTEINS.replace("Xyz", "b1;" * 80_000), **TURNED)
    assert table.shape == (2, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "LFQ_*"}, "no column 'LFQ_\\*' to read"),
        ({"keep": {"Reverse": "-"}}, "no value '-' in the column 'Reverse'.*'\\+'"),
        ({"keep": {"Revers": ""}}, "Did you mean 'Reverse'"),
        ({"keep": {"Reverse": "+", "Gene": "Alb"}}, "No row passes"),
        ({"keep": ["Reverse"]}, "keep must give values by column"),
        ({"labels": "Genes"}, "Did you mean 'Gene'"),
        ({"duplicates": "max"}, "duplicates must be"),
        ({"index": "Gene"}, r"is blank.*keep=\{'Gene': '\*'\}"),
        ({"index": "Gene", "keep": {"Gene": "*"}}, "'Alb' is repeated.*duplicates='mean'"),
    ],
)
def test_faults(either, options, message):
    with pytest.raises(ValueError, match=message):
        either(PROTEINS, **TURNED | options)

"""Names and labels that could be taken for one another, and what a column says of the design."""

import anndata
import pandas as pd
import pytest

from twodss import ReadingWarning, read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

IDS = ["s1", "s2", "s3"]
CLINIC = pd.DataFrame({"eGFR": [90.0, 60, 30], "age": [30.0, 50, 70]}, IDS)
GENES = pd.DataFrame({"EGFR": [1.5, 2.5, 3.5], "TP53": [1.1, 2.5, 3.2]}, IDS)
GENE_ROWS = "EGFR\t1.5\t2.5\t3.5\nTP53\t1.1\t2.5\t3.2\n"


@pytest.fixture(params=["h5ad", "gct", "geo", "two files", "ids"])
def kidneys(request, tmp_path, write_h5ad):
    """Reads a study with the gene EGFR and the clinical measure eGFR."""
    path = tmp_path / "study"
    layout = {}
    if request.param == "h5ad":
        write_h5ad(anndata.AnnData(GENES, obs=CLINIC), path)
    elif request.param == "gct":
        layout = {"features_in_rows": True}
        head = "#1.3\n2\t3\t0\t2\nid\ts1\ts2\ts3\neGFR\t90\t60\t30\nage\t30\t50\t70\n"
        path.write_text(head + GENE_ROWS)
    elif request.param == "geo":
        path.write_text(
            "!Sample_geo_accession\ts1\ts2\ts3\n"
            "!Sample_characteristics_ch1\teGFR: 90\teGFR: 60\teGFR: 30\n"
            "!Sample_characteristics_ch1\tage: 30\tage: 50\tage: 70\n"
            f"!series_matrix_table_begin\nID_REF\ts1\ts2\ts3\n{GENE_ROWS}!series_matrix_table_end\n"
        )
    elif request.param == "two files":
        layout = {"target_file": CLINIC}
        GENES.to_csv(path)
    else:
        layout = {"id_pattern": "{eGFR}_{age}"}
        GENES.set_axis(["90_30", "60_50", "30_70"]).to_csv(path)
    return lambda target, **options: read_table(path, target, **layout, **options)


def test_a_name_as_typed_beats_one_in_another_case(kidneys):
    X, y = kidneys("eGFR")
    assert (list(X), y.tolist()) == (["EGFR", "TP53"], [90, 60, 30])
    X, y = kidneys("EGFR", annotations="age")
    assert (list(X), y.tolist()) == (["TP53", "age"], [1.5, 2.5, 3.5])
    X, _ = kidneys("age", annotations="eGFR", text_columns="eGFR")
    assert (X["EGFR"].tolist(), X["eGFR"].tolist()) == ([1.5, 2.5, 3.5], ["90", "60", "30"])
    X, y = kidneys("age", keep={"eGFR": [90, 30]})
    assert (list(X), y.tolist()) == (["EGFR", "TP53"], [30, 70])
    assert list(kidneys("eGFR", drop="EGFR")[0]) == ["TP53"]


def test_a_name_that_fits_two_spellings_is_refused(kidneys):
    with pytest.raises(ValueError, match="could be any of 'EGFR', 'eGFR'"):
        kidneys("egfr")


@pytest.mark.parametrize("levels", [["10", "2", "10"], [10, 2, 10]])
@pytest.mark.parametrize("place", ["frame", "parquet", "main"])
def test_declared_categories_stay_categories(tmp_path, place, levels):
    clinic = CLINIC.assign(batch=pd.Categorical(levels), weight=["7", "8", "9"])
    GENES.to_csv(tmp_path / "genes")
    clinic[::-1].to_parquet(tmp_path / "clinic")
    if place == "main":
        X, _ = read_table(tmp_path / "clinic", "age")
    else:
        file = clinic[::-1] if place == "frame" else tmp_path / "clinic"
        X, _ = read_table(
            tmp_path / "genes", "age", target_file=file, annotations=["batch", "weight"]
        )
        assert X["weight"].tolist() == [7, 8, 9]
    assert X["batch"].dtype == "category"
    assert X["batch"][IDS].tolist() == levels


class TestSubjects:
    VISITS = pd.DataFrame(
        {"Patient ID": list("ppqqrr"), "y": range(6), "m": [3, 1, 4, 1, 5, 9]}, list("abcdef")
    )

    @pytest.fixture(params=["target file", "columns", "long", "ids"])
    def visits(self, request, tmp_path):
        table = self.VISITS.rename_axis("sample")
        layout = {"columns": "m"}
        if request.param == "target file":
            layout = {"target_file": table}
            table = table[["m"]]
        elif request.param == "long":
            layout = {"long": ["sample", "assay", "m"]}
            table = table.assign(assay="IL6")
        elif request.param == "ids":
            layout = {"id_pattern": "{Patient ID}_*"}
            table = table.set_index(table.pop("Patient ID") + "_" + table.index)
        table.to_csv(tmp_path / "visits")
        return lambda **options: read_table(tmp_path / "visits", "y", **layout, **options)

    def test_an_unused_column_with_repeats_is_pointed_out(self, visits):
        with pytest.warns(ReadingWarning, match="3 values for 6 samples.*--groups 'Patient ID'"):
            visits()

    def test_either_advice_settles_it(self, visits):
        assert visits(annotations="Patient ID")[0]["Patient ID"].tolist() == list("ppqqrr")
        assert visits(drop="Patient ID")[0].shape == (6, 1)


@pytest.mark.parametrize(
    ("one", "other"),
    [("Luminal", "luminal"), ("caf\xe9", "cafe\u0301"), ("type A", "type  A"), ("ab", "a\u200bb")],
)
def test_one_label_in_two_spellings_is_pointed_out_and_kept(read, one, other):
    for column, place in (("id", "sample ids"), ("y", "'y'"), ("site", "'site'")):
        table = pd.DataFrame({"id": ["a", "b"], "y": ["u", "v"], "site": "x", column: [one, other]})
        with pytest.warns(ReadingWarning, match=f"{place} differ only in letter case"):
            X, y = read(table.to_csv(index=False), "y")
        assert X.assign(y=y).reset_index()[column].tolist() == [one, other]


def test_a_marker_that_is_mostly_below_its_limit_does_not_become_text_in_silence(read):
    text = "id,IL6,m\na,<LOD,1\nb,<LOD,2\nc,3.5,4\n"
    with pytest.warns(ReadingWarning, match="some numbers as text.*'IL6'"):
        read(text)
    assert read(text, na_values="<LOD")["IL6"].dropna().to_dict() == {"c": 3.5}
    assert read(text, text_columns="IL6")["IL6"].tolist() == ["<LOD", "<LOD", "3.5"]


def test_ids_are_matched_across_unicode_forms(read):
    clinic = pd.DataFrame({"y": [2, 1]}, ["Zoe\u0308", "Rene\u0301"])
    with pytest.warns(ReadingWarning, match="Matched 2 samples"):
        _, y = read("id,m\nRen\xe9,5\nZo\xeb,6\n", "y", target_file=clinic)
    assert y.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("head", "advice"),
    [
        ("id,y,a,b\n,kg,mg/dL,%", {"keep": {"id": "*"}}),
        ("id,y,a,b\n,,ng/mL,", {"keep": {"id": "*"}}),
        ("id,y,a,b\n,furlongs,,", {"keep": {"id": "*"}}),
        ("id,y,a,b\nunit,years,10^9/L,1", {"drop": ["unit"]}),
        (",y,a,b\nUnits,[kg],(U/l),µM", {"drop": ["Units"]}),
    ],
)
def test_a_row_of_units_is_named_as_the_cause(read, head, advice):
    text = f"{head}\nr,1,2,3\ns,4,5,6\nt,7,8,8\n"
    with pytest.raises(ValueError, match=r"Line 2 .* row of units") as caught:
        read(text, "y")
    [(option, value)] = advice.items()
    assert f"{option}={value!r}" in str(caught.value)
    assert read(text, "y", **advice)[0].to_dict("list") == {"a": [2, 5, 8], "b": [3, 6, 8]}


@pytest.mark.parametrize(
    "head", ["id,day,count\nq,[Not Available],[Not Available]", "Trial, May\nid,day,count\nq,,"]
)
def test_what_only_resembles_units_is_read(read, head):
    table = read(f"{head}\nr,1,2\ns,4,5\nt,7,9\n")
    assert table.sum().to_dict() == {"day": 12, "count": 16}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("!Checksum\tab12\r\n^HEADER\r\n!Version\t1.2\r\n^COL_DATA\r\n", "ADAT.*somadata"),
        ("^HEADER\n!AssayVersion\tv4\n^TABLE_BEGIN\n", "ADAT.*SomaDataIO"),
        (
            "Study,,\nNPX data,,\nPanel,CVD,CVD\nAssay,IL6,TNF\nOlinkID,OID1,OID2\n,,\na,1.5,2.5\n",
            "Olink's wide export.*OlinkAnalyze",
        ),
        (b"$FL2@(#) IBM SPSS\0\0\2", "SPSS.*pyreadstat"),
    ],
)
def test_a_vendor_s_format_is_named_with_its_package(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, "y")

"""AnnData, R's files, xls and ods; formulas; and the bound on memory."""

import io
import sys
import tracemalloc
import zipfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from scipy import sparse

from twodss import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

R = Path(__file__).parent / "r"
TABLE = pd.DataFrame({"y": [0.5, 1.25, -2], "Größe": [1e3, np.nan, 0]}, ["s1", "s2", "s3"])


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([["id", *TABLE], *TABLE.itertuples()]):
        for j, cell in enumerate(row):
            if not pd.isna(cell):
                sheet.write(i, j, cell)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods():
    TABLE.to_excel(file := io.BytesIO(), engine="odf")
    return file.getvalue()


def rewritten(book, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(file, "w") as copy:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


@pytest.mark.parametrize("make", [xls, ods])
def test_other_workbooks(read, make):
    pd.testing.assert_frame_equal(read(make()), TABLE, check_names=False)
    with pytest.raises(ValueError, match="damaged or cut off"):
        read(make()[:700])


def test_the_sheet_with_the_target_is_read_and_another_gives_labels(read):
    with pd.ExcelWriter(file := io.BytesIO(), engine="xlsxwriter") as book:
        pd.DataFrame({"Name": ["Größe", "b"], "Label": ["size", "c"]}).to_excel(
            book, sheet_name="A"
        )
        TABLE.to_excel(book, sheet_name="B")
    with pytest.warns(UserWarning, match="Read the sheet 'B'"):
        X, y = read(file.getvalue(), "y", labels="Label")
    assert (X.attrs["labels"], y.tolist()) == ({"Größe": "size"}, [0.5, 1.25, -2])


def test_a_sheet_about_the_samples_is_not_taken_for_the_measurements(save):
    with pd.ExcelWriter(file := io.BytesIO(), engine="xlsxwriter") as book:
        TABLE.to_excel(book, sheet_name="Samples")
        pd.DataFrame(np.eye(3), TABLE.index[::-1], list("abc")).to_excel(book, sheet_name="Data")
    path = save(file.getvalue())
    with pytest.raises(ValueError, match=r"Only 'Samples' has 'y'. Choose one with sheet='Data'"):
        read_table(path, "y")
    with pytest.raises(ValueError, match="another table of this file has it, add target_file="):
        read_table(path, "y", sheet="Data")
    X, y = read_table(path, "y", sheet="Data", target_file=path)
    assert (list(X), y.tolist()) == (list("abc"), [-2, 1.25, 0.5])


class TestGct:
    TEXT = (
        "#1.3\n2\t3\t2\t2\nid\tsymbol\tlandmark\ta\tb\tc\nkind\tna\tna\tu\tv\tu\n"
        "dose\t-666\t-666\t1\t-666\t3\np1\tAlb\t1\t4\t5\t-666\np2\tXist\t0\t7\t8\t9\n"
    )

    @pytest.mark.parametrize("delimiter", "\t,;")
    def test_declared_annotations_are_no_data(self, read, delimiter):
        X, y = read(self.TEXT.replace("\t", delimiter), "kind", features_in_rows=True)
        assert X.to_dict("list") == {"p1": [4, 5, -666], "p2": [7, 8, 9]}
        assert y.to_dict() == {"a": "u", "b": "v", "c": "u"}

    def test_annotations_serve_when_they_are_named(self, read):
        options = {"annotations": "dose", "keep": {"landmark": 0}, "labels": "symbol"}
        X = read(self.TEXT, features_in_rows=True, drop=["kind", "landmark"], **options)
        np.testing.assert_array_equal(X, [[7, 1], [8, np.nan], [9, 3]])
        assert X.attrs["labels"] == {"p2": "Xist"}

    def test_version_1_2(self, read):
        text = "#1.2\n2\t2\nName\tDescription\ta\tb\ne1\tAlb\t1\t2\ne2\tna\t3\t4\n"
        assert read(text, features_in_rows=True).to_dict("list") == {"e1": [1, 2], "e2": [3, 4]}
        assert list(read(text, features_in_rows=True, index="Description")) == [
            "Alb",
            "na",
        ]
        with pytest.warns(UserWarning, match="announces 5 features"):
            read(text.replace("2\t2", "5\t2"), features_in_rows=True, drop="Description")

    def test_sizes_that_disagree_are_refused(self, read):
        with pytest.raises(ValueError, match=r"announces 2 features.*cut off"):
            read(self.TEXT.partition("p2")[0], features_in_rows=True)


class TestFormulas:
    @staticmethod
    def book(write, mode="auto"):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            for i, row in enumerate([["id", "a", "b"], ["r", 0, 0], ["s", 2, 5], ["t", 4, 7]]):
                sheet.write_row(i, 0, row)
            write(sheet)
        return file.getvalue()

    @pytest.mark.parametrize("mode", ["auto", "manual", "auto_except_tables"])
    @pytest.mark.parametrize(
        ("write", "b"),
        [
            (lambda sheet: sheet.write("C3", "=B3*2"), [0, np.nan, 7]),
            (lambda sheet: sheet.write_array_formula("C3:C4", "{=B3:B4*2}"), [0, np.nan, np.nan]),
            (lambda sheet: sheet.write_dynamic_array_formula("C3", "=B3*2"), [0, np.nan, 7]),
        ],
    )
    def test_a_script_s_zero_is_not_data(self, read, write, b, mode):
        with pytest.warns(UserWarning, match="without a saved value as empty: 'C3'"):
            table = read(self.book(write, mode))
        np.testing.assert_array_equal(table.T, [[0, 2, 4], b])

    def test_a_computed_zero_stays(self, read):
        book = self.book(lambda sheet: sheet.write("C3", "=B2*2"))
        as_excel_saves_it = rewritten(book, b' fullCalcOnLoad="1"', b"")
        assert read(as_excel_saves_it)["b"].tolist() == [0, 0, 7]

    def test_a_zero_among_supplied_values_stays_and_is_said(self, read):
        def write(sheet):
            sheet.write_formula("C2", "=B2*2", None, 0)
            sheet.write_formula("C3", "=B3*2", None, 4)

        with pytest.warns(UserWarning, match=r"\('C2'\) as 0"):
            assert read(self.book(write))["b"].tolist() == [0, 4, 7]

    def test_opendocument(self, read):
        cell = b'office:value="1.25" office:value-type="float"'
        book = ods()
        with zipfile.ZipFile(io.BytesIO(book)) as package:
            if cell not in package.read("content.xml"):
                cell = b" ".join(cell.split()[::-1])
        book = rewritten(rewritten(book, cell, b'table:formula="of:=1+1"'), b">1.25<", b"><")
        with pytest.warns(UserWarning, match="1 formula without a saved value as empty: 'B3'"):
            assert read(book)["y"].isna().tolist() == [False, True, False]


class TestAnnData:
    @pytest.fixture(params=[np.asarray, sparse.csr_matrix, sparse.csc_matrix])
    def file(self, request, tmp_path, write_h5ad):
        obs = {"y": [1.5, 2.5, 3.5], "cluster": pd.Categorical(["0", "1", "2"]), "ok": [1, 0, 1]}
        data = anndata.AnnData(
            request.param(np.array([[1, 0], [0, 2], [3, 4]], dtype="float32")),
            obs=pd.DataFrame(obs, ["0", "1", "2"]),
            var=pd.DataFrame({"symbol": ["Alb", "Xist"], "variable": [False, True]}, ["e1", "e2"]),
        )
        data.layers["twice"] = data.X * 2
        write_h5ad(data, tmp_path / "cells")
        return tmp_path / "cells"

    def test_obs_and_var_describe_the_matrix(self, file):
        X, y = read_table(file, "y", annotations="cluster", labels="symbol", keep={"ok": 1})
        assert X.to_dict("list") == {"e1": [1, 3], "e2": [0, 4], "cluster": ["0", "2"]}
        assert (y.to_dict(), X.attrs["labels"]["e2"]) == ({"0": 1.5, "2": 3.5}, "Xist")
        layer = read_table(file, sheet="twice", keep={"variable": True})
        assert layer.to_dict("list") == {"e2": [0, 4, 8]}
        assert list(read_table(file, sheet="samples")) == ["y", "cluster", "ok"]

    def test_faults(self, file, read, monkeypatch):
        with pytest.raises(ValueError, match="AnnData file is damaged"):
            read(file.read_bytes()[:2000])
        with pytest.raises(ValueError, match=r"no layer 'twic'. Did you mean 'twice'"):
            read_table(file, sheet="twic")
        monkeypatch.setitem(sys.modules, "anndata.io", None)
        with pytest.raises(ImportError, match=r'pip install "twodss\[anndata\]"'):
            read_table(file)


class TestR:
    def test_a_data_frame(self):
        X, y = read_table(R / "mice.rds", "y")
        assert y.to_dict() == {"s1": 0.5, "s2": 1.25, "s3": -2}
        np.testing.assert_array_equal(X["n"], [1, np.nan, 3])
        assert (X["batch"].tolist(), X["note"]["s3"]) == (["2", "10", "2"], "é")
        assert X["day"]["s2"] == pd.Timestamp("2020-01-02")

    def test_a_matrix_and_its_samples_in_one_file(self):
        study = R / "study.RData"
        X, y = read_table(
            study,
            "y",
            sheet="counts",
            features_in_rows=True,
            target_file=study,
            annotations="batch",
        )
        assert y.to_dict() == {"s3": -2, "s1": 0.5, "s2": 1.25}
        assert X.pop("batch").tolist() == ["2", "2", "10"]
        np.testing.assert_array_equal(X, [[1, 2], [3, 4], [5, np.nan]])

    def test_a_workspace_with_a_function_and_a_matrix_in_a_data_frame(self):
        X, y = read_table(R / "workspace.RData", "y")
        assert X.to_dict("list") == {"x.g1": [1, 3, 5], "x.g2": [2, 4, 6]}
        assert y.tolist() == [0.5, 1.25, -2]

    def test_integer64(self):
        table = read_table(R / "integer64.rds", index=False)
        np.testing.assert_array_equal(table["reads"], [2**32 + 5, np.nan, -7])
        assert table["barcode"].tolist() == [str(2**53 + i) for i in (1, 2, 3)]

    def test_a_matrix_column_that_repeats_a_name(self):
        with pytest.raises(ValueError, match=r"'x\.a' is repeated"):
            read_table(R / "matrix_column.rds", "y")
        X, _ = read_table(R / "matrix_column.rds", "y", duplicates="sum")
        assert X.to_dict("list") == {"x.a": [8, 10, 12], "x.b": [4, 5, 6]}

    def test_one_object_does_not_spoil_a_workspace(self):
        file = R / "crossed.RData"
        assert read_table(file, sheet="mice").shape == (3, 5)
        for name in ("crossed", "results$crossed"):
            table = read_table(file, sheet=name)
            assert table.to_dict() == {"p": {"u": 1, "v": 1}, "q": {"u": 1, "v": 0}}
        assert read_table(file, sheet="results$scores").shape == (2, 2)
        with pytest.raises(ValueError, match="repeats a column name"):
            read_table(file, sheet="broken")

    @pytest.mark.parametrize(
        "layout", [{"sheet": "x"}, {"sheet": "genes", "features_in_rows": True}]
    )
    def test_vectors_beside_a_matrix(self, layout):
        X, y = read_table(R / "list.rds", "named", **layout)
        assert (list(X), y.to_dict()) == (["g1", "g2"], {"s3": 3, "s1": 1, "s2": 2})
        with pytest.warns(UserWarning, match="assumed to be in the samples' order"):
            X, y = read_table(R / "list.rds", "plain", annotations=["arm", "column"], **layout)
        assert y.to_dict() == {"s3": 7, "s1": 8, "s2": 9}
        assert (X["arm"].tolist(), X["column"].tolist()) == (["2", "1", "2"], [4, 5, 6])
        with pytest.raises(ValueError, match="Did you mean 'plain'"):
            read_table(R / "list.rds", "plane", **layout)
        with pytest.raises(ValueError, match="2 values for 3 samples"):
            read_table(R / "list.rds", "short", **layout)
        with pytest.raises(ValueError, match="has the names 'a', 'b', 'c'"):
            read_table(R / "list.rds", "strangers", **layout)

    def test_faults(self, read, monkeypatch):
        for name, message in (
            ("study.RData", "several tables: 'mice', 'counts'"),
            ("repeated.rds", "repeats a column name"),
            ("vector.rds", "no data frame or matrix"),
        ):
            with pytest.raises(ValueError, match=message):
                read_table(R / name)
        with pytest.raises(ValueError, match="R file is damaged"):
            read(b"X\n\0\0\0\3\0\4")
        monkeypatch.setitem(sys.modules, "rdata", None)
        with pytest.raises(ImportError, match=r'pip install "twodss\[r\]"'):
            read_table(R / "mice.rds")


class TestMemory:
    @pytest.mark.parametrize(
        "text",
        [b"a,b\n" + b"1.5,2.5\n" * 500_000, b"a,b\r" + b"1.5,2.5\r" * 500_000, b"1," * 2_000_000],
        ids=["short rows", "old line ends", "one long row"],
    )
    def test_many_rows_or_columns_are_refused_before_they_are_split(self, save, text):
        path = save(text)
        tracemalloc.start()
        with pytest.raises(ValueError, match="limit of 20 MB"):
            read_table(path, max_bytes=20e6)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20e6

    def test_a_sparse_matrix_counts_as_the_dense_one(self, tmp_path, write_h5ad):
        write_h5ad(anndata.AnnData(sparse.csr_matrix((2000, 2000))), tmp_path / "a")
        with pytest.raises(ValueError, match="2,000 rows, the table takes"):
            read_table(tmp_path / "a", max_bytes=20e6)

    def test_repeated_rows_of_a_sheet_count(self, read):
        book = rewritten(
            ods(), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="9000000">'
        )
        with pytest.raises(ValueError, match="reaches to cell C36000000"):
            read(book)

import bz2
import csv
import datetime
import gzip
import io
import lzma
import tracemalloc
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from twodss import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "sample,y,Größe,NA,0012\ns1,0.5,1234.5,-3,1e-3\ns2,1.25,20,4,2.125\ns3,-2,0.75,5000,7\n"
EXPECTED = pd.DataFrame(
    [[0.5, 1234.5, -3, 0.001], [1.25, 20, 4, 2.125], [-2, 0.75, 5000, 7]],
    index=["s1", "s2", "s3"],
    columns=["y", "Größe", "NA", "0012"],
    dtype=float,
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TABS = CLEAN.replace(",", "\t")


def assert_expected(table):
    pd.testing.assert_frame_equal(table, EXPECTED, check_names=False, check_exact=True)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [["sample", *EXPECTED.columns], *EXPECTED.itertuples(name=None)]
FORMS = {
    "clean": CLEAN,
    "tabs": TABS,
    "bars": CLEAN.replace(",", "|"),
    "aligned by spaces": CLEAN.replace(",", "   ").replace("\ns", "\n  s"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 le, unmarked": TABS.encode("utf-16-le"),
    "utf-16 be, unmarked": TABS.encode("utf-16-be"),
    "utf-32": TABS.encode("utf-32"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": TABS.replace(".", ","),
    "decimal commas in quotes": GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1].join('" '),
    "semicolons and points": CLEAN.replace(",", ";"),
    "sep line": "sep=;\n" + GERMAN,
    "thousands by commas": CLEAN.replace("1234.5", '"1,234.5"').replace("5000", '"5,000"'),
    "thousands by points": GERMAN.replace("1234", "1.234").replace("5000", "5.000"),
    "thousands by spaces": GERMAN.replace("1234", "1\u202f234").replace("5000", "5 000"),
    "thousands by apostrophes": CLEAN.replace("1234", "1'234").replace("5000", "5’000"),
    "true minus": CLEAN.replace(",-", ",−"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing empty columns": CLEAN.replace("\n", ",,\n"),
    "trailing delimiter in the data": CLEAN.replace("\n", ",\n").replace("0012,", "0012"),
    "leading empty column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Trial 7, second batch\n\n" + CLEAN,
    "padded title": "Trial 7;;;;\nDate;2024;;;\n" + GERMAN,
    "comments": "# a, b, c, d, e\n# more\n" + CLEAN + "# end\n",
    "commented header": "# made by numpy\n# " + CLEAN,
    "numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "R": CLEAN.removeprefix("sample,"),
    "R with spaces": '"y" "Größe" "NA" "0012"\n' + CLEAN.split("\n", 1)[1].replace(",", " "),
    "unnamed index": CLEAN.removeprefix("sample"),
    "row numbers and ids": EXPECTED.reset_index(names="Sample ID").to_csv(),
    "ids under any name": CLEAN.replace("sample", "Tier"),
    "ids last": EXPECTED.assign(sample_id=EXPECTED.index).to_csv(index=False),
    "xlsx": workbook(data=ROWS),
    "xlsx, offset under a title": workbook(a=[["Trial"], [], *([None, *row] for row in ROWS)]),
    "xlsx after notes": workbook(notes=[["Read me"]], data=ROWS),
    "parquet": EXPECTED.to_parquet(),
    "parquet with an id column": EXPECTED.reset_index(names="id").to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert_expected(read(FORMS[form]))
    X, y = read(FORMS[form], " Y")
    assert_expected(pd.concat([y, X], axis=1))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Größe µg €"), ("cp1251", "Масса тела животного"), ("cp932", "体重の測定値")],
)
def test_code_pages_are_guessed_aloud(read, encoding, name):
    content = CLEAN.replace("Größe", name).encode(encoding)
    with pytest.warns(UserWarning, match=f"read as {encoding}"):
        assert read(content)[name].tolist() == [1234.5, 20, 0.75]
    assert name in read(content, encoding=encoding)


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_features_in_rows(read, write):
    assert_expected(read(write(EXPECTED.T), features_in_rows=True))
    with pytest.raises(ValueError, match="say features_in_rows=True"):
        read(write(EXPECTED.T), "y")
    annotated = write(EXPECTED.T.assign(symbol=list("abcd")))
    with pytest.raises(ValueError, match=r"drop=\['symbol'\]"):
        read(annotated, features_in_rows=True)
    table = read(annotated, features_in_rows=True, drop=["symbol", "NA"])
    assert table.to_dict() == EXPECTED.drop(columns="NA").to_dict()


def test_the_advice_for_feature_counts_leaves_no_annotation_as_a_sample(read):
    counts = "Geneid,Chr,Start,End,Strand,Length,a,b\ng1,chr1,1,9,+,9,0,5\ng2,chrX,4,7,-,4,3,2\n"
    with pytest.raises(ValueError, match=r"drop=\['Chr', 'Start', 'End', 'Strand', 'Length'\]"):
        read(counts, features_in_rows=True)


def test_a_column_may_be_called_hash(read):
    table = read("# a b\n7 3 1.5\n9 4 2\n", header_line=1)
    assert table.to_dict() == {"a": {7: 3, 9: 4}, "b": {7: 1.5, 9: 2}}


def test_formulas_that_were_never_computed_are_named(read):
    book = workbook(plain=ROWS, sums=[["id", "a", "b"], ["s1", 1, "=B2*2"], ["s2", 2, 4]])
    with pytest.warns(UserWarning, match="1 formula without a saved value as empty: 'C2'"):
        assert read(book, sheet="sums")["b"].isna().tolist() == [True, False]
    assert_expected(read(book, sheet="plain"))


@pytest.mark.parametrize(
    ("cell", "value"),
    [(b'"C2"><f>B2*2</f><v>2</v>', 2), (b'"C2" t="str"><f>""</f><v></v>', np.nan)],
)
def test_computed_formulas_draw_no_warning(read, cell, value):
    book = workbook(sums=[["id", "a", "b"], ["s1", 1, 77], ["s2", 2, 4]])
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"C2" t="n"><v>77</v>', cell))
    np.testing.assert_array_equal(read(file.getvalue())["b"], [value, 4])


def test_a_row_of_labels_is_a_target(read):
    X, y = read("gene,a,b,c\ngroup,ill,well,ill\n7,1,2,3\n", "group", features_in_rows=True)
    assert y.to_dict() == {"a": "ill", "b": "well", "c": "ill"}
    assert X.to_dict("list") == {"7": [1, 2, 3]}


@pytest.mark.parametrize(
    ("content", "options", "ids", "columns"),
    [
        ("patient_id,a\n17,1.5\n5,2\n", {}, [17, 5], ["a"]),
        (",a\n0,1.5\n1,2\n", {}, [0, 1], ["a"]),
        ("Unnamed: 0,a\n0,1.5\n1,2\n", {}, [0, 1], ["a"]),
        ("a b\n1 1.5 3\n2 2 4\n", {}, [1, 2], ["a", "b"]),
        ("tube,a\n0012,1.5\n1300,2\n", {}, ["0012", "1300"], ["a"]),
        ("id,a\nNA,1.5\nnull,2\n", {}, ["NA", "null"], ["a"]),
        ("id,a\n#1,1.5\n#2,2\n", {}, ["#1", "#2"], ["a"]),
        ("sample,a\n1.1,1.5\n1.10,2\n", {}, ["1.1", "1.10"], ["a"]),
        ("#id,group\ns1,a\ns2,b\n", {}, ["s1", "s2"], ["group"]),
        ("Trial, batch B\nid,a\ns1,1\ns2,3\n", {}, ["s1", "s2"], ["a"]),
        ("y\n1,5\n2,5\n", {"delimiter": ";"}, [0, 1], ["y"]),
        ("BID,ID1\n3,1\n4,2\n", {}, [0, 1], ["BID", "ID1"]),
        ("PAR1,a\n3,1\n4,2\n", {}, [0, 1], ["PAR1", "a"]),
        ("a,tube\n1.5,7\n2,9\n", {"index": "tube"}, [7, 9], ["a"]),
        ("id,a\n1,1.5\n1,2\n", {"index": False}, [0, 1], ["id", "a"]),
        ("1.5,2\n3,4.5\n", {"header_line": 0}, [0, 1], ["x0", "x1"]),
        ("7157,672\n3.25,4.5\n", {}, [0], ["7157", "672"]),
        ("a,b\nc,d\n1,2\n", {"header_line": 2}, [0], ["c", "d"]),
        ("Trial 7, batch B\na,b,c\n1,2,3\n", {}, [0], ["a", "b", "c"]),
        ("id,a\ns1,1\ns2,2\nTotal,3\n", {"drop": "total"}, ["s1", "s2"], ["a"]),
    ],
)
def test_ids_and_names(read, content, options, ids, columns):
    table = read(content, **options)
    assert (table.index.tolist(), table.columns.tolist()) == (ids, columns)


def test_a_counter_with_an_unknown_name_is_pointed_out(read):
    with pytest.warns(UserWarning, match="index='Tier'"):
        read("Tier,a\n" + "".join(f"{i},{i % 3}\n" for i in range(1, 13)))


def test_column_types(read):
    table = read(
        "id,a,zip,sex,ok,chr,patient\np,NA,01234,f,TRUE,1,7\nq,-,99999,NA,false,X,8\nr,2,1,m,True,2,9",
        na_values="-",
        text_columns="chr",
    )
    np.testing.assert_array_equal(table["a"], [np.nan, np.nan, 2])
    assert table.drop(columns="a").fillna("?").to_dict("list") == {
        "zip": ["01234", "99999", "1"],
        "sex": ["f", "?", "m"],
        "ok": [True, False, True],
        "chr": ["1", "X", "2"],
        "patient": ["7", "8", "9"],
    }


def test_marks_that_could_be_either(read):
    assert read("a\tb\n8.384\t7.295\n").iloc[0].tolist() == [8.384, 7.295]
    assert read("a;b\n8,384;7,295\n").iloc[0].tolist() == [8.384, 7.295]
    assert read("a;b\n8.384;7\n", decimal=",").iloc[0].tolist() == [8384, 7]
    assert read("a;b\n8.384;7\n", decimal=".").iloc[0].tolist() == [8.384, 7]
    with pytest.warns(UserWarning, match="taken to separate thousands"):
        assert read('a,b\n"8,384",7\n').iloc[0].tolist() == [8384, 7]
    with pytest.warns(UserWarning, match="taken as the decimal mark"):
        assert read("a\tb\n8.384\t1\n523\t2\n")["a"].tolist() == [8.384, 523]
    mixed = workbook(data=[["a", "b"], [1.234, "2,5"]])
    assert read(mixed, decimal=",").iloc[0].tolist() == [1.234, 2.5]


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(name, content)
    return file.getvalue()


FAULTS = {
    r"'low' \(line 3, column 'Größe'\) is not a number": CLEAN.replace(",20,", ",low,"),
    r"'1_0' \(line 3, column 'Größe'\)": CLEAN.replace(",20,", ",1_0,"),
    r"'x' \(line 3, column 'a'\)": "a,b\n1,2\nx,3\n4,5\n",
    r"'low' \(row 3, column 'a'\)": workbook(data=[["a", "b"], [1, 2], ["low", 3]]),
    "Line 3 has 4 cells where the header has 5": CLEAN.replace(",20,", ","),
    "Line 3 has 6 cells where the header has 5": CLEAN.replace(",20,", ",2,0,"),
    "Line 2 has 3 cells where the header has 2": "a,b\n1.5,2,3\n2.5,4,5\n",
    "Line 2 has 2 cells where the header has 1": "y\n1,5\n2,5\n",
    "name 'y' is repeated, in column 2 and column 4": CLEAN.replace("NA", "y"),
    "id 's1' is repeated, in line 2 and line 4": CLEAN.replace("s3", "s1"),
    "name in column 4 is blank": CLEAN.replace("NA", ""),
    "Line 3 opens a quotation mark": 'a,note\n1,x\n2,"y\n3,z\n',
    "Line 1 holds numbers.*header_line=0": "1.5,2.5\n3,4\n",
    "Line 2 has words where the next has numbers": "a,b\nkg,cm\n1,2\n3,4\n",
    r"drop=\['Mean'\]": CLEAN + "Mean,1,2,3,4\n",
    "Line 5 is the sum": "a,b\n1,2\n3,4\n5,6\n9,12\n",
    r"'1.234' \(line 2, column 'a'\) may separate thousands": "a;b\n1.234;5\n",
    r"'1,234' \(line 2, column 'a'\) may separate thousands": "a\tb\n1,234\t5\n",
    "Both '1.5' .* and '2,5' .* occur": "a;b\n1.5;2,5\n",
    "stored as text": workbook(data=[["a", "b"], [1.5, "1,234"]]),
    "Several sheets hold a table: 'a', 'b'": workbook(a=ROWS, b=ROWS),
    "The file is empty": " \n,,\n",
    "^data: The file is empty": "",
    "no rows of data": "a,b\n",
    "gzip file is cut off": gzip.compress(CLEAN.encode())[:-12],
    "gzip file is damaged": gzip.compress(CLEAN.encode())[:-8] + bytes(8),
    "workbook is damaged or cut off": workbook(data=ROWS)[:900],
    "Parquet file is damaged or cut off": EXPECTED.to_parquet()[:-20],
    "not an xlsx workbook: it holds 'a.csv'": zipped("a.csv", CLEAN),
    "not text": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
    "web page": "<!DOCTYPE html>\n<p>Not found",
    "Line 3 is not valid utf-8": CLEAN.encode().replace(b"s2", b"s\xff"),
    "Line 4 is not valid utf-16": CLEAN.encode("utf-16")[:-3],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_name_their_cause_and_place(read, message):
    with pytest.raises(ValueError, match=message):
        read(FAULTS[message])


def test_names_that_are_not_there(read, tmp_path):
    with pytest.raises(ValueError, match=r"no column 'Grösse1'.*Did you mean 'Größe'"):
        read(CLEAN, "Grösse1")
    with pytest.raises(ValueError, match="could be any of 'Ab', 'AB'"):
        read("Ab,AB\n1,2\n", "ab")
    assert read("Ab,AB\n1,2\n", "AB")[1].tolist() == [2]
    with pytest.raises(FileNotFoundError, match="Did you mean 'data'"):
        read_table(tmp_path / "date")
    with pytest.raises(ValueError, match="Did you mean 'second'"):
        read(workbook(first=ROWS[:2], second=ROWS), sheet="secnod")
    assert_expected(read(workbook(first=ROWS[:2], second=ROWS), sheet="Second"))


@pytest.mark.parametrize(
    "option",
    [{"decimal": ";"}, {"delimiter": ";;"}, {"header_line": -1}, {"max_bytes": 0}, {"index": 0}],
)
def test_bad_options(read, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        read(CLEAN, **option)


def test_genes_that_excel_made_dates_are_pointed_out(read):
    rows = [["id", "y", "TP53", datetime.date(2024, 9, 2)], ["s1", 1, 2, 3]]
    with pytest.warns(UserWarning, match="2024-09-02.*SEPT2"):
        read(workbook(data=rows))


class TestTargetFile:
    CLINIC = "Age;Kennung;Outcome;note\n50;s3;3,5;7\n30;s1;1,5;8\n40;s2;2,5;lost\n"

    @pytest.fixture
    def second(self, tmp_path):
        def second(content):
            path = tmp_path / "clinic"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path

        return second

    def test_rows_are_matched_by_id(self, read, second):
        frame = pd.read_csv(io.StringIO(self.CLINIC), sep=";", decimal=",", index_col=1)
        for source in (self.CLINIC, frame.to_parquet(), frame):
            source = source if source is frame else second(source)
            X, y = read(CLEAN, "outcome", target_file=source, annotations=["age"])
            assert y.to_dict() == {"s1": 1.5, "s2": 2.5, "s3": 3.5}
            assert X.pop("Age").tolist() == [30, 40, 50]
            assert_expected(X)

    def test_numbers_as_ids_are_not_positions(self, read, second):
        clinic = second(",id,t\n1,2,20\n2,1,10\n")
        assert read("id,a\n1,5\n2,6\n", "t", target_file=clinic)[1].to_dict() == {1: 10, 2: 20}

    def test_further_samples_are_reported(self, read, second):
        with pytest.warns(UserWarning, match="Left out 1 sample.*'s9'"):
            read(CLEAN, "outcome", target_file=second(self.CLINIC + "1;s9;1;1\n"))

    @pytest.mark.parametrize(
        ("table", "clinic", "message"),
        [
            (CLEAN, CLINIC.replace("s2", "S-2"), "clinic: There is no row for 1 .*'s2'"),
            (CLEAN, CLINIC + "1;s1;1;1\n", "'s1' is repeated, in line 3 and line 5"),
            (CLEAN, "outcome\n1\n2\n3\n", "never matched by position"),
            (CLEAN, "a,b,outcome\ns1,s2,1\ns2,s1,2\ns3,s3,3\n", "different orders"),
            ("a,b\n1,2\n3,4\n5,7\n", CLINIC, "never matched by position"),
            (CLEAN.replace("NA", "Outcome"), CLINIC, "Both tables have a column 'Outcome'"),
        ],
    )
    def test_faults(self, read, second, table, clinic, message):
        with pytest.raises(ValueError, match=message):
            read(table, "outcome", target_file=second(clinic))


class TestLimit:
    @pytest.mark.parametrize("form", ["clean", "gzip", "xlsx", "parquet"])
    def test_the_user_sets_it(self, read, form):
        with pytest.raises(ValueError, match=r"limit of 50 bytes.*max_bytes="):
            read(FORMS[form], max_bytes=50)
        assert_expected(read(FORMS[form], max_bytes=100_000))

    @pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped("xl/workbook.xml", data)])
    def test_unpacked_size_is_refused_without_being_held(self, read, pack):
        packed = pack(b"0," * 20_000_000)
        tracemalloc.start()
        with pytest.raises(ValueError, match=r"Unpacked.*limit of 30 MB"):
            read(packed, max_bytes=30e6)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 10e6

    def test_small_files_with_many_cells(self, read):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["ZZ9000"] = "a", 1
        book.save(file := io.BytesIO())
        zeros = pd.DataFrame({"a": np.zeros(500_000)}).to_parquet()
        for content, cause in (
            (file.getvalue(), "reaches to cell ZZ9000"),
            (zeros, "the table takes"),
            ("a,b\n" + "0,0\n" * 200_000, "the cells take"),
        ):
            with pytest.raises(ValueError, match=cause):
                read(content, max_bytes=1e6)


@given(
    values=st.integers(1, 4).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(-1e300, 1e300), min_size=width, max_size=width),
            min_size=1,
            max_size=3,
        )
    ),
    names=st.lists(st.text('aé中<=,;" \n01', max_size=5), min_size=4, max_size=4, unique=True),
    dialect=st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    turned=st.booleans(),
)
def test_what_is_written_is_read_back_exactly(
    tmp_path_factory, values, names, dialect, encoding, end, turned
):
    columns = [f"g{name}." for name in names[: len(values[0])]]
    frame = pd.DataFrame(values, [f"s{i}" for i in range(len(values))], columns)
    path = tmp_path_factory.getbasetemp() / "property.txt"
    (frame.T if turned else frame).to_csv(
        path,
        sep=dialect[0],
        decimal=dialect[1],
        encoding=encoding,
        lineterminator=end,
        quoting=csv.QUOTE_NONNUMERIC,
    )
    table = read_table(path, features_in_rows=turned)
    pd.testing.assert_frame_equal(table, frame, check_exact=True)


@settings(phases=[Phase.generate])
@given(st.data())
def test_damaged_files_give_a_table_or_a_message(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged"
    for form in ("clean", "R", "padded title", "utf-16", "xlsx", "parquet"):
        content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
        start = data.draw(st.integers(0, len(content)))
        patch = bytes(data.draw(st.lists(st.sampled_from(b',;"#\n 1a\xff\x00'), max_size=4)))
        path.write_bytes(content[:start] + patch + content[start + data.draw(st.integers(0, 99)) :])
        try:
            with warnings.catch_warnings(action="ignore"):
                assert read_table(path).columns.is_unique
        except ValueError as error:
            assert str(error).startswith("damaged: ")


def test_a_table_of_several_blocks(read):
    values = np.arange(500_000).reshape(10_000, 50)[::-1] / 4
    frame = pd.DataFrame(values).add_prefix("g").rename(index="s{}".format).assign(note="text")
    content = frame.to_csv()
    pd.testing.assert_frame_equal(read(content), frame, check_exact=True)
    with pytest.raises(ValueError, match=r"'\?' \(line 10,001, column 'g1'\)"):
        read(content.replace(",0.25,", ",?,"))

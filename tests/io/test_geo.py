import gzip

import numpy as np
import pandas as pd
import pytest

from twodss import read_table

MATRIX = (
    b'!Series_title\t"Caf\xe9 au lait\rspots"\n'
    b'!Series_summary\t"A 5" needle"\n\n'
    b'!Sample_title\t"\xc2\xb5 one"\t"two\rlines"\t"three"\n'
    b'!Sample_geo_accession\t"GSM1"\t"GSM2"\t"GSM3"\n'
    b'!Sample_characteristics_ch1\t"age: 31"\t"tissue: r\xe9tine"\t"age: 5.5"\n'
    b'!Sample_characteristics_ch1\t"tissue: lens"\t""\t"tissue: iris: left"\n'
    b"!series_matrix_table_begin\n"
    b'"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\n'
    b'"NA"\t1.234\tnull\t3\n'
    b'"0012"\t\tNULL\t-2e-1\n'
    b"!series_matrix_table_end\n"
)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "matrix.txt").write_bytes(MATRIX)
    return tmp_path / "matrix.txt"


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_table_and_characteristics(path, end):
    path.write_bytes(MATRIX.replace(b"\n", end))
    X, y = read_table(path, "Tissue", annotations=["age", "title"])
    assert y.to_dict() == {"GSM1": "lens", "GSM2": "rétine", "GSM3": "iris: left"}
    assert X.pop("title").tolist() == ["µ one", "two lines", "three"]
    assert list(X) == ["NA", "0012", "age"]
    nan = np.nan
    np.testing.assert_array_equal(X, [[1.234, nan, 31], [nan, nan, nan], [3, -0.2, 5.5]])


def test_a_probe_as_target_and_a_misspelt_characteristic(path):
    assert list(read_table(path, "0012")[0]) == ["NA"]
    with pytest.raises(ValueError, match=r"Did you mean 'tissue'.*described by 'age', 'tissue'"):
        read_table(path, "tisue")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX[:-30], "cut off: it has no !series_matrix_table_end"),
        (MATRIX[:90], "cut off: it has no !series_matrix_table_begin"),
        (MATRIX.replace(b"\tnull", b""), "Line 10 has 3 cells where the header has 4"),
        (MATRIX.replace(b"null", b"bad"), r"'bad' \(line 10, column 'GSM2', feature 'NA'\)"),
    ],
)
def test_faults(path, content, message):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_table(path)


def test_real_series_agrees_with_pandas(real_file):
    path = real_file("GSE285754_series_matrix.txt.gz")
    X, y = read_table(path, "ev treatment")
    peer = pd.read_csv(path, sep="\t", comment="!", index_col=0).T
    assert X.shape == (18, 757)
    np.testing.assert_allclose(X, peer, rtol=1e-15)
    assert (list(X.index), list(X)) == (list(peer.index), list(map(str, peer)))
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    line = next(line for line in lines if '"ev treatment: ' in line)
    assert [f'"ev treatment: {label}"' for label in y] == line.split("\t")[1:]


def test_real_sequencing_series_has_no_table_but_describes_its_samples(real_file, tmp_path):
    path = real_file("GSE99709_series_matrix.txt.gz")
    with pytest.raises(ValueError, match=r"is empty.*supplementary"):
        read_table(path)
    counts = tmp_path / "counts.tsv"
    counts.write_text("gene\tGSM2650750\tGSM2650749\ng1\t5\t7\n")
    with pytest.warns(UserWarning, match="Left out 10 samples"):
        _, y = read_table(counts, "taxid_ch1", target_file=path, features_in_rows=True)
    assert y.to_dict() == {"GSM2650750": 10090, "GSM2650749": 10090}

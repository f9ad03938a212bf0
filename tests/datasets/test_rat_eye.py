import gzip
import hashlib

import pytest

from twodss._cli import main
from twodss.datasets import _rat_eye

from .mirror import GEO_PATH

# Doctest collection can import a module twice: call the copy whose address is patched.
fetch_rat_eye = _rat_eye.fetch_rat_eye

# The maxima are 3, 8.001, 9, 10 and 12, so their 25th percentile is 8.001.
PROBES = {
    "1389163_at": (1.0, 1.5, 1.25),
    "dim": (0.5, 3.0, 1.0),
    "on_the_percentile": (5.0, 8.001, 6.0),
    "flat": (8.0, 9.0, 7.5),
    "range_of_two": (8.001, 10.001, 9.0),
    "wide": (12.0, 4.0, 6.0),
}
MATRIX = gzip.compress(
    "\n".join(
        [
            '!Series_title\t"Eyes"',
            '!Sample_geo_accession\t"GSM1"\t"GSM2"\t"GSM3"',
            "!series_matrix_table_begin",
            '"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"',
            *(f'"{name}"\t' + "\t".join(map(str, row)) for name, row in PROBES.items()),
            "!series_matrix_table_end\n",
        ]
    ).encode()
)


@pytest.fixture
def geo(server, monkeypatch):
    """The loopback server, with a series matrix of three rats."""
    server.files[GEO_PATH] = MATRIX
    monkeypatch.setattr(_rat_eye, "_SHA256", hashlib.sha256(MATRIX).hexdigest())
    monkeypatch.setattr(_rat_eye, "_SHAPE", (3, 6))
    return server


def test_download_is_filtered_and_cached(geo, tmp_path):
    for _ in range(2):
        X, y = fetch_rat_eye(cache_dir=tmp_path / "new")
        assert X.to_dict("list") == {"range_of_two": [8.001, 10.001, 9], "wide": [12, 4, 6]}
        assert y.to_dict() == {"GSM1": 1.0, "GSM2": 1.5, "GSM3": 1.25}
        assert X.attrs == {"source": "downloaded series matrix of GSE5680"}
    assert len(geo.asked) == 1
    assert fetch_rat_eye(cache_dir=tmp_path / "new", filtered=False)[0].shape == (3, 5)


@pytest.mark.parametrize(
    "fault",
    [
        {"cut_after": 60},
        {"cut_after": 60, "states_length": False},
        {"files": {GEO_PATH: b"<html>Down for maintenance</html>"}},
        {"files": {GEO_PATH: b"id,a\ns1,1\n"}},
        {"files": {}},
    ],
    ids=["cut off", "cut off, length unknown", "web page", "other data", "not found"],
)
def test_failed_download_caches_nothing_and_can_be_repeated(geo, tmp_path, fault):
    vars(geo).update(fault)
    with pytest.raises(OSError, match=r"Download http.*save it as .*TWODSS_RAT_EYE"):
        fetch_rat_eye(cache_dir=tmp_path)
    assert not list(tmp_path.iterdir())
    geo.files, geo.cut_after = {GEO_PATH: MATRIX}, None
    assert fetch_rat_eye(cache_dir=tmp_path)[0].shape == (3, 2)


def test_a_busy_server_is_asked_again_but_not_for_ever(geo, tmp_path):
    geo.busy = 2
    assert fetch_rat_eye(cache_dir=tmp_path / "a")[0].shape == (3, 2)
    assert (len(geo.asked), len(list((tmp_path / "a").iterdir()))) == (3, 1)
    geo.busy = 99
    with pytest.raises(OSError, match="503"):
        fetch_rat_eye(cache_dir=tmp_path / "b")
    assert len(geo.asked) == 6


def test_offline_says_what_to_download_and_where_to_put_it(no_network, tmp_path):
    with pytest.raises(OSError, match=rf"no network.*\nDownload http://127.*{GEO_PATH}") as caught:
        fetch_rat_eye(cache_dir=tmp_path)
    assert "twodss data FOLDER" in str(caught.value)
    assert str(tmp_path / "GSE5680_series_matrix.txt.gz") in str(caught.value)


def test_regenerated_export_is_used_with_a_warning(geo, tmp_path):
    geo.files[GEO_PATH] = gzip.compress(gzip.decompress(MATRIX).replace(b"Eyes", b"Rat eyes"))
    with pytest.warns(UserWarning, match="another checksum"):
        assert fetch_rat_eye(cache_dir=tmp_path)[0].shape == (3, 2)


def test_damaged_cache_says_what_to_delete(geo, tmp_path):
    (tmp_path / "GSE5680_series_matrix.txt.gz").write_bytes(MATRIX[:60])
    with pytest.raises(ValueError, match=r"cut off.*Delete"):
        fetch_rat_eye(cache_dir=tmp_path)


def test_local_copies_never_touch_the_network(geo, tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="no rat eye data"):
        fetch_rat_eye(tmp_path)
    table = tmp_path / "rat_eye.csv"
    table.write_text("sample,1389163_at,dim,flat,wide\nr1,1,0.3,8,12\nr2,2,2.3,9,4\n")
    monkeypatch.setenv("TWODSS_RAT_EYE", str(tmp_path))
    assert list(fetch_rat_eye()[0]) == ["dim", "wide"]
    (tmp_path / "copy.gz").write_bytes(MATRIX)
    X, _ = fetch_rat_eye(tmp_path / "copy.gz")
    assert list(X) == ["range_of_two", "wide"]
    assert X.attrs["source"] == "local series matrix of GSE5680"
    table.write_text("sample,a\nr1,1\n")
    with pytest.raises(ValueError, match="no probe '1389163_at'"):
        fetch_rat_eye()
    assert not geo.asked


def test_the_command_fills_a_folder_that_either_variable_can_name(geo, tmp_path, monkeypatch):
    assert main(["data", str(tmp_path), "rat_eye"]) == 0
    monkeypatch.setenv("TWODSS_DATA", str(tmp_path))
    assert fetch_rat_eye()[0].shape == (3, 2)
    monkeypatch.setenv("TWODSS_DATA", str(tmp_path / "elsewhere"))
    with pytest.raises(FileNotFoundError, match="twodss data FOLDER rat_eye"):
        fetch_rat_eye()
    monkeypatch.setenv("TWODSS_RAT_EYE", str(tmp_path))
    assert fetch_rat_eye()[0].shape == (3, 2)
    assert len(geo.asked) == 1


def test_real_data(rat):
    X, y = rat
    assert X.shape == (120, 3083 if "series matrix" in X.attrs["source"] else 3058)
    assert {"1376747_at", "1389457_at", "1390539_at", "1392982_at"} <= set(X.columns)
    assert y.name == "1389163_at"
    assert X.index.equals(y.index)

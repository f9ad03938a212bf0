"""`fetch_study` and `twodss data` against a loopback server, with made-up files."""

import csv
import hashlib
import io
import os
import sys

import pandas as pd
import pytest

from twodss._cli import _arguments, main
from twodss.datasets import _download, _sources, _studies
from twodss.datasets._sources import SOURCES, Source

fetch_study = _studies.fetch_study

SHEET = pd.DataFrame({"SampleID": ["a", "b"], "SampleType": "QC", "Class": "QC", "M1": [1.5, 2.5]})
SHEET.to_excel(stream := io.BytesIO(), sheet_name="Data")
WORKBOOK = stream.getvalue()
PATH = "/lab/study/commit/gastric.xlsx"


def source(name, content):
    return Source("lab/study", "commit", name, len(content), hashlib.sha256(content).hexdigest())


@pytest.fixture
def github(server, monkeypatch):
    """The server, with one made-up file for the gastric study and two for the leukaemia study."""
    monkeypatch.setitem(SOURCES, "gastric", [source("gastric.xlsx", WORKBOOK)])
    monkeypatch.setitem(SOURCES, "leukaemia", [source("a.rda", b"a"), source("b.rda", b"b")])
    server.files = {
        PATH: WORKBOOK,
        "/lab/study/commit/a.rda": b"a",
        "/lab/study/commit/b.rda": b"b",
    }
    return server


def test_a_study_is_downloaded_once_and_again_if_the_cache_is_damaged(github, tmp_path):
    for _ in range(2):
        X, samples = fetch_study("gastric", tmp_path)
        assert X.to_dict() == {"M1": {"a": 1.5, "b": 2.5}}
        assert samples.index.equals(X.index)
    assert github.asked == [PATH]
    (tmp_path / "gastric.xlsx").write_bytes(WORKBOOK[:-1])
    assert fetch_study("gastric", tmp_path)[0].equals(X)
    assert github.asked == [PATH, PATH]


def test_a_download_shows_its_progress(github, tmp_path, capsys, monkeypatch):
    totals = []
    monkeypatch.setattr(_download.tqdm, "update", lambda bar, size: totals.append(bar.total))
    fetch_study("gastric", tmp_path)
    shown = capsys.readouterr().err
    assert "gastric.xlsx:" in shown and shown.endswith(" \r")  # which erases the finished bar
    assert set(totals) == {len(WORKBOOK)}


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        ({"cut_after": 100}, "transfer was cut off", 3),
        ({"cut_after": 100, "states_length": False}, "incomplete: it has 100 of", 1),
        ({"files": {PATH: WORKBOOK[::-1]}}, "checksum is not the one on record", 1),
        ({"files": {}}, r"answered 404 \(Not Found\)", 1),
        ({"busy": 3}, "answered 503", 3),
    ],
)
def test_a_failed_download_names_its_cause_and_caches_nothing(
    github, tmp_path, fault, cause, tries
):
    vars(github).update(fault)
    with pytest.raises(OSError, match=cause):
        fetch_study("gastric", tmp_path)
    assert (len(github.asked), list(tmp_path.iterdir())) == (tries, [])
    github.files, github.cut_after = {PATH: WORKBOOK}, None
    assert fetch_study("gastric", tmp_path)[0].shape == (2, 1)


def test_ctrl_c_during_a_download_leaves_nothing(github, tmp_path, monkeypatch):
    def interrupt(bar, size):
        raise KeyboardInterrupt

    monkeypatch.setattr(_download.tqdm, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetch_study("gastric", tmp_path)
    assert not list(tmp_path.iterdir())


def test_no_network_says_what_to_download_and_where_to_put_it(no_network, tmp_path):
    with pytest.raises(OSError, match="no network") as caught:
        fetch_study("lymphoma", tmp_path)
    advice = [*(file.url for file in SOURCES["lymphoma"]), str(tmp_path), "twodss data FOLDER"]
    assert all(part in str(caught.value) for part in advice)
    assert not list(tmp_path.iterdir())


def test_a_cache_that_is_a_file_is_named(github, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(OSError, match="cache cannot be written to"):
        fetch_study("gastric", tmp_path / "cache")


def test_an_unknown_name_or_a_missing_extra_downloads_nothing(github, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"Unknown study 'leukemia'.*mean 'leukaemia'"):
        fetch_study("leukemia", tmp_path)
    with pytest.raises(ValueError, match="fetch_rat_eye"):
        fetch_study("rat_eye", tmp_path)
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match="pip install rdata"):
        fetch_study("leukaemia", tmp_path)
    assert (github.asked, list(tmp_path.iterdir())) == ([], [])


def test_the_offline_folder_is_checked_and_the_network_never_used(github, tmp_path, monkeypatch):
    monkeypatch.setenv("TWODSS_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=rf"(?s)gastric.xlsx is missing.*{PATH}"):
        fetch_study("gastric")
    (tmp_path / "gastric.xlsx").write_bytes(b"another file")
    with pytest.raises(OSError, match="wrong checksum"):
        fetch_study("gastric")
    (tmp_path / "gastric.xlsx").write_bytes(WORKBOOK)
    assert fetch_study("gastric")[0].shape == (2, 1)
    assert not github.asked


def test_the_command_goes_on_after_a_failure_and_then_fetches_the_rest(github, tmp_path, capsys):
    folder = tmp_path / "class" / "data"
    command = ["data", str(folder), "leukaemia", "gastric"]
    withheld = {"/lab/study/commit/b.rda": github.files.pop("/lab/study/commit/b.rda")}
    assert main(command) == 1
    assert "still lacks leukaemia." in capsys.readouterr().err
    assert sorted(os.listdir(folder)) == ["a.rda", "gastric.xlsx"]

    github.files, github.asked = withheld, []
    assert main(command) == 0
    assert github.asked == list(withheld)
    assert f"TWODSS_DATA to {folder.resolve()}" in capsys.readouterr().out
    # Students must be able to read what their teacher downloaded.
    (tmp_path / "ordinary").touch()
    assert (folder / "b.rda").stat().st_mode == (tmp_path / "ordinary").stat().st_mode


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("folder gastric sarcome", "mean 'sarcoma'"), ("gastric", "the folder comes first")],
)
def test_the_command_checks_names_first(github, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(["data", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert (github.asked, list(tmp_path.iterdir())) == ([], [])


def test_the_command_knows_every_study():
    assert set(_arguments.STUDIES) == {"rat_eye", *SOURCES} == {"rat_eye", *_studies._STUDIES}


def test_addresses_sizes_and_checksums_are_those_on_record(real_file):
    with real_file("sources.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    ours = [
        (study, file.url, file.size, file.sha256)
        for study, files in _sources.SOURCES.items()
        for file in files
    ]
    assert ours == [(row["study"], row["url"], int(row["bytes"]), row["sha256"]) for row in rows]

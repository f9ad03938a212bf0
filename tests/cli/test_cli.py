import os
import re
import shlex
import subprocess
import sys
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss import NoisePathAnalysis
from twodss._cli import main
from twodss._core.new_samples import Route

X, y, truth = twodss.datasets.make_sparse(40, 12, coef=(3, -3), random_state=0)
X, y = (frame.round(4).rename(index="s{}".format).rename_axis("id") for frame in (X, y))
TABLE = X.assign(y=y)
QUICK = "run data.csv --target Y --lam 0.4 --replicates 5 --seed 1"
SAME = {"lam": 0.4, "n_replicates": 5, "random_state": 1}


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with data.csv; gives the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def cli(line, table=TABLE):
        table.to_csv("data.csv")
        return main(shlex.split(line)), *capsys.readouterr()

    return cli


def test_demo_prints_the_selection_beside_the_truth(cli):
    status, out, _ = cli("demo")
    assert status == 0
    found = re.findall(r"(x\d+) +[\d.]+ +yes +(yes|no)", out)
    assert sorted(found) == [(f"x{j}", "yes") for j in range(199, 1000, 200)]


def test_run_prints_and_writes_what_the_library_finds(cli):
    status, out, err = cli(f"{QUICK} --out a.csv --out a.twodss")
    expected = NoisePathAnalysis(**SAME).fit(X, y)
    assert status == 0
    assert re.findall(r"(?m)^(x\d+) ", out) == expected.selected_
    assert set(expected.selected_) == set(truth)
    assert "Analysing 40 samples" in err and "Analysing" not in out
    written = pd.read_csv("a.csv", index_col="feature")
    pd.testing.assert_frame_equal(written, expected.summary(), check_like=True)
    assert twodss.load("a.twodss").frequencies_.equals(expected.frequencies_)
    assert cli(f"{QUICK} --quiet")[1:] == (out, "")


@pytest.mark.parametrize(
    ("flags", "make"),
    [
        ("--recommended", lambda: NoisePathAnalysis.recommended(**SAME)),
        (
            "--selector enet --noise laplace --subsample 0.8 --jobs 2 --top 3 --deltas 0.5 1",
            lambda: NoisePathAnalysis(
                "enet",
                noise="laplace",
                subsample=0.8,
                n_features_to_select=3,
                deltas=[0.5, 1],
                **SAME,
            ),
        ),
        (
            "--lam min --cv 3 --threshold 0.3 --no-standardize --restandardize",
            lambda: NoisePathAnalysis(
                cv=3, threshold=0.3, standardize=False, restandardize=True, **SAME | {"lam": "min"}
            ),
        ),
    ],
)
def test_flags_are_the_library_s_parameters(cli, flags, make):
    assert cli(f"{QUICK} {flags} --save a --no-data")[0] == 0
    loaded, expected = twodss.load("a"), make().fit(X, y)
    assert loaded.frequencies_.equals(expected.frequencies_)
    assert loaded.selected_ == expected.selected_


def test_classes_and_covariates_from_a_second_file(cli):
    clinic = pd.DataFrame(
        {
            "status": np.where(y > 0, "ill", "well"),
            "Batch": list("ab") * 20,
            "patient": np.arange(40) // 2,
        },
        X.index,
    )
    clinic[::-1].to_csv("clinic.csv")
    status, out, _ = cli(
        "run data.csv --features-in-rows --target-file clinic.csv --target status --lam 0.1 "
        "--selector logistic --covariates batch x3 --groups patient --subsample 0.8 --seed 1 "
        "--replicates 2 --null-test 3 --save a",
        X.T,
    )
    expected = NoisePathAnalysis(
        "logistic",
        lam=0.1,
        covariates=["Batch", "x3"],
        subsample=0.8,
        n_replicates=2,
        random_state=1,
    ).fit(X.join(clinic["Batch"]), clinic["status"], groups=clinic["patient"])
    assert status == 0
    assert twodss.load("a").frequencies_.equals(expected.frequencies_)
    assert f"Null test: p = {expected.null_test(3).p_value:.3g}" in out


@pytest.mark.parametrize(("low", "high"), [("ill", "well"), (0, 1), (False, True)])
def test_the_positive_class_sets_the_direction(cli, low, high):
    table = TABLE.assign(y=np.where(y > 0, high, low))
    flags = f"--selector logistic --lam 0.1 --positive {low} --no-checks --out a.csv"
    assert cli(f"{QUICK} {flags}", table)[0] == 0
    directions = pd.read_csv("a.csv", index_col="feature")["direction"]
    expected = NoisePathAnalysis("logistic", **SAME | {"lam": 0.1}).fit(X, y <= 0).summary()
    assert directions[truth].tolist() == expected["direction"][truth].tolist()


HOLED = TABLE.copy()
HOLED.loc["s3", "x1"] = HOLED.loc["s7", "x1"] = np.nan
NO_TARGET = HOLED.assign(y=y.drop("s0"))


@pytest.mark.parametrize(
    ("flags", "table", "note", "left"),
    [
        ("--impute", HOLED, "Imputed 2 missing values in 1 feature", HOLED.fillna(HOLED.median())),
        ("--impute mean", HOLED, "feature's mean: 'x1'", HOLED.fillna(HOLED.mean())),
        ("--impute", TABLE.assign(e=np.nan), "with no value at all: 'e'", TABLE),
        (
            "--drop-missing samples",
            HOLED,
            "2 samples with missing values: 's3', 's7'",
            HOLED.dropna(),
        ),
        ("--drop-missing features", HOLED, "Dropped 1 feature", HOLED.drop(columns="x1")),
        (
            "--drop-missing target --impute",
            NO_TARGET,
            "Dropped 1 sample without a target: 's0'",
            HOLED[1:].fillna(HOLED[1:].median()),
        ),
        ("--drop-text", TABLE.assign(note="fine"), "Dropped 1 text column: 'note'", TABLE),
    ],
)
def test_cleaning_reports_what_it_did(cli, flags, table, note, left):
    status, _, err = cli(f"{QUICK} {flags} --quiet --save a", table)
    assert status == 0
    assert note in err
    np.testing.assert_array_equal(twodss.load("a")._result_().data.X, left.drop(columns="y"))


@pytest.mark.parametrize(
    ("line", "table", "status", "message"),
    [
        (QUICK, HOLED, 1, r"2 missing values in 1 feature \('x1'\). Use --impute"),
        (QUICK + " --impute", NO_TARGET, 1, "'s0'.*--drop-missing target"),
        (QUICK + " --impute --covariates x1", HOLED, 1, "never imputed"),
        (QUICK, TABLE.assign(note="a"), 1, r"\('note'\). Use --drop-text"),
        (
            QUICK,
            HOLED.astype(object).mask(HOLED.isna(), "n d"),
            1,
            "--na-values 'n d', .*--text-columns x1",
        ),
        (QUICK, TABLE.assign(y=list("ab") * 20), 1, "use --selector logistic"),
        (QUICK, TABLE.T, 1, "say --features-in-rows"),
        (QUICK, TABLE.rename(index={"s1": "s0"}), 1, "With --no-index"),
        (QUICK + " --covariates x111", TABLE, 1, "Did you mean 'x11'"),
        (QUICK + " --covariates y", TABLE, 1, "no column 'y' besides the target"),
        (QUICK + " --event s", TABLE.assign(s=[1, 2] * 20), 1, "Say --event s=2 or --event s=1"),
        (QUICK + " --keep kind", TABLE, 2, "such as Class=GC,HE"),
        (QUICK + " --log2", TABLE.abs().assign(x0=0), 1, "--zeros-missing; .* --log2 1"),
        (QUICK + " --lam -1", TABLE, 1, "--lam must be a number, above 0"),
        (QUICK + " --lam 1es", TABLE, 1, "Did you mean '1se'"),
        (QUICK + " --top 99", TABLE, 1, "--top is 99"),
        (QUICK + " --replicates 0", TABLE, 2, "above 0"),
        ("run date.csv --target y", TABLE, 1, "Did you mean 'data.csv'"),
        ("run data.csv", TABLE, 2, "required: --target"),
        ("demo --error -1", TABLE, 1, "--error must be"),
    ],
)
def test_errors_are_one_line(cli, line, table, status, message):
    result = cli(line + " --quiet", table)
    assert result[:2] == (status, "")
    assert re.fullmatch(f"twodss: error: .*{message}.*\n", result[2])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out no/a.csv", "folder does not exist"),
        ("--save .", "is a folder"),
        ("--out a.pdf", "must end in"),
        ("--out ./data.csv", "would overwrite your data"),
        ("--out a.csv --save a.csv", "named twice"),
    ],
)
def test_a_bad_output_is_found_before_the_run(cli, monkeypatch, flags, message):
    monkeypatch.setattr(NoisePathAnalysis, "fit", lambda *_: pytest.fail("The run started."))
    status, _, err = cli(f"{QUICK} {flags}")
    assert (status, message in err, os.listdir()) == (1, True, ["data.csv"])


def test_an_interrupted_null_test_keeps_the_analysis(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(NoisePathAnalysis, "null_test", interrupt)
    assert cli(f"{QUICK} --null-test --save a")[0] == 130
    assert set(twodss.load("a").selected_) == set(truth)


def test_the_report_s_command_repeats_an_unseeded_run(cli):
    line = "run data.csv --target y --lam 0.4 --replicates 5 --deltas 2 --impute --out a.html"
    _, out, _ = cli(line, HOLED)
    page = unescape(Path("a.html").read_text(encoding="utf-8"))
    assert "Imputed 2 missing values" in page
    command = re.search('<pre id="command">twodss (.*)</pre>', page)[1]
    assert cli(command.replace("a.html", "a.csv"), HOLED)[1] == out


def test_the_report_s_python_repeats_the_cleaning_and_the_groups(cli):
    table = (2**HOLED).assign(y=y, cage=np.arange(40) // 2, sex=list("fm") * 20, note="text")
    flags = "--log2 1 --impute mean --drop-text --groups cage --covariates sex --subsample 0.8"
    assert cli(f"{QUICK} {flags} --most-variable 9 --out a.html --save a", table)[0] == 0
    page = unescape(Path("a.html").read_text(encoding="utf-8"))
    exec(re.search('<pre id="source">(.*?)</pre>', page, re.DOTALL)[1], scope := {})
    assert scope["analysis"].frequencies_.equals(twodss.load("a").frequencies_)
    assert scope["analysis"].n_features_in_ == 10


def test_a_long_table_of_amounts_is_filled_before_its_logarithm(cli):
    amounts = (2**X).where(X > -1.5).round(4)
    long = amounts.assign(y=y).melt("y", var_name="assay", ignore_index=False).dropna()
    assert "say --long id assay value" in cli(QUICK, long)[2]
    flags = "--long id assay value --impute half-minimum --log2 --no-checks --save a"
    status, _, err = cli(f"{QUICK} {flags}", long)
    assert status == 0 and "half of the feature's minimum" in err
    result = twodss.load("a")._result_()
    expected = np.log2(amounts.fillna(amounts.min() / 2)).loc[list(result.data.ids)]
    np.testing.assert_allclose(result.data.X, expected[list(result.columns)])


def test_what_a_run_records_prepares_a_further_file_and_holds_no_sample(cli):
    table = (2**X).T.rename_axis("gene").assign(Length=900, symbol="Alb", bad=[""] * 11 + ["+"])
    y.to_csv("clinic.csv")
    flags = "--features-in-rows --drop Length s0 --labels symbol --keep bad= --clr --no-checks"
    assert cli(f"{QUICK} {flags} --target-file clinic.csv --save a", table)[0] == 0
    result = twodss.load("a")._result_()
    preparation = result.preparation
    assert "s0" not in str(preparation.reading)
    table[["symbol", "s7", "bad", "Length"]].to_csv("further.csv")
    further = twodss.read_table("further.csv", **preparation.reading)
    prepared = Route(result.columns, preparation).prepare(further).require_all()
    np.testing.assert_allclose(prepared, result.data.X[[result.data.ids.index("s7")]])


@pytest.mark.parametrize("shown", [False, True])
def test_a_report_names_samples_only_on_request(cli, shown):
    ids = [f"PAT-é{i:02}" for i in range(40)]
    table = HOLED.drop(columns="y").set_axis([f"{name}-01" for name in ids])
    table.to_csv("latin.csv", encoding="cp1252")
    clinic = pd.DataFrame({"y": y.to_numpy(), "site": "north"}, ["PAT-é99", *ids[1:]])
    clinic.loc[ids[5], "y"] = np.nan
    clinic.to_csv("clinic.csv")
    flags = "--target-file clinic.csv --keep site=north --drop-missing samples --no-checks"
    line = f"{QUICK.replace('data', 'latin')} {flags} --out a.html" + " --show-samples" * shown
    status, _, err = cli(line)
    page = unescape(Path("a.html").read_text(encoding="utf-8"))
    assert status == 0
    for clause in ("not UTF-8", "Matched 39", "without a row", "without a target", "with missing"):
        assert re.search(f"{clause}.*PAT-", err) and clause in page
    assert ("PAT-" in page) == shown


def test_keep_takes_lists_and_phrases(cli):
    table = TABLE.assign(kind=["a", "b", "c, d", None] * 10)
    assert "Analysing 20 samples and 12" in cli(f"{QUICK} --keep 'kind=a,c, d'", table)[2]
    assert "Analysing 20 samples and 12" in cli(f"{QUICK} --keep kind=a --keep kind=", table)[2]


def test_help(cli):
    status, out, _ = cli("run --help")
    assert status == 0
    assert all(flag in out for flag in ("--lam L", "--replicates B", "--seed S", "--out FILE"))
    assert "demo" in cli("")[1]


def test_as_a_program_on_an_ascii_terminal(cli):
    TABLE.rename(columns={truth[0]: "\x1b[2Jé"}).to_csv("data.csv")
    done = subprocess.run(
        [sys.executable, "-m", "twodss", *QUICK.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
        timeout=240,
    )
    assert "lambda = 0.4" in done.stdout
    assert r"\x1b[2J\xe9" in done.stdout

"""Published studies: from their files to a report, in one command and in three lines."""

import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twodss
from twodss._cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "examples.md").read_text("utf-8")
SECTIONS = re.findall(r"```sh\n(.*?)```.*?```python\n(.*?)```", PAGE, re.DOTALL)
SURVIVAL = (
    """twodss run cbioportal_expression.txt --features-in-rows --drop Entrez_Gene_Id \\
    --target-file cbioportal_patients.txt --target OS_MONTHS --event OS_STATUS \\
    --drop-missing target --out report.html""",
    """X, y = twodss.read_table(
    "cbioportal_expression.txt", "OS_MONTHS", event="OS_STATUS", features_in_rows=True,
    drop="Entrez_Gene_Id", target_file="cbioportal_patients.txt")
X, y = twodss.preprocessing.clean(X, y, drop_missing="target")
twodss.NoisePathAnalysis("cox").fit(X, y).report("report.html")""",
)
# From a file's published name to that of the tests' copy, which can be compressed otherwise.
COPIES = {
    "GSE60450_Lactation-GenewiseCounts.txt.gz": "GSE60450_counts.txt.gz",
    "GSE60450_series_matrix.txt.gz": "GSE60450_series_matrix.txt",
    "proteinGroups.txt": "proteinGroups.txt.gz",
    "all_aml_train.gct": "all_aml_train.gct.gz",
}


def counts():
    table = pd.read_table("GSE60450_counts.txt.gz", index_col=0).iloc[:, 1:].T
    added = 2 / table.sum(axis=1).mean()
    logs = np.log2(1e6 * (table.div(table.sum(axis=1), axis=0) + added) / (1 + 2 * added))
    # The lanes tell the cell types apart: basal cells, the first class, were in lane 2.
    return logs[logs.var().nlargest(2000).index], table.index.str.contains("L001")


def metabolites():
    table = pd.read_excel("GastricCancer_NMR.xlsx", engine="calamine").query(
        "Class in ['GC', 'HE']"
    )
    return np.log2(table.iloc[:, 4:]), table["Class"] == "HE"


def proteins():
    table = pd.read_table("proteinGroups.txt.gz", index_col=0, nrows=8)
    table = table[table["Only identified by site"].isna()].filter(regex=r"LFQ.* rep._(ctr|fab)").T
    return np.log2(table[table > 0].dropna(axis=1, how="all")), table.index.str.contains("fab")


def survival():
    table = pd.read_table("cbioportal_expression.txt", index_col=0).iloc[:, 1:].T
    patients = pd.read_table("cbioportal_patients.txt", index_col=0, comment="#")
    patients = patients.loc[table.index.str[:12]]
    known = patients["OS_STATUS"].isin(["0:LIVING", "1:DECEASED"]).to_numpy()
    return table[known], patients["OS_MONTHS"][known].astype(float)


def arrays():
    table = pd.read_table("all_aml_train.gct.gz", skiprows=2, index_col=0).iloc[:, 1:].T
    return np.log2(table), table.index.str.startswith("AML")


BY_PANDAS = [counts, metabolites, proteins, arrays, survival]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("study", "blocks"), list(zip(BY_PANDAS, [*SECTIONS, SURVIVAL], strict=True))
)
@pytest.mark.slow
def test_the_command_its_report_s_code_and_the_three_lines_agree(
    real_file, tmp_path, monkeypatch, study, blocks
):
    command, python = blocks
    for published in re.findall(r"\S+\.(?:txt|gz|xlsx|gct)(?!\S)", command):
        copy = real_file(COPIES.get(published, published))
        for name in {published, copy.name}:
            (tmp_path / name).symlink_to(copy.resolve())
    monkeypatch.chdir(tmp_path)
    words = shlex.split(command.replace("\\\n", ""))[1:]
    assert (
        main(
            [*words, "--seed", "0", "--replicates", "2", "--lam", "0.05", "--save", "a", "--quiet"]
        )
        == 0
    )
    ran = twodss.load("a")
    data, (X, y) = ran._result_().data, study()
    assert sorted(data.names) == sorted(map(str, X))
    np.testing.assert_allclose(data.X, X.fillna(X.median()).rename(columns=str)[list(data.names)])
    np.testing.assert_array_equal(data.y, y)

    page = unescape(Path("report.html").read_text("utf-8"))
    exec(re.search(r'<pre id="source">(.*?)</pre>', page, re.DOTALL)[1], repeated := {})
    assert repeated["analysis"].frequencies_.equals(ran.frequencies_)

    # The last line's report has been made once already.
    assert len(re.findall(r"(?m)^\w", python)) <= 3
    *lines, last = python.strip().splitlines()
    last = last.replace(
        ".fit", ".set_params(random_state=0, n_replicates=2, lam=0.05).fit"
    ).partition(".report")[0]
    exec("\n".join(["import twodss", *lines, f"analysis = {last}"]), written := {})
    assert written["analysis"].frequencies_.equals(ran.frequencies_)

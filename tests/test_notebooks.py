"""The notebooks are tests themselves. These check that they can fail, and how they were saved."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


@pytest.fixture
def project(tmp_path):
    """A project with the real settings and no notebooks yet."""
    (tmp_path / "notebooks").mkdir()
    for name in ("pyproject.toml", "conftest.py", "notebooks/nbval.cfg", "notebooks/conftest.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def run_pytest(project, **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith("TWODSS_")}
    command = [sys.executable, "-m", "pytest", "notebooks", "-q", "--color=no"]
    done = subprocess.run(
        command, cwd=project, env=env | variables | {"PYTHONUTF8": "1"},
        capture_output=True, encoding="utf-8", timeout=240,
    )  # fmt: skip
    return done.stdout


def write(path, *sources):
    """A notebook whose cells were all saved with the same output."""
    saved = [nbformat.v4.new_output("stream", text="5 of 1,000 features selected\n")]
    cells = [nbformat.v4.new_code_cell(code, outputs=saved, execution_count=1) for code in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)


RIGHT = "print('5 of 1,000 features selected')"
WRONG = "print('4 of 1,000 features selected')"
USES_RATS = "open('ran', 'w').close()  # stands for fetch_rat_eye()"


@pytest.mark.slow
def test_a_wrong_output_fails_and_a_notebook_that_would_download_is_never_run(project):
    write(project / "notebooks" / "plain.ipynb", RIGHT, WRONG)
    write(project / "notebooks" / "rat.ipynb", USES_RATS)
    report = run_pytest(project)
    assert "1 failed, 1 passed, 1 skipped" in report
    assert "Cell 1: Cell outputs differ" in report
    assert "set TWODSS_DATA" in report
    assert not (project / "notebooks" / "ran").exists()


@pytest.mark.slow
def test_on_another_copy_of_the_rat_data_every_cell_runs_and_only_errors_count(project):
    (project / "GSE5680_series_matrix.txt").write_text(
        "!series_matrix_table_begin\nID_REF\tGSM1\tGSM2\n1389163_at\t1.5\t2.5\n"
        "a_at\t1.5\t4.5\n!series_matrix_table_end\n"
    )
    write(project / "notebooks" / "rat.ipynb", USES_RATS, WRONG, "{}['rat058']")
    write(project / "notebooks" / "study.ipynb", "# stands for fetch_study('tablets')")
    report = run_pytest(project, TWODSS_DATA=".", TWODSS_REQUIRE_ALL="1")
    assert "1 failed, 2 passed, 1 error" in report
    assert "KeyError" in report
    assert "twodss data FOLDER tablets" in report


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_saved_from_one_clean_run(path):
    # nbval does not compare a cell that was saved unrun, or one that is marked to be ignored.
    cells = [cell for cell in read(path).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert "nbval" not in f"{cell.source}{cell.metadata}".lower()
        errors = "".join(output.text for output in cell.outputs if output.get("name") == "stderr")
        assert all(
            line.startswith(("TrustWarning: ", "OutlierWarning: ", "DesignWarning: "))
            for line in errors.splitlines()
        )


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_has_aims_and_exercises_with_folded_solutions(path):
    cells = read(path).cells
    assert "**You will learn to**" in cells[0].source
    solutions = [cell for cell in cells if cell.source.startswith("# Solution")]
    assert len(solutions) == sum("**Exercise " in cell.source for cell in cells) >= 2
    assert all(cell.metadata["jupyter"]["source_hidden"] for cell in solutions)

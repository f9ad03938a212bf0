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
        capture_output=True, encoding="utf-8",
    )  # fmt: skip
    return done.stdout


def test_a_wrong_selection_fails_a_notebook(project):
    notebook = read(ROOT / "notebooks" / "01_quick_start.ipynb")
    data, *rest = [cell for cell in notebook.cells if cell.cell_type == "code"]
    fit = next(cell for cell in rest if ".fit(X, y)" in cell.source)
    # The same cell with the same saved output, but the library now drops the last feature.
    fault = (
        "from twodss._method.rules import RULES\n"
        "size = RULES['gap'].size\n"
        "RULES['gap'].size = lambda scores: (size(scores)[0] - 1, '')\n"
    )
    wrong = nbformat.v4.new_code_cell(
        fault + fit.source, outputs=fit.outputs, execution_count=fit.execution_count
    )
    notebook.cells = [data, fit, wrong]
    nbformat.write(notebook, project / "notebooks" / "tampered.ipynb")
    report = run_pytest(project)
    assert "1 failed, 2 passed" in report
    assert "Cell 2: Cell outputs differ" in report
    assert "4 of 1,000 features selected" in report


@pytest.mark.parametrize(
    ("variables", "outcome"), [({}, "skipped"), ({"TWODSS_REQUIRE_ALL": "1"}, "error")]
)
def test_a_notebook_that_would_download_is_never_run(project, variables, outcome):
    cell = nbformat.v4.new_code_cell("open('ran', 'w').close()  # stands for fetch_rat_eye()")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), project / "notebooks" / "rat.ipynb")
    report = run_pytest(project, **variables)
    assert f"1 {outcome}" in report
    assert "set TWODSS_DATA" in report
    assert not (project / "notebooks" / "ran").exists()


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

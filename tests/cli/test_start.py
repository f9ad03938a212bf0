"""What the command does before any analysis: help, usage errors and handing out the course."""

import subprocess
import sys
from pathlib import Path

import pytest

import twodss
from twodss._cli import _arguments, main
from twodss.noise import _BY_NAME as NOISES
from twodss.selectors._builtin import BY_NAME as SELECTORS

COURSE = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
LIST_IMPORTS = """
import sys
before = set(sys.modules)
from twodss._cli import main
status = main(sys.argv[1:])
print(status, *{name.partition(".")[0] for name in set(sys.modules) - before})
"""


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--help", 0),
        ("run --help", 0),
        ("run a.csv --target y --selector laso", 2),
        ("demo --sead 1", 2),
        ("notebooks course", 0),
    ],
)
def test_no_scientific_library_is_imported(tmp_path, line, status):
    command = [sys.executable, "-c", LIST_IMPORTS, *line.split()]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=240
    )
    returned, *imported = done.stdout.splitlines()[-1].split()
    assert int(returned) == status
    assert set(imported) - sys.stdlib_module_names == {"twodss", "lazy_loader"}


def test_the_choices_are_the_library_s():
    assert set(_arguments.SELECTORS) == set(SELECTORS)
    assert set(_arguments.NOISES) == set(NOISES)


@pytest.mark.parametrize("command", ["", "demo", "run", "notebooks", "data"])
def test_help_suits_any_console(capsys, command):
    assert main([*command.split(), "--help"]) == 0
    assert capsys.readouterr().out.isascii()


def test_lazy_names_complete_and_resolve():
    assert {"NoisePathAnalysis", "datasets", "__version__"} <= set(dir(twodss))
    assert all(hasattr(twodss, name) for name in dir(twodss))
    with pytest.raises(AttributeError, match="NoisePathAnalyses"):
        _ = twodss.NoisePathAnalyses


def test_notebooks_copies_the_course_and_keeps_a_student_s_work(tmp_path, capsys):
    folder = tmp_path / "new" / "course"
    assert main(["notebooks", str(folder)]) == 0
    copies = sorted(folder.iterdir())
    assert [path.read_bytes() for path in copies] == [path.read_bytes() for path in COURSE]

    copies[0].write_text("my answers")
    copies[1].unlink()
    assert main(["notebooks", str(folder)]) == 0
    assert copies[0].read_text() == "my answers"
    assert copies[1].read_bytes() == COURSE[1].read_bytes()
    out, err = capsys.readouterr()
    assert "Copied 1 notebook to" in out
    assert f"Left {len(COURSE) - 1} notebooks" in err

    assert main(["notebooks", str(copies[0])]) == 1
    assert "is a file" in capsys.readouterr().err

"""Compiling and caching, each in a process of its own."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import twodss
from twodss._cli import main
from twodss._compiled.columns import Conversion, convert
from twodss._compiled.state import intercept

PACKAGE = Path(twodss.__file__).parent


def python(code, folder=PACKAGE.parent, **environment):
    options = {"env": os.environ | environment, "cwd": folder, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-B", "-c", code], **options, timeout=280)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
@pytest.mark.parametrize("home", ["_compiled", "_families"])
def test_the_cache_serves_until_any_helper_changes(tmp_path, home):
    copy = tmp_path / "package"
    (copy / "_compiled").mkdir(parents=True)
    (copy / home).mkdir(exist_ok=True)
    shutil.copy(PACKAGE / "_compiled/jit.py", copy / "_compiled")
    (copy / "_compiled/outer.py").write_text(
        f"from ..{home}.inner import inner\nfrom .jit import kernel\n"
        "@kernel\ndef outer(): return inner()"
    )
    (copy / "__init__.py").touch()
    code = """
from package._compiled import jit, outer
with jit.when_compiling(lambda: print("compiling")):
    print(outer.outer())
"""

    def run(answer):
        source = f"from .._compiled.jit import helper\n@helper\ndef inner(): return {answer}"
        (copy / home / "inner.py").write_text(source)
        return python(code, tmp_path)

    assert [run(1), run(2), run(2)] == [["compiling", "1"], ["compiling", "2"], ["2"]]


DRAW = """
import numpy
from twodss._compiled import sampler
print(sampler.standard_normal(numpy.random.default_rng(0), 100, 100).sum())
"""


@pytest.fixture(scope="module")
def drawn():
    return python(DRAW)


@pytest.mark.slow
def test_it_runs_where_no_folder_is_writable(drawn):
    code = f"""
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse  # how numba tries each cache folder
{DRAW}
print(sampler._jitter_rows.stats.cache_path)
"""
    assert python(code) == [*drawn, "None"]


LACKING = """
import numba, importlib
numba.njit(lambda: 0)()  # so that numba has taken what it needs of itself
module = importlib.import_module("numba.{module}")
part = module.{name}
del module.{name}
from twodss._compiled import jit
module.{name} = part
assert jit.shortcuts is None
"""

FITS = """
import twodss
X, y, _ = twodss.datasets.make_sparse(40, 60, random_state=0)
for selector, response in ("lasso", y), ("logistic", y > 0):
    analysis = twodss.NoisePathAnalysis(selector, lam=0.1, n_replicates=2, random_state=0)
    print(*analysis.fit(X, response).path_.indices)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("core.cpu", "CPUTargetOptions"),
        ("core.compiler", "Compiler"),
        ("core.typing.templates", "AttributeTemplate"),
    ],
)
def test_it_draws_the_same_without_an_undocumented_part_of_numba(drawn, module, name):
    assert python(LACKING.format(module=module, name=name) + DRAW) == drawn


@pytest.mark.slow
def test_it_fits_the_same_without_numba_s_undocumented_parts():
    lacking = LACKING.format(module="core.codegen", name="JITCodeLibrary")
    assert python(lacking + FITS) == python(FITS)


@pytest.mark.slow
def test_a_first_demo_compiles_what_it_needs_even_with_the_jit_disabled(tmp_path, capsys):
    code = """
import numba, sys
from twodss._cli import main
sys.stderr = sys.stdout
main(["demo"])
print(type(numba.njit(lambda: 0)).__name__)
"""
    first = python(code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert first[-1] == "function"  # the setting still holds for the user's functions
    assert first.count("Compiling") == 1
    kernels = {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbc")}
    assert kernels == {"sampler", "least_squares", "columns"}

    main(["demo", "--quiet"])
    verdict = capsys.readouterr().out.partition("What survives")[2].split()
    assert first[-1 - len(verdict) : -1] == verdict != []
    main(["demo"])
    assert "ompil" not in capsys.readouterr().err


def test_a_record_refuses_other_arrays_and_is_copied_whole():
    double = np.zeros((1, 16))
    double[0, :2] = 1, 3
    record = Conversion(double, intercept(2), np.zeros((1, 16), np.float32), np.zeros(1))
    for wrong in (np.zeros(1, np.float32), np.zeros((1, 1)), np.zeros(4)[::2]):
        with pytest.raises(TypeError, match="lengths must be a contiguous"):
            record.lengths = wrong
    copy = pickle.loads(pickle.dumps(record))
    convert(copy, 2)
    assert copy.lengths == pytest.approx([2**0.5])
    assert not record.lengths.any()

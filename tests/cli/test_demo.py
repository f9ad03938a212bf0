import os
import re
import subprocess
import sys

import pytest

import twodss
from twodss._cli import _compiling, main


def test_the_demo_tells_the_story_without_the_signals(capsys, monkeypatch):
    monkeypatch.setattr("twodss._method.result.weigh", lambda *_: pytest.fail("It sampled."))
    assert main(["demo", "--fdr", "0.02"]) == 0
    out = capsys.readouterr().out
    assert re.findall(r"(?m)^\d\. \w+ \w+", out) == ["1. What survives", "2. Is that", "3. Is it"]
    assert "rate of 2%" in out and "--settled" in out and "settled()" not in out


def test_the_demo_s_archive_still_holds_the_signals(tmp_path):
    assert main(["demo", "--fdr", "0.05", "--save", str(tmp_path / "a")]) == 0
    signals = twodss.load(tmp_path / "a").signals_
    assert signals.fdr == 0.05 and set(signals.leads) <= {f"x{j}" for j in range(199, 1000, 200)}
    assert signals.leads and 0 < signals.error_share < 1


def test_a_second_process_that_cannot_start_is_done_without(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    assert _compiling._start() is None


@pytest.mark.slow
def test_a_first_demo_compiles_each_of_three_kernels_once(tmp_path):
    """A second file for a kernel would mean that it was compiled ahead for the wrong types."""
    done = subprocess.run(
        [sys.executable, "-m", "twodss", "demo"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
        timeout=250,
    )
    kernels = sorted(path.name.partition(".")[0] for path in tmp_path.rglob("*.nbc"))
    assert kernels == ["columns", "least_squares", "sampler"]
    assert done.stderr.count("Compiling") == 1 and "finds 5 of the 5" in done.stdout

"""Programs written against a release keep working. Never regenerate a release's record."""

import json
import runpy
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pytest

from twodss._method.algorithm import rerun

HERE = Path(__file__).parent
TODAY = runpy.run_path(str(HERE / "record.py"))
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}
RUNS = [(release, name) for release, record in RELEASES.items() for name in record["runs"]]


def accepts_the_same_calls(old, new):
    by_place = [[p[0] for p in s if p[1] == "POSITIONAL_OR_KEYWORD"] for s in (old, new)]
    defaults = {name: default for name, _, default in new}
    added = [p for p in new if p[0] not in {name for name, *_ in old}]
    return (
        by_place[1][: len(by_place[0])] == by_place[0]
        and all(name in defaults and default in (None, defaults[name]) for name, _, default in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures(release):
    released = RELEASES[release]["names"]
    today = TODAY["names"]()
    assert released.keys() - today.keys() == set()
    called = {name: old for name, old in released.items() if old is not None}
    assert [n for n, old in called.items() if not accepts_the_same_calls(old, today[n])] == []


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    today = TODAY["flags"]()
    for flag, (values, choices) in RELEASES[release]["flags"].items():
        assert today[flag][0] == values, flag
        assert not today[flag][1] or set(choices) <= set(today[flag][1]), flag


# These runs have batches, for which the fits now adjust. An old archive's fits still do not.
CORRECTED = {"half-samples", "strata", "logistic, strata", "stability groups"}


def as_in_an_old_archive(name):
    analysis = TODAY["FITS"][name]()
    result = analysis._result_()
    return analysis._holding_(rerun(result, replace(result.data, fits_ignore_strata=True)))


@cache
def results_today(name):
    if name in CORRECTED:
        return TODAY["results"](partial(as_in_an_old_archive, name))
    return TODAY["results"](TODAY["FITS"][name])


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_seed_keeps_its_scores(release, name):
    old = RELEASES[release]["runs"][name]
    new = results_today(name)
    assert (new["counts"], new["selected"]) == (old["counts"], old["selected"])
    assert new["threshold"] == pytest.approx(old["threshold"], rel=1e-12)
    assert (new["lam"] or []) == pytest.approx(old["lam"] or [], rel=1e-9)
    assert set(old["attributes"]) <= set(new["attributes"])

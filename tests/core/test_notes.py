import threading
import typing
import warnings

import pytest

import twodss
from twodss._core.notes import Kind, Note, recorded, warn


def test_threads_that_overlap_get_their_own_warnings_and_restore_the_filters():
    filters, logs = list(warnings.filters), {}
    inside, first_left = threading.Barrier(2), threading.Event()

    def work(name):
        with recorded() as logs[name]:
            inside.wait(timeout=60)
            if name == "second":
                first_left.wait(timeout=60)
            warnings.warn(name, stacklevel=1)
        first_left.set()

    threads = [threading.Thread(target=work, args=[name]) for name in ("first", "second")]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert logs == {name: [(UserWarning, name)] for name in ("first", "second")}
    assert warnings.filters == filters


@pytest.mark.parametrize("kind", typing.get_args(Kind))
def test_every_note_warns_as_a_user_warning_at_the_callers_line(kind):
    note = Note(kind, "Something.", next_call="Call signals().")
    with pytest.warns(UserWarning, match=r"^Something\. Call signals\(\)\.$") as caught:
        warn(note)
    assert Note.of_warning(caught[0].message) == note
    assert caught[0].filename == __file__
    doubts_the_result = kind in ("design", "outlier", "selection")
    assert issubclass(caught[0].category, twodss.TrustWarning) == doubts_the_result


def test_a_note_without_samples_names_none_even_if_its_author_gave_no_such_text():
    listed = Note.listing_samples("reading", "Left out 2 samples", ["Ann", "Bo"], "Add them.")
    assert listed.text == "Left out 2 samples: 'Ann', 'Bo'. Add them."
    assert listed.without_samples() == Note("reading", "Left out 2 samples. Add them.")
    careless = Note("data", "Ann is odd.", samples=("Ann",))
    assert "Ann" not in repr(careless.without_samples())


def test_an_analysis_keeps_its_notes_though_their_warnings_are_hidden():
    X, y, _ = twodss.datasets.make_sparse(40, 10, coef=(3, -3), random_state=0)
    X["flat"] = 1.0
    y.iloc[3] = 1000
    with warnings.catch_warnings(action="ignore"):
        analysis = twodss.NoisePathAnalysis(lam=1.0, n_replicates=5, random_state=0).fit(X, y)
        analysis.extend(2)
    by_kind = {note.kind: note for note in analysis.notes_}
    assert len(by_kind) == len(analysis.notes_)
    assert by_kind["data"].features == ("flat",)
    assert by_kind["outlier"].samples == ("3",)

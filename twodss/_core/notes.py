"""What the user should know, as data: given as a warning, kept in a Result, shown in a report."""

from __future__ import annotations

import builtins
import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal

from . import exceptions
from .text import count, listing

# The kinds are part of the archive's format.
Kind = Literal[
    "reading",  # a guess about a file, or a part of it left out
    "preparation",  # a step that changed the values or dropped some, as asked
    "imputation",  # gaps that were filled, as asked
    "data",  # values that are probably not what the user meant to analyse
    "design",  # rows that depend on each other: groups, strata, unmarked repeats
    "outlier",  # a sample far from the others
    "settings",  # an argument without effect
    "rule",  # why the rule selected nothing, or less than was asked
    "selection",  # a selection that may be noise
    "convergence",  # a solver or sampler that did not settle
    "archive",  # what a saved analysis lacks
    "other",  # passed on from another library or the user's own code
]

_CATEGORIES: dict[str, type[Warning]] = {
    "reading": exceptions.ReadingWarning,
    "preparation": exceptions.DataWarning,
    "imputation": exceptions.DataWarning,
    "data": exceptions.DataWarning,
    "design": exceptions.DesignWarning,
    "outlier": exceptions.OutlierWarning,
    "settings": exceptions.SettingsWarning,
    "rule": exceptions.SettingsWarning,
    "selection": exceptions.TrustWarning,
    "archive": exceptions.ArchiveWarning,
}


@dataclass(frozen=True)
class Note:
    """Something that the user should know about the data or the result.

    Attributes
    ----------
    kind : str
        The cause, such as "reading", "data", "design", "outlier" or "selection".
    text : str
        Whole sentences, which may name samples.
    samples, features : tuple of str
        The samples and features that the note concerns. Every sample that `text` names is among
        `samples`.
    anonymous_text : str
        The text without any sample's id or value. Empty if `text` holds none.
    next_call : str
        What to call next in Python. The command and the report take that step themselves.
    builtin_category : str
        The name of the built-in class under which the user's own selector warned, if it did.
    """

    kind: Kind
    text: str
    samples: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    anonymous_text: str = ""
    next_call: str = ""
    builtin_category: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", tuple(map(str, self.samples)))
        object.__setattr__(self, "features", tuple(map(str, self.features)))

    @classmethod
    def listing_samples(
        cls, kind: Kind, clause: str, samples: Iterable[object], advice: str = "", most: int = 5
    ) -> Note:
        """The note "clause: 'a', 'b'. Advice.", whose anonymous text is "clause. Advice."."""
        ids = tuple(map(str, samples))
        text = f"{clause}: {listing(ids, most)}. {advice}".rstrip()
        anonymous_text = f"{clause}. {advice}".rstrip()
        return cls(kind, text, ids, anonymous_text=anonymous_text)

    @classmethod
    def of_warning(cls, warning: Warning | str) -> Note:
        """The note that `warn` was given, or else one with the warning's text."""
        note = getattr(warning, "note", None)
        return note if isinstance(note, cls) else cls("other", str(warning))

    def without_samples(self) -> Note:
        """The note for a report or an archive that promises to hold no sample's id or value."""
        if self.anonymous_text:
            text = self.anonymous_text
        elif self.samples:
            text = f"A note that names {count(len(self.samples), 'sample')} is left out here."
        else:
            return self
        return replace(self, text=text, samples=(), anonymous_text="")

    @property
    def category(self) -> type[Warning]:
        """The class of the warning that gives this note."""
        if self.kind == "convergence":
            # Imported here, so that `twodss --help` does not wait for scikit-learn.
            from sklearn.exceptions import ConvergenceWarning

            return ConvergenceWarning
        builtin = getattr(builtins, self.builtin_category, None)
        if isinstance(builtin, type) and issubclass(builtin, Warning):
            return builtin
        return _CATEGORIES.get(self.kind, UserWarning)

    def __str__(self) -> str:
        return f"{self.text} {self.next_call}".rstrip()


_kept_notes: ContextVar[list[Note] | None] = ContextVar("kept_notes", default=None)


def warn(note: Note) -> None:
    """Give a note as a warning that points at the line outside twodss that led here."""
    notes = _kept_notes.get()
    if notes is not None:
        notes.append(note)
    warning: Any = note.category(str(note))
    warning.note = note
    warnings.warn(warning, stacklevel=_levels_to_caller())


def _levels_to_caller() -> int:
    frame = inspect.currentframe()
    levels = 0
    while frame and frame.f_globals.get("__name__", "").startswith(("twodss.", "sklearn.")):
        frame = frame.f_back
        levels += 1
    return levels


@contextmanager
def kept_notes() -> Iterator[list[Note]]:
    """List the notes that `warn` gives meanwhile, whether or not a filter hides their warnings."""
    notes: list[Note] = []
    token = _kept_notes.set(notes)
    try:
        yield notes
    finally:
        _kept_notes.reset(token)


Caught = tuple[type[Warning], str]  # any library's warning: its class and its text

_lock = threading.Lock()
_swapped_filters = ExitStack()
_logs_by_thread: dict[int, list[list[Caught]]] = {}  # the innermost last


@contextmanager
def recorded() -> Iterator[list[Caught]]:
    """Collect this thread's warnings instead of showing them.

    `warnings.catch_warnings` swaps global state, so threads that overlap in it restore each
    other's filters. Here the first thread in makes that swap, and the last one out undoes it.
    """
    log: list[Caught] = []
    thread = threading.get_ident()
    with _lock:
        if not _logs_by_thread:
            _swapped_filters.enter_context(warnings.catch_warnings(action="always"))
            _route_warnings_to_logs()
        _logs_by_thread.setdefault(thread, []).append(log)
    token = _kept_notes.set(None)
    try:
        yield log
    finally:
        _kept_notes.reset(token)
        with _lock:
            _logs_by_thread[thread].pop()
            if not _logs_by_thread[thread]:
                del _logs_by_thread[thread]
            if not _logs_by_thread:
                _swapped_filters.close()


def _route_warnings_to_logs() -> None:
    show = warnings.showwarning

    def route(message: Any, category: type[Warning], *place: Any) -> None:
        logs = _logs_by_thread.get(threading.get_ident())
        if logs:
            logs[-1].append((category, str(message)))
        else:
            show(message, category, *place)

    warnings.showwarning = route  # type: ignore[assignment]

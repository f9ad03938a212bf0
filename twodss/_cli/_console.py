"""Results go to stdout; progress, notes and errors to stderr, in the command line's own terms."""

from __future__ import annotations

import ast
import os
import re
import shlex
import shutil
import sys
import textwrap
from dataclasses import replace
from typing import Any, TextIO

from .._core.console import for_console
from .._core.notes import Note

_RENAMED = {
    "n_replicates": "replicates",
    "n_features_to_select": "top",
    "n_jobs": "jobs",
    "random_state": "seed",
    "sample_weight": "weights",
}
_KEYWORDS = (
    *_RENAMED,
    *("target", "target_file", "features_in_rows", "index", "drop", "text_columns", "na_values"),
    *("sheet", "header_line", "delimiter", "decimal", "encoding", "max_bytes"),
    *("event", "id_pattern", "columns", "keep", "duplicates", "labels", "feature_file", "long"),
    *("impute", "zeros_missing", "log_cpm", "log2", "clr", "most_variable", "offset"),
    *("selector", "lam", "cv", "deltas", "threshold", "subsample", "restandardize", "fdr"),
    *("positive", "rescale", "prepared"),
)
_WIDEST = 100  # letters in a line of prose
_CALLS = {"NoisePathAnalysis.settled()": "--settled"}
_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_LIST = rf"\[(?:(?:{_STRING})(?:, )?)*\]"
_DICT = rf"\{{(?:{_STRING}): \[?(?:{_STRING})\]?\}}"
_NAME = "|".join(_KEYWORDS)
# A keyword argument as Python spells it, and a keyword that stands alone in a sentence.
_ARGUMENT = re.compile(
    rf"(?<![\w'\"])({_NAME})=({_STRING}|{_LIST}|{_DICT}|True|False|\d+(?:\.\d+)?)"
)
_KEYWORD = re.compile(
    rf"^(?:{_NAME})(?= (?:must|holds|repeats|cannot|is) )|(?<=[Ll]eave )(?:{_NAME})(?= out)"
)


def _flag(keyword: str) -> str:
    return "--" + _RENAMED.get(keyword, keyword).replace("_", "-")


def as_flags(message: str) -> str:
    """Turn advice such as drop=['a', 'b'] into --drop a b."""
    message = _KEYWORD.sub(lambda match: _flag(match[0]), message)
    return _ARGUMENT.sub(_argument_as_flag, message)


def _argument_as_flag(match: re.Match[str]) -> str:
    flag = _flag(match[1])
    try:
        value = ast.literal_eval(match[2])
    except (SyntaxError, ValueError):
        return match[0]
    if isinstance(value, bool):
        return flag if value else flag.replace("--", "--no-")
    if isinstance(value, dict):
        [(column, kept)] = value.items()
        value = f"{column}={kept if isinstance(kept, str) else kept[0]}"
    words = list(map(str, value)) if isinstance(value, list) else [str(value)]
    if len(words) == 1 and len(words[0]) > 1 and words[0].startswith("-"):
        return f"{flag}={shlex.quote(words[0])}"
    # A bare mark would be lost in the sentence's own punctuation.
    quoted = [repr(word) if word in (".", ",") else shlex.quote(word) for word in words]
    return " ".join([flag, *quoted])


def as_command(sentence: str) -> str:
    """A sentence of the verdict, with the flags that stand for the Python calls that it names."""
    for call, flag in _CALLS.items():
        sentence = sentence.replace(call, flag)
    return sentence


def _in_flags(message: str) -> str:
    return as_flags(" ".join(message.splitlines()))


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class Console:
    """`notes` keeps what was done to the data, and each warning, for the report."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.notes: list[Note] = []

    def result(self, *lines: str) -> None:
        for line in lines:
            self._write(sys.stdout, line)

    def paragraph(self, text: str, indent: str = "  ") -> None:
        """Wrapped for a terminal. A file or a pipe gets one line, which a script can search."""
        lines = [printable(text)]
        if sys.stdout.isatty():
            width = max(min(shutil.get_terminal_size().columns, _WIDEST) - len(indent) - 1, 20)
            lines = textwrap.wrap(lines[0], width, break_long_words=False, break_on_hyphens=False)
        self.result(*(indent + line for line in lines))

    def progress(self, message: str) -> None:
        if not self.quiet:
            self._write(sys.stderr, message)

    def note(self, note: Note | str, label: str = "note") -> None:
        """Show a note once, and keep it. Its `next_call` is left out: the verdict makes it."""
        if isinstance(note, str):
            note = getattr(note, "note", None) or Note("preparation", note)  # as `clean` tells it
        text = _in_flags(note.text)
        note = replace(note, text=text, anonymous_text=_in_flags(note.anonymous_text))
        if note not in self.notes:
            self.notes.append(note)
            self._write(sys.stderr, f"twodss: {label}: {text}")

    def warning(self, warning: Warning | str, *_: Any, **__: Any) -> None:
        """Stands in for `warnings.showwarning`."""
        self.note(Note.of_warning(warning), "warning")

    def error(self, message: str) -> None:
        self._write(sys.stderr, f"twodss: error: {_in_flags(message)}")

    @staticmethod
    def _write(stream: TextIO, line: str) -> None:
        try:
            print(for_console(printable(line), stream), file=stream, flush=True)
        except BrokenPipeError:
            # The reader has gone, as `head` does. The output files are still to be written.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

"""Small pieces of wording shared by messages and reprs."""

from collections.abc import Iterable
from difflib import get_close_matches


def count(number: int, noun: str, plural: str | None = None) -> str:
    """Write a number with its noun: '1 column', '3,058 columns'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names and count the rest."""
    names = list(names)
    shown = ", ".join(repr(str(name)) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def in_words(names: Iterable[str], most: int = 4, joint: str = "and") -> str:
    """The first few names as a sentence has them: 'a, b and 3 more'."""
    names = list(names)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def suggestion(given: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or an empty string."""
    folded = {str(name).casefold(): str(name) for name in known}
    near = get_close_matches(str(given).casefold(), folded, n=1)
    return f" Did you mean {folded[near[0]]!r}?" if near else ""


def signed(value: float, form: str = "z.2f") -> str:
    """A number with a true minus sign."""
    return format(value, form).replace("-", "−")

"""Labels that a person would read as one, and a computer as several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from unicodedata import category, normalize

# How many sets of such labels a message quotes. More would bury the cure.
_QUOTED_SETS = 3


def folded(label: str) -> str:
    """The label without its letter case, its Unicode form, its blanks and its invisible marks."""
    characters = normalize("NFKC", label).casefold()
    return "".join(c for c in characters if not c.isspace() and category(c) != "Cf")


def lookalikes(labels: Iterable[object]) -> list[list[str]]:
    """The sets of distinct labels that differ only in letter case, Unicode form or spacing."""
    spellings = defaultdict(list)
    for label in dict.fromkeys(labels):
        if isinstance(label, str):
            spellings[folded(label)].append(str(label))
    return [alike for alike in spellings.values() if len(alike) > 1]


def lookalike_message(labels: Iterable[object], what: str) -> str | None:
    """What to warn of if there are such labels. `what` names their place, as 'groups' does."""
    sets = lookalikes(labels)
    if not sets:
        return None
    quoted = "; ".join(_quoted(alike) for alike in sets[:_QUOTED_SETS])
    if len(sets) > _QUOTED_SETS:
        quoted += f"; and {len(sets) - _QUOTED_SETS:,} more"
    return (
        f"Some labels in {what} differ only in letter case, Unicode form or spacing, and count as "
        f"different: {quoted}. If they mean the same, spell them alike."
    )


def _quoted(alike: list[str]) -> str:
    # A composed and a decomposed é print alike, so only their escapes show the difference.
    print_alike = len({normalize("NFKC", label) for label in alike}) < len(alike)
    return " and ".join(map(ascii if print_alike else repr, alike))

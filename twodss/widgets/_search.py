"""Finding features by name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._core.typing import Ints


class Search:
    """A whole name or label finds that alone. Any other term finds all that contain it."""

    def __init__(self, names: Sequence[str], labels: Sequence[str]) -> None:
        self._names = names
        self._labels = labels
        self._last = ("", np.array([], dtype=int))

    @cached_property
    def _folded(self) -> list[str]:
        return [label.casefold() for label in self._labels]

    @cached_property
    def _whole(self) -> dict[str, list[tuple[str, int]]]:
        whole = defaultdict(list)
        for j, (name, label) in enumerate(zip(self._names, self._labels, strict=True)):
            for text in {name, label, label.removesuffix(f" ({name})")}:
                whole[text.strip().casefold()].append((text.strip(), j))
        return whole

    def _exactly(self, term: str) -> list[int]:
        """Case counts only where it tells two names apart."""
        alike = self._whole.get(term.casefold(), [])
        return [j for text, j in alike if text == term] or [j for _, j in alike]

    def _containing(self, term: str) -> list[int]:
        term = term.casefold()
        return [j for j, label in enumerate(self._folded) if term in label]

    def __call__(self, text: str) -> Ints:
        """The columns that any of the comma-separated terms finds."""
        if text != self._last[0]:
            # A name may itself hold commas, as 1,3-bisphosphoglycerate does.
            whole = [text] if self._exactly(text.strip()) else text.split(",")
            terms = filter(None, map(str.strip, whole))
            found = {j for term in terms for j in self._exactly(term) or self._containing(term)}
            self._last = (text, np.array(sorted(found), dtype=int))
        return self._last[1]

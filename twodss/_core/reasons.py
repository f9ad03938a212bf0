"""Why a new sample has no prediction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .notes import Note, warn
from .text import count, listing
from .typing import Mask

_REASONS_QUOTED = 3


class Reasons:
    """For each sample, the first reason why it can have no prediction, or ''."""

    def __init__(self, index: pd.Index) -> None:
        self.index = index
        self.texts = np.full(len(index), "", dtype=object)

    @property
    def failed(self) -> Mask:
        return self.texts != ""

    def add(self, rows: Mask, text: str) -> None:
        self.texts[rows & ~self.failed] = text

    def add_cells(self, cells: Mask, names: Sequence[str], before: str, after: str = "") -> None:
        """Give each row with a flagged cell a reason that names the columns of those cells."""
        for row in np.flatnonzero(cells.any(axis=1) & ~self.failed):
            columns = listing((names[j] for j in np.flatnonzero(cells[row]).tolist()), 3)
            self.texts[row] = f"{before} {columns}{after}"

    def __str__(self) -> str:
        """The commonest reasons with their samples, such as "'s7': missing values in 'g0'."."""
        commonest = pd.Series(self.texts[self.failed]).value_counts().index
        sentences = [
            f"{listing(self.index[self.texts == text])}: {text}."
            for text in commonest[:_REASONS_QUOTED]
        ]
        others = np.isin(self.texts, commonest[_REASONS_QUOTED:])
        if others.any():
            sentences.append(f"{listing(self.index[others])}: other reasons.")
        return " ".join(sentences)

    def report(self) -> None:
        """Warn of the samples without a prediction, or refuse them if no other is left."""
        if self.failed.all():
            raise ValueError(f"None of the new samples can be predicted. {self}")
        if self.failed.any():
            start = (
                f"No prediction for {self.failed.sum():,} of {count(len(self.index), 'sample')}."
            )
            samples = tuple(self.index[self.failed])
            warn(Note("data", f"{start} {self}", samples, anonymous_text=start))

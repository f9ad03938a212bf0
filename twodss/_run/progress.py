"""A progress bar that stays out of the way of short runs."""

from __future__ import annotations

import sys
import time
from typing import Any, Self

_LONG_RUN = 2.0  # seconds from which a wait is felt; lower it, and bars flash by


class Progress:
    """With `show="auto"` the bar appears once a run has proved long, and goes when it ends."""

    def __init__(self, total: int, show: bool | str, unit: str) -> None:
        self._total = total
        self._show = show
        self._unit = unit
        self._done = 0
        self._start = 0.0
        self._bar: Any = None

    def __enter__(self) -> Self:
        if self._show and self._show != "auto":
            self._open(leave=True)
        return self

    def _open(self, leave: bool) -> None:
        from tqdm.auto import tqdm

        watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
        self._bar = tqdm(
            total=self._total,
            initial=self._done,
            unit=self._unit,
            leave=leave,
            mininterval=0.1 if watched else 10,  # a log file keeps every update
        )

    def update(self, steps: int = 1) -> None:
        if not self._done:
            self._start = time.monotonic()  # the first step may include compiling
        self._done += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif self._show == "auto" and self._done < self._total:
            elapsed = time.monotonic() - self._start
            expected = elapsed * self._total / self._done
            if elapsed > _LONG_RUN / 4 and expected > _LONG_RUN:
                self._open(leave=False)

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

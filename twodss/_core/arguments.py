"""Check single arguments. Every error names its cause and a cure."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .notes import Note, warn
from .text import count, listing, suggestion
from .typing import Floats, Ints

Features = str | int | Iterable[Any]


def check_number(
    name: str,
    value: Any,
    *,
    whole: bool = False,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> Any:
    """Return a finite number within the given bounds as a plain int or float, or refuse it."""
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if whole else Real)
        or not math.isfinite(number := float(value))
        or (above is not None and number <= above)
        or (at_least is not None and number < at_least)
        or (below is not None and number >= below)
        or (at_most is not None and number > at_most)
    ):
        limits = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {f'{kind}, {limits}'.strip(', ')}; got {value!r}.")
    return int(value) if isinstance(value, Integral) and whole else number


def check_count(name: str, value: Any) -> int:
    return check_number(name, value, whole=True, at_least=1)


def check_share(name: str, value: Any) -> float:
    return check_number(name, value, above=0, below=1)


def check_option(name: str, value: Any, options: Collection[Any], otherwise: str = "") -> None:
    """Refuse a value that is not one of the options."""
    if not isinstance(value, str | bool | np.bool_) or value not in options:
        choices = ", ".join(map(repr, options)) + (f", or {otherwise}" if otherwise else "")
        raise ValueError(f"Unknown {name} {value!r}. Use {choices}.{suggestion(value, options)}")


def check_grid(name: str, values: Any, *, allow_zero: bool) -> Floats:
    """Return distinct levels in increasing order."""
    try:
        grid = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers; got {values!r}.") from None
    if grid.ndim != 1 or not len(grid) or not np.isfinite(grid).all():
        raise ValueError(f"{name} must be a flat list of one or more finite numbers.")
    if grid.min() < 0 or (grid.min() == 0 and not allow_zero):
        rule = "cannot be negative: use 0 or more" if allow_zero else "must be above 0"
        raise ValueError(f"{name} holds {grid.min():g}, but its values {rule}.")
    distinct, times = np.unique(grid, return_counts=True)
    if times.max() > 1:
        raise ValueError(f"{name} repeats {distinct[times.argmax()]:g}. Give each value once.")
    return distinct


def positions(features: Features, names: Sequence[str], argument: str) -> Ints:
    """Column numbers from names, numbers or a mask, in the order given and without repeats."""
    given = (
        list(features) if np.iterable(features) and not isinstance(features, str) else [features]
    )
    if given and all(isinstance(item, bool | np.bool_) for item in given):
        if len(given) != len(names):
            raise ValueError(
                f"{argument} is a mask of length {len(given):,}, but there are "
                f"{count(len(names), 'feature')}. Give one value per feature, or a list of names."
            )
        if isinstance(features, pd.Series) and set(map(str, features.index)) == set(names):
            given = list(features.rename(index=str)[list(names)])
        return np.flatnonzero(np.array(given))
    place = {name: j for j, name in enumerate(names)}
    columns = [_position(item, names, place, argument) for item in given]
    return np.array(list(dict.fromkeys(columns)), dtype=np.intp)


def _position(item: Any, names: Sequence[str], place: dict[str, int], argument: str) -> int:
    if isinstance(item, str):
        if item not in place:
            raise ValueError(
                f"{argument} names {str(item)!r}, which is not among the features "
                f"({listing(names, 3)}).{suggestion(item, names)}"
            )
        return place[item]
    if isinstance(item, Integral) and not isinstance(item, bool):
        number = int(item)
        namesake = place.get(str(number))  # gene ids and wavelengths are numbers too
        if 0 <= number < len(names):
            if namesake not in (None, number):
                text = (
                    f"{argument} holds the number {number}, which means the column at that "
                    f"position, {names[number]!r}. For the feature called {number}, write "
                    f"'{number}'."
                )
                warn(Note("settings", text))
            return number
        if namesake is not None:
            return namesake
    raise ValueError(
        f"{argument} takes feature names, column numbers from 0 to {len(names) - 1} "
        f"or a mask; got {item!r}."
    )

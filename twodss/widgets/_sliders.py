"""The dashboard's controls, and the arguments of `update` that they stand for."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import ipywidgets as w
import numpy as np

from .._core.text import count
from .._inference.checks.penalty import can_change_lam
from .._method.result import Result
from .._method.rules import RULES, Fixed, Leads, Rule, Selection, Top
from .._method.rules.given import Own
from .._plots.labels import level_names
from ._controls import ALPHAS, Steps, look

TAU = "fixed τ"
TOP = "top k"
OWN = "own rule"
SIGNALS = "signals"
_ALPHA = 0.05
_FDR = Leads().fdr


def _set_within(slider: w.IntSlider, value: int, most: int) -> None:
    # In this order the value never exceeds the maximum, to which the browser would cut it.
    slider.max = max(most, slider.max)
    slider.value = value
    slider.max = most


def check_replicates(result: Result, number: int) -> None:
    if number > result.path.n_replicates:
        raise ValueError(
            f"The analysis has only {count(result.path.n_replicates, 'replicate')}. "
            "Add more with its extend(), and explore it again."
        )
    if result.settings.paired and number % 2:
        raise ValueError("With complementary pairs the number of replicates must be even.")


class Sliders:
    """One control of `rule`, `tau`, `top` and `fdr` decides the selection; the others follow."""

    def __init__(self, result: Result) -> None:
        self._result = result
        path = result.path
        lam = result.lam
        symbol = path._axis.symbol
        step = 2 if result.settings.paired else 1
        self.levels = w.SelectionRangeSlider(
            options=[(name, place) for place, name in enumerate(level_names(path))],
            index=(0, path.n_levels - 1),
            **look(f"{symbol} range", "The levels that count towards the scores"),
        )
        self.replicates = w.IntSlider(
            path.n_replicates, min=step, max=path.n_replicates, step=step,
            **look("replicates B", "Use only the first B replicates of each level"),
        )  # fmt: skip
        self.can_refit = can_change_lam(result)
        factors = [2 ** (i / 4) for i in range(-12, 13) if i and self.can_refit]
        self.lam = Steps(
            [float(f"{lam * factor:.3g}") for factor in factors],
            lam if self.can_refit else 1.0, ".3g", continuous_update=False,
            **look("λ (refits)", "Run the analysis again with this penalty"),
        )  # fmt: skip
        own = result.settings["threshold"]
        self.has_signals = result.data is not None or own == SIGNALS
        names = [name for name in RULES if name != SIGNALS or self.has_signals]
        others = [TAU, TOP, *([OWN] if callable(own) else [])]
        self.rule = w.Dropdown(
            options=[(RULES[name].label, name) for name in names] + [(o, o) for o in others],
            **look("rule", "The rule that turns scores into a selection"),
        )
        self.tau = Steps(
            [i / 200 for i in range(1, 201)], 0.5, ".3f",
            **look("threshold τ", "Select every feature with at least this score"),
        )  # fmt: skip
        self.top = w.IntSlider(
            min=0, max=min(path.n_features, 30), **look("top k", "Select this many features")
        )
        self.fdr = Steps(
            (0.01, 0.02, 0.05, 0.15, 0.2, 0.3), _FDR, "g",
            **look("signals' FDR", "A further analysis: select one feature per distinct signal"),
        )  # fmt: skip
        self.alpha = Steps(
            ALPHAS, _ALPHA, "g", **look("risk α", "The probability that the bounds may fail")
        )
        self.search = w.Text(
            placeholder="find features", tooltip="Names or parts of names, separated by commas"
        )
        self.reset = w.Button(description="reset", tooltip="Return to the analysis's settings")
        self._set_own_rule()
        self._home = self._arguments()

    def grid(self) -> list[w.Widget]:
        """Three rows of three. A control that does not apply leaves its place empty."""
        applies = (
            (self.levels, self._result.path.n_levels > 1),
            (self.lam, self.can_refit),
            (self.fdr, self.has_signals),
        )
        for control, shown in applies:
            control.layout.visibility = None if shown else "hidden"
        return [
            self.levels, self.replicates, self.lam,
            self.rule, self.tau, self.top,
            self.alpha, w.HBox([self.search, self.reset]), self.fdr,
        ]  # fmt: skip

    def by_argument(self) -> dict[str, w.Widget]:
        return {
            "levels": self.levels,
            "n_replicates": self.replicates,
            "lam": self.lam,
            "threshold": self.tau,
            "n_features_to_select": self.top,
            "alpha": self.alpha,
            "fdr": self.fdr,
        }

    def show_run(self, result: Result) -> None:
        """Follow the run at another λ, which may have another number of replicates."""
        if self.can_refit:
            self.lam.move_to(result.lam)
        replicates = self.replicates
        most = result.path.n_replicates
        in_use = most if replicates.value == replicates.max else min(replicates.value, most)
        _set_within(replicates, in_use, most)

    def go_home(self) -> None:
        self.levels.value = (0, self._result.path.n_levels - 1)
        self.replicates.value = self.replicates.max
        self.search.value = ""
        self.alpha.move_to(_ALPHA)
        self.fdr.move_to(_FDR)
        self._set_own_rule()

    def _set_own_rule(self) -> None:
        settings = self._result.settings
        self.set_rule(settings["threshold"], settings["n_features_to_select"])

    def set_rule(self, threshold: Any, top: int | None) -> None:
        if top is not None:
            self.rule.value = TOP
            self._set_top(top)
        elif isinstance(threshold, str):
            self.rule.value = threshold
        elif callable(threshold):
            self.rule.value = OWN
        elif threshold is not None:
            self.rule.value = TAU
            self.tau.move_to(float(threshold))

    def _set_top(self, size: int) -> None:
        _set_within(self.top, size, min(max(30, size + 10), self._result.path.n_features))

    def chosen_rule(self) -> Rule:
        if self.rule.value == SIGNALS:
            return Leads(self.fdr.value)
        self.fdr.move_to(_FDR)
        if self.rule.value == TOP:
            self.top.value = max(self.top.value, 1)  # it shows 0 only while it follows
            return Top(self.top.value)
        if self.rule.value == TAU:
            self.tau.move_to(min(self.tau.value, 1.0) or 0.005)
            return Fixed(self.tau.value)
        if self.rule.value == OWN:
            return Own(self._result.settings["threshold"])
        return RULES[self.rule.value]

    def follow(self, selection: Selection) -> None:
        """Let the sliders that do not decide show what was decided."""
        if self.rule.value != TAU:
            self.tau.move_to(selection.threshold)
        if self.rule.value != TOP:
            self._set_top(len(selection.indices))
        for slider, name in ((self.tau, TAU), (self.top, TOP), (self.fdr, SIGNALS)):
            (slider.remove_class if self.rule.value == name else slider.add_class)("idle")

    def span_of(self, levels: Sequence[float]) -> tuple[int, int]:
        """The positions of the first and last level within (low, high)."""
        known = self._result.path.levels
        try:
            low, high = sorted(map(float, levels))
        except (TypeError, ValueError):
            raise ValueError(f"levels must be a pair (low, high); got {levels!r}.") from None
        inside = np.flatnonzero((known >= low * (1 - 1e-9)) & (known <= high * (1 + 1e-9)))
        if not len(inside):
            raise ValueError(
                f"No level lies between {low:g} and {high:g}. The analysis has "
                f"{count(len(known), 'level')} from {known[0]:g} to {known[-1]:g}."
            )
        return int(inside[0]), int(inside[-1])

    def nearest_levels(self, ends: Sequence[float]) -> list[float]:
        """The slider shows rounded levels, so a typed end stands for the level closest to it."""
        known = self._result.path.levels
        return [float(known[np.abs(known - end).argmin()]) for end in ends]

    def _bounds(self) -> tuple[float, float] | None:
        """Short numbers that take in just the levels in use; None if all are."""
        known = self._result.path.levels
        (first, last) = self.levels.value
        if last - first + 1 == len(known):
            return None
        for digits in range(3, 13):
            low, high = (
                float(Context(digits, rounding).create_decimal(f"{known[place]:.12g}"))
                for place, rounding in ((first, ROUND_FLOOR), (last, ROUND_CEILING))
            )
            if self.span_of((low, high)) == (first, last):
                break
        return low, high

    def _arguments(self) -> dict[str, Any]:
        rule = {
            TOP: {"n_features_to_select": self.top.value},
            TAU: {"threshold": self.tau.value},
            SIGNALS: {"fdr": self.fdr.value},
            OWN: {},
        }.get(self.rule.value, {"threshold": self.rule.value})
        uses_all = self.replicates.value == self.replicates.max
        return {
            "lam": self.lam.value,
            "levels": self._bounds(),
            "n_replicates": None if uses_all else self.replicates.value,
            **rule,
            "alpha": self.alpha.value,
            "search": self.search.value,
        }

    def changes(self) -> dict[str, Any]:
        """The arguments of `update` that lead here from the start."""
        return {name: new for name, new in self._arguments().items() if new != self._home.get(name)}

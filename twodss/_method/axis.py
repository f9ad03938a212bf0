"""What a path runs along: the noise level δ, or the penalty λ of Stability Selection."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class PathAxis:
    """All that differs between the two kinds of path.

    Attributes
    ----------
    is_noise : whether each level has fits of its own, on jittered data. A score is then the mean
        frequency over the levels. Otherwise one subsample serves all levels, and it is the highest.
    direction : 1 if a reader follows the levels upward, and −1 if downward.
    index_name : of the levels in a table.
    """

    is_noise: bool
    direction: int
    index_name: str
    symbol: str
    level_label: str
    score_label: str
    title: str
    course: str


AXES = {
    "delta": PathAxis(
        is_noise=True,
        direction=1,
        index_name="delta",
        symbol="δ",
        level_label="noise level δ",
        score_label="mean frequency over δ",
        title="Noise paths",
        course="as the added noise δ grows",
    ),
    "lambda": PathAxis(
        is_noise=False,
        direction=-1,
        index_name="lam",
        symbol="λ",
        level_label="penalty λ",
        score_label="highest frequency over λ",
        title="Stability paths",
        course="along the penalty λ",
    ),
}

"""Recognise samples of the first cohort, from short checksums that hold no id or value.

A checksum covers a sample's values of all the panel's features together. It is kept so short that
a search through plausible values would find more false matches than true ones. A cohort overlaps
with the first if more of its checksums match than chance explains.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from ..._core.typing import Floats, Ints, Mask

# Standardised values are rounded, so that a trip through a file changes nothing. Few features need
# a finer grid than many, to tell samples apart.
_COARSEST_STEP = 0.01
_CELL_VOLUME = 1e-7
_LOWEST_CHANCE = 1e-6
_FALSE_FOR_EACH_TRUE = 3
_MOST_CHANCE = 0.1  # that another sample has the values of one that is recorded
_UNSEEN_PAIRS = 2  # added to those seen, to err on the side of no alarm
_LEVEL = 1e-3


@dataclass(frozen=True)
class Checksums:
    """The fields are part of the formats of panels and archives.

    Attributes
    ----------
    codes : the checksums in ascending order, in hexadecimal, with spaces between.
    modulus : the number of possible checksums.
    chance : an upper estimate of the probability that a new sample matches one by accident.
    """

    codes: str
    modulus: int
    chance: float

    @classmethod
    def of(cls, z: Floats) -> Checksums:
        """From the first cohort's standardised values. Samples with common values are left out."""
        n = len(z)
        cells = _cells(z)
        _, pattern, sizes = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        n_alike = sizes[pattern.ravel()]
        frequencies = np.array([_frequencies(column) for column in cells.T])
        frequency = frequencies.prod(axis=0)
        is_rare = frequency <= _MOST_CHANCE / n
        is_distinctive = is_rare & (n_alike == 1)
        n_kept = int(is_distinctive.sum())

        # Correlated features recur together more often than the product says. Equal pairs of
        # samples show that, and coarse values, of which none is unique, may lack a pair by luck.
        share_coarse = np.mean(frequencies.min(axis=0) > 1 / n)
        n_paired = np.sum(is_rare & (n_alike == 2)) + 2 * _UNSEEN_PAIRS * share_coarse
        equal_values = max(frequency[is_distinctive].sum(), n_paired / n)
        equal_codes = min(_FALSE_FOR_EACH_TRUE * max(equal_values, _LOWEST_CHANCE), 1.0)
        modulus = max(int(n_kept / equal_codes), 1)
        codes = sorted(set(_checksums(cells[is_distinctive], modulus)))
        chance = min(float(equal_values) + len(codes) / modulus, 1.0)
        return cls(" ".join(f"{code:x}" for code in codes), modulus, chance)

    @property
    def known(self) -> set[int]:
        return {int(code, 16) for code in self.codes.split()}

    def overlap(self, z: Floats) -> Mask:
        """The samples that match the first cohort's, or none if chance explains so many."""
        cells, pattern = np.unique(_cells(z), axis=0, return_inverse=True)
        matches = np.isin(_checksums(cells, self.modulus), list(self.known))
        p_value = bdtrc(matches.sum() - 1, len(cells), self.chance)
        return matches[pattern.ravel()] & (p_value < _LEVEL)


def _cells(z: Floats) -> Ints:
    step = min(_CELL_VOLUME ** (1 / z.shape[1]), _COARSEST_STEP)
    return np.rint(np.clip(z / step, -1e15, 1e15)).astype("<i8")


def _frequencies(column: Ints) -> Floats:
    """How often each entry would recur in new samples, by Good and Turing's estimate if unique."""
    n = len(column)
    _, place, sizes = np.unique(column, return_inverse=True, return_counts=True)
    of_unique = 2 * (np.sum(sizes == 2) + _UNSEEN_PAIRS) / (n * max(np.sum(sizes == 1), 1))
    return np.where(sizes[place] > 1, sizes[place] / n, min(of_unique, 1 / n))


def _checksums(cells: Ints, modulus: int) -> list[int]:
    digests = (hashlib.sha256(row.tobytes()).digest() for row in cells)
    return [int.from_bytes(digest[:8], "big") % modulus for digest in digests]

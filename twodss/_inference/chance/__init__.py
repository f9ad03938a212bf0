"""Whether a result is more than chance: the permutation test and the signals."""

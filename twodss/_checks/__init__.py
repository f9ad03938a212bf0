"""Checks of the input, which `fit` makes before the first replicate."""

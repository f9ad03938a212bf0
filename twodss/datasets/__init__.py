"""Data sets: simulated designs with a known truth, and the rat eye data."""

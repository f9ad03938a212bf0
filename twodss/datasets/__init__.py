"""Data sets: simulated designs with a known truth, and the rat eye data."""

from ._rat_eye import fetch_rat_eye

__all__ = ["fetch_rat_eye"]

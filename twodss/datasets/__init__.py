"""Data sets: simulated designs with a known truth, and the rat eye data."""

from ._rat_eye import fetch_rat_eye
from ._simulated import Simulation, make_figure1, make_sparse, make_table1, plant_signal

__all__ = [
    "Simulation",
    "fetch_rat_eye",
    "make_figure1",
    "make_sparse",
    "make_table1",
    "plant_signal",
]

"""Data sets: simulations with a known truth, the rat eye data and other studies."""

from ._rat_eye import fetch_rat_eye
from ._simulated import Simulation, make_figure1, make_sparse, make_table1, plant_signal
from ._studies import fetch_study

__all__ = [
    "Simulation",
    "fetch_rat_eye",
    "fetch_study",
    "make_figure1",
    "make_sparse",
    "make_table1",
    "plant_signal",
]

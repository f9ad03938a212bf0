"""A small model for new samples, from the top of the jitter ranking. docs/panel.md explains it.

`fitting.py` holds the method, and `model.py` what it gives.
"""

from .answer import Panel
from .cohort import CohortValidation
from .fitting import fit_panel
from .model import PanelModel, Term

__all__ = ["CohortValidation", "Panel", "PanelModel", "Term", "fit_panel"]

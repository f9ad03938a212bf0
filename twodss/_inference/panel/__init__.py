"""A small model for new samples, from the top of the jitter ranking. docs/panel.md explains it.

`fitting.py` holds the method, `model.py` what it gives, and `metrics/` how that is assessed.
"""

from .answer import Panel
from .cohort import CohortValidation
from .fitting import Request, fit_panel
from .model import PanelModel, Term

__all__ = ["CohortValidation", "Panel", "PanelModel", "Request", "Term", "fit_panel"]

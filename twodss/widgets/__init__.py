"""Sliders for Jupyter: the dashboard of a fitted analysis, and three widgets for teaching.

Examples
--------
>>> from twodss.widgets import BudgetExplorer
>>> BudgetExplorer(n_replicates=200)
<BudgetExplorer: ε = 0.180, sharper ε = 0.051>
"""

from ._budget import BudgetExplorer
from ._correlation import CorrelationExplorer
from ._dashboard import Dashboard
from ._ridge import RidgeExplorer

__all__ = ["BudgetExplorer", "CorrelationExplorer", "Dashboard", "RidgeExplorer"]

"""Distinct signals: sets of features of which at least one matters, given the other sets.

This is a Bayesian sparse regression, and uses none of the jittered fits. `search.py` holds its
steps, in order. docs/signals.md explains them.
"""

from .._regression.adjusted import Regression
from .evidence import Evidence
from .search import global_p_value, regression_of, weigh

__all__ = ["Evidence", "Regression", "global_p_value", "regression_of", "weigh"]

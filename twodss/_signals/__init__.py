"""Distinct signals: sets of features of which at least one matters, given the other sets.

This is a Bayesian sparse regression, and uses none of the jittered fits. `search.py` holds its
steps, in order. docs/signals.md explains them.
"""

from .evidence import Evidence
from .regression import Regression
from .search import regression_of, weigh

__all__ = ["Evidence", "Regression", "regression_of", "weigh"]

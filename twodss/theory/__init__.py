"""Diagnostics from the theory of 2D stability selection, as plain functions.

A fitted analysis has `check_ic`, `hoeffding_budget` and `refit` as methods. The functions here
do the same for data and supports of your own.

Examples
--------
>>> from twodss import theory
>>> round(theory.hoeffding_epsilon(100, n_levels=10, n_features=1000), 4)
0.254
"""

from ._error_bounds import ErrorBound, error_bound
from ._hoeffding import HoeffdingBudget, hoeffding_budget, hoeffding_epsilon, replicates_needed
from ._irrepresentable import ICResult, check_ic
from ._perturbation import gram_error_bound
from ._refit import refit

__all__ = [
    "ErrorBound",
    "HoeffdingBudget",
    "ICResult",
    "check_ic",
    "error_bound",
    "gram_error_bound",
    "hoeffding_budget",
    "hoeffding_epsilon",
    "refit",
    "replicates_needed",
]

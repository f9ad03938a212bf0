"""The built-in selectors, for `selector=` or for one fit with `coef`."""

from ._builtin import SCAD, ElasticNet, Lasso, Logistic

__all__ = ["SCAD", "ElasticNet", "Lasso", "Logistic"]

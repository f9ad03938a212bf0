"""The built-in selectors. Pass one as `selector=`, or call its `coef` method for a single fit."""

from ._builtin import SCAD, Cox, ElasticNet, Lasso, Logistic, Multinomial, Poisson

__all__ = ["SCAD", "Cox", "ElasticNet", "Lasso", "Logistic", "Multinomial", "Poisson"]

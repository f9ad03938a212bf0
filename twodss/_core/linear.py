"""Take the intercept and the covariates out of other columns."""

import numpy as np
from scipy.linalg import orth

from .typing import Floats, Ints


def with_intercept(covariates: Floats) -> Floats:
    return np.column_stack([np.ones(len(covariates)), covariates])


def span(covariates: Floats) -> Floats:
    """An orthonormal basis of the intercept and some scaled covariates."""
    return orth(with_intercept(covariates), rcond=1e-12)


def project_out(X: Floats, basis: Floats | None = None) -> Floats:
    """X less its part in an orthonormal basis (None centres). What is all but gone becomes 0."""
    rows = X.T
    fitted = rows.mean(axis=-1, keepdims=True) if basis is None else rows @ basis @ basis.T
    residuals = rows - fitted
    total_squares = np.einsum("...i,...i->...", rows, rows)
    residual_squares = np.einsum("...i,...i->...", residuals, residuals)
    residuals[residual_squares <= 1e-28 * len(X) * total_squares] = 0.0
    return residuals.T


def unit_columns(X: Floats) -> Floats:
    """Each column at length 1; one of zeros stays."""
    lengths = np.sqrt(np.einsum("ij,ij->j", X, X))
    return X / np.where(lengths > 0, lengths, 1.0)


def ranking(scores: Floats | Ints) -> Ints:
    """Positions from the best score to the worst; ties keep the order of the columns."""
    # numpy's default sort breaks ties differently on each kind of processor.
    return np.argsort(-scores, kind="stable")

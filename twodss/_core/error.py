"""The measurement error of the features, where it is known or was measured."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class KnownError:
    """The covariance of one measurement's error, in X's units. The fields are part of the archive.

    Attributes
    ----------
    variances : (p,) all of each feature's error.
    loadings : (p, k) the part that features share, as standard deviations along k directions.
    df : (p,) the degrees of freedom behind each variance; infinite for one that was given.
    """

    variances: Floats
    loadings: Floats
    df: Floats

    @property
    def own_variances(self) -> Floats:
        """What the shared directions leave, independent between features."""
        return np.maximum(self.variances - (self.loadings**2).sum(axis=1), 0.0)

    def only(self, features: Ints) -> KnownError:
        return KnownError(self.variances[features], self.loadings[features], self.df[features])

    def in_units_of(self, spreads: Floats) -> KnownError:
        """For features divided by these. A constant one, of spread 0, gets no error."""
        factors = 1 / np.where(spreads > 0, spreads, np.inf)
        variances = self.variances * factors * factors
        return replace(self, variances=variances, loadings=self.loadings * factors[:, None])

    def times(self, factor: float) -> KnownError:
        """With so many times the variance."""
        return KnownError(self.variances * factor, self.loadings * np.sqrt(factor), self.df)

    def covariance(self) -> Floats:
        """As a full matrix, for a few features."""
        return self.loadings @ self.loadings.T + np.diag(self.own_variances)

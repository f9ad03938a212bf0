"""How the search allows for measurement error that the user has given.

Error that features share is taken out as a covariate, as in removing unwanted variation
(Gagnon-Bartsch and Speed, 2012). Each feature's own error then sets its regression calibration.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.data import Dataset, column_blocks
from .._core.error import KnownError
from .._core.typing import Floats, Ints
from .._regression.adjusted import Regression

# Calibration is itself estimated, so the likelihood counts for this share of its degrees of
# freedom. At 1 the false discovery rate under unequal error is about 0.1, and each further 0.05
# costs a twentieth of the power. Tuned on `twodss.study.SUITE`.
CALIBRATION_DISCOUNT = 0.95
_MOST_SHARE = 0.8  # of error in a feature, beyond which calibration would only magnify noise
# A direction is taken out only if this much of the data's variance along it is error, and if there
# are so many features for each. Otherwise true differences between samples would go with it.
_LEAST_SHARE_ALONG = 0.25
_FEATURES_PER_DIRECTION = 10


def _removable(data: Dataset) -> tuple[KnownError, Floats]:
    """The scaled error with only the directions to take out, and the samples' scores on those."""
    assert data.error is not None
    error = data.error.in_units_of(data.spreads)
    loadings = error.loadings
    if not loadings.size or len(loadings) < _FEATURES_PER_DIRECTION * loadings.shape[1]:
        return replace(error, loadings=loadings[:, :0]), np.zeros((len(data.y), 0))
    # A feature that is nearly all error would otherwise be the whole direction.
    loadings = loadings / np.sqrt(np.maximum(error.variances, 1.0))[:, None]
    blocks = column_blocks(len(loadings))
    scores = np.sum([data.design(True, block) @ loadings[block] for block in blocks], axis=0)
    error_along = ((loadings.T @ loadings) ** 2).sum(axis=0)
    is_error = error_along > _LEAST_SHARE_ALONG * scores.var(axis=0)
    scores = scores[:, is_error]
    return replace(error, loadings=error.loadings[:, is_error]), scores / scores.std(axis=0)


def without_shared_error(regression: Regression) -> tuple[Regression, Floats]:
    """The regression beside the shared error, and each scaled feature's error variance there."""
    predictors = regression.predictors
    error, scores = _removable(predictors.data)
    if scores.size:
        fixed = np.column_stack([predictors.fixed, scores])
        adjusted = replace(regression, predictors=replace(predictors, fixed=fixed))
        if adjusted.is_informative:
            return adjusted, error.own_variances
    return regression, error.variances


def known_shares(regression: Regression, variances: Floats, features: Ints) -> Floats:
    """Each feature's share of error, in one row: known error needs one version of the design."""
    shares = regression.predictors.error_shares(variances[features], features)
    return np.minimum(shares, _MOST_SHARE)[None]

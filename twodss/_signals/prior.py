"""The spike-and-slab prior (George and McCulloch, 1997), which the search and the sampler share.

A model is a set of features. Its coefficients are independent normals, a `SLAB_SCALES` multiple of
the error's standard deviation in size, and both are integrated out. Models of one size are equally
likely, which makes the prior allow for the number of features (Scott and Berger, 2010).
"""

import numpy as np

from .._core.typing import Floats

# Of one more signal. Tuned on half of the suite: higher odds give more signals, true and false.
PRIOR_ODDS = 0.8
# Equally likely. They run from an effect that 100 samples can barely show to a nearly exact fit.
SLAB_SCALES = np.geomspace(0.3, 10, 12)
_LARGEST_MODEL = 100  # bounds the time of a sweep


def ridges(df_resid: int) -> Floats:
    """The slab's scales as ridge penalties, for columns of length 1."""
    return 1 / (df_resid * SLAB_SCALES**2)


def largest_model(n_features: int, df_resid: int) -> int:
    """Beyond a third of the degrees of freedom, any y can be fitted closely."""
    return max(min(n_features, df_resid // 3, _LARGEST_MODEL), 1)

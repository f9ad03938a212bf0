"""Noise models for `noise=`: the distribution of the noise W that is added to X.

At noise level δ the design matrix is X + δ·W. Unless you give a scale, every model here but
`Multiplicative` draws W with variance 1, so their paths can be compared.

Examples
--------
>>> from twodss import NoisePathAnalysis, noise
>>> analysis = NoisePathAnalysis(noise=noise.StudentT(df=4, scale={"sex": 0}))
"""

from ._measured import Measured, replicate_error
from ._models import _BY_NAME as _BY_NAME
from ._models import Correlated, Gaussian, Laplace, LowRank, Multiplicative, Noise, StudentT

__all__ = [
    "Correlated",
    "Gaussian",
    "Laplace",
    "LowRank",
    "Measured",
    "Multiplicative",
    "Noise",
    "StudentT",
    "replicate_error",
]

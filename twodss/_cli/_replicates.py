"""`--technical-replicates` with `--groups`: samples measured repeatedly within subjects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.notes import recorded
from .._core.text import listing
from .._families import check_Xy
from ..noise import Measured


def replicates_within_groups(
    X: pd.DataFrame, y: Any, roles: dict[str, str], not_features: list[str]
) -> tuple[dict[str, str], Measured | str, str]:
    """The columns for the arguments of `fit`, its `error`, and the Python that makes the error."""
    roles = dict(roles)
    samples = roles.pop("replicates")
    subjects = roles["groups"]
    n_subjects = X.groupby(samples, observed=True)[subjects].nunique()
    if (n_subjects > 1).any():
        raise ValueError(
            f"Technical replicates must lie in one group, but some values of {samples!r} "
            f"({listing(n_subjects.index[n_subjects > 1])}) occur with several of {subjects!r}. "
            "Give each sample an id of its own."
        )
    with recorded():  # `fit` gives any warning about y
        study = check_Xy(np.zeros((len(X), 1)), y, groups=X[subjects]).data.study
    if study.sets is not None:  # a set lies within one batch, and takes its place as the stratum
        return roles | {"groups": samples, "strata": subjects}, "groups", ""

    measured = X
    code = "measured = X\n"
    if weights := roles.get("sample_weight"):
        measured = X[X[weights] != 0]
        code = f"measured = X[X[{weights!r}] != 0]\n"
    features = f"measured.drop(columns={not_features!r})"
    code += f"error = twodss.noise.Measured({features}, measured[{samples!r}])\n"
    return roles, Measured(measured.drop(columns=not_features), measured[samples]), code

"""Keep an analysis from an archive of version 3 or earlier as it was fitted."""

from __future__ import annotations

from dataclasses import replace

from .._core.data import Dataset


def as_fitted_before_version_4(data: Dataset | None) -> Dataset | None:
    """Those fits were not adjusted for the strata, and further replicates must match them."""
    if data is None or data.strata is None:
        return data
    return replace(data, fits_ignore_strata=True)

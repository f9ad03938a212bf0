"""Notice a table that is the other way round than the options say."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..grid.forms import Source
from ..grid.names import matches
from ..options import Options, TableError
from .annotations import Metadata
from .match import id_parts

_IDS_COMPARED = 1000  # enough to see which way round a table is, and quick for 30,000 genes


def refuse_wrong_orientation(
    source: Source, about_samples: list[Metadata], options: Options
) -> None:
    """Explain a failure by a table that is the other way round, if the ids show that it is."""
    row_names = source.row_names
    headings = source.headings
    target = options.target
    if target and not options.features_in_rows and matches(target, row_names):
        described = [name for metadata in about_samples for name in metadata.grid.names]
        if not matches(target, [*described, *headings]):
            raise TableError(
                f"There is no column {target!r}, but a row of that name. If the features are in "
                "rows, say features_in_rows=True."
            ) from None
    known_in_rows = _share_known(row_names, about_samples, options)
    known_in_header = _share_known(headings[1:], about_samples, options)
    if options.features_in_rows and known_in_rows > known_in_header == 0:
        raise TableError(
            "The sample ids run down the first column, so leave features_in_rows out."
        ) from None
    if not options.features_in_rows and known_in_header > known_in_rows == 0:
        raise TableError(
            "The sample ids are in the header, so the features are in rows. Say "
            "features_in_rows=True."
        ) from None


def _share_known(names: list[str], about_samples: list[Metadata], options: Options) -> float:
    """The share of the names that are sample ids, by a target file or by `id_pattern`."""
    ids = [name for name in names[:_IDS_COMPARED] if name and not name.isdecimal()]
    shares = [
        metadata.share_of(ids, options) for metadata in about_samples if not metadata.embedded
    ]
    if options.id_pattern is not None:
        with suppress(ValueError):
            first_part = next(iter(id_parts(ids, options.id_pattern).values()))
            shares.append(float(np.mean([bool(part) for part in first_part])))
    return max(shares, default=0.0)

"""From a file of any format to its table, and to the tables that came with it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..content.encoding import is_wide, to_utf8
from ..content.unpack import read_bytes
from ..grid.cells import check_text_size, collect
from ..grid.descriptions import find_table
from ..grid.forms import Source, frame_as_grid
from ..options import Options
from .delimited import find_delimiter, split_text
from .foreign import refuse_foreign_format
from .gct import split_gct
from .geo import is_series_matrix, read_characteristics, read_series_matrix
from .h5ad import is_h5ad, read_h5ad
from .olink import refuse_olink_export
from .parquet import is_parquet, read_parquet
from .r import is_r, read_r
from .workbook import is_workbook, split_workbook


def load(file: Path, options: Options, about: str | None = None) -> Source:
    """Read a file. With `about`, 'samples' or 'features', only its table about those is needed."""
    data = read_bytes(file, options.max_bytes)
    if is_parquet(data):
        return Source(read_parquet(data, options, text_as_categories=about is None))
    if is_r(data):
        return read_r(data, options)
    if is_workbook(data):
        cells = collect(split_workbook(data, options), options)
        refuse_olink_export(cells, options)
        return replace(find_table(cells, options, None), several_tables=True)
    if (options.sheet or "").lower() == "samples":
        about = "samples"
    if is_h5ad(data):
        return _load_h5ad(data, options, about)

    encoding = options.encoding
    if is_wide(data):  # recoded first, so that a series matrix shows through it
        data = to_utf8(data, encoding)
        encoding = None
    if is_series_matrix(data):
        if about == "samples":
            return Source(read_characteristics(data, options), features_in_rows=False)
        table, samples = read_series_matrix(data, options)
        return Source(table, samples, features_in_rows=True, format="GEO series matrix")
    refuse_foreign_format(data)
    data = to_utf8(data, encoding)
    delimiter = options.delimiter or find_delimiter(data)
    check_text_size(data, delimiter, options.max_bytes)
    cells = collect(split_text(data, delimiter), options)
    del data
    refuse_olink_export(cells, options)
    gct = split_gct(cells, options, delimiter) if options.features_in_rows else None
    return gct or find_table(cells, options, delimiter)


def _load_h5ad(data: bytes, options: Options, about: str | None) -> Source:
    X, obs, var = read_h5ad(data, options, matrix=about is None)
    if X is None:
        return Source(obs if about == "samples" else var, features_in_rows=False, format="AnnData")
    samples = frame_as_grid(obs)
    features = frame_as_grid(var)
    return Source(X, samples, features, features_in_rows=False, format="AnnData")

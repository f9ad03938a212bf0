"""GCT files, whose second line says how many rows and columns are data and how many annotate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._core.notes import Note, warn
from ..grid.cells import MISSING, Cells
from ..grid.forms import Grid, Source
from ..grid.header import find_grid
from ..options import Options, TableError

_CMAP_GAP = -666  # the Connectivity Map's word for a missing annotation


def split_gct(cells: Cells, options: Options, delimiter: str) -> Source | None:
    """The features' rows and what is said of the samples, or None if this is no GCT file."""
    # The version is followed by the sizes, the header and a row at least.
    first_cells = cells.words(cells.starts[:-3][:10])
    version_row = next((i for i, word in enumerate(first_cells) if word in ("#1.2", "#1.3")), None)
    if version_row is None:
        return None
    sizes = " ".join(cells.words(cells.row(version_row + 1))).split()
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        return None
    header_row = version_row + 2
    grid = find_grid(cells, replace(options, header_line=int(cells.lines[header_row])), delimiter)
    n_features, n_samples = map(int, sizes[:2])
    # Version 1.2 has one column of descriptions, and says nothing of the samples.
    n_descriptive_columns, n_descriptive_rows = map(int, sizes[2:] or (1, 0))
    first_sample = 1 + n_descriptive_columns
    announced_shape = (n_descriptive_rows + n_features, first_sample + n_samples)
    if announced_shape != (grid.n_rows, len(grid.names)):
        fault = (
            f"The file announces {n_features:,} features and {n_samples:,} samples, which is not "
            "what the table has. It was cut off or edited"
        )
        if sizes[2:]:  # then the annotations cannot be told from the data
            raise TableError(f"{fault}: download it again, or correct those sizes.")
        warn(Note("reading", f"{fault}."))
        return Source(grid)
    table = replace(grid, rows=grid.rows[n_descriptive_rows:])
    samples = None
    if n_descriptive_rows:
        # The header and the rows below it, turned: a grid's rows and columns only add up.
        sample_columns = grid.columns[first_sample:]
        rows = np.append(cells.starts[header_row], grid.rows[:n_descriptive_rows])
        block = (rows[1:, None] + sample_columns).ravel()
        gaps = block[cells.values[block] == _CMAP_GAP]
        cells.kinds[gaps] = MISSING
        cells.values[gaps] = np.nan
        samples = Grid(cells, cells.words(rows), rows=sample_columns, columns=rows)
    return Source(table, samples, descriptive_columns=grid.names[:first_sample])

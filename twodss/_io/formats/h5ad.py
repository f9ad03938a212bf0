"""AnnData's .h5ad files, read by the package anndata."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd

from ..grid.names import choose_table
from ..options import Options, TableError, check_table_size, import_extra, parsing


def is_h5ad(data: bytes) -> bool:
    """Whether the bytes start as HDF5 does."""
    return data.startswith(b"\x89HDF\r\n\x1a\n")


def read_h5ad(
    data: bytes, options: Options, matrix: bool
) -> tuple[pd.DataFrame | None, pd.DataFrame, pd.DataFrame]:
    """X, or the layer that `sheet` names, if the `matrix` is wanted; then obs and var."""
    read = import_extra("anndata.io", "anndata", ".h5ad files").read_elem
    import h5py

    def unpacked(item: Any) -> int:
        return item.nbytes if isinstance(item, h5py.Dataset) else sum(map(unpacked, item.values()))

    with parsing("AnnData file"), h5py.File(io.BytesIO(data)) as file:
        if "obs" not in file or "var" not in file:
            raise TableError("This HDF5 file is not an AnnData file. Save it as .h5ad or CSV.")
        stored = None
        shape = (0, 0)
        if matrix:
            layers = {"X": file["X"]} if "X" in file else {}
            layers |= dict(file.get("layers", {}))
            if not layers:
                raise TableError("The file has no matrix, in X or in a layer.")
            wanted = options.sheet or ("X" if "X" in layers else None)
            stored = layers[choose_table(dict.fromkeys(layers, (0, ())), wanted, options, "layer")]
            shape = stored.shape if isinstance(stored, h5py.Dataset) else stored.attrs["shape"]
        size = sum(
            unpacked(item) for item in (file["obs"], file["var"], stored) if item is not None
        )
        check_table_size(int(shape[0]), int(shape[1]), size, options.max_bytes)
        obs = pd.DataFrame(read(file["obs"])).rename_axis(None)
        var = pd.DataFrame(read(file["var"])).rename_axis(None)
        if stored is None:
            return None, obs.rename_axis("sample"), var
        values = read(stored).astype(float)
        values = values.toarray() if hasattr(values, "toarray") else values
        X = pd.DataFrame(values, obs.index.rename("sample"), var.index, copy=False)
        return X, obs, var

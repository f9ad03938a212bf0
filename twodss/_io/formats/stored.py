"""Formats that store typed tables, each read by its own library: Parquet and AnnData."""

from __future__ import annotations

import importlib
import io
from typing import Any

import pandas as pd
import pyarrow as pa

from ..grid.names import choose_table
from ..options import Options, TableError, check_table_size, parsing


def is_parquet(data: bytes) -> bool:
    """Whether the bytes start as Parquet does, and not as a header with the gene PAR1."""
    return data.startswith(b"PAR1\x15") or (data[:4] == data[-4:] == b"PAR1" and b"\0" in data)


def is_h5ad(data: bytes) -> bool:
    """Whether the bytes start as HDF5 does."""
    return data.startswith(b"\x89HDF\r\n\x1a\n")


def import_extra(module: str, extra: str, files: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {files} needs the package {module.partition('.')[0]}. Install it with: "
            f'pip install "twodss[{extra}]"'
        ) from None


def read_parquet(data: bytes, options: Options, text_as_categories: bool) -> pd.DataFrame:
    """The table. A long text that repeats is stored once; as a category it stays so in memory."""
    import pyarrow.parquet as pq

    with parsing("Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        meta = file.metadata
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        check_table_size(meta.num_rows, meta.num_columns, size, options.max_bytes)
        if text_as_categories:
            text = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
            file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=text)
        frame = file.read().to_pandas()
        # pyarrow restores categories of text. That numbers were categories only pandas has noted.
        described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
        declared = {
            column["name"] for column in described if column["pandas_type"] == "categorical"
        }
        for name in frame.columns:
            if str(name) in declared:
                frame[name] = frame[name].astype("category")
        return frame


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
            raise TableError("This HDF5 file is no AnnData file. Save it as .h5ad or CSV.")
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

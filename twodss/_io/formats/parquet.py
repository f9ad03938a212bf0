"""Parquet files, read by pyarrow."""

from __future__ import annotations

import pandas as pd
import pyarrow as pa

from ..options import Options, check_table_size, parsing


def is_parquet(data: bytes) -> bool:
    """Whether the bytes start as Parquet does, and not as a header with the gene PAR1."""
    return data.startswith(b"PAR1\x15") or (data[:4] == data[-4:] == b"PAR1" and b"\0" in data)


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

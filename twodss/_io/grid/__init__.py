"""A file's cells before they are a frame: the header, the decimal mark and the column names."""

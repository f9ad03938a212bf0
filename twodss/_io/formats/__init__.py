"""From the bytes of a file to its cells or its typed table. Each format has its own module."""
